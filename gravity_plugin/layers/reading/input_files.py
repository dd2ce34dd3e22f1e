"""Every file that an input reads, however it is reached, so that no output replaces one."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from osgeo import gdal
from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer, QgsVectorLayer, QgsVirtualLayerDefinition
from qgis.PyQt.QtCore import QUrl

from ...core.errors import InputError
from ..gdal_errors import gdal_errors
from ..places import family_of, files_named_in, is_same_file, place_in
from .identity import virtual_parts
from .sources import name_of, place_of, uri_of

#: Stands for the table of a raster. No vector table replaces a raster's.
RASTER_TABLE = "\0raster"


class Claim(NamedTuple):
    """A source that an input reads. `table` is "" if any table of it may be read."""

    owner: str
    source: str
    table: str = ""

    def reads(self, target: Path) -> Path | None:
        """Return a file of this source that would be lost if another were replaced, with those that belong to it."""
        doomed = [each for each in family_of(target) if os.path.exists(each)]
        files = _files(self.source, {os.path.realpath(each.parent / each.name.split(".")[0]) for each in doomed}, set())
        return (
            next((file for file in files if any(is_same_file(file, each) for each in doomed)), None) if doomed else None
        )


def claims_of(layer: QgsMapLayer, owner: str = "") -> list[Claim]:
    """Return a layer's own source, and those of the layers that it joins or queries. Call it in the layer's thread."""
    owner = owner or f"the input '{name_of(layer)}'"
    if not isinstance(layer, QgsVectorLayer):
        return [Claim(owner, uri_of(layer), RASTER_TABLE * isinstance(layer, QgsRasterLayer))]
    place = place_of(layer)
    is_table = (
        place.path and place.path.suffix.lower() != ".vrt" and not re.search(r"(?i)\bselect\b", layer.subsetString())
    )
    claims = [Claim(owner, uri_of(layer), place.table if is_table else "")]
    others = [join.joinLayer() for join in layer.vectorJoins()]
    if layer.providerType() == "virtual":
        parts = QgsVirtualLayerDefinition.fromUrl(QUrl.fromEncoded(layer.source().encode())).sourceLayers()
        claims += [Claim(owner, part.source(), place_in(part.source()).table) for part in parts if part.source()]
        ids = [part.reference() for part in parts] + [each.layerId() for each in layer.dependencies()]
        others += map(QgsProject.instance().mapLayer, ids)
    return claims + [claim for other in others if other is not None for claim in claims_of(other, owner)]


def _files(source: str, stems: set[str], seen: set[str]) -> Iterator[Path]:
    """Yield a source's files. A mosaic may have thousands of tiles, so only those that can matter are opened."""
    if source in seen:
        return
    is_first, files = not seen, files_named_in(source)
    seen.add(source)
    yield from (each for file in files for each in family_of(file))
    is_near = any(os.path.realpath(file.parent / file.name.split(".")[0]) in stems for file in files)
    if files and (is_first or is_near or ".vrt" in source.lower()):
        for part in _listed(source if place_in(source).path is None else str(files[0])):
            yield from _files(part, stems, seen)


def _listed(source: str) -> list[str]:
    with contextlib.suppress(InputError), gdal_errors("It is no dataset"):
        dataset = gdal.OpenEx(source.partition("|")[0])
        if dataset is not None:
            return [*(dataset.GetFileList() or ()), *virtual_parts(dataset)]
    return []
