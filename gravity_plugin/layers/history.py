"""The record of the steps that made a layer, and its form in the layer's metadata."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from qgis.core import QgsMapLayer

#: Beside the settings, a step records these as JSON: the fields that it read and wrote, the reasons that it put in
#: `flag`, the field that holds ellipsoidal heights ("" for Z), and the vertical axis of the layer's CRS.
READ, WRITTEN, FLAGS, ELLIPSOIDAL, Z_AXIS = "FIELDS_READ", "FIELDS_WRITTEN", "FLAGS", "ELLIPSOIDAL_FIELD", "Z_AXIS"
#: The settings that a step worked out for itself, in place of those that it was given.
USED = "USED"
#: The tag in which a GeoTIFF holds the same text.
HISTORY_TAG = "HISTORY"


class Step(NamedTuple):
    """One run, with its settings and facts as text."""

    algorithm: str
    version: str
    values: Mapping[str, str]

    def fact(self, name: str, default: Any = None) -> Any:
        """Return a value that was recorded as JSON. Users can edit the text, so it may be damaged."""
        try:
            value = json.loads(self.values[name])
        except (KeyError, ValueError):
            return default
        return value if default is None or isinstance(value, type(default)) else default

    def lines(self) -> list[str]:
        """Return NAME = value for each."""
        return [f"{name} = {' '.join(value.splitlines())}" for name, value in self.values.items()]

    def settings(self) -> list[str]:
        """Return the lines that a reader needs: neither the facts, nor what was not set."""
        hidden = (READ, WRITTEN, FLAGS, ELLIPSOIDAL, Z_AXIS, "ALGORITHM", "VERSION")
        return [
            line
            for line, (name, value) in zip(self.lines(), self.values.items())
            if name not in hidden and value != "not set"
        ]


@dataclass(frozen=True)
class Record:
    """What made a layer."""

    algorithm: str
    title: str
    version: str
    #: Parameter name, label and value.
    settings: tuple[tuple[str, str, str], ...]
    facts: Mapping[str, Any] = field(default_factory=dict)
    #: The steps that made its input, the latest first.
    earlier: tuple[Step, ...] = ()
    #: Whom to credit for data that were downloaded.
    credit: str = ""

    def steps(self) -> list[Step]:
        """Return this step and the earlier ones."""
        values = {name: value for name, _, value in self.settings}
        values |= {name: json.dumps(value, ensure_ascii=False) for name, value in self.facts.items()}
        return [Step(self.algorithm, self.version, values), *self.earlier]

    def text(self) -> str:
        """Return a paragraph for each step."""
        return "\n\n".join(
            "\n".join([f"Made by {step.algorithm}, Gravity {step.version}.", *step.lines()]) for step in self.steps()
        )

    def apply(self, layer: QgsMapLayer) -> None:
        """Write this into a layer's metadata."""
        metadata = layer.metadata()
        metadata.setTitle(self.title)
        if self.credit:
            metadata.setRights([self.credit])
        metadata.setAbstract(self.text())
        metadata.setHistory(
            [f"{step.algorithm} {step.version}: {'; '.join(step.lines())}" for step in self.steps()[::-1]]
        )
        layer.setMetadata(metadata)


def steps_in(text: str) -> tuple[Step, ...]:
    """Undo `Record.text`. Any other text has no steps."""
    steps: list[tuple[str, str, dict[str, str]]] = []
    for line in text.splitlines():
        name, is_setting, value = line.partition(" = ")
        if made := re.fullmatch(r"Made by (gravity:\w+), Gravity (.*)\.", line.strip()):
            steps.append((made[1], made[2], {}))
        elif steps and is_setting:
            steps[-1][2][name] = value
    return tuple(Step(*each) for each in steps)


def steps_in_tags(tags: Mapping[str, str]) -> tuple[Step, ...]:
    """Return the steps of a GeoTIFF. The last one's settings are also plain tags, which some files have alone."""
    own = {name: value for name, value in tags.items() if name != HISTORY_TAG}
    return Step(own.get("ALGORITHM", ""), own.get("VERSION", ""), own), *steps_in(tags.get(HISTORY_TAG, ""))[1:]


def newest_result(steps: Sequence[Step], names: Sequence[str]) -> str:
    """Return the first of some fields that the latest step has written, or else an earlier step, or ""."""
    return next((name for step in steps for name in names if name in step.fact(WRITTEN, [])), "")


def step_that_wrote(steps: Sequence[Step], name: str) -> Step | None:
    """Return the latest step that wrote a field. A record of format 1 lists none, but for its algorithm's own."""
    for step in steps:
        if name.lower() in map(str.lower, step.fact(WRITTEN, [step.algorithm.partition(":")[2]])):
            return step
    return None
