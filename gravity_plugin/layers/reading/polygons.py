"""A layer's polygons in longitude and latitude."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.core import QgsGeometry, QgsProcessingContext, QgsSpatialIndex

from ...core.errors import InputError
from ...core.grids.polygons import Polygon
from ...core.tasks import Monitor
from ..crs import projection_of
from .rows import Rows
from .sources import Source

#: An edge is straight in its own CRS. Pieces of this many metres are straight in any other too.
LONGEST_EDGE = 500.0
#: Polygons that share less than this part of the smaller one only touch.
SLIVER = 0.001


class Areas(Rows):
    """Rows with a polygon each, or None for a row that has none."""

    noun = "polygon"

    def __init__(self, source: Source, context: QgsProcessingContext, monitor: Monitor) -> None:
        super().__init__(source, monitor)
        self._projection = projection_of(self.crs, self.name, context)
        self._parts = [_valid_parts(shape) for shape in self.shapes]
        self.outlines = [self._outline(parts) if parts else None for parts in self._parts]

    def _outline(self, parts: Sequence[QgsGeometry]) -> Polygon:
        turn = self._projection.turn
        step = LONGEST_EDGE * turn / 40e6 if turn else LONGEST_EDGE
        rings = [
            (ring, number > 0) for part in parts for number, ring in enumerate(part.densifyByDistance(step).asPolygon())
        ]
        places = [
            np.column_stack(self._projection.to_lonlat(*np.array([[*each] for each in ring]).T)) for ring, _ in rings
        ]
        if not all(np.isfinite(each).all() for each in places):
            raise InputError(f"A polygon of '{self.name}' is not on the Earth. Check the layer's CRS.")
        return Polygon(places, [is_hole for _, is_hole in rings])

    def first_overlap(self, rows: Sequence[int]) -> tuple[int, int] | None:
        """Return two of some rows whose polygons overlap, if any do."""
        index, shapes = QgsSpatialIndex(), {row: QgsGeometry.collectGeometry(self._parts[row]) for row in rows}
        for row, shape in shapes.items():
            for other in index.intersects(shape.boundingBox()):
                if shape.intersection(shapes[other]).area() > SLIVER * min(shape.area(), shapes[other].area()):
                    return other, row
            index.addFeature(row, shape.boundingBox())
        return None


def _valid_parts(shape: bytes) -> list[QgsGeometry]:
    geometry = QgsGeometry()
    geometry.fromWkb(shape)
    if geometry.isEmpty():
        return []
    geometry.convertToStraightSegment()
    if not geometry.isGeosValid():
        # Mended as a whole, the overlap of two parts would become a hole.
        geometry = QgsGeometry.unaryUnion([part.makeValid() for part in geometry.asGeometryCollection()])
    parts = geometry.asGeometryCollection()
    return [part for each in parts for part in each.asGeometryCollection() if part.area() > 0]
