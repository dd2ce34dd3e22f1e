"""Write docs/algorithms.md from the provider: python -m scripts.reference"""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingParameterDefinition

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


def reference() -> str:
    """Return the page. A parameter that an earlier algorithm has explained is only named."""
    lines, seen = ["# Algorithms", "", "`make reference` writes this page from the provider."], set()
    for algorithm in sorted(ALGORITHMS, key=lambda each: each.GROUP.title):
        made = algorithm().create()
        rows = {each.name(): _row(each) for each in made.parameterDefinitions()}
        lines += ["", f"## {made.displayName()} (`gravity:{made.name()}`)", "", "\n\n".join(made.paragraphs())]
        lines += ["", "| Parameter | Default | Meaning |", "|---|---|---|"]
        lines += [row for row in rows.values() if row not in seen]
        repeated = ["{} ({})".format(*row.strip("| ").split(" | ")[:2]) for row in rows.values() if row in seen]
        lines += (
            ["", f"Explained under earlier algorithms, with their defaults here: {', '.join(repeated)}."]
            if repeated
            else []
        )
        seen |= set(rows.values())
        if made.FIELDS:
            lines += [
                "",
                "| Field | Meaning |",
                "|---|---|",
                *(f"| `{name}` | {LABELS[name]} |" for name in made.FIELDS + made.MORE_FIELDS),
            ]
        numbers = [each for each in made.outputDefinitions() if each.type() == "outputNumber"]
        if numbers:
            lines += [
                "",
                "| Number | Meaning |",
                "|---|---|",
                *(f"| `{n.name()}` | {n.description()} |" for n in numbers),
            ]
    for model in ready_models():
        paragraphs = re.findall("<p>(.*?)</p>", model.helpContent()["ALG_DESC"])
        made = model.create()
        order = {each.parameterName(): index for index, each in enumerate(made.orderedParameters())}
        parameters = sorted(made.parameterDefinitions(), key=lambda each: (order.get(each.name(), 99), each.name()))
        lines += ["", f"## Model: {model.displayName()} (`gravity:{model.name()}`)", "", "\n\n".join(paragraphs)]
        lines += ["", "| Parameter | Default | Meaning |", "|---|---|---|", *map(_row, parameters)]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    start()
    PAGE.write_text(reference(), encoding="utf-8")
