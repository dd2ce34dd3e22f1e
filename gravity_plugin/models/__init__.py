"""The ready-made models, which are the .model3 files in this folder. `make models` writes them."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingModelAlgorithm

from ..algorithms.common.dialog import preselecting_dialog

FOLDER = Path(__file__).parent


class ReadyModel(QgsProcessingModelAlgorithm):
    """A model whose id is its file's name. QGIS would take its title, with spaces."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        self.fromFile(str(path))

    def name(self) -> str:
        return self._path.stem

    def groupId(self) -> str:
        return "readymade"

    def createInstance(self) -> ReadyModel:
        model = ReadyModel(self._path)
        model._take_tooltips()
        return model

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        return preselecting_dialog(self, parent)

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> Any:
        return super().checkParameterValues(self._with_defaults(parameters), context)

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> Any:
        return super().processAlgorithm(self._with_defaults(parameters), context, feedback)

    def plain_copy(self) -> QgsProcessingModelAlgorithm:
        """Return it as an ordinary model that belongs to no file, so that saving it asks for one."""
        copy = QgsProcessingModelAlgorithm()
        copy.loadVariant(self.toVariant())
        return copy

    def _with_defaults(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """Add the defaults of fields, which QGIS 3.22 does not use in a model."""
        fields = [each for each in self.parameterDefinitions() if each.type() == "field" and each.defaultValue()]
        return {each.name(): each.defaultValue() for each in fields} | parameters

    def _take_tooltips(self) -> None:
        """Give each input the tooltip of a parameter that it feeds. The file does not keep them."""
        for child in self.childAlgorithms().values():
            for key, (source,) in child.parameterSources().items():
                if own := self.parameterDefinition(source.parameterName()):
                    own.setHelp(child.algorithm().parameterDefinition(key).help())


def ready_models() -> list[ReadyModel]:
    """Load them all. Their algorithms must be in the registry."""
    return [ReadyModel(path) for path in sorted(FOLDER.glob("*.model3"))]
