"""Where a run will write, and the checks on that which are made before it starts."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingDestinationParameter,
    QgsProcessingOutputLayerDefinition,
    QgsVectorFileWriter,
)

from ...core.errors import InputError
from ..gdal_errors import gdal_errors, open_vector, query
from ..places import DATABASES, family_of, is_same_file, place_in
from ..reading.input_files import Claim
from .staging import staging_folder

#: Besides databases, these hold several tables.
_WORKBOOKS = (".xlsx", ".ods")


class Destination(NamedTuple):
    """`path` is None for a memory layer or a database server. With no `table`, the whole file is meant."""

    name: str
    label: str
    text: str
    path: Path | None = None
    table: str = ""
    #: The parameter's value, if it asks for loading, an encoding or appending.
    definition: QgsProcessingOutputLayerDefinition | None = None
    #: What the layer holds, if the run has said.
    title: str = ""

    @property
    def appends(self) -> bool:
        """Tell whether the rows are added to those that are there."""
        return self.definition is not None and bool(self.definition.useRemapping())

    @property
    def is_memory(self) -> bool:
        """Tell whether it is a new temporary layer."""
        return self.text.startswith("memory:")

    @property
    def is_part(self) -> bool:
        """Tell whether the rest of its file stays."""
        return bool(self.table) or self.appends

    @property
    def source(self) -> str:
        """Return what the result is opened by."""
        return (
            self.text if self.path is None else f"{self.path}|layername={self.table}" if self.table else str(self.path)
        )


def text_of(value: object, context: QgsProcessingContext) -> str:
    """Return a destination as the user gave it, or "" for one that is skipped."""
    value = getattr(value, "sink", value)
    if hasattr(value, "valueAsString"):
        value = value.valueAsString(context.expressionContext())[0]
    return str(value or "")


def destination_of(
    parameter: QgsProcessingDestinationParameter, value: object, context: QgsProcessingContext
) -> Destination:
    """Work out the file and the table, with the ending that QGIS gives to a name that has none."""
    text = text_of(value, context)
    if text == QgsProcessing.TEMPORARY_OUTPUT:
        text = str(parameter.generateTemporaryDestination())
    path, table = place_in(text)
    if path is not None and not os.path.isdir(path):
        is_known = parameter.type() != "sink" or QgsVectorFileWriter.driverForExtension(path.suffix)
        if not path.suffix or not is_known:
            path = Path(f"{path}.{parameter.defaultFileExtension()}")
        table *= path.suffix.lower() in DATABASES + _WORKBOOKS
    definition = value if isinstance(value, QgsProcessingOutputLayerDefinition) else None
    found = Destination(parameter.name(), parameter.description(), text, path, table, definition)
    if text and parameter.type() == "rasterDestination" and not found.source.lower().endswith((".tif", ".tiff")):
        raise InputError(f"The output {found.name} is written as a GeoTIFF. Give '{text}' the ending .tif.")
    return found


def check_destinations(destinations: Iterable[Destination], claims: Sequence[Claim]) -> None:
    """Refuse outputs that would replace an input or one another, or that cannot be written."""
    earlier: list[tuple[Destination, Path]] = []
    for destination in destinations:
        if (path := destination.path) is None:
            continue
        refuse_overwriting(destination, claims)
        for other, other_path in earlier:
            are_apart = destination.table and other.table and destination.table.lower() != other.table.lower()
            if not are_apart and (_is_among(path, other_path) or _is_among(other_path, path)):
                raise InputError(
                    f"The output {destination.name} would overwrite the output {other.name} in '{path}'. Choose "
                    "another file."
                )
        earlier.append((destination, path))
    for destination, path in earlier:
        _require_writable(destination, path)


def refuse_overwriting(destination: Destination, claims: Sequence[Claim]) -> None:
    """Stop if an input reads what the output would replace."""
    for claim in claims:
        lost = claim.reads(destination.path) if destination.path else None
        if lost and (not destination.table or _reads_table(claim, lost, destination.table)):
            raise InputError(
                f"The output {destination.name} would overwrite {claim.owner} in '{lost}'. Choose another "
                f"{'table' if destination.table else 'file'}."
            )


def _is_among(path: Path, other: Path) -> bool:
    return any(is_same_file(path, each) for each in family_of(other))


def _reads_table(claim: Claim, path: Path, table: str) -> bool:
    if path.suffix.lower() not in DATABASES:
        return True
    kinds = _tables_in(path)
    may_read_any = not claim.table or kinds.get(claim.table.lower()) == "view"
    return claim.table.lower() == table.lower() or (may_read_any and table.lower() in kinds)


def _tables_in(path: Path) -> dict[str, str]:
    """Return "table", "view" or "raster" for each name in a database."""
    failure = f"The file '{path}' is not a database that can be written to"
    database = open_vector(path, failure, update=True)
    with gdal_errors(failure):
        kinds = dict(query(database, "SELECT lower(name), type FROM sqlite_master WHERE type IN ('table', 'view')"))
        if "gpkg_tile_matrix_set" in kinds:
            kinds |= dict(query(database, "SELECT lower(table_name), 'raster' FROM gpkg_tile_matrix_set"))
    return kinds


def _require_writable(destination: Destination, path: Path) -> None:
    name = destination.name
    if os.path.isdir(path):
        raise InputError(f"The output {name} is the folder '{path}'. Choose a file name.")
    for file in filter(os.path.exists, family_of(path)):
        if not (file.is_file() and os.access(file, os.W_OK) and file.stat().st_mode & 0o222):
            raise InputError(f"The output {name} cannot be written to '{file}': no permission. Choose another place.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"The folder of the output {name}, '{path.parent}', cannot be made: {error.strerror}."
        ) from None
    # Only trying shows a disk that is read-only, or a name that the system does not allow.
    with staging_folder(path) as folder:
        try:
            (folder / path.name).touch()
        except OSError as error:
            raise InputError(f"The output {name} cannot be written to '{path}': {error.strerror}.") from None
    if not (path.exists() and path.stat().st_size):
        return
    is_database = path.suffix.lower() in DATABASES
    if is_database and destination.is_part:
        if _tables_in(path).get(destination.table.lower(), "table") != "table":
            raise InputError(
                f"The output {name} would overwrite the raster or view '{destination.table}' in '{path}'. Choose "
                "another table."
            )
    elif _is_locked(path, is_database):
        raise InputError(
            f"The output {name} cannot replace '{path}', which is open in QGIS or another program. Remove its layer or "
            "close that program, or choose another file."
        )


def _is_locked(path: Path, is_database: bool) -> bool:
    """On Windows an open file cannot be renamed. Unless it is a database, it may still be written over."""
    try:
        os.rename(path, path)
    except OSError:
        with contextlib.suppress(OSError):
            if not is_database:
                path.open("r+b").close()
                return False
        return True
    return False
