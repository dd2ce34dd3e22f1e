"""How outputs look when they load."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from qgis.core import (
    Qgis,
    QgsBilinearRasterResampler,
    QgsColorRampShader,
    QgsExpression,
    QgsFeatureRenderer,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsHillshadeRenderer,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsRasterDataProvider,
    QgsRasterLayer,
    QgsRasterRenderer,
    QgsRasterShader,
    QgsRuleBasedRenderer,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor, QPainter

from ...core.constants import Array
from ...core.statistics import equal_area_edges

# These ramps stay readable with any common colour blindness. The first is Cynthia Brewer's RdYlBu.
EQUALIZED = tuple(
    f"#{each}"
    for each in [
        "313695",
        "4575b4",
        "74add1",
        "abd9e9",
        "e0f3f8",
        "ffffbf",
        "fee090",
        "fdae61",
        "f46d43",
        "d73027",
        "a50026",
    ]
)
DIVERGING = ("#1b4f8f", "#6ba6d1", "#f4f1ea", "#ea9268", "#a3202b")
SEQUENTIAL = ("#fbf5c4", "#a9d6a0", "#45a3ab", "#2c5f9e", "#27235e")
# Grey, so that coloured stations stand out on it.
GROUND = ("#5c5c5c", "#f5f5f5")
# No ramp has this colour, and the flags' shapes differ too.
FLAGGED = "#e600c8"
MOST_CLASSES, EQUAL_CLASSES = 11, 14


@dataclass(frozen=True)
class Style:
    """Classes whose colours are evenly spaced on a ramp. It holds only numbers, so that any thread can make it."""

    edges: tuple[float, ...]
    colours: tuple[str, ...]
    unit: str
    #: For points: the field that is shown, and whether they have a `flag` field.
    field: str = ""
    flags: bool = True
    #: For a raster that loads with relief shading: what multiplies its values to give slopes in its CRS.
    shading: float = 0.0

    def apply(self, layer: QgsMapLayer) -> None:
        """Give a layer of points, or a raster, this look."""
        if isinstance(layer, QgsRasterLayer):
            layer.setRenderer(self._for_raster(layer))
            _resample_smoothly(layer, QgsRasterDataProvider.ResamplingMethod.Bilinear)
        else:
            layer.setRenderer(self._for_points())

    def shaded(self, values: Array, transform: tuple[float, ...]) -> Style:
        """Return it with relief shading, whose strength follows the raster's own gradients."""
        if min(values.shape) < 3:
            return self
        sides = np.hypot(transform[2], transform[5]), np.hypot(transform[1], transform[4])
        slopes = np.hypot(*np.gradient(values, *sides))
        steep = np.nanpercentile(slopes, 90) if np.isfinite(slopes).any() else 0
        return replace(self, shading=float(0.6 / steep) if steep else 0.0)

    def shading_of(self, layer: QgsRasterLayer) -> QgsRasterLayer:
        """Return a layer to put above it, lit from the north-west."""
        shading = QgsRasterLayer(layer.source(), f"{layer.name()}, shading", layer.providerType())
        renderer = QgsHillshadeRenderer(shading.dataProvider(), 1, 315, 45)
        renderer.setZFactor(self.shading)
        renderer.setOpacity(0.6)
        shading.setRenderer(renderer)
        # Level ground becomes mid-grey, which leaves the colours beneath it as the legend has them.
        shading.brightnessFilter().setGamma(0.5)
        shading.setBlendMode(QPainter.CompositionMode.CompositionMode_HardLight)
        _resample_smoothly(shading, QgsRasterDataProvider.ResamplingMethod.CubicSpline)
        return shading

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
                f"below {high:.10g}"
                if index == 0
                else f"from {low:.10g}"
                if index == count - 1
                else f"{low:.10g} to {high:.10g}"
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
                    edge, self._colour(index / (len(self.edges) - 1)), f"{edge:.10g} {self.unit}"
                )
                for index, edge in enumerate(self.edges)
            ]
        )
        legend = type(ramp.legendSettings())()
        legend.setSuffix(f" {self.unit}")
        # A continuous legend is linear in the values, and would squeeze most colours of an equalized ramp together.
        legend.setUseContinuousLegend(self.colours != EQUALIZED)
        ramp.setLegendSettings(legend)
        shader = QgsRasterShader()
        shader.setRasterShaderFunction(ramp)
        renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
        renderer.setClassificationMin(low)
        renderer.setClassificationMax(high)
        return renderer


def _resample_smoothly(layer: QgsRasterLayer, method: QgsRasterDataProvider.ResamplingMethod) -> None:
    """Interpolate the values before they are coloured, or else the colours."""
    layer.resampleFilter().setZoomedInResampler(QgsBilinearRasterResampler())
    layer.dataProvider().setZoomedInResamplingMethod(method)
    layer.setResamplingStage(Qgis.RasterResamplingStage.Provider)


def anomaly_style(values: Array, unit: str, field: str = "", flags: bool = True) -> Style:
    """Return a histogram-equalized style, in which each colour has about the same share of the values."""
    edges = equal_area_edges(values, EQUAL_CLASSES)
    return (
        Style(edges, EQUALIZED, unit, field, flags) if len(edges) > 2 else style_for(values, unit, field, True, flags)
    )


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
