"""How outputs look when they load."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from qgis.core import (
    QgsColorRampShader,
    QgsExpression,
    QgsFeatureRenderer,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsRasterLayer,
    QgsRasterRenderer,
    QgsRasterShader,
    QgsRuleBasedRenderer,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

from ...core.constants import Array

# Both ramps stay readable with any common colour blindness.
DIVERGING = ("#1b4f8f", "#6ba6d1", "#f4f1ea", "#ea9268", "#a3202b")
SEQUENTIAL = ("#fbf5c4", "#a9d6a0", "#45a3ab", "#2c5f9e", "#27235e")
# Grey, so that coloured stations stand out on it.
GROUND = ("#5c5c5c", "#f5f5f5")
# No ramp has this colour, and the flags' shapes differ too.
FLAGGED = "#e600c8"
MOST_CLASSES = 11


@dataclass(frozen=True)
class Style:
    """Classes of round width. It holds only numbers, so that any thread can make it."""

    edges: tuple[float, ...]
    colours: tuple[str, ...]
    unit: str
    #: For points: the field that is shown, and whether they have a `flag` field.
    field: str = ""
    flags: bool = True

    def apply(self, layer: QgsMapLayer) -> None:
        """Give a layer of points, or a raster, this look."""
        renderer = self._for_raster(layer) if isinstance(layer, QgsRasterLayer) else self._for_points()
        layer.setRenderer(renderer)

    def _colour(self, fraction: float) -> QColor:
        colours = [QColor(name) for name in self.colours]
        stops = [QgsGradientStop(n / (len(colours) - 1), colours[n]) for n in range(1, len(colours) - 1)]
        return QgsGradientColorRamp(colours[0], colours[-1], False, stops).color(fraction)

    def _for_points(self) -> QgsFeatureRenderer:
        column = QgsExpression.quotedColumnRef(self.field)
        root, count = QgsRuleBasedRenderer.Rule(None), len(self.edges) - 1
        for index, (low, high) in enumerate(zip(self.edges, self.edges[1:])):
            tests = [f"{column} >= {low!r}"] * (index > 0) + [f"{column} < {high!r}"] * (index < count - 1)
            label = (
                f"below {high:g}" if index == 0 else f"from {low:g}" if index == count - 1 else f"{low:g} to {high:g}"
            )
            symbol = _marker("circle", self._colour(index / (count - 1)).name(), "#555555", 0.1)
            root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, " AND ".join(tests), f"{label} {self.unit}"))
        if self.flags:
            ring = _marker("circle", "0,0,0,0", FLAGGED, 0.6, 4.2)
            remarked = f"{column} IS NOT NULL AND \"flag\" <> ''"
            root.appendChild(QgsRuleBasedRenderer.Rule(ring, 0, 0, remarked, "flagged (see flag)"))
            symbol = _marker("cross2", FLAGGED, FLAGGED, 0.8, 3.4)
            root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, f"{column} IS NULL", "not computed (see flag)"))
        return QgsRuleBasedRenderer(root)

    def _for_raster(self, layer: QgsRasterLayer) -> QgsRasterRenderer:
        low, high = self.edges[0], self.edges[-1]
        ramp = QgsColorRampShader(low, high)
        ramp.setColorRampItemList(
            [
                QgsColorRampShader.ColorRampItem(
                    edge, self._colour((edge - low) / (high - low)), f"{edge:g} {self.unit}"
                )
                for edge in self.edges
            ]
        )
        legend = type(ramp.legendSettings())()
        legend.setSuffix(f" {self.unit}")
        ramp.setLegendSettings(legend)
        shader = QgsRasterShader()
        shader.setRasterShaderFunction(ramp)
        renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
        renderer.setClassificationMin(low)
        renderer.setClassificationMax(high)
        return renderer


def style_for(values: Array, unit: str, field: str = "", diverging: bool = True, flags: bool = True) -> Style:
    """Return classes that span all but the extremes. A diverging ramp centres on 0 if that is well inside."""
    known = values[np.isfinite(values)]
    low, high = np.percentile(known, [1, 99]) if known.size else (-1.0, 1.0)
    if diverging and min(-low, high) > 0.25 * max(-low, high):
        high = max(-low, high)
        low = -high
    rough = max(high - low, 1e-6 * abs(high), 1e-9) / (MOST_CLASSES - 1)
    decade = 10 ** math.floor(math.log10(rough))
    step = next(each * decade for each in (1, 2, 2.5, 5, 10) if each * decade >= rough)
    first = math.floor(low / step)
    last = max(math.ceil(high / step), first + 2)
    edges = tuple(float(f"{n * step:.12g}") for n in range(first, last + 1))
    return Style(edges, DIVERGING if diverging else SEQUENTIAL, unit, field, flags)


def _marker(shape: str, colour: str, outline: str, width: float, size: float = 2.4) -> QgsMarkerSymbol:
    return QgsMarkerSymbol.createSimple(
        {"name": shape, "size": str(size), "color": colour, "outline_color": outline, "outline_width": str(width)}
    )
