"""Checks on where a run will write, made before it starts."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from .sources import name_of, place_in, place_of


def check_destinations(targets: Mapping[str, str], layers: Iterable[Any], files: Iterable[str]) -> None:
    """Refuse outputs that would replace an input or one another, or that cannot be written."""
    taken = [(f"the input '{name_of(layer)}'", *place_of(layer)) for layer in layers]
    taken += [(f"the input '{Path(file).name}'", Path(file), "") for file in files if file]
    for name, target in targets.items():
        path, table = place_in(target)
        if path is None:
            continue
        for owner, other, other_table in taken:
            if _same_file(path, other) and (not table or not other_table or table == other_table):
                raise InputError(f"The output {name} would overwrite {owner} in '{path}'. Choose another file.")
        taken.append((f"the output {name}", path, table))
        if path.is_dir():
            raise InputError(f"The output {name} is the folder '{path}'. Choose a file name.")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"The folder of the output {name}, '{path.parent}', cannot be made: {error.strerror}."
            ) from error
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise InputError(f"The output {name} cannot be written to '{path}': no permission. Choose another place.")


def _same_file(one: Path, other: Path | None) -> bool:
    if other is None:
        return False
    if os.path.exists(one) and os.path.exists(other):
        return one.samefile(other)
    return os.path.abspath(one) == os.path.abspath(other)
