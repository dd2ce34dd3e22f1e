"""Checks on where a run will write, made before it starts."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import QUrl

from ..core.errors import InputError


def check_destinations(targets: Mapping[str, str], layers: Iterable[Any]) -> None:
    """Refuse outputs that would replace an input or one another, or that cannot be written."""
    taken = [(f"the input '{layer.name()}'", *_place_of(layer)) for layer in layers]
    for name, target in targets.items():
        path, table = _place(target)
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


def _place_of(layer: Any) -> tuple[Path | None, str]:
    path, table = _place(layer.source())
    if not table and layer.providerType() == "ogr" and "|layerid=" not in layer.source():
        # A source that names no table means the first one.
        first = layer.dataProvider().subLayers()[:1]
        table = first[0].split(layer.dataProvider().sublayerSeparator())[1].lower() if first else ""
    return path, table


def _place(source: str) -> tuple[Path | None, str]:
    """Return the file, if any, that a source or destination names, and the table in it."""
    database = re.match(r"""ogr:dbname='(.*?)' table="(.*?)\"""", source)
    variable = re.match(r'[A-Z0-9]+:"(.*)":', source)
    table = re.search(r"\|layername=([^|]*)", source)
    if database:
        return Path(database[1]), database[2].lower()
    if variable:
        return Path(variable[1]), ""
    if source.startswith("file:"):
        return Path(QUrl(source).toLocalFile()), ""
    path = source.partition("|")[0].removeprefix("ogr:")
    if not Path(path).suffix or re.match(r"\w{2,}:|/vsi", path):
        return None, ""
    return Path(path), table[1].lower() if table else ""


def _same_file(one: Path, other: Path | None) -> bool:
    if other is None:
        return False
    if os.path.exists(one) and os.path.exists(other):
        return one.samefile(other)
    return os.path.abspath(one) == os.path.abspath(other)
