"""Running algorithms through the real registry."""

import sys
import threading

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsApplication, QgsProcessingException, QgsProcessingFeedback, QgsVectorLayer


class Feedback(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.notes, self.warnings = [], []

    def pushInfo(self, text):
        self.notes.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)


class Interrupter(Feedback):
    """A step is a chain of calls that asks whether to go on. It stops a run at one, and lists those before."""

    def __init__(self, stop_at=None, fails=False):
        super().__init__()
        self.steps, self._stop_at, self._fails, self.has_stopped = {}, stop_at, fails, False

    def isCanceled(self):
        if threading.current_thread() is threading.main_thread():
            frame, step = sys._getframe(1), ()
            while frame:
                name, frame, line = frame.f_code.co_filename, frame.f_back, frame.f_lineno
                step += ((name, line),) * ("gravity_plugin" in name and not name.endswith("tasks.py"))
            self.steps[step] = None
            if step == self._stop_at:
                self.has_stopped = True
                if self._fails:
                    raise MemoryError
                self.cancel()
        return super().isCanceled()


class Result:
    """Indexing gives a field of OUTPUT as floats, with NaN for NULL."""

    def __init__(self, outputs, feedback):
        self.outputs = outputs
        self.notes, self.warnings = "\n".join(feedback.notes), "\n".join(feedback.warnings)

    def table(self, name="OUTPUT"):
        layer = self.outputs[name]
        return QgsVectorLayer(layer) if isinstance(layer, str) else layer

    def values(self, field, name="OUTPUT"):
        return [feature[field] for feature in self.table(name).getFeatures()]

    def column(self, field, name="OUTPUT"):
        return np.array([value if isinstance(value, (float, int)) else np.nan for value in self.values(field, name)])

    def grid(self, name="OUTPUT"):
        return gdal.Open(self.outputs[name]).ReadAsArray().astype(float)

    def __getitem__(self, field):
        return self.column(field)

    @property
    def flags(self):
        return [flag or "" for flag in self.values("flag")]

    @property
    def report(self):
        with open(self.outputs["REPORT"], encoding="utf-8") as file:
            return file.read()


def run(name, feedback=None, context=None, **parameters):
    """Run gravity:name. A field `height` of a layer in INPUT is its HEIGHT_FIELD unless that is given."""
    import processing

    feedback = feedback or Feedback()
    algorithm = QgsApplication.processingRegistry().algorithmById(f"gravity:{name}")
    layer = parameters.get("INPUT")
    has_height = isinstance(layer, QgsVectorLayer) and "height" in layer.fields().names()
    if has_height and algorithm.parameterDefinition("HEIGHT_FIELD"):
        parameters.setdefault("HEIGHT_FIELD", "height")
    unknown = [key for key in parameters if not algorithm.parameterDefinition(key)]
    assert not unknown
    parameters.setdefault("OUTPUT", "TEMPORARY_OUTPUT")
    return Result(processing.run(algorithm.id(), parameters, feedback=feedback, context=context), feedback)


def run_model(provider, name, **parameters):
    """Return the results by their labels."""
    import processing

    model, feedback = provider.algorithm(name), Feedback()
    labels = {each.name(): each.description() for each in model.destinationParameterDefinitions()}
    found = processing.run(model.id(), dict.fromkeys(labels, "TEMPORARY_OUTPUT") | parameters, feedback=feedback)
    return Result({labels[key]: value for key, value in found.items() if key in labels}, feedback)


def refusal(name, **parameters):
    """Return the message with which an algorithm refuses these parameters."""
    with pytest.raises(QgsProcessingException) as caught:
        run(name, **parameters)
    assert "Traceback" not in str(caught.value), caught.value
    return str(caught.value)
