"""What the two algorithms that download have in common."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingParameterDefinition

from ...layers.downloading.folder import Check, Downloads, Fetched, Limit
from ..common.job import Job
from ..common.parameters import advanced, folder, number, text
from ..common.resources import GB


def download_parameters() -> list[QgsProcessingParameterDefinition]:
    """Return FOLDER, MIRROR and LIMIT_GB."""
    return [
        folder(
            "FOLDER",
            "Download folder",
            "Files that are already there are not downloaded again. Empty: the folder 'gravity-downloads' in your QGIS "
            "profile.",
        ),
        advanced(
            text(
                "MIRROR",
                "Mirror (a URL or a folder)",
                "For use behind a firewall. Each file is then taken from MIRROR/host/path, and not from its publisher.",
            )
        ),
        advanced(number("LIMIT_GB", "Download limit (GB)", "A larger job is refused before it starts.", 2)),
    ]


def open_downloads(job: Job, check: Check, advice: str = "") -> Downloads:
    """Return the folder of downloads. `advice` is a sentence on how to download less."""
    place = Path(job.file("FOLDER") or Path(QgsApplication.qgisSettingsDirPath(), "gravity-downloads"))
    limit = Limit(job.positive("LIMIT_GB") * GB, f"Raise {job.label('LIMIT_GB')}. {advice}".strip())
    return Downloads(place, job.text("MIRROR"), limit, check, job.log)


def credit_for(job: Job, files: Iterable[Fetched]) -> str:
    """Return the publishers' credit, and say it in the log."""
    credits = list(dict.fromkeys(each.product.credit for each in files))
    for credit in credits:
        if (note := f"Credit this in publications: {credit}") not in job.log.notes:
            job.log.note(note)
    return " ".join(credits)
