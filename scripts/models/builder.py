"""A short way to lay out a Processing model."""

from __future__ import annotations

from typing import Any, NamedTuple

from qgis.core import (
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
    QgsProcessingParameterDefinition,
    QgsProcessingParameters,
)
from qgis.PyQt.QtCore import QPointF

GROUP = "8 Ready-made models"
Source = QgsProcessingModelChildParameterSource
#: The columns of the inputs, the steps and the outputs on the canvas, and the distance between rows.
INPUTS_X, STEPS_X, OUTPUTS_X, ROW = 130, 560, 900, 62


class Ask(NamedTuple):
    """An input of the model, made like the step's own parameter, but for these changes. It is made once for a name."""

    name: str = ""
    label: str = ""
    default: Any = None
    #: None leaves it as it is in the step.
    required: bool | None = None
    advanced: bool | None = None


class Builder:
    """A model that grows step by step."""

    def __init__(self, title: str, description: str) -> None:
        self.model = QgsProcessingModelAlgorithm(title, GROUP)
        paragraphs = [" ".join(each.split()) for each in description.split("\n\n")]
        self.model.setHelpContent(
            {"ALG_DESC": "".join(f"<p>{each}</p>" for each in paragraphs), "SHORT_DESCRIPTION": paragraphs[0]}
        )
        self._inputs: list[str] = []
        self._row = 1.0

    def step(
        self, name: str, algorithm: str, outputs: dict[str, str] | None = None, title: str = "", **values: Any
    ) -> None:
        """Add a step. A value is an Ask, a (step, output) pair, or a constant. `outputs` gives labels to results."""
        definition = QgsApplication.processingRegistry().algorithmById(f"gravity:{algorithm}")
        child = QgsProcessingModelChildAlgorithm(definition.id())
        child.setChildId(name)
        child.setDescription(title or definition.displayName())
        # Without a value, a step would get none instead of the default in some versions of QGIS.
        defaults = {
            each.name(): each.defaultValue() for each in definition.parameterDefinitions() if not each.isDestination()
        }
        for key, value in (
            values | {key: value for key, value in defaults.items() if value is not None and key not in values}
        ).items():
            if isinstance(value, Ask):
                source = Source.fromModelParameter(self._input(definition, key, value, values))
            else:
                source = Source.fromChildOutput(*value) if isinstance(value, tuple) else Source.fromStaticValue(value)
            child.addParameterSources(key, [source])
        child.setPosition(QPointF(STEPS_X, ROW * self._row))
        child.setModelOutputs({label: self._output(name, key, label) for key, label in (outputs or {}).items()})
        self._row += 1 if outputs else 2
        self.model.addChildAlgorithm(child)
        self.model.setParameterOrder(self._inputs)
        self.model.updateDestinationParameters()

    def _input(self, algorithm: Any, key: str, ask: Ask, values: dict[str, Any]) -> str:
        name = ask.name or key
        if name not in self._inputs:
            settings = algorithm.parameterDefinition(key).toVariantMap() | {"name": name}
            settings |= {"description": ask.label} if ask.label else {}
            settings |= {} if ask.default is None else {"default": ask.default}
            if parent := settings.get("parent_layer"):
                settings["parent_layer"] = values[parent].name or parent
            parameter = QgsProcessingParameters.parameterFromVariantMap(settings)
            if ask.required is not None:
                optional = QgsProcessingParameterDefinition.Flag.FlagOptional
                parameter.setFlags(parameter.flags() & ~optional if ask.required else parameter.flags() | optional)
            if ask.advanced is not None:
                flag = QgsProcessingParameterDefinition.Flag.FlagAdvanced
                parameter.setFlags(parameter.flags() | flag if ask.advanced else parameter.flags() & ~flag)
            self._inputs.append(name)
            box = QgsProcessingModelParameter(name)
            box.setPosition(QPointF(INPUTS_X, ROW * len(self._inputs)))
            self.model.addModelParameter(parameter, box)
        return name

    def _output(self, step: str, key: str, label: str) -> Any:
        # The name is public, and so keeps its wording.
        output = QgsProcessingModelOutput(label, label.replace(" less ", " minus "))
        output.setChildId(step)
        output.setChildOutputName(key)
        # Else the model's dialog would skip it, as the step's own does.
        output.setMandatory(key == "OUTPUT_GRID")
        output.setPosition(QPointF(OUTPUTS_X, ROW * (self._row + 0.5)))
        self._row += 1
        return output
