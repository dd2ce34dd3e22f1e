"""Write docs/algorithms.md from the provider: python -m scripts.reference"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingParameterDefinition

import gravity_plugin
from gravity_plugin.algorithms import ALGORITHMS
from gravity_plugin.models import ready_models
from gravity_plugin.reports.fields import LABELS

from .headless import start

PAGE = Path(__file__).resolve().parents[1] / "docs" / "algorithms.md"


def _row(parameter: Any) -> str:
    flags, default = QgsProcessingParameterDefinition.Flag, parameter.defaultValue()
    value = "optional" if parameter.flags() & flags.FlagOptional else "required"
    if default is not None:
        value = f"{default:g}" if isinstance(default, float) else str(default)
    meaning = f"{parameter.description()}. {parameter.help()}"
    if parameter.type() == "enum":
        meaning += "<br>" + "; ".join(f"{index}: {option}" for index, option in enumerate(parameter.options()))
    return f"| `{parameter.name()}` | {value} | {meaning.strip()} |"


def _table(kind: str, rows: Iterable[tuple[str, str]]) -> list[str]:
    lines = [f"| `{name}` | {meaning} |" for name, meaning in rows]
    return ["", f"| {kind} | Meaning |", "|---|---|", *lines] if lines else []


def _entry(made: Any, paragraphs: list[str], parameters: Iterable[Any]) -> list[str]:
    lines = [
        "",
        f'<a id="{made.name()}"></a>',
        "",
        f"## {made.displayName()} (`{made.id()}`)",
        "",
        "\n\n".join(paragraphs),
    ]
    return [*lines, "", "| Parameter | Default | Meaning |", "|---|---|---|", *map(_row, parameters)]


def reference() -> str:
    """Return the page. Each entry is complete, because the manual in the zip gives it a page of its own."""
    provider, contents, entries = gravity_plugin.register(), defaultdict(list), []
    for algorithm in sorted(ALGORITHMS, key=lambda each: each.GROUP.title):
        made = provider.algorithm(algorithm.NAME)
        contents[made.group()].append(made)
        entries += _entry(made, made.paragraphs(), made.parameterDefinitions())
        entries += _table("Field", ((name, LABELS[name]) for name in made.FIELDS + made.MORE_FIELDS))
        others = [each for each in made.outputDefinitions() if not made.parameterDefinition(each.name())]
        entries += _table("Other result", ((each.name(), each.description()) for each in others))
    for model in ready_models():
        made = provider.algorithm(model.name()).create()
        contents[made.group()].append(made)
        order = {each.parameterName(): index for index, each in enumerate(made.orderedParameters())}
        parameters = sorted(made.parameterDefinitions(), key=lambda each: (order.get(each.name(), 99), each.name()))
        entries += _entry(made, re.findall("<p>(.*?)</p>", model.helpContent()["ALG_DESC"]), parameters)
    lines = ["# Algorithms", "", "<!-- `make reference` writes this page from the provider. -->"]
    for group, members in contents.items():
        lines += ["", f"**{group}**", "", *(f"- [{each.displayName()}](#{each.name()})" for each in members)]
    return "\n".join(lines + entries) + "\n"


if __name__ == "__main__":
    start()
    PAGE.write_text(reference(), encoding="utf-8")
