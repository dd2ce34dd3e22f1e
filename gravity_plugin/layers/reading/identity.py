"""The files behind a raster, by which a cache notices a change and a worker shows that it has the same data."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from osgeo import gdal

from ...core.errors import InputError
from ..gdal_errors import open_dataset

# QGIS rewrites statistics and styles when it draws a layer, and overviews are not read.
_BESIDE_THE_POINT = (".aux.xml", ".ovr", ".qml", ".qmd")


class FileState(NamedTuple):
    """A file's size, and its times of change. Where those cannot be known, the size is −1."""

    path: str
    size: int
    times: tuple[int, ...]


def files_behind(source: str, seen: set[str] | None = None) -> list[FileState]:
    """Return the state of a raster's files, and of those that a virtual raster draws on."""
    seen = set() if seen is None else seen
    if source in seen:
        return []
    seen.add(source)
    try:
        dataset = open_dataset(source, source)
    except InputError:
        return [FileState(source, -1, ())]
    files = [each for each in dataset.GetFileList() or () if not each.lower().endswith(_BESIDE_THE_POINT)]
    states = [_state(each) for each in files] or [FileState(source, -1, ())]
    for part in virtual_parts(dataset):
        states += files_behind(part, seen)
    return sorted(set(states))


def virtual_parts(dataset: gdal.Dataset, first_band: bool = False) -> list[str]:
    """Return a virtual raster's sources. GDAL's own list leaves out subdatasets, and goes only one level deep."""
    if dataset.GetDriver().ShortName != "VRT":
        return []
    parts, root = [], gdal.ParseXMLString(dataset.GetMetadata("xml:VRT")[0])
    folder, bands = os.path.dirname(dataset.GetDescription()), next(_named(root, "VRTRasterBand"), root)
    for element in (*_named(bands if first_band else root, "SourceFilename"), *_named(root, "SourceDataset")):
        base = folder if any(_text(each) == "1" for each in _named(element, "relativeToVRT")) else ""
        variable = re.fullmatch(r'(\w{2,}:"?)(.*?)("?:[^:]*)', _text(element))
        before, path, after = variable.groups() if variable else ("", _text(element), "")
        parts.append(before + os.path.join(base, path) + after)
    return parts


def _named(node: list[Any], name: str) -> Iterator[list[Any]]:
    """Yield the elements and attributes of this name below a node. GDAL gives each as its kind, value and children."""
    for child in node[2:]:
        yield from [child] if child[0] != gdal.CXT_Text and child[1] == name else _named(child, name)


def _text(node: list[Any]) -> str:
    return "".join(child[1] for child in node[2:] if child[0] == gdal.CXT_Text)


def _state(path: str) -> FileState:
    if os.path.isfile(path):
        local = os.stat(path)
        return FileState(path, local.st_size, (local.st_mtime_ns, local.st_ctime_ns))
    # In an archive, a file's own time may stay the same when it is replaced.
    remote = gdal.VSIStatL(path) if path.startswith(("/vsicurl", "/vsis3", "/vsigs", "/vsiaz")) else None
    known = remote is not None and remote.mtime and not remote.IsDirectory()
    return FileState(path, remote.size, (remote.mtime,)) if remote and known else FileState(path, -1, ())
