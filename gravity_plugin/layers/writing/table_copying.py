"""Moving rows from a staged GeoPackage into a file whose other content stays."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path

from osgeo import gdal, ogr
from qgis.core import QgsVectorFileWriter

from ...core.errors import InputError
from ...core.tasks import Monitor
from ..gdal_errors import gdal_errors, open_vector, query
from ..places import DATABASES
from ..reading.geopackage import quoted


@contextlib.contextmanager
def changed_as_one(path: Path, shown: Path) -> Iterator[gdal.Dataset]:
    """Yield a file, open or new. A database keeps none of the changes unless the block ends well."""
    failure = f"The file '{shown}' cannot be written"
    with gdal_errors(failure):
        driver = gdal.GetDriverByName(QgsVectorFileWriter.driverForExtension(path.suffix))
        dataset = (
            open_vector(path, failure, True) if path.exists() else driver.Create(str(path), 0, 0, 0, gdal.GDT_Unknown)
        )
        is_database = path.suffix.lower() in DATABASES
        if dataset is None or (is_database and dataset.StartTransaction()):
            raise RuntimeError("it is locked")
    try:
        yield dataset
        with gdal_errors(failure):
            if is_database and dataset.CommitTransaction():
                raise RuntimeError("it is locked, or the disk is full")
            dataset.FlushCache()
    except BaseException:
        with contextlib.suppress(InputError), gdal_errors(failure):
            dataset.RollbackTransaction()
            # GDAL now fails to restore triggers that the rollback has restored. Later, that would not be quiet.
            getattr(dataset, "Close", dataset.FlushCache)()
        raise


def copy_table(staged: Path, dataset: gdal.Dataset, table: str, appends: bool, shown: str, monitor: Monitor) -> None:
    """Add the staged rows to a table, or replace it by them. With no name, the first table is meant."""
    failure = f"Not every row could be written to '{shown}'"
    package = open_vector(staged, failure)
    with gdal_errors(failure):
        rows = package.GetLayer(0)
        names = [dataset.GetLayer(index).GetName().lower() for index in range(dataset.GetLayerCount())]
        index = next((index for index, name in enumerate(names) if table.lower() in ("", name)), None)
        if index is not None and not appends and dataset.DeleteLayer(index):
            raise RuntimeError("the earlier table cannot be removed")
        is_new = index is None or not appends
        target = _empty_like(rows, dataset, table or rows.GetName()) if is_new else dataset.GetLayer(index)
        before, definition = 0 if is_new else target.GetFeatureCount(), target.GetLayerDefn()
        # The staged fields are the table's own, in order, whatever either format makes of their names.
        order = list(range(rows.GetLayerDefn().GetFieldCount()))
        for number, row in enumerate(rows):
            if not number % 2048:
                monitor.check()
            feature = ogr.Feature(definition)
            failed = feature.SetFromWithMap(row, True, order) if is_new else feature.SetFrom(row)
            if is_new:
                feature.SetFID(row.GetFID())
            if failed or target.CreateFeature(feature):
                raise RuntimeError(f"row {number + 1} is refused")
        require_count(target.GetFeatureCount() - before, rows.GetFeatureCount(), shown)


def rows_in(path: Path) -> int | None:
    """Count the rows of a file's only table, or return None for a format that GDAL writes but does not read."""
    try:
        dataset = open_vector(path, "It cannot be read back")
    except InputError:
        return None if path.suffix.lower() in (".sql", ".pdf") else 0
    with contextlib.suppress(InputError), gdal_errors("It is cut short"):
        if dataset.GetDriver().ShortName == "GPKG" and dataset.GetLayerCount():
            # GDAL would answer from a number that it has stored.
            table = quoted(dataset.GetLayer(0).GetName())
            return int(query(dataset, f"SELECT count(*) FROM {table}")[0][0])  # nosec B608 # The name is quoted.
        return sum(_whole_rows(dataset.GetLayer(index)) for index in range(dataset.GetLayerCount()))
    return 0


def _whole_rows(layer: ogr.Layer) -> int:
    """Return the count, which may come from a header, if the last row can be read."""
    count = int(layer.GetFeatureCount())
    if count > 1:
        layer.SetNextByIndex(count - 1)
    return count if layer.GetNextFeature() is not None else 0


def require_count(found: int | None, expected: int, shown: str) -> None:
    """Stop if rows were lost on the way."""
    if found is not None and found != expected:
        raise InputError(
            f"Only {found:,} of {expected:,} rows could be written to '{shown}', so it is left as it was. The disk may "
            "be full, or the format may not hold rows without a point. Choose a GeoPackage."
        )


def _empty_like(rows: ogr.Layer, dataset: gdal.Dataset, name: str) -> ogr.Layer:
    options = [f"FID={rows.GetFIDColumn()}", f"GEOMETRY_NAME={rows.GetGeometryColumn() or 'geom'}", "LAUNDER=NO"]
    known = dataset.GetDriver().GetMetadataItem("DS_LAYER_CREATIONOPTIONLIST") or ""
    options = [each for each in options if f"'{each.partition('=')[0]}'" in known.replace('"', "'")]
    layer = dataset.CreateLayer(name, rows.GetSpatialRef(), rows.GetGeomType(), options)
    if layer is None or any(layer.CreateField(field) for field in rows.schema):
        raise RuntimeError("the table cannot be made")
    return layer
