"""Layers as files, and what a folder holds."""

import contextlib
import os
import sqlite3

from osgeo import gdal
from qgis.core import QgsProcessingOutputLayerDefinition, QgsProperty, QgsRemappingSinkDefinition, QgsVectorLayer

from .making import reference


def saved(layer, path, crs=None):
    """Return the path. GDAL assigns the CRS, since QGIS 3.22 drops a vertical one."""
    import processing

    plain = processing.run(
        "native:savefeatures", {"INPUT": layer, "OUTPUT": f"{os.path.splitext(path)[0]}-plain.gpkg" if crs else path}
    )["OUTPUT"]
    if crs:
        gdal.VectorTranslate(path, plain, dstSRS=reference(crs).ExportToWkt(["FORMAT=WKT2"]), reproject=False)
    return path


def table_in(path, table):
    return f"ogr:dbname='{path}' table=\"{table}\" (geom)"


def appending_to(source, **expressions):
    """Return what the dialog's 'Append to layer' gives. A field gets its namesake unless it has an expression."""
    there, mapping = QgsVectorLayer(source), QgsRemappingSinkDefinition()
    mapping.setDestinationFields(there.fields())
    mapping.setDestinationCrs(there.crs())
    mapping.setDestinationWkbType(there.wkbType())
    for name in set(there.fields().names()) - {"fid"}:
        mapping.addMappedField(name, QgsProperty.fromExpression(expressions.get(name, f'"{name}"')))
    definition = QgsProcessingOutputLayerDefinition(source)
    definition.setRemappingDefinition(mapping)
    return definition


def contents(folder):
    """Return every file's bytes, or a database's rows, since merely opening one may change its header.

    QGIS writes an .aux.xml beside a raster whenever the garbage collector closes its layer.
    """
    found = {}
    for path in sorted(folder.rglob("*")):
        if path.suffix == ".gpkg":
            with contextlib.closing(sqlite3.connect(path)) as database:
                tables = [name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
                found[path.name] = {name: database.execute(f'SELECT * FROM "{name}"').fetchall() for name in tables}
        elif not path.name.endswith(("-wal", "-shm", ".aux.xml")):
            found[path.name] = path.is_file() and path.read_bytes()
    return found
