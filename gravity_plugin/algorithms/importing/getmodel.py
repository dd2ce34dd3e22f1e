"""gravity:getmodel"""

from __future__ import annotations

import shutil
from pathlib import Path

from qgis.core import QgsProcessingParameterDefinition, QgsProcessingParameterFileDestination

from ...core.errors import InputError
from ...core.tasks import Monitor
from ...formats.icgem import Request, read_model
from ...layers.downloading.catalogue import MODELS
from ...layers.downloading.folder import File, Wanted
from ...translation import tr
from ..common.base import DATA, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import advanced, choice, file, not_required, switch
from .downloads import credit_for, download_parameters, open_downloads

HEADER_BYTES = 1_000_000


class GetModel(GravityAlgorithm):
    """A global gravity model from ICGEM."""

    NAME = "getmodel"
    TITLE = "Download a global gravity model"
    GROUP = DATA
    TAGS = "gravity,download,icgem,gfc,global model,spherical harmonics,egm2008,eigen,xgm2019e,goco,egm96"
    HELP = """Downloads the coefficients of a global gravity model from ICGEM, for the algorithms that take a .gfc file.

    EGM2008, EIGEN-6C4 and XGM2019e reach degree 2190, and are about 250 MB each. GOCO06s comes from satellites alone,
    and reaches degree 300. EGM96 reaches degree 360.

    The log states the size first, and gives the reference to cite. The file is kept, so it is downloaded only once."""

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [
            choice("NAME", "Model", "Other models are at icgem.gfz.de.", [each.title for each in MODELS]),
            advanced(
                file(
                    "OWN_MODEL",
                    "Model to use instead",
                    "If you give one, it is passed on as it is, and nothing is downloaded.",
                    "Models (*.gfc *.gz *.zip *.txt)",
                    optional=True,
                )
            ),
            advanced(
                not_required(
                    switch(
                        "DOWNLOAD",
                        "Allow downloading",
                        "Without it, only a file that is already in the download folder is used.",
                        True,
                    )
                )
            ),
            *download_parameters(),
            QgsProcessingParameterFileDestination("OUTPUT", tr("Global gravity model"), tr("ICGEM files (*.gfc)")),
        ]

    def execute(self, job: Job) -> None:
        if job.given("OWN_MODEL"):
            job.log.note("A model is given, so none is downloaded.")
            job.outputs.results["OUTPUT"] = job.file("OWN_MODEL")
            return
        model = MODELS[job.choice("NAME")]
        found = open_downloads(job, _check_model).fetch(
            [Wanted([File(model, model.address)])], job.monitor.part(0, 0.95), job.switch("DOWNLOAD")
        )
        (kept,) = filter(None, found)
        credit_for(job, [kept])
        job.outputs.protect([kept.path])
        job.outputs.write_file("OUTPUT", lambda path: shutil.copyfile(kept.path, path))


def _check_model(path: Path, _thoroughly: bool, monitor: Monitor) -> None:
    with open(path, "rb") as stream:
        if b"end_of_head" not in stream.read(HEADER_BYTES):
            raise InputError(f"The file '{path}' is not a model in ICGEM's format. It may be an error page.")
    # A file from a mirror's folder, or put there by hand, may be cut short too.
    read_model(str(path), Request(), Monitor(is_cancelled=monitor.is_cancelled))
