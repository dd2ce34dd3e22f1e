"""gravity:interface"""

from __future__ import annotations

from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import KM, MGAL
from ...core.errors import InputError
from ...core.moho.parker import interface_gravity
from ...core.moho.setting import Failure, Setting
from ...layers.quantities import DEPTH
from ...layers.reading.grids import read_grid
from ..common.base import MOHO, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import number, raster, raster_output, report
from ..grids.lattices import write_grid

DEEPEST_KM = 700


class Interface(GravityAlgorithm):
    """Parker's forward model."""

    NAME = "interface"
    TITLE = "Forward model of an interface (Parker)"
    GROUP = MOHO
    TAGS = "gravity,parker,forward model,moho,basement,interface,fft"
    HELP = """Computes the gravity of a density interface, such as the Moho or a basement, from a raster of its depth.

    The result is the attraction of the interface's relief about the reference depth: it is negative where the interface
    is deeper. The Earth is taken as flat, with cells of their true size, and the raster is mirrored at its edges."""

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [
            raster(
                "INPUT",
                "Depth of the interface (km below sea level)",
                "Geographic or projected. No-data cells stay no-data.",
            ),
            number("DEPTH_KM", "Reference depth (km)", "An interface at this depth has no effect.", 30),
            number("CONTRAST", "Density contrast (kg/m³)", "The density below the interface minus that above it.", 400),
            number("HEIGHT", "Observation height (m)", "Above sea level.", 0),
            raster_output("Gravity of the interface"),
            report(),
        ]

    def execute(self, job: Job) -> None:
        contrast = job.density("CONTRAST", positive=True, signed=True)
        setting = Setting(job.number("DEPTH_KM", -10, DEEPEST_KM) * KM, contrast, job.number("HEIGHT", -12_000, 1e6))
        grid = read_grid(job.raster("INPUT", DEPTH), job.log)
        plane, depth = grid.for_transform(job.log, job.monitor.part(0, 0.2))
        span = f"The raster '{grid.name}' has depths from {depth.min():.6g} to {depth.max():.6g}"
        if abs(depth).max() > DEEPEST_KM:
            raise InputError(f"{span}, which look like metres. It must hold km below sea level: divide it by 1000.")
        if depth.min() * KM + setting.height < 0:
            raise InputError(f"{span} km, so it rises above {job.label('HEIGHT')}. Depths must be positive downward.")
        try:
            gravity = interface_gravity(plane, depth * KM, setting, job.monitor.part(0.2, 0.9)) / MGAL
        except Failure:
            raise InputError(
                f"{span} km, and comes too near to the data for Parker's series. Raise {job.label('HEIGHT')}."
            ) from None
        write_grid(job, grid, gravity, "Gravity", "mGal")
