"""What every algorithm of the provider has in common."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterDefinition,
)
from qgis.PyQt.QtGui import QIcon

from ...core.errors import Cancelled, InputError, release_frames
from ...core.packages import require_scipy
from ...icons import icon, icon_path
from ...layers.reading.bands import closing_bands
from ...manual import page_of
from ...reports.fields import LABELS
from ...translation import tr
from .dialog import preselecting_dialog
from .inputs import LAYER_TYPES, Inputs, is_empty, label_of, with_plain_numbers
from .job import Job
from .resources import equipped

if TYPE_CHECKING:
    from qgis.PyQt.QtWidgets import QWidget


class Group(NamedTuple):
    """A branch of the toolbox. Its algorithms are in one folder."""

    id: str
    title: str
    icon: str


# The toolbox sorts its groups by title, so numbers keep them in the order of the work.
DATA = Group("data", "1 Import and example", "data")
FIELDWORK = Group("fieldwork", "2 Field survey", "gravity")
ANOMALIES = Group("anomalies", "3 Anomalies", "gravity")
GRIDS = Group("grids", "4 Grids, filters and spectra", "data")
MODELS = Group("models", "5 Global models", "gravity")
MOHO = Group("moho", "6 Moho", "gravity")
CONTINUATION = Group("continuation", "7 Airborne and marine", "gravity")
#: A released name.
FILTERS = GRIDS

_NO_MEMORY = "There is not enough memory for this run. Close other programs, or run a smaller area."


class GravityAlgorithm(QgsProcessingAlgorithm):
    """A subclass gives the texts below, its `parameters` and its `execute`."""

    NAME: ClassVar[str]
    TITLE: ClassVar[str]
    GROUP: ClassVar[Group]
    #: Paragraphs, separated by empty lines. The first says what the algorithm is for.
    HELP: ClassVar[str]
    TAGS: ClassVar[str]
    #: The new fields of OUTPUT, for the help.
    FIELDS: ClassVar[tuple[str, ...]] = ()
    #: Those of a second layer.
    MORE_FIELDS: ClassVar[tuple[str, ...]] = ()
    #: The name and label of each number among the results.
    NUMBERS: ClassVar[tuple[tuple[str, str], ...]] = ()
    #: The same for texts.
    TEXTS: ClassVar[tuple[tuple[str, str], ...]] = ()
    NEEDS_SCIPY: ClassVar[bool] = True

    _inputs: Inputs | None = None

    def parameters(self) -> Iterable[QgsProcessingParameterDefinition]:
        """Return the definitions of the parameters, in the dialog's order."""
        raise NotImplementedError

    def execute(self, job: Job) -> None:
        """Read, compute and write."""
        raise NotImplementedError

    def name(self) -> str:
        return self.NAME

    def displayName(self) -> str:
        return tr(self.TITLE)

    def group(self) -> str:
        return tr(self.GROUP.title)

    def groupId(self) -> str:
        return self.GROUP.id

    def icon(self) -> QIcon:
        return icon(self.GROUP.icon)

    def svgIconPath(self) -> str:
        return icon_path(self.GROUP.icon)

    def tags(self) -> list[str]:
        return tr(self.TAGS).split(",")

    def shortDescription(self) -> str:
        return self.paragraphs()[0]

    def shortHelpString(self) -> str:
        paragraphs = [escape(paragraph, quote=False) for paragraph in self.paragraphs()]
        if self.FIELDS:
            lines = [
                f"<b>{name}</b>: {escape(tr(LABELS[name]), quote=False)}" for name in self.FIELDS + self.MORE_FIELDS
            ]
            paragraphs.append(
                "<br>".join([*lines, "<b>flag</b>: " + tr("Why a row has no results, or why they are suspect")])
            )
        return "\n".join(paragraphs)

    def helpUrl(self) -> str:
        return page_of(self.NAME)

    def createInstance(self) -> GravityAlgorithm:
        return type(self)()

    def createCustomParametersWidget(self, parent: QWidget | None = None) -> QWidget | None:
        return preselecting_dialog(self, parent)

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        for parameter in self.parameters():
            if parameter.name() == "REPORT":
                # The Results Viewer lists reports by this label.
                parameter.setDescription(tr(f"Report: {self.TITLE}"))
            self.addParameter(parameter)
        for name, label in self.NUMBERS:
            self.addOutput(QgsProcessingOutputNumber(name, tr(label)))
        for name, label in self.TEXTS:
            self.addOutput(QgsProcessingOutputString(name, tr(label)))

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        """Do QGIS's checks, but honour every default, and say more than that a value is incorrect."""
        parameters = with_plain_numbers(parameters)
        for definition in self.parameterDefinitions():
            value = parameters.get(definition.name())
            value = definition.defaultValue() if value is None else value
            # The run itself says better what is wrong with one.
            if (
                definition.type() in (*LAYER_TYPES, "file") and not is_empty(value)
            ) or definition.checkValueIsAcceptable(value, context):
                continue
            label = label_of(definition)
            if is_empty(value):
                return False, f"{label} needs a value."
            options = list(enumerate(definition.options())) if definition.type() == "enum" else []
            allowed = "; ".join(f"{index}: {option}" for index, option in options)
            return False, f"{label} cannot be '{value}'." + (f" Its options are {allowed}." if allowed else "")
        return True, ""

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        self._inputs = Inputs(self, parameters, context)
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> dict[str, Any]:
        try:
            return self._process(parameters, context, feedback or QgsProcessingFeedback())
        except (Cancelled, InputError, MemoryError) as error:
            release_frames(error)
            if isinstance(error, Cancelled):
                return {}
            message = _NO_MEMORY if isinstance(error, MemoryError) else str(error)
        # QGIS never frees the frames of a failure, so this one must hold no layer, which would keep its file open.
        del parameters
        raise QgsProcessingException(message)

    def _process(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        inputs, self._inputs = self._inputs or Inputs(self, parameters, context), None
        if self.NEEDS_SCIPY:
            require_scipy()
        job = Job(self, with_plain_numbers(parameters), inputs, context, feedback)
        with job.outputs.all_or_nothing(job.monitor), closing_bands(), equipped(job, job.monitor) as job.monitor:
            self.execute(job)
            job.monitor.progress(1)
        return job.outputs.results

    def paragraphs(self) -> list[str]:
        """Return the help as plain text."""
        return [tr(" ".join(paragraph.split())) for paragraph in self.HELP.split("\n\n")]
