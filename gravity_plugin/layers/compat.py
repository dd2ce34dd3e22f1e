"""The differences between QGIS 3.22 and 4."""

from __future__ import annotations

import atexit
from enum import Enum

from qgis.core import (
    Qgis,
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsField,
    QgsMapLayer,
    QgsWkbTypes,
)
from qgis.PyQt import QtCore

_thread_lifetime: list[int] = []


def new_field(name: str, kind: type) -> QgsField:
    """Return a field for values of the type float, int or str."""
    if Qgis.QGIS_VERSION_INT >= 33800:
        types = QtCore.QMetaType.Type
        code = {float: types.Double, int: types.Int, str: types.QString}[kind]
    else:
        code = {float: QtCore.QVariant.Double, int: QtCore.QVariant.Int, str: QtCore.QVariant.String}[kind]
    return QgsField(name, code)


def kind_of_field(field: QgsField) -> type | None:
    """Return float, int or str for a field of such values."""
    # Both enums have these numbers for Int, LongLong, Double and String.
    return {2: int, 4: int, 6: float, 10: str}.get(_number(field.type()))


def full_crs(layer: QgsMapLayer) -> QgsCoordinateReferenceSystem:
    """Return a layer's CRS with the vertical one that can be set beside it from QGIS 3.38 on."""
    return layer.crs3D() if hasattr(layer, "crs3D") else layer.crs()


def is_placeholder(value: object, clause: str) -> bool:
    """Tell whether a value stands for one that the database will make, as "Autogenerate" does for a new key."""
    return type(value).__name__ == "QgsUnsetAttributeValue" or (isinstance(value, str) and value == clause)


def wkb_code(kind: QgsWkbTypes.Type) -> int:
    """Return the number of a geometry type."""
    return _number(kind)


def _number(member: Enum | int) -> int:
    return int(member.value if isinstance(member, Enum) else member)


def keep_threads_alive() -> None:
    """In QGIS 3.22, a CRS loses its definition when the thread that first made it ends, 30 s after its task."""
    _thread_lifetime[:] = _thread_lifetime or [_task_pool().expiryTimeout()]
    _task_pool().setExpiryTimeout(-1)


def let_threads_end() -> None:
    """Undo `keep_threads_alive`."""
    if _thread_lifetime:
        _task_pool().setExpiryTimeout(_thread_lifetime.pop())


def _task_pool() -> QtCore.QThreadPool:
    manager = QgsApplication.taskManager()
    return manager.threadPool() if hasattr(manager, "threadPool") else QtCore.QThreadPool.globalInstance()


def free_transforms_at_exit() -> None:
    """In a script without `exitQgis`, QGIS 3.44 frees its cached transforms after PROJ has ended, and crashes."""
    atexit.unregister(QgsCoordinateTransform.invalidateCache)
    atexit.register(QgsCoordinateTransform.invalidateCache)


def store_style_in_database(layer: QgsMapLayer) -> None:
    """Make the layer's present style its default, inside its GeoPackage."""
    count, ids, names, *_ = layer.listStylesInDatabase()
    # Over a style of the same name, QGIS 3.22 would stop and ask.
    for style_id, name in zip(ids[: max(count, 0)], names):
        if name == "gravity":
            layer.deleteStyleFromDatabase(style_id)
    save = getattr(layer, "saveStyleToDatabaseV2", None) or layer.saveStyleToDatabase
    save("gravity", "", True, "")
