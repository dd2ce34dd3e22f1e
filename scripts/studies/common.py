"""What the studies share: the real data beside the checkout, and Markdown tables."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsVectorLayer

from gravity_plugin.layers.writing.tables import new_table

from ..headless import start

ROOT = Path(__file__).resolve().parents[2]
DATA, IMAGES = ROOT.parent / "shared" / "data", ROOT / "docs" / "images"
TOPOGRAPHY = str(DATA / "global" / "topography-10m.nc")


def run(name: str, **parameters: Any) -> Any:
    """Run gravity:name, and return its results."""
    return start().run(f"gravity:{name}", {"OUTPUT": "TEMPORARY_OUTPUT", **parameters})


def csv_points(name: str, x: str = "longitude", y: str = "latitude") -> str:
    """Return the source of a table of WGS 84 points."""
    return f"delimitedtext://{(DATA / name).as_uri()}?xField={x}&yField={y}&crs=EPSG:4326"


def point_layer(longitude: Any, latitude: Any, **columns: Any) -> QgsVectorLayer:
    """Return a layer in memory with numeric fields."""
    start()
    table, layer = new_table(columns, (longitude, latitude)), QgsVectorLayer("Point?crs=EPSG:4326", "points", "memory")
    layer.dataProvider().addAttributes(table.fields)
    layer.updateFields()
    layer.dataProvider().addFeatures(table.features(slice(None)))
    return layer


def sampled(raster: str, longitude: Any, latitude: Any) -> Any:
    """Return a raster's values at points."""
    points = point_layer(longitude, latitude, zero=0 * longitude)
    return column(run("compare", INPUT=raster, POINTS=points, VALUE_FIELD="zero")["OUTPUT"], "raster")


def column(layer: Any, name: str) -> Any:
    """Return a field's values."""
    return np.array([row[name] if isinstance(row[name], (float, int)) else np.nan for row in layer.getFeatures()])


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print a Markdown table."""
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(f'{cell:.2f}' if isinstance(cell, float) else str(cell) for cell in row)} |")
