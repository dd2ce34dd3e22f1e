"""The parameters of a global model, and reading it."""

from __future__ import annotations

from qgis.core import QgsProcessingParameterDefinition

from ...core.anomalies.normal_gravity import ELLIPSOIDS, LEVEL_ELLIPSOIDS
from ...core.errors import InputError
from ...core.harmonics.models import TIDE_TERMS, Disturbing, Kind, Model
from ...core.tasks import Monitor
from ...formats.icgem import HIGHEST_DEGREE, Request, read_model
from ..common.job import Job
from ..common.parameters import advanced, choice, file, number

TIDE_SYSTEMS = {"As in the model": "", "Tide-free": "tide_free", "Zero-tide": "zero_tide"}


def model_file_parameter(
    name: str = "MODEL", label: str = "Global gravity model", optional: bool = False
) -> QgsProcessingParameterDefinition:
    """Return the parameter of a model's file."""
    tip = "A .gfc file from ICGEM, or a table of n, m, C and S. It may be packed with gzip or zip."
    return file(name, label, tip, "Models (*.gfc *.gz *.zip *.txt)", optional)


def model_parameters() -> list[QgsProcessingParameterDefinition]:
    """Return the band of degrees, and how the model is to be understood."""
    return [
        number(
            "MIN_DEGREE", "Minimum degree", "Degree 0 holds the difference in mass from the ellipsoid.", 0, decimals=0
        ),
        number(
            "MAX_DEGREE",
            "Maximum degree",
            "Empty: all degrees of the model. Degree n resolves a half-wavelength of 20,000/n km.",
            optional=True,
            decimals=0,
        ),
        choice(
            "ELLIPSOID",
            "Reference ellipsoid (normal gravity)",
            "Heights and latitudes are taken to refer to this ellipsoid.",
            (each.name for each in ELLIPSOIDS),
        ),
        advanced(
            choice(
                "TIDE_SYSTEM", "Tide system of the result", "The two differ by up to 0.03 mGal and 6 cm.", TIDE_SYSTEMS
            )
        ),
        advanced(number("EPOCH", "Epoch (year)", "For models that change with time, such as 2015.5.", optional=True)),
        advanced(
            number(
                "MODEL_GM",
                "GM, for a file without a header (m³/s²)",
                "Empty: 3.986004415e14.",
                optional=True,
                decimals=1,
            )
        ),
        advanced(
            number(
                "MODEL_RADIUS", "Reference radius, for a file without a header (m)", "Empty: 6378136.3.", optional=True
            )
        ),
    ]


def load_model(job: Job, monitor: Monitor, limit: int = HIGHEST_DEGREE) -> tuple[Model, int]:
    """Return the model up to MAX_DEGREE or else the limit, and the lowest degree."""
    lowest = int(job.number("MIN_DEGREE", 0, HIGHEST_DEGREE))
    highest = int(job.number("MAX_DEGREE", lowest, HIGHEST_DEGREE)) if job.given("MAX_DEGREE") else None
    epoch = job.number("EPOCH", 1900, 2100) if job.given("EPOCH") else None
    gm, radius = (job.positive(name) if job.given(name) else None for name in ("MODEL_GM", "MODEL_RADIUS"))
    monitor.part(0, 0).expect_kernels()
    model = read_model(job.file("MODEL"), Request(highest, epoch, gm, radius, limit), monitor)
    degree = model.series.degree
    if lowest > degree:
        raise InputError(
            f"{job.label('MIN_DEGREE')} is {lowest}, but the model '{model.name}' ends at degree {degree}."
        )
    job.log.note(f"The model '{model.name}' describes {model.kind.value}. Degrees {lowest} to {degree} are used.")
    if highest and 2100 < highest < 2190 and model.kind != Kind.HEIGHTS:
        job.log.warn(
            "A model to degree 2190 that is cut near 2160 has large errors towards the poles. Use all its degrees."
        )
    return model, lowest


def disturbing_field(job: Job, model: Model, lowest: int) -> Disturbing:
    """Return a potential model minus the normal field, and say how that was done."""
    ellipsoid, tide = LEVEL_ELLIPSOIDS[job.choice("ELLIPSOID")], list(TIDE_SYSTEMS.values())[job.choice("TIDE_SYSTEM")]
    constants = f"Its own GM, {model.gm:.10g} m³/s², and radius, {model.radius:.10g} m, are used."
    if model.kind == Kind.PART:
        job.log.note(
            f"{constants} No normal field is taken from it: the results are the effect of that potential alone."
        )
        return Disturbing.of(model, ellipsoid, lowest)
    if tide and model.tide_system not in TIDE_TERMS:
        raise InputError(
            f"The model '{model.name}' does not state its tide system, so it cannot be converted. Reset "
            f"{job.label('TIDE_SYSTEM')}."
        )
    zero = (model.gm * model.series.zonal(0) - ellipsoid.gm) / (ellipsoid.semi_major * 9.798)
    job.log.note(
        f"{constants} The normal field of {ellipsoid.name} is rescaled to them. Degree 0, {zero:.3f} m in the height "
        f"anomaly, is {'left out' if lowest else 'included'}, and the geoid's potential is taken as the ellipsoid's. "
        f"The model's tide system is {model.tide_system.replace('_', '-')}, and is "
        f"{'converted to ' + tide.replace('_', '-') if tide else 'kept'}."
    )
    return Disturbing.of(model, ellipsoid, lowest, tide)
