"""The ready-made models, which are the .model3 files in this folder. `make models` writes them."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingContext, QgsProcessingException, QgsProcessingFeedback, QgsProcessingModelAlgorithm

from ..algorithms.common.dialog import preselecting_dialog
from ..algorithms.common.inputs import Inputs, is_empty, with_plain_numbers
from ..core.errors import Cancelled, InputError
from ..core.packages import require_scipy
from ..core.tasks import Monitor
from ..layers.reading.input_files import Claim
from ..layers.writing.destinations import check_destinations, destination_of
from ..layers.writing.finishing import hide_points_over_maps
from ..layers.writing.transaction import transaction
from ..manual import page_of

if TYPE_CHECKING:
    from qgis.PyQt.QtWidgets import QWidget

FOLDER = Path(__file__).parent


class ReadyModel(QgsProcessingModelAlgorithm):
    """A model whose id is its file's name. QGIS would take its title, with spaces."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        self._claims: list[Claim] = []
        self.fromFile(str(path))

    def name(self) -> str:
        return self._path.stem

    def groupId(self) -> str:
        return "readymade"

    def helpUrl(self) -> str:
        return page_of(self.name())

    def createInstance(self) -> ReadyModel:
        model = ReadyModel(self._path)
        model._take_tooltips()
        return model

    def createCustomParametersWidget(self, parent: QWidget | None = None) -> QWidget | None:
        return preselecting_dialog(self, parent)

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        return super().checkParameterValues(self._with_defaults(parameters), context)

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> dict[str, Any]:
        """Run the steps, and put their outputs in place only when all have succeeded."""
        parameters, feedback = self._with_defaults(parameters), feedback or QgsProcessingFeedback()
        try:
            require_scipy()
            self._check_outputs(parameters, context)
            with transaction(for_model=True) as staged:
                results = super().processAlgorithm(parameters, context, feedback)
                staged.commit(context, Monitor(is_cancelled=feedback.isCanceled))
            hide_points_over_maps(staged.finishers)
            return _with_sources(results, staged.final_sources)
        except Cancelled:
            return {}
        except InputError as error:
            message = str(error)
        raise QgsProcessingException(message)

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        self._claims = Inputs(self, self._with_defaults(parameters), context).claims
        return bool(super().prepareAlgorithm(parameters, context, feedback))

    def plain_copy(self) -> QgsProcessingModelAlgorithm:
        """Return it as an ordinary model that belongs to no file, so that saving it asks for one."""
        copy = QgsProcessingModelAlgorithm()
        copy.loadVariant(self.toVariant())
        return copy

    def _check_outputs(self, parameters: dict[str, Any], context: QgsProcessingContext) -> None:
        """A step knows only its own inputs and outputs, and not those of the others."""
        outputs = self.destinationParameterDefinitions()
        found = (
            destination_of(each, parameters.get(each.name()), context)._replace(name=f"'{each.description()}'")
            for each in outputs
        )
        check_destinations(found, self._claims)

    def _with_defaults(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """Add the defaults. Without a value, QGIS 3.22 gives a step none, or the step's own default."""
        inputs = [
            each for each in self.parameterDefinitions() if not (each.isDestination() or is_empty(each.defaultValue()))
        ]
        return {each.name(): each.defaultValue() for each in inputs} | with_plain_numbers(parameters)

    def _take_tooltips(self) -> None:
        """Give each input the tooltip of a parameter that it feeds. The file does not keep them."""
        for child in self.childAlgorithms().values():
            for key, (source,) in child.parameterSources().items():
                if own := self.parameterDefinition(source.parameterName()):
                    own.setHelp(child.algorithm().parameterDefinition(key).help())


def _with_sources(results: Any, sources: dict[str, str]) -> Any:
    """Put each result's own source in place of the stand-in that the steps read."""
    if isinstance(results, dict):
        return {key: _with_sources(value, sources) for key, value in results.items()}
    if isinstance(results, list):
        return [_with_sources(each, sources) for each in results]
    return sources.get(results, results) if isinstance(results, str) and results else results


def ready_models() -> list[ReadyModel]:
    """Load them all. Their algorithms must be in the registry."""
    return [ReadyModel(path) for path in sorted(FOLDER.glob("*.model3"))]
