"""Check the constants of the engine's expansion against direct integration: python -m scripts.calibration

It needs numpy and scipy, and no QGIS. docs/engine.md says how to read the figures.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gravity_plugin.core.constants import EARTH_RADIUS, HAYFORD_RADIUS, Array, RecordArray
from gravity_plugin.core.grids.dem import LonLatGrid
from gravity_plugin.core.jit import kernel
from gravity_plugin.core.mass.engine import Rules, layer_effect
from gravity_plugin.core.mass.summation import expansion
from gravity_plugin.core.mass.summation.expansion import clip_to_circle, expand_columns
from gravity_plugin.core.mass.summation.opening import STATION, WORK
from gravity_plugin.core.tasks import Monitor
from gravity_plugin.core.terrain.topography import Materials, StationType, place_survey

#: Each kind of node, and the constants that govern its error estimate.
KINDS = {
    "flat": "FOURTH_ORDER_ERROR, EIGHTH_ORDER_ERROR",
    "sloping": "the same",
    "lopsided": "UNEVEN_ERROR",
    "rough": "RELIEF_ERROR",
    "distant": "CURVATURE_ERROR",
    "cut": "CUT_ERROR and the other three",
}
SAMPLES = 48
_GAUSS = np.polynomial.legendre.leggauss(12)


def series_terms() -> tuple[float, float]:
    """Return the coefficients of v² and v³ in the mean of 1/L over a flat square, averaged over all azimuths.

    The first is the limit for a distant square. The second stands for all higher terms, at the nearest that is allowed.
    """
    nodes, weights = np.polynomial.legendre.leggauss(24)
    x, y, share = nodes[:, None] / 2, nodes / 2, np.outer(weights, weights) / 4
    azimuths = (np.arange(16) + 0.5) / 16 * np.pi / 4

    def remainder(distance: float) -> tuple[float, float]:
        mean_square = distance**2 + 1 / 6
        v = distance**2 / 3 / mean_square**2
        exact = np.mean(
            [np.sum(share / np.hypot(x + distance * np.cos(a), y + distance * np.sin(a))) for a in azimuths]
        )
        return v, float(exact * np.sqrt(mean_square) - 1 - 3 / 8 * v)

    (far, at_far), (near, at_near) = (
        remainder(40.0),
        remainder(np.sqrt(0.5 / float(expansion.LARGEST_RATIO) ** 2 - 1 / 6)),
    )
    quartic = at_far / far**2
    return quartic, (at_near - quartic * near**2) / near**3


def column_attraction(q: Array, level: float, top: Array) -> Array:
    """Return the attraction over Gρ of columns of unit area, for a station at sea level and squared chords q."""
    z = (level + top)[:, None] / 2 + (top - level)[:, None] / 2 * _GAUSS[0]
    lift = 1 + z / EARTH_RADIUS
    downward = (q[:, None] * lift / (2 * EARTH_RADIUS) - z) / (z * z + q[:, None] * lift) ** 1.5
    return np.asarray((lift**2 * downward) @ _GAUSS[1] * (top - level) / 2)


def fractal(side: int, random: np.random.Generator) -> Array:
    """Return relief with the spectrum of mountains, and a standard deviation of 1."""
    k = np.hypot(np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side))
    relief = np.fft.irfft2(np.fft.rfft2(random.normal(size=(side, side))) / (k**2 + 1 / min(side, 90) ** 2) ** 0.9)
    return np.asarray((relief - relief.mean()) / relief.std())


@kernel
def _evaluate(work: RecordArray, station: RecordArray, chord: float) -> None:
    expand_columns(work[0], 1, station[0])
    clip_to_circle(work[0], 0, chord, 1.0)


def error_ratio(kind: str, random: np.random.Generator) -> float:
    """Return the true error over the estimated one, for a random node of one kind."""
    distance = 10 ** (random.uniform(5.7, 7) if kind == "distant" else random.uniform(2, 5))
    side, turn = distance * random.uniform(0.1, 0.7), random.uniform(0, 2 * np.pi)
    s, t = (np.indices((SAMPLES, SAMPLES)).reshape(2, -1) + 0.5) / SAMPLES - 0.5
    t = t * random.uniform(0.5, 1)
    east, north = distance + side * (s * np.cos(turn) - t * np.sin(turn)), side * (s * np.sin(turn) + t * np.cos(turn))
    rise = min(0.4 * side, 3000) * random.uniform() * (kind != "flat")
    top = random.normal(0, min(0.2 * distance, 2000)) + rise * (random.normal() * s + random.normal() * t)
    if kind in ("rough", "cut"):
        top = top + 0.3 * rise * fractal(SAMPLES, random).ravel()
    inside = s + random.normal() * t < random.uniform(-0.2, 0.3) if kind == "lopsided" else np.isfinite(s)
    east, north, top = east[inside] / EARTH_RADIUS, north[inside] / EARTH_RADIUS, top[inside]
    points = EARTH_RADIUS * np.column_stack(
        [np.cos(north) * np.sin(east), np.sin(north), np.cos(north) * np.cos(east) - 1]
    )
    q, centroid = np.sum(points**2, axis=1), points.mean(axis=0)
    linear, bound = 2 * (points - centroid) @ centroid, np.linalg.norm(points - centroid, axis=1).max()

    work = np.zeros(1, WORK)
    for name, value in {
        "q": q.mean(),
        "q_variance": linear.var(),
        "covariance": np.mean(linear * (top - top.mean())),
        "height": top.mean(),
        "sd": top.std(),
        "rough": top.std() * (kind != "sloping"),
        "mass": 1,
        "bound": bound,
        "size": bound + abs(top - top.mean()).max() / 2,
        "uneven": kind == "lopsided",
    }.items():
        work[name] = value
    chord = float(np.sqrt(random.choice(q))) if kind == "cut" else 4 * EARTH_RADIUS
    _evaluate(work, np.zeros(1, STATION), chord)
    exact = np.mean(column_attraction(q, 0.0, top) * (q < chord**2))
    return float(abs(work["attraction"][0, 0] - exact) / work["error"][0, 0])


def error_ratios(kind: str, count: int) -> Array:
    """Return `error_ratio` for the same nodes in every run."""
    random = np.random.default_rng(0)
    return np.array([error_ratio(kind, random) for _ in range(count)])


def total_errors() -> Iterator[tuple[str, float]]:
    """Yield, for several terrains, the largest error of a whole sum at 200 stations over the tolerance."""
    random = np.random.default_rng(1)
    relief, ramp = fractal(1024, random), np.indices((1024, 1024))[0] - 512.0
    terrains = {
        "hills": (3, 400 + 60 * relief),
        "mountains": (3, 2500 + 700 * relief),
        "spikes": (3, 1500 + 300 * relief + 300 * (np.random.default_rng(2).random(relief.shape) < 0.002)),
        "a slope of 45°": (0.1, 2000 + 3.09 * ramp),
        "a coast": (30, 1500 * relief),
    }
    for name, (seconds, heights) in terrains.items():
        dem, (row, column) = LonLatGrid(heights, 10, 45, seconds / 3600), random.integers(400, 624, (2, 200))
        position = (*dem.to_lonlat(column + random.uniform(size=200), row + 0.5), heights[row, column])
        survey, _ = place_survey([dem], position, StationType.GROUND_OR_DEPTH, HAYFORD_RADIUS, Rules(), Monitor())
        usual, converged = (
            layer_effect(survey, Materials().sheets(), Rules(accuracy=Rules().accuracy / finer), Monitor()).attraction
            for finer in (1, 30)
        )
        yield name, float(abs(usual - converged).max() / Rules().accuracy)


def main() -> None:
    """Print the three checks."""
    quartic, sextic = series_terms()
    print(f"QUARTIC is {expansion.QUARTIC:.2f}, and a square gives {quartic:.3f}.")
    print(f"SEXTIC is {expansion.SEXTIC:.2f}, and a square gives {sextic:.3f}.")
    print("True error over estimated error, of 2,000 nodes (median, 99th percentile, maximum):")
    for kind, constants in KINDS.items():
        figures = np.percentile(error_ratios(kind, 2000), [50, 99, 100])
        print("  {}: {:.2f}, {:.2f}, {:.2f}  ({})".format(kind, *figures, constants))
    print("Largest error of a whole sum over the tolerance (NODE_SHARE):")
    for name, ratio in total_errors():
        print(f"  {name}: {ratio:.2f}")


if __name__ == "__main__":
    main()
