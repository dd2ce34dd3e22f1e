"""Factories for parameters: each takes a name, a label with its unit, and a tooltip."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from ...translation import tr


class _Field(QgsProcessingParameterField):
    def checkValueIsAcceptable(self, value: object, context: QgsProcessingContext | None = None) -> bool:
        """Let the default stand in for no value, which qgis_process 3.22 would not."""
        return bool(super().checkValueIsAcceptable(self.defaultValue() if value is None else value, context))


def advanced(parameter: QgsProcessingParameterDefinition) -> QgsProcessingParameterDefinition:
    """Put a rare setting under Advanced."""
    parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return parameter


def not_required(parameter: QgsProcessingParameterDefinition) -> QgsProcessingParameterDefinition:
    """Mark a setting that came after its algorithm. QGIS 3.22 calls a model invalid that lacks a required one."""
    parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagOptional)
    return parameter


def points(
    name: str = "INPUT", label: str = "Stations", tip: str = "Points in any CRS.", optional: bool = False
) -> QgsProcessingParameterFeatureSource:
    """A layer of points."""
    kinds = [QgsProcessing.SourceType.TypeVectorPoint]
    return _with_tip(QgsProcessingParameterFeatureSource(name, tr(label), kinds, optional=optional), tip)


def polygons(name: str, label: str, tip: str) -> QgsProcessingParameterFeatureSource:
    """An optional layer of polygons."""
    kinds = [QgsProcessing.SourceType.TypeVectorPolygon]
    return _with_tip(QgsProcessingParameterFeatureSource(name, tr(label), kinds, optional=True), tip)


def table(name: str, label: str, tip: str, optional: bool = False) -> QgsProcessingParameterFeatureSource:
    """A layer that need have no geometry."""
    kinds = [QgsProcessing.SourceType.TypeVector]
    return _with_tip(QgsProcessingParameterFeatureSource(name, tr(label), kinds, optional=optional), tip)


def file(name: str, label: str, tip: str, kinds: str, optional: bool = False) -> QgsProcessingParameterFile:
    """A file to read. `kinds` is a filter of the file dialog, such as "Tables (*.csv *.txt)"."""
    filters = f"{tr(kinds)};;{tr('All files')} (*.*)"
    return _with_tip(QgsProcessingParameterFile(name, tr(label), optional=optional, fileFilter=filters), tip)


def folder(name: str, label: str, tip: str) -> QgsProcessingParameterFile:
    """An optional folder."""
    behaviour = QgsProcessingParameterFile.Behavior.Folder
    return _with_tip(QgsProcessingParameterFile(name, tr(label), behaviour, optional=True), tip)


def coordinate_system(tip: str) -> QgsProcessingParameterCrs:
    """The optional CRS of a file."""
    return _with_tip(QgsProcessingParameterCrs("CRS", tr("CRS"), optional=True), tip)


def text(name: str, label: str, tip: str) -> QgsProcessingParameterString:
    """An optional line of text."""
    return _with_tip(QgsProcessingParameterString(name, tr(label), optional=True), tip)


def field(
    name: str,
    label: str,
    tip: str,
    default: str | None = None,
    *,
    optional: bool = False,
    several: bool = False,
    of: str = "INPUT",
    usual: str = "",
) -> QgsProcessingParameterField:
    """A field of any type, since numbers often arrive as text. `usual` is a role by which the dialog preselects it."""
    parameter = _Field(name, tr(label), default, of, allowMultiple=several, optional=optional)
    parameter.setMetadata({"usual": usual} if usual else {})
    return _with_tip(parameter, tip)


def number(
    name: str, label: str, tip: str, default: float | None = None, *, optional: bool = False, decimals: int = 2
) -> QgsProcessingParameterNumber:
    """A number. It has no limits here, because QGIS would refuse a value without saying why."""
    kind = QgsProcessingParameterNumber.Type.Double if decimals else QgsProcessingParameterNumber.Type.Integer
    parameter = QgsProcessingParameterNumber(name, tr(label), kind, default, optional)
    parameter.setMetadata({"widget_wrapper": {"decimals": decimals}})
    return _with_tip(parameter, tip)


def choice(
    name: str, label: str, tip: str, options: Iterable[str], several: bool = False, default: int = 0
) -> QgsProcessingParameterEnum:
    """One of some options, or several of them."""
    texts, chosen = [tr(option) for option in options], [default] if several else default
    return _with_tip(QgsProcessingParameterEnum(name, tr(label), texts, several, chosen), tip)


def switch(name: str, label: str, tip: str, default: bool) -> QgsProcessingParameterBoolean:
    """A check box."""
    return _with_tip(QgsProcessingParameterBoolean(name, tr(label), default), tip)


def raster(name: str, label: str, tip: str, optional: bool = False) -> QgsProcessingParameterRasterLayer:
    """A raster layer."""
    return _with_tip(QgsProcessingParameterRasterLayer(name, tr(label), optional=optional), tip)


def rasters(name: str, label: str, tip: str, optional: bool = False) -> QgsProcessingParameterMultipleLayers:
    """One or more raster layers."""
    kind = QgsProcessing.SourceType.TypeRaster
    return _with_tip(QgsProcessingParameterMultipleLayers(name, tr(label), kind, optional=optional), tip)


def point_output(
    label: str, name: str = "OUTPUT", optional: bool = False, by_default: bool = True
) -> QgsProcessingParameterFeatureSink:
    """A layer of points to write."""
    kind = QgsProcessing.SourceType.TypeVectorPoint
    return QgsProcessingParameterFeatureSink(name, tr(label), kind, None, optional or name != "OUTPUT", by_default)


def file_output(name: str, label: str, kinds: str) -> QgsProcessingParameterFileDestination:
    """A file that is written only if it is asked for."""
    return QgsProcessingParameterFileDestination(name, tr(label), tr(kinds), None, True, False)


def table_output(label: str) -> QgsProcessingParameterFeatureSink:
    """A table without geometry to write."""
    return QgsProcessingParameterFeatureSink("OUTPUT", tr(label), QgsProcessing.SourceType.TypeVector)


def raster_output(label: str, name: str = "OUTPUT", by_default: bool = True) -> QgsProcessingParameterRasterDestination:
    """A raster to write."""
    return QgsProcessingParameterRasterDestination(name, tr(label), None, name != "OUTPUT", by_default)


def report() -> QgsProcessingParameterFileDestination:
    """The optional HTML page."""
    parameter = QgsProcessingParameterFileDestination("REPORT", tr("Report"), "HTML files (*.html)", None, True, True)
    return _with_tip(parameter, "One HTML page with the settings, statistics, plots and warnings.")


def _with_tip(parameter: QgsProcessingParameterDefinition, tip: str) -> QgsProcessingParameterDefinition:
    parameter.setHelp(tr(tip))
    return parameter
