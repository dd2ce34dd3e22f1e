"""The low-pass filter that the values have had along their lines, found from the along-line spectrum."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..constants import MGAL, Array
from .lines import Lines
from .periodogram import Periodogram, periodogram

#: Values that differ from a smooth curve by no more than their rounding, or than this many mGal, are filtered.
SMOOTH_NOISE = 0.008
#: A filter is at most this many times the wavelength below which a tenth of the noise's variance lies.
LONGEST = 1.35
#: A moving meter's unfiltered values have more noise than this, in mGal.
QUIET_NOISE = 0.35
#: No ship is slow enough for a shorter filter, in metres.
SHORTEST = 200.0
#: The fall of χ² that shows a filter, which has four parameters.
SIGNIFICANT = 20.0
#: Filters are chosen to leave about this much noise, in mGal.
USUAL_NOISE = 1.0


@dataclass(frozen=True)
class LineFilter:
    """A zero-phase low-pass filter, whose response is one half at the wavelength `length`, in metres.

        H(λ) = (1 + (2^(1/stages) − 1) (length/λ)^power)^(−stages)

    A power of 2 gives RC filters, and with many stages a Gaussian. One stage gives a Butterworth filter that was run
    forward and back. The default is such a filter of the fourth order.
    """

    length: float
    power: float = 8.0
    stages: float = 1.0

    def __call__(self, frequency: Array) -> Array:
        """Return the response at frequencies in cycles a metre."""
        rise = (2 ** (1 / self.stages) - 1) * (abs(frequency) * self.length) ** self.power
        return np.asarray(np.exp(-self.stages * np.log1p(rise)))

    def frequency_at(self, response: float) -> float:
        """Return the frequency at which the response has fallen to a value."""
        frequency = np.geomspace(0.05, 20, 1000) / self.length
        falling = np.minimum.accumulate(self(frequency))
        return float(np.interp(-response, -falling, frequency))

    @property
    def noise_length(self) -> float:
        """Return the distance over which filtered white noise holds one independent value, 1 / ∫ H² df."""
        frequency = (np.arange(400) + 0.5) / 20 / self.length
        return float(10 * self.length / np.sum(self(frequency) ** 2))


class RunningMean(LineFilter):
    """A boxcar filter, which is 0.603 times as wide as the wavelength that it halves."""

    def __call__(self, frequency: Array) -> Array:
        """Return the response at frequencies in cycles a metre."""
        return np.sinc(0.6034 * self.length * frequency)


class LineSpectrum(NamedTuple):
    """The power along the lines and a model of it, in the values' unit squared times metres, and the filter if any."""

    frequency: Array
    power: Array
    model: Array
    filter: LineFilter | None
    #: The standard deviation of the filtered noise that the model has.
    noise: float
    #: Whether the spectrum's shape proves the filter; the filter that quiet values may have had even so; and W.
    is_proven: bool
    possible: LineFilter | None
    floor: float


def line_spectrum(lines: Lines, values: Array, noise: float | None = None) -> LineSpectrum | None:
    """Estimate the spectrum of values in m/s² along their lines, and their filter. Short lines give None.

        S(f) = (A f^(−β) exp(−(f/f₀)^γ) + N) H(f)² + W

    The first term is the field, N the noise before the filter H, and W what was added after it, such as rounding. There
    is a filter if W is too small for a measurement, or if S fits far better with one. `noise` is the standard deviation
    of the filtered noise, if it is known.
    """
    found = periodogram(lines, values / MGAL)
    if found is None:
        return None
    unit = max(
        (each for each in (0.01, 0.1, 1) if np.allclose(values / MGAL / each, np.round(values / MGAL / each), 0, 0.01)),
        default=0,
    )
    rounding = unit / 12**0.5
    if unit > 0.01:
        # Coarsely rounded values climb in steps, whose spectrum is no filter's.
        beyond = np.cumsum((2 * found.power * np.gradient(found.frequency))[::-1])[::-1]
        found = found._replace(error=np.where(beyond < 1.2 * rounding**2, 5.0, found.error))
    fit = _SpectrumFit(found, noise / MGAL if noise else None)
    plain, logs = fit.without_filter()
    white, trial = found.white_noise, None
    is_smooth = white < (0.1 * noise / MGAL if noise else max(SMOOTH_NOISE, 1.3 * rounding))
    is_quiet = white < (0.5 * noise / MGAL if noise else QUIET_NOISE)
    misfit = plain
    if is_quiet or plain > SIGNIFICANT:
        misfit, trial = fit.with_filter()
    candidate = fit.filter(trial) if trial is not None and fit.filter(trial).length > SHORTEST else None
    is_proven = bool(candidate) and misfit < plain - SIGNIFICANT
    is_kept = trial is not None and bool(candidate) and (is_proven or is_smooth)
    return LineSpectrum(
        found.frequency,
        found.power * MGAL**2,
        fit.model(trial if trial is not None and is_kept else logs) * MGAL**2,
        candidate if is_kept else None,
        math.exp(trial[5]) * MGAL if trial is not None else 0.0,
        is_proven,
        candidate if is_quiet else None,
        white**2 * found.step * MGAL**2,
    )


class _SpectrumFit:
    """The parameters are ln A, β, ln f₀, γ and ln W.

    With a filter, the logarithms of the noise, of the filter's own parameters and of the splices' shares follow.
    """

    def __init__(self, found: Periodogram, noise: float | None) -> None:
        self.found, self.noise, self.width = found, math.log(noise or USUAL_NOISE), 0.3 if noise else 0.5
        self.longest, self.shortest = -math.log(found.frequency[0]), math.log(2 * found.step)
        self.size, self.floor = math.log(found.power[0]), math.log(found.power.min())

    @staticmethod
    def filter(logs: Array) -> LineFilter:
        return (RunningMean if len(logs) == 7 else LineFilter)(*np.exp(logs[6:9]).tolist())

    def model(self, logs: Array) -> Array:
        (size, slope, corner, steepness, floor), f = logs[:5], self.found.fine
        decay = np.minimum((f * math.exp(-corner)) ** steepness, 300)
        power = np.exp(size - slope / 2 * np.log1p((f / self.found.frequency[0]) ** 2) - decay)
        if len(logs) > 5:
            low_pass = self.filter(logs)
            noise, fall = math.exp(2 * logs[5]) * low_pass.noise_length, 1 / (1 + (f * low_pass.length) ** 2)
            power = (power + noise) * low_pass(f) ** 2
            # Steps and kinks, as where lines were spliced, have not passed the filter.
            power = power + noise * sum(math.exp(each) * fall**order for order, each in enumerate(logs[9:], 1))
        return self.found.observe(power + math.exp(floor))

    def without_filter(self) -> tuple[float, Array]:
        corners = np.linspace(-self.longest, -self.shortest, 4)[:3]
        return self._best([[self.size, 2, corner, 2, self.floor] for corner in corners])

    def with_filter(self) -> tuple[float, Array]:
        frequency, power = self.found.frequency, self.found.power
        # About a tenth of the noise's variance lies beyond a filter's length.
        beyond = np.cumsum((2 * (power - power.min()) * np.gradient(frequency))[::-1])[::-1]
        knee, quiet = (
            math.log(frequency[np.argmin(abs(np.log(beyond + 1e-30) - 2 * each + 2.5))])
            for each in (self.noise, self.noise - 1.4)
        )
        high = [self.size, 2, knee - 0.9, 2, self.floor, self.noise]
        # A sharp filter and a gentle one behind a plateau of noise; one that cuts into the field; and a quiet survey.
        shapes = [
            [self.size, 2, knee - 0.5, 6, self.floor, self.noise, -knee, 2.3, 0.0],
            [*high, -knee, 0.8, 1.0],
            [self.size, 2, knee + 1, 1, self.floor, self.noise, 0.2 - knee, 2.1, 0.5],
            [self.size, 2, quiet - 0.7, 4, self.floor, self.noise - 1.4, -quiet, 2.1, 0.0],
        ]
        # The fit of the noise can make up for too short a filter, but nothing restores what too long a one discards.
        best = self._best([[*each, -6, -3] for each in shapes], math.log(LONGEST) - knee)
        if best[1][7:9].sum() > math.log(2.5) and best[1][9] < -5:
            return best
        # So slow a fall may be the side lobes of a running mean, whose misfit has a minimum for each of them.
        starts = [[*high[:4], self.floor - 3, self.noise, length] for length in np.arange(-1, 2.2, 0.025) - knee]
        starts.sort(key=lambda start: float(abs(self._misfits(np.array(start))).sum()))
        return min(best, self._best(starts[:2]), key=lambda each: each[0])

    def _misfits(self, logs: Array) -> Array:
        # Where the spectrum leaves a choice, the noise is of a usual size and the filter is short.
        prior = [(logs[5] - self.noise) / self.width, 1.5 * (logs[6] - self.shortest)] if len(logs) > 5 else []
        return np.append(np.log(self.model(logs) / self.found.power) / self.found.error, prior)

    def _best(self, starts: list[list[float]], longest: float = math.inf) -> tuple[float, Array]:
        from scipy.optimize import least_squares

        field = [(self.size - 12, self.size + 25), (0, 5), (-self.longest - 1.5, 4 - self.shortest), (1, 12)]
        noise = [(self.floor - 5, self.size + 1), (-10, 5)]
        lengths = (self.shortest, max(min(self.longest, longest), self.shortest + 0.1))
        own = [lengths, (math.log(2), math.log(16)), (-1.2, 3), (-14, -2), (-14, 0)]
        lower, upper = np.array(field + noise + own)[: len(starts[0])].T
        options = {"bounds": (lower, upper), "loss": "soft_l1", "f_scale": 2, "ftol": 1e-3, "max_nfev": 20}
        tries = (
            least_squares(self._misfits, np.clip(start, lower + 1e-6, upper - 1e-6), **options) for start in starts
        )
        best = min(tries, key=lambda each: each.cost)
        return 2 * best.cost, best.x
