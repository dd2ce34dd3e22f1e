"""Add what is new to tests/public_names.txt: python -m scripts.public_names.

No line is ever taken out of it. If an option is reworded, and keeps its meaning and place, edit its line by hand.
"""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingParameterDefinition

from .headless import start

FILE = Path(__file__).resolve().parents[1] / "tests" / "public_names.txt"


def _facts(algorithm: Any) -> Iterator[str]:
    for each in algorithm.parameterDefinitions():
        is_optional, default = each.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional, each.defaultValue()
        shown = f" = {default:g}" if type(default) in (int, float) else f" = {default}" if default else ""
        yield f"{each.name()} {each.type()}{' optional' * bool(is_optional)}{shown}"
        if each.type() == "enum":
            yield from (f"{each.name()} {index}: {option}" for index, option in enumerate(each.options()))
    yield from (f"field {name}" for name in getattr(algorithm, "FIELDS", ()) + getattr(algorithm, "MORE_FIELDS", ()))
    yield from (f"number {name}" for name, _ in getattr(algorithm, "NUMBERS", ()))


def public_names() -> str:
    """Return a line for everything that a script or a saved model can depend on."""
    algorithms = QgsApplication.processingRegistry().providerById("gravity").algorithms()
    return "\n".join(f"{each.name()} {fact}" for each in algorithms for fact in _facts(each))


def newly_required(pinned: Iterable[str], now: Iterable[str]) -> list[str]:
    """Return the lines of required parameters that pinned algorithms have gained. Saved models would lack them."""
    pinned = set(pinned)
    known, new = {line.split()[0] for line in pinned}, (line.split() for line in sorted(set(now) - pinned))
    return [
        " ".join(words)
        for words in new
        if words[0] in known and words[1].isupper() and not words[2].endswith(":") and "optional" not in words
    ]


if __name__ == "__main__":
    start()
    before, after = FILE.read_text(encoding="utf-8").splitlines(), public_names().splitlines()
    if required := newly_required(before, after):
        sys.exit("A new parameter must be optional: " + "; ".join(required))
    FILE.write_text("\n".join(sorted({*before, *after})) + "\n", encoding="utf-8")
