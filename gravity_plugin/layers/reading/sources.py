"""What a run needs from its layers, taken in their own thread, so that the run never touches one."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsMapLayer,
    QgsProcessingFeatureSource,
    QgsRasterLayer,
    QgsRasterRange,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
    QgsWkbTypes,
)

from ..compat import full_crs
from ..history import Step, steps_in
from ..places import Place, place_in
from .sidecars import record_beside


@dataclass(frozen=True)
class Source:
    """A parameter's features."""

    name: str
    provider: str
    uri: str
    place: Place
    fields: QgsFields
    crs: QgsCoordinateReferenceSystem
    #: The same with its vertical part, in the versions of QGIS that keep one.
    full_crs: QgsCoordinateReferenceSystem
    wkb_type: QgsWkbTypes.Type
    count: int
    store: QgsVectorLayerFeatureSource
    #: The features that count, if not all of the layer's do.
    ids: list[int] | None
    is_selection: bool
    #: The number of the layer's own features, if no filter hides any.
    unfiltered_count: int | None
    #: True if the features are just those of a GeoPackage's table.
    is_stored: bool
    #: By field, the text that stands in an unsaved feature for a value that the database is yet to make.
    placeholders: dict[int, str]
    steps: tuple[Step, ...]

    def features(self) -> Iterator[QgsFeature]:
        """Yield them in the layer's order."""
        if self.ids is None:
            return iter(self.store.getFeatures(QgsFeatureRequest()))
        # QGIS hands out a selection in no fixed order.
        return iter(sorted(self.store.getFeatures(QgsFeatureRequest().setFilterFids(self.ids)), key=QgsFeature.id))

    def unread_rows(self) -> int:
        """Count the rows of a text file that QGIS drops, without a word, because it cannot read their coordinates."""
        is_spatial = self.wkb_type != QgsWkbTypes.Type.NoGeometry
        if self.provider != "delimitedtext" or not is_spatial or self.unfiltered_count is None:
            return 0
        uri = re.sub(r"(?<=[?&])([xyzm]Field|wktField|geomType)=[^&]*&?", "", self.uri)
        table = QgsVectorLayer(uri + "&geomType=none", "", "delimitedtext")
        return int(max(table.featureCount() - self.unfiltered_count, 0))


@dataclass(frozen=True)
class RasterSource:
    """A layer that was given as a raster. `provider` is "" if it is none."""

    name: str
    provider: str
    uri: str
    crs: QgsCoordinateReferenceSystem
    full_crs: QgsCoordinateReferenceSystem
    use_declared_no_data: bool = True
    #: No-data ranges set on the layer: low, high, and whether each end is included.
    no_data_ranges: tuple[tuple[float, float, bool, bool], ...] = ()


def source_of(layer: QgsVectorLayer, features: QgsProcessingFeatureSource, value: object) -> Source:
    """Describe the features that QGIS gives for a parameter's value."""
    is_selection, ids = bool(getattr(value, "selectedFeaturesOnly", False)), None
    if is_selection or getattr(value, "featureLimit", -1) >= 0 or getattr(value, "filterExpression", ""):
        request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry).setNoAttributes()
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        ids = [feature.id() for feature in features.getFeatures(request, unchecked)]
    provider, fields, place = layer.dataProvider(), layer.fields(), place_of(layer)
    is_stored = (
        (layer.providerType(), layer.storageType(), ids) == ("ogr", "GPKG", None)
        and not (layer.isEditable() or layer.subsetString() or re.search(r"\|(?!layername=)", layer.source()))
        and len(fields) == len(provider.fields())
    )
    clauses = {
        fields.indexOf(own.name()): provider.defaultValueClause(index) for index, own in enumerate(provider.fields())
    }
    return Source(
        name=name_of(layer),
        provider=layer.providerType(),
        uri=layer.source(),
        place=place,
        fields=fields,
        crs=layer.crs(),
        full_crs=full_crs(layer),
        wkb_type=layer.wkbType(),
        count=layer.featureCount() if ids is None else len(ids),
        store=QgsVectorLayerFeatureSource(layer),
        ids=ids,
        is_selection=is_selection,
        unfiltered_count=None if layer.subsetString() else layer.featureCount(),
        is_stored=is_stored and bool(place.path and place.table),
        placeholders={index: text for index, text in clauses.items() if index >= 0 and text and layer.isEditable()},
        steps=steps_in(record_beside(place.path, layer.metadata())),
    )


def raster_source_of(layer: QgsMapLayer) -> RasterSource:
    """Describe a raster, with the no-data values that are set only on the layer."""
    is_raster = isinstance(layer, QgsRasterLayer)
    common = (name_of(layer), layer.providerType() if is_raster else "", uri_of(layer), layer.crs(), full_crs(layer))
    if not (is_raster and layer.bandCount()):
        return RasterSource(*common)
    provider = layer.dataProvider()
    use_declared = provider.useSourceNoDataValue(1) or not provider.sourceHasNoDataValue(1)
    return RasterSource(*common, use_declared, tuple(_limits(each) for each in provider.userNoDataValues(1)))


def uri_of(layer: QgsMapLayer) -> str:
    """Return a layer's source, with any prefix such as /vsizip/ that QGIS has added to open it."""
    opened = layer.dataProvider().dataSourceUri() if layer.dataProvider() else ""
    return str(opened if opened.startswith("/vsi") else layer.source())


def name_of(layer: QgsMapLayer) -> str:
    """Return a layer's name, or its file's for one that has none."""
    path = place_in(layer.source()).path
    return str(layer.name() or (path.stem if path else Path(layer.source().replace('"', "")).name or "unnamed"))


def place_of(layer: QgsMapLayer) -> Place:
    """Return the file, if any, and the table that a layer reads."""
    place = place_in(layer.source())
    if place.table or layer.providerType() != "ogr" or not layer.isValid():
        return place
    # A source that names no table means the first one, or the one with its number.
    tables = [each.split(layer.dataProvider().sublayerSeparator()) for each in layer.dataProvider().subLayers()]
    number = re.search(r"\|layerid=(\d+)", layer.source())
    return place._replace(table=next((each[1] for each in tables if not number or each[0] == number[1]), ""))


def _limits(values: QgsRasterRange) -> tuple[float, float, bool, bool]:
    kinds = QgsRasterRange.BoundsType
    return (
        -math.inf if math.isnan(values.min()) else values.min(),
        math.inf if math.isnan(values.max()) else values.max(),
        values.bounds() in (kinds.IncludeMinAndMax, kinds.IncludeMin),
        values.bounds() in (kinds.IncludeMinAndMax, kinds.IncludeMax),
    )
