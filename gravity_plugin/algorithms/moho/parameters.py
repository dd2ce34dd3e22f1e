"""The parameters that the Moho inversions share."""

from __future__ import annotations

from qgis.core import QgsProcessingParameterDefinition

from ..anomalies.dems import dem_parameters
from ..anomalies.heights import geoid_parameter
from ..common.parameters import (
    advanced,
    choice,
    field,
    not_required,
    number,
    points,
    raster,
    raster_output,
    rasters,
    report,
    switch,
)

COMPARE, CALIBRATE, TIE, AUTOMATIC = range(4)
USES = (
    "Compare only",
    "Calibrate depth and contrast",
    "Calibrate, and tie the Moho to the depths",
    "Calibrate and tie, if there are enough depths",
)

PRIOR_HELP = """With a prior, such as CRUST1.0, gravity and the seismic depths improve that model instead. The report
    gives cross-validated errors, beside those of methods that use no gravity."""
SEISMIC_HELP = f"""Seismic depths can fix what gravity cannot. Calibrating fits the reference depth, the density
    contrast and, if it is empty, the filter. Tying also adds the kriged misfit at the seismic points. {PRIOR_HELP}"""

MOHO_NUMBERS = (
    ("USED_DEPTH_KM", "Reference depth (km)"),
    ("USED_CONTRAST", "Density contrast (kg/m³)"),
    ("USED_PASS_KM", "Pass wavelength (km)"),
    ("USED_STOP_KM", "Stop wavelength (km)"),
    ("SEISMIC_MEAN", "Mean of Moho minus seismic depth (km)"),
    ("SEISMIC_SD", "Standard deviation of Moho minus seismic depth (km)"),
)


def gravity_parameters() -> list[QgsProcessingParameterDefinition]:
    """Return INPUT and HEIGHT."""
    return [
        raster("INPUT", "Bouguer anomaly (mGal)", "Geographic or projected. No-data cells stay no-data."),
        number("HEIGHT", "Observation height (m)", "Above sea level.", 0),
    ]


def moho_parameters(contrast: float, remove_mean: bool) -> list[QgsProcessingParameterDefinition]:
    """Return the inputs of a method with one reference depth, and with its own defaults."""
    return [
        *gravity_parameters(),
        number(
            "DEPTH_KM",
            "Reference Moho depth (km)",
            "The mean Moho depth if the mean anomaly is removed, and else the depth where the anomaly is zero.",
            30,
        ),
        number(
            "CONTRAST",
            "Density contrast at the Moho (kg/m³)",
            "The density of the mantle minus that of the crust.",
            contrast,
        ),
        switch(
            "REMOVE_MEAN", "Remove the mean anomaly", "The Moho then varies about the reference depth.", remove_mean
        ),
        *shared_parameters(COMPARE),
        advanced(
            rasters(
                "DEMS",
                "DEMs (elevation and bathymetry)",
                "Only for the report's comparison with Airy isostasy.",
                optional=True,
            )
        ),
        *dem_settings(),
    ]


def dem_settings() -> list[QgsProcessingParameterDefinition]:
    """Return the DEMs' unit and datum."""
    return [
        *map(not_required, dem_parameters()),
        advanced(geoid_parameter("Needed only for DEMs of ellipsoidal heights.")),
    ]


def shared_parameters(use: int) -> list[QgsProcessingParameterDefinition]:
    """Return the filter, the seismic depths with the default of their use, the prior and the sediments."""
    return [
        number(
            "PASS_KM",
            "Pass wavelength (km)",
            "The low-pass filter keeps longer wavelengths whole. Empty: 1.5 times the stop wavelength. If both are "
            "empty, the filter is chosen from the anomaly's spectrum.",
            optional=True,
        ),
        number(
            "STOP_KM",
            "Stop wavelength (km)",
            "The low-pass filter removes shorter wavelengths. Between the two, it has a cosine taper.",
            optional=True,
        ),
        points("SEISMIC", "Seismic Moho depths", "Points in any CRS.", optional=True),
        field(
            "SEISMIC_FIELD",
            "Seismic depth field (km below sea level)",
            "If you have crustal thicknesses, first subtract the elevation.",
            optional=True,
            of="SEISMIC",
            usual="Moho depth",
        ),
        choice(
            "SEISMIC_USE", "Use of the seismic depths", "Calibrating needs eight points or more.", USES, default=use
        ),
        raster(
            "PRIOR",
            "Prior Moho depth (km below sea level)",
            "An earlier model, such as CRUST1.0. It gives the long wavelengths, and gravity adds detail.",
            optional=True,
        ),
        advanced(
            raster(
                "SEDIMENTS",
                "Sediment thickness (km)",
                "The sediments' attraction is removed first, as that of a basin below sea level.",
                optional=True,
            )
        ),
        advanced(
            number(
                "SEDIMENT_CONTRAST",
                "Sediment density deficit (kg/m³)",
                "The density of the surrounding crust minus that of the sediments.",
                300,
            )
        ),
    ]


def moho_outputs(with_sd: bool = False) -> list[QgsProcessingParameterDefinition]:
    """Return the outputs. `with_sd` has the dialog ask for the error raster."""
    return [
        raster_output("Moho depth (km)"),
        raster_output("Predicted gravity", "PREDICTED", by_default=False),
        raster_output("Residual gravity", "RESIDUAL", by_default=False),
        raster_output("Standard deviation of the Moho depth (km)", "OUTPUT_SD", with_sd),
        report(),
    ]
