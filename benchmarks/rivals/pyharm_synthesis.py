"""Gravity above WGS 84 by pyharm's gradient of the potential, at scattered points and on a grid."""

from __future__ import annotations

import json
import sys
import time
from typing import Any

import numpy as np
import pyharm

A, E2, ROTATION = 6_378_137.0, 0.00669437999014, 7.292115e-5


def geocentric(latitude: Any, height: Any) -> tuple[Any, Any]:
    """Return the angle and the radius."""
    phi = np.radians(latitude)
    normal = A / np.sqrt(1 - E2 * np.sin(phi) ** 2)
    axial, polar = (normal + height) * np.cos(phi), (normal * (1 - E2) + height) * np.sin(phi)
    return np.arctan2(polar, axial), np.hypot(axial, polar)


def timed_gravity(places: Any, model: Any, angle: Any, radius: Any) -> tuple[float, Any]:
    """Return the seconds that the gradient takes, and gravity in mGal."""
    began = time.perf_counter()
    north, west, up = pyharm.shs.point_grad1(places, model, model.nmax)
    seconds, spin = time.perf_counter() - began, ROTATION**2 * radius * np.cos(angle)
    return seconds, 1e5 * np.sqrt((north - spin * np.sin(angle)) ** 2 + west**2 + (up + spin * np.cos(angle)) ** 2)


def main() -> None:
    """Answer with the times and the values."""
    request = json.load(sys.stdin)
    c, s = np.load(request["coefficients"]).T.copy()
    model = pyharm.shc.Shc.from_arrays(request["degree"], c, s, request["gm"], request["radius"])
    answer = {}
    for name in ("points", "spread"):
        longitude, latitude, height = np.array(request[name]).T
        # At a pole itself pyharm's horizontal components are wrong, so it works 0.1 mm beside it.
        angle, radius = geocentric(latitude.clip(-90 + 1e-9, 90 - 1e-9), height)
        seconds, values = timed_gravity(
            pyharm.crd.PointSctr.from_arrays(angle, np.radians(longitude), radius), model, angle, radius
        )
        answer[name] = (seconds, values.tolist())
    angle, radius = geocentric(np.array(request["latitudes"]), 0.0)
    places = pyharm.crd.PointGrid.from_arrays(angle, np.radians(request["longitudes"]), radius)
    runs = sorted(
        (timed_gravity(places, model, angle[:, None], radius[:, None]) for _ in range(3)), key=lambda run: run[0]
    )
    print(json.dumps({**answer, "grid": (runs[1][0], runs[1][1].tolist())}))


if __name__ == "__main__":
    main()
