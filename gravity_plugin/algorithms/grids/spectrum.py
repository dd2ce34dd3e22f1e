"""gravity:spectrum"""

from __future__ import annotations

import math

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ...core.constants import KM, Array
from ...core.errors import InputError
from ...core.geodesy import local_plane
from ...core.spectra.gaussian import gaussian_mean
from ...core.spectra.layout import Layout, layout_of
from ...core.spectra.least_squares import least_squares_spectrum
from ...layers.quantities import GRAVITY
from ...layers.reading.stations import Stations
from ...layers.writing.styles import style_for
from ...layers.writing.tables import new_table, unique_names
from ...reports.spectra import Curves, spectrum_report
from ..common.base import GRIDS, GravityAlgorithm
from ..common.job import Job
from ..common.parameters import advanced, field, number, points, raster_output, report, table_output
from .gaussian import LARGEST_RADIUS_KM

FEWEST_PLACES, MOST_FREQUENCIES = 10, 1000
WIDEST_PLANE = 5000 * KM


class PowerSpectrum(GravityAlgorithm):
    """Which field is smoothest at which wavelengths."""

    NAME = "spectrum"
    TITLE = "Least-squares spectrum of points"
    GROUP = GRIDS
    TAGS = "gravity,spectrum,least squares,lssa,power,wavelength,smoothness,fourier"
    HELP = """Computes the power spectra of one or more fields at scattered points, without gridding them.

    At each pair of frequencies, east and north, sinusoids are fitted to the values by least squares. The power is the
    fraction of the field's variance that they explain, from 0 to 1. The table has its radial average: wave_km, one
    column for each field, and critical, the power above which a single frequency is significant.

    Power is relative to each field's own variance, so the report also plots amplitudes in mGal: the lowest curve is the
    smoothest field. Strong long wavelengths leak into short ones, and the high-pass filter removes them first. Only
    rows that have all the fields are used."""

    def parameters(self) -> list[QgsProcessingParameterDefinition]:
        return [
            points(label="Points"),
            field("VALUE_FIELDS", "Value fields (mGal)", "The anomalies to compare.", several=True),
            number(
                "SHORTEST_KM",
                "Shortest wavelength (km)",
                "Empty: twice the points' spacing.",
                optional=True,
                decimals=3,
            ),
            number("LONGEST_KM", "Longest wavelength (km)", "Empty: the survey's extent.", optional=True, decimals=3),
            number(
                "HIGH_PASS_KM",
                "High-pass filter radius (km)",
                "First removes the Gaussian mean of this radius.",
                optional=True,
                decimals=3,
            ),
            advanced(
                number(
                    "SIGNIFICANCE",
                    "Significance level",
                    "The probability that pure noise exceeds the power in 'critical'.",
                    0.05,
                    decimals=4,
                )
            ),
            advanced(
                number(
                    "FREQUENCIES",
                    "Number of frequencies along each axis",
                    "Empty: two for each cycle across the survey.",
                    optional=True,
                    decimals=0,
                )
            ),
            table_output("Spectrum"),
            raster_output(
                "Two-dimensional spectrum (cycles/km, one band for each field)", "OUTPUT_GRID", by_default=False
            ),
            report(),
        ]

    def execute(self, job: Job) -> None:
        reading, filtering, fitting, writing = job.monitor.parts([30, 20, 30, 20])
        stations, names = job.stations(reading), job.fields("VALUE_FIELDS")
        significance = job.positive("SIGNIFICANCE", 0.5)
        values = _read_values(job, stations, names)
        place = (stations.longitude[stations.usable], stations.latitude[stations.usable])
        x, y = local_plane(*place)
        longest, step, count = _frequencies(job, stations, layout_of(x, y))
        if job.given("HIGH_PASS_KM") and job.number("HIGH_PASS_KM", 0, LARGEST_RADIUS_KM):
            remainder = values - gaussian_mean(*place, values, job.number("HIGH_PASS_KM") * KM, filtering)
            if (remainder.std(axis=1) < 1e-3 * values.std(axis=1)).any():
                raise InputError(
                    f"Nothing is left after the high-pass: {job.label('HIGH_PASS_KM')} is less than the points' "
                    "spacing."
                )
            values = remainder

        job.log.note(
            f"{count} frequencies are fitted along each axis, down to a wavelength of "
            f"{1 / (step * (count - 1) * KM):.4g} km."
        )
        spectrum = least_squares_spectrum(x, y, values, step, count, fitting)
        wavelengths, power = spectrum.azimuthal_mean(longest)
        critical = float(spectrum.critical(significance)[1, 1])
        columns = [wavelengths / KM, np.full(len(wavelengths), critical), *power]
        table = new_table(dict(zip(unique_names(["wave_km", "critical", *names]), columns)))
        job.outputs.write_table("OUTPUT", table, None, writing.part(0, 0.2))
        cell = step * KM
        transform = (-cell / 2, cell, 0, (count - 0.5) * cell, 0, -cell)
        style = style_for(spectrum.power[0], "", diverging=False)
        job.outputs.write_raster("OUTPUT_GRID", spectrum.power[:, ::-1], transform, "", style, bands=names)
        curves = Curves(names, wavelengths / KM, power, values.std(axis=1), critical, significance)
        job.write_report(lambda: spectrum_report(curves, spectrum), writing.part(0.2, 1))


def _read_values(job: Job, stations: Stations, names: list[str]) -> Array:
    if not names:
        raise InputError(f"Choose at least one of {job.label('VALUE_FIELDS')}.")
    values = np.array([stations.measured(name, GRAVITY, job.log) for name in names])[:, stations.usable]
    stations.log_left_out(job.log)
    if values.shape[1] < FEWEST_PLACES:
        raise InputError(
            f"A spectrum needs at least {FEWEST_PLACES} points with values, and '{stations.name}' has "
            f"{values.shape[1]}."
        )
    for name, row in zip(names, values):
        if not np.ptp(row):
            raise InputError(f"The field '{name}' has one value everywhere, so it has no spectrum. Choose another.")
    return values


def _frequencies(job: Job, stations: Stations, layout: Layout) -> tuple[float, float, int]:
    """Return the longest wavelength, and the step and number of the frequencies, or say what cannot be resolved."""
    if layout.places < FEWEST_PLACES or layout.width < 0.02 * layout.extent:
        raise InputError(
            f"The points of '{stations.name}' lie along one line, or at a few places. A two-dimensional spectrum "
            "needs an area."
        )
    if layout.extent > WIDEST_PLANE:
        job.log.warn(
            f"The points span {layout.extent / KM:.0f} km. The map projection distorts the wavelengths at the edges "
            "of so large an area."
        )
    longest = job.positive("LONGEST_KM") * KM if job.given("LONGEST_KM") else layout.extent
    usual = max(2 * layout.spacing, 2 * layout.nearest, layout.extent / 200)
    shortest = job.positive("SHORTEST_KM") * KM if job.given("SHORTEST_KM") else usual
    if shortest < 1.98 * layout.nearest:
        raise InputError(
            f"The points are typically {layout.nearest / KM:.3g} km apart, so they cannot resolve a wavelength of "
            f"{shortest / KM:g} km. Set {job.label('SHORTEST_KM')} to {2 * layout.nearest / KM:.3g} or more."
        )
    if longest > 2 * layout.extent:
        raise InputError(
            f"The points span {layout.extent / KM:.4g} km, so they cannot resolve a wavelength of {longest / KM:g} km. "
            f"Set {job.label('LONGEST_KM')} to {2 * layout.extent / KM:.4g} or less."
        )
    if shortest >= longest:
        raise InputError(
            f"The shortest wavelength, {shortest / KM:.4g} km, must be less than the longest, {longest / KM:.4g} km."
        )
    count = math.ceil(2 * layout.extent / shortest) + 1
    if job.given("FREQUENCIES"):
        count = int(job.number("FREQUENCIES", 3, MOST_FREQUENCIES))
    elif count > MOST_FREQUENCIES:
        raise InputError(
            f"Wavelengths down to {shortest / KM:g} km over {layout.extent / KM:.4g} km need more than "
            f"{MOST_FREQUENCIES} frequencies along each axis. Raise {job.label('SHORTEST_KM')}, or set "
            f"{job.label('FREQUENCIES')}."
        )
    return longest, 1 / (shortest * (count - 1)), count
