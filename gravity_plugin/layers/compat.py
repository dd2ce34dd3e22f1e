"""The differences between QGIS 3.22 and 4."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsField
from qgis.PyQt import QtCore


def new_field(name: str, kind: type) -> QgsField:
    """Return a field for values of the type float, int or str."""
    if Qgis.QGIS_VERSION_INT >= 33800:
        types = QtCore.QMetaType.Type
        code = {float: types.Double, int: types.Int, str: types.QString}[kind]
    else:
        code = {float: QtCore.QVariant.Double, int: QtCore.QVariant.Int, str: QtCore.QVariant.String}[kind]
    return QgsField(name, code)


def store_style_in_database(layer: Any) -> None:
    """Make the layer's present style its default, inside its GeoPackage."""
    count, ids, names, *_ = layer.listStylesInDatabase()
    # Over a style of the same name, QGIS 3.22 would stop and ask.
    for style_id, name in zip(ids[: max(count, 0)], names):
        if name == "gravity":
            layer.deleteStyleFromDatabase(style_id)
    save = getattr(layer, "saveStyleToDatabaseV2", None) or layer.saveStyleToDatabase
    save("gravity", "", True, "")
