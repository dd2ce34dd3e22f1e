"""Draw the nodes that one station accepts, for docs/engine.md: python3 -m scripts.engine_figure

The traversal runs without numba, so that each of its rounds can be watched.
"""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import LightSource
from matplotlib.figure import Figure

from gravity_plugin.core.constants import HAYFORD_RADIUS, Array, Mask
from gravity_plugin.core.geodesy import local_axes
from gravity_plugin.core.grids.dem import LonLatGrid
from gravity_plugin.core.mass.engine import Rules, layer_effect
from gravity_plugin.core.mass.summation import opening, together
from gravity_plugin.core.tasks import Monitor
from gravity_plugin.core.terrain.topography import Materials, StationType, place_survey

from .calibration import fractal

SIDE, SECONDS, FOOT = 4096, 3, np.array([2100.4, 2010.7])
#: A cell's side in km, on the equator.
CELL = SECONDS / 3600 * 111.2


def accepted_nodes(heights: Array) -> Array:
    """Return the column, the row and the side, all in cells, of each node that the station's sum accepts."""
    dem = LonLatGrid(heights, 0, SIDE * SECONDS / 7200, SECONDS / 3600)
    position = (*dem.to_lonlat(*FOOT[:, None]), heights[int(FOOT[1]), int(FOOT[0])][None])
    survey, _ = place_survey([dem], position, StationType.GROUND, HAYFORD_RADIUS, Rules(), Monitor())
    point, blocks = survey.footing.point[0], survey.nest.tiers[0].blocks
    axes, opened, nodes = local_axes(point)[:2] * [[1], [-1]] / (1000 * CELL), [], []
    corners = 256 * np.array([(block.column, block.row) for block in blocks])
    put_into_lanes, is_opened = together._Traversal._put_into_lanes, together.is_opened

    def note_children(traversal: Any, way: Any, parents: Any, *others: Any) -> Any:
        packets = put_into_lanes(traversal, way, parents, *others)
        if packets is None:
            shape, corner = parents.shape[..., None], corners[parents.block].T[..., None]
            places = corner + np.array([shape[0] + shape[1] * opening.LANE_S, shape[4] + shape[6] * opening.LANE_T])
            opened.append(np.dstack([*places, np.broadcast_to(shape[1] / 4, places[0].shape)]))
        else:
            centres = np.dstack([packets[axis] for axis in "xyz"]) + packets["origin"][:, None] - point
            opened.append(np.dstack([FOOT + centres @ axes.T, np.sqrt(packets["mass"]) / (1000 * CELL)]))
        return packets

    def note_accepted(work: Any, *others: Any) -> Mask:
        rejected = is_opened(work, *others)
        nodes.append(opened.pop()[(~rejected & (work["attraction"].values != 0)).T])
        return rejected

    with (
        mock.patch.object(together._Traversal, "_put_into_lanes", note_children),
        mock.patch.object(together, "is_opened", note_accepted),
    ):
        layer_effect(survey, Materials().sheets(), Rules(), Monitor(threads=1))
    return np.concatenate(nodes)


def main() -> None:
    """Write docs/images/engine.png, and print the count of nodes."""
    os.environ["NUMBA_DISABLE_JIT"] = "1"
    heights = 3200 + 600 * fractal(SIDE, np.random.default_rng(1))
    nodes, figure = accepted_nodes(heights), Figure(figsize=(11, 3.9), layout="constrained")
    corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2
    squares = (nodes[:, None, :2] - FOOT + nodes[:, None, 2:] * corners) * CELL * [1, -1]
    shade = LightSource().hillshade(heights, dx=1000 * CELL, dy=1000 * CELL)
    extent = np.array([-FOOT[0], SIDE - FOOT[0], FOOT[1] - SIDE, FOOT[1]]) * CELL
    views = {"To the outer radius": 175, "Down to single cells": 5, "Sub-cells at the station": 0.3}
    for axes, (title, reach) in zip(figure.subplots(1, 3), views.items()):
        axes.imshow(shade, cmap="gray", vmin=-1, vmax=1, extent=extent)
        axes.add_collection(PolyCollection(squares, facecolor="none", edgecolor="#0b4f8a", linewidth=0.3))
        axes.plot(0, 0, "^", color="#d55e00", markersize=5)
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach), title=title, xlabel="East (km)", ylabel="North (km)")
    figure.savefig(Path(__file__).resolve().parents[1] / "docs" / "images" / "engine.png", dpi=100)
    print(f"{len(nodes):,} nodes stand for {np.pi * (HAYFORD_RADIUS / 1000 / CELL) ** 2:,.0f} cells.")


if __name__ == "__main__":
    main()
