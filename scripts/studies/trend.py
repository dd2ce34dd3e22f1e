"""How far anomalies bend gravity:trend and a least-squares fit: python -m scripts.studies.trend"""

from __future__ import annotations

import numpy as np

from .common import column, point_layer, print_table, run

POINTS, SEEDS, DEGREES = 1500, 5, (2, 3, 5)
CASES = ("None", "Basin over a third of the area", "Basin at an edge", "Gaussian low", "Blunders at 20 % of the points")


def _errors(case: int, degree: int, seed: int) -> list[float]:
    """Return the RMS errors in mGal of the robust regional field and of the least-squares one."""
    random = np.random.default_rng(seed)
    x, y = random.uniform(-1, 1, (2, POINTS))
    regional = 20 * x - 10 * y + 8 * x * x - 5 * x * y
    anomaly = (
        0,
        -30 * (1 - (x * x + y * y) / 0.65**2).clip(0),
        -30 * (1 - ((x - 0.8) ** 2 + y * y) / 0.6**2).clip(0),
        -30 * np.exp(-(x * x + y * y) / 0.35**2),
        (random.random(POINTS) < 0.2) * random.uniform(10, 100, POINTS),
    )[case]
    values = regional + anomaly + random.normal(0, 0.3, POINTS)
    found = run("trend", INPUT=point_layer(x / 2, y / 2, g=values), VALUE_FIELD="g", DEGREE=degree)["OUTPUT"]
    design = np.column_stack([x**i * y**j for i in range(degree + 1) for j in range(degree + 1 - i)])
    fits = column(found, "regional"), design @ np.linalg.lstsq(design, values, rcond=None)[0]
    return [float(np.sqrt(np.mean((fit - regional) ** 2))) for fit in fits]


def main() -> None:
    """Print the mean errors over the seeds."""
    rows = []
    for case, label in enumerate(CASES):
        means = (np.mean([_errors(case, degree, seed) for seed in range(SEEDS)], axis=0) for degree in DEGREES)
        rows.append((label, *(f"{robust:.2f} ({plain:.2f})" for robust, plain in means)))
    print_table(("Anomaly", *(f"Degree {degree}" for degree in DEGREES)), rows)


if __name__ == "__main__":
    main()
