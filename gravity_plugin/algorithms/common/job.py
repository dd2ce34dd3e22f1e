"""One run of an algorithm: its values, its log and its outputs."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterDefinition,
)

from ... import __version__
from ...core.constants import Array
from ...core.errors import InputError
from ...core.packages import how_to_install
from ...core.tasks import Monitor, usable_cores
from ...layers.history import Record, Step
from ...layers.log import Log, counted, listed
from ...layers.quantities import GRAVITY, Quantity, Setting, Value
from ...layers.reading.rasters import OpenRaster, open_raster
from ...layers.reading.rows import Rows
from ...layers.reading.sources import RasterSource, Source
from ...layers.reading.stations import Stations
from ...layers.writing.outputs import Outputs
from ...layers.writing.result_tables import with_results
from ...layers.writing.styles import Style
from ...layers.writing.tables import Table
from ...reports.page import Page
from .inputs import LAYER_TYPES, Inputs, evaluated, is_empty, label_of
from .progress import Progress


class Job:
    """Reads parameters by name, and refuses values that make no sense."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: Mapping[str, Any],
        inputs: Inputs,
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> None:
        if inputs.error:
            raise InputError(inputs.error)
        self.algorithm, self.parameters, self.context = algorithm, {**parameters, **inputs.values}, context
        self.log = Log(feedback)
        self.monitor = Monitor(
            on_progress=Progress(feedback),
            is_cancelled=feedback.isCanceled,
            inform=self.log.note,
            warn=self.log.warn,
            on_status=feedback.pushInfo,
            threads=_threads(context),
        )
        self._inputs = inputs
        chosen = [each for each in algorithm.parameterDefinitions() if not each.isDestination()]
        settings = tuple((each.name(), each.description(), self._shown(each)) for each in chosen)
        self.record = Record(algorithm.id(), algorithm.displayName(), __version__, settings)
        self.outputs = Outputs(algorithm, parameters, context, self.record, self.log)
        self.outputs.check(inputs.claims)

    def label(self, name: str) -> str:
        """Return how a message names a parameter."""
        return label_of(self.algorithm.parameterDefinition(name))

    def given(self, name: str) -> bool:
        """Tell whether a parameter has a value, its own or its default."""
        if name in self._inputs.layers:
            return bool(self._inputs.layers[name])
        own, default = self.parameters.get(name), self.algorithm.parameterDefinition(name).defaultValue()
        return not (is_empty(evaluated(own, self.context)) and is_empty(default))

    def number(self, name: str, least: float = -math.inf, most: float = math.inf) -> float:
        """Return a number within limits."""
        value = float(self.algorithm.parameterAsDouble(self.parameters, name, self.context))
        if not least <= value <= most or not math.isfinite(value):
            limit = f"at least {least:g}" if value < least else f"at most {most:g}" if value > most else "a number"
            raise InputError(f"{self.label(name)} is {value:g}, but must be {limit}.")
        return value

    def positive(self, name: str, most: float = math.inf) -> float:
        """Return a number above zero."""
        value = self.number(name, most=most)
        if value <= 0:
            raise InputError(f"{self.label(name)} is {value:g}, but must be more than zero.")
        return value

    def density(self, name: str, positive: bool = False, signed: bool = False) -> float:
        """Return a density or a density contrast in kg/m³."""
        value = self.number(name, -25_000 if signed else 0, 25_000)
        if positive and not value:
            raise InputError(f"{self.label(name)} is 0, but must be more than zero{' or less' * signed}.")
        if 0 < abs(value) < 25:
            raise InputError(
                f"{self.label(name)} is {value:g}, which looks like a density in g/cm³. Give it in kg/m³: "
                f"{value * 1000:g}."
            )
        return value

    def choice(self, name: str) -> int:
        """Return the index of the chosen option."""
        return int(self.algorithm.parameterAsEnum(self.parameters, name, self.context))

    def choices(self, name: str) -> list[int]:
        """Return the indices of the chosen options, in order."""
        return sorted(set(self.algorithm.parameterAsEnums(self.parameters, name, self.context)))

    def switch(self, name: str) -> bool:
        """Return a check box's state."""
        return bool(self.algorithm.parameterAsBoolean(self.parameters, name, self.context))

    def text(self, name: str) -> str:
        """Return a text or a field's name, or ""."""
        return str(self.algorithm.parameterAsString(self.parameters, name, self.context))

    def file(self, name: str) -> str:
        """Return the path of an input file."""
        return str(self.algorithm.parameterAsFile(self.parameters, name, self.context))

    def crs(self, name: str) -> QgsCoordinateReferenceSystem | None:
        """Return a CRS, or None if none is given."""
        crs = self.algorithm.parameterAsCrs(self.parameters, name, self.context)
        value = evaluated(self.parameters.get(name), self.context)
        if not crs.isValid() and isinstance(value, str) and value.strip():
            raise InputError(f"{self.label(name)} is '{value}', which QGIS does not know. Give one like EPSG:32633.")
        return crs if crs.isValid() else None

    def fields(self, name: str) -> list[str]:
        """Return the names of the chosen fields."""
        read = getattr(self.algorithm, "parameterAsStrings", None) or self.algorithm.parameterAsFields
        return list(dict.fromkeys(read(self.parameters, name, self.context)))

    def setting(self, name: str, options: Iterable[Value | None]) -> Setting[Value]:
        """Return what a choice among these means, if the algorithm has it and the user has changed it."""
        definition = self.algorithm.parameterDefinition(name)
        if definition is None:
            return Setting()
        index = self.choice(name)
        return Setting(self.label(name), None if index == definition.defaultValue() else list(options)[index])

    def layers(self, name: str) -> list[QgsMapLayer]:
        """Return the layers of a parameter. They belong to the main thread, so prefer `stations` and `raster`."""
        return self._inputs.layers[name]

    def rasters(self, name: str) -> list[RasterSource]:
        """Return what was taken from the raster layers of a parameter."""
        return self._inputs.rasters.get(name, [])

    def raster(self, name: str, quantity: Quantity, convert: bool = True) -> OpenRaster:
        """Open a raster, to be read in a quantity's unit, or else in its own."""
        raster = open_raster(self.rasters(name)[0], quantity, self.context, self.log)
        self._continue_record(name, [step for step in raster.steps if step.algorithm.startswith("gravity:")])
        return raster.convert_to(quantity, self.log) if convert else raster

    def source(self, name: str, kind: str = "polygons") -> Source:
        """Return what was taken from a vector layer."""
        if name not in self._inputs.sources:
            raise InputError(f"{self.label(name)} is not a layer of {kind} that can be opened.")
        return self._inputs.sources[name]

    def stations(self, monitor: Monitor, name: str = "INPUT", may_lack_points: bool = False) -> Stations:
        """Read a layer of points."""
        source = self.source(name, "points")
        if unread := source.unread_rows():
            message = (
                f"QGIS cannot read the coordinates in {counted(unread, 'row')} of the file '{source.name}', and "
                "leaves them out of the layer, so they are missing from the result. Read the file with "
                "'Import a table of stations'."
            )
            if not source.unfiltered_count:
                raise InputError(message)
            self.log.warn(message)
        self._continue_record(name, source.steps)
        return Stations(source, self.context, self.log, monitor, may_lack_points)

    def gravity(self, rows: Rows, name: str, required: bool = True) -> Array:
        """Return the values in mGal of the field that a parameter names."""
        return rows.measured(self.text(name), GRAVITY, self.log, required=required)

    def field(self, name: str, rows: Rows, role: str, required: bool = True) -> str:
        """Return the chosen field, or else the one with a usual name for a role, and say which that is."""
        chosen = self.text(name) or rows.usual_field(role)
        if chosen and not self.text(name):
            self.log.note(f"The {role} is taken from the field '{chosen}' of '{rows.name}'.")
        if required and not chosen:
            raise InputError(
                f"No field of '{rows.name}' is named like a {role}. Choose one under {self.label(name)}. Its fields "
                f"are: {listed(rows.fields.names(), 30)}."
            )
        return chosen

    def compare_with_record(self, what: str, recorded: Mapping[str, str], names: Mapping[str, str]) -> None:
        """Warn where an input was made with other settings than this run's. `names` maps its names to ours."""
        for theirs, ours in names.items():
            with contextlib.suppress(KeyError, ValueError):
                if not math.isclose(float(recorded[theirs]), self.number(ours), rel_tol=1e-3):
                    self.log.warn(
                        f"{what} was made with {theirs} = {recorded[theirs]}, but {self.label(ours)} is "
                        f"{self.number(ours):.10g}. The result holds only if the two agree."
                    )

    def name_results(self, **titles: str) -> None:
        """Name outputs for what they hold. The report takes the first name."""
        self.outputs.titles |= {"REPORT": next(iter(titles.values())), **titles}

    def write_stations(self, stations: Stations, results: Mapping[str, Array], style: Style, monitor: Monitor) -> None:
        """Write every input feature with its results to OUTPUT."""
        stations.log_flags(self.log)
        self.outputs.write_table("OUTPUT", self.with_results(stations, results), style, monitor)

    def with_results(self, rows: Rows, results: Mapping[str, Array], remarks: Array | None = None) -> Table:
        """Return every input feature with its results. `remarks` go into the `flag` of rows that have results."""
        return with_results(rows, results, self.record.steps()[0], self.log, remarks)

    def write_report(self, build: Callable[[], Page], monitor: Monitor) -> None:
        """Build and write the report, if one is wanted."""
        if self.outputs.target("REPORT"):
            record = self.record
            origin = f"{record.algorithm}, Gravity {record.version}"
            earlier = [(step.algorithm, "; ".join(step.settings())) for step in reversed(record.earlier)]
            page = monitor.run(build)
            if page.lacks_plots:
                self.log.note(
                    "The report has no plots, because the Python package matplotlib is missing or broken. To install "
                    f"it, {how_to_install('matplotlib')}, and restart QGIS."
                )
            said = (self.log.warnings, self.log.notes)
            self.outputs.write_text(
                "REPORT",
                page.html(self.outputs.titles.get("REPORT", record.title), origin, *said, record.settings, earlier),
            )

    def _continue_record(self, name: str, steps: Sequence[Step]) -> None:
        if name in ("INPUT", "INPUT_GRID"):
            self.record = self.outputs.record = replace(self.record, earlier=tuple(steps))

    def _shown(self, definition: QgsProcessingParameterDefinition) -> str:
        """Return a setting as the report shows it. A layer's source, or an address, may hold a password."""
        name, kind = definition.name(), definition.type()
        if not self.given(name):
            return "not set"
        if kind in LAYER_TYPES and name not in self._inputs.values:
            if source := self._inputs.sources.get(name):
                return source.name + " (selected features)" * source.is_selection
            return ", ".join(each.name for each in self.rasters(name))
        if kind == "enum":
            chosen = self.choices(name) if definition.allowMultiple() else [self.choice(name)]
            return ", ".join(definition.options()[index] for index in chosen)
        if kind in ("number", "raster"):
            return f"{self.number(name):.10g}"
        if kind == "file":
            return Path(self.file(name)).name
        if kind == "crs":
            crs = self.algorithm.parameterAsCrs(self.parameters, name, self.context)
            return str(crs.authid() or crs.description())
        if kind == "extent":
            return str(self.algorithm.parameterAsExtent(self.parameters, name, self.context).toString(6))
        if kind == "boolean":
            return "yes" if self.switch(name) else "no"
        if kind == "field" and definition.allowMultiple():
            return ", ".join(self.fields(name))
        return re.sub(r"(?<=://)[^/]*@", "", self.text(name))


def _threads(context: QgsProcessingContext) -> int:
    """Return the number of cores, or the limit that is set in QGIS's options."""
    limit = context.maximumThreads() if hasattr(context, "maximumThreads") else QgsApplication.maxThreads()
    return min(limit, usable_cores()) if limit > 0 else usable_cores()
