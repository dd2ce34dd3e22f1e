"""Add what is new to tests/public_names.txt: python -m scripts.public_names. No line is ever taken out of it."""

from __future__ import annotations

from collections.abc import Iterator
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


if __name__ == "__main__":
    start()
    pinned = FILE.read_text(encoding="utf-8").splitlines() if FILE.exists() else []
    FILE.write_text("\n".join(sorted({*pinned, *public_names().splitlines()})) + "\n", encoding="utf-8")
