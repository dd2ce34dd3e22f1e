"""What QGIS runs once it has started: install the zip, use the dialogs as a person would, and note what is seen."""

from __future__ import annotations

import json
import os
import sys
import traceback
from pathlib import Path
from typing import Any, Callable

import qgis.utils
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QEventLoop, QThreadPool, QTimer, QUrl
from qgis.PyQt.QtWidgets import QDockWidget

ARCHIVE, FOLDER, EXTENT = os.environ["TOUR"].split(os.pathsep)
PLUGIN, iface = "gravity_plugin", qgis.utils.iface
seen: dict[str, Any] = {}


def wait(until: Callable[[], Any] = lambda: True) -> None:
    """Let QGIS work."""
    while True:
        loop = QEventLoop()
        QTimer.singleShot(250, loop.quit)
        loop.exec()
        if until():
            return


def picture(widget: Any, name: str) -> None:
    """Save a screenshot."""
    wait(lambda: not iface.mapCanvas().isDrawing())
    widget.grab().save(str(Path(FOLDER, f"{name}.png")))


def open_dialog(name: str, height: int = 900, **values: Any) -> Any:
    """Open a dialog as the toolbox does, and fill in some values."""
    import processing

    dialog = processing.createAlgorithmDialog(f"gravity:{name}", values)
    dialog.resize(1000, height)
    dialog.show()
    return dialog


def press_run(dialog: Any) -> None:
    """Run, and wait for the end."""
    dialog.runButton().click()
    wait(dialog.runButton().isEnabled)


def install() -> None:
    """Install the zip, then unload the plugin and load it again."""
    import pyplugin_installer

    # Idle threads then end at once, as they do when a person pauses for half a minute.
    QThreadPool.globalInstance().setExpiryTimeout(50)
    before = set(sys.modules)
    pyplugin_installer.instance().installFromZipFile(ARCHIVE)
    seen["imported"] = sorted({name.split(".")[0] for name in set(sys.modules) - before})
    qgis.utils.unloadPlugin(PLUGIN)
    seen["left after unloading"] = bool(QgsApplication.processingRegistry().providerById("gravity"))
    seen["loads again"] = qgis.utils.loadPlugin(PLUGIN) and qgis.utils.startPlugin(PLUGIN)


def main_job() -> None:
    """Run the example, and then the main dialog with nothing chosen but the DEM."""
    from processing.core.ProcessingResults import resultsList

    press_run(example := open_dialog("example"))
    example.close()
    (dem,) = QgsProject.instance().mapLayersByName("Example DEM")
    dialog = open_dialog("bouguer", 1080, DEMS=[dem.id()])
    seen["preselected"] = {
        key: dialog.mainWidget().wrappers[key].parameterValue() for key in ("HEIGHT_FIELD", "GRAVITY_FIELD")
    }
    picture(dialog, "main-dialog")
    press_run(dialog)
    picture(dialog, "main-log")
    dialog.close()
    (layer,) = QgsProject.instance().mapLayersByName("Bouguer anomaly")
    seen["legend"] = [item.label() for item in layer.renderer().legendSymbolItems()]
    seen["CRSs are whole"] = all(each.crs().toWkt() for each in QgsProject.instance().mapLayers().values())
    seen["largest error"] = max(abs(row["bouguer"] - row["true_anom"]) for row in layer.getFeatures())
    report = Path(resultsList.getResults()[-1].filename).read_text(encoding="utf-8")
    Path(FOLDER, "report.html").write_text(report, encoding="utf-8")
    _show(layer)
    dialog = open_dialog("grid", INPUT=layer.id(), SHADING=True)
    seen["help"] = Path(QUrl(dialog.algorithm().helpUrl()).toLocalFile()).name
    press_run(dialog)
    dialog.close()
    wait()
    seen["layers"] = {node.name(): node.isVisible() for node in QgsProject.instance().layerTreeRoot().findLayers()}
    seen["reports"] = [each.name for each in resultsList.getResults()]
    picture(iface.mainWindow(), "grid")


def _show(layer: Any) -> None:
    from processing.gui.ProcessingToolbox import ProcessingToolbox

    root, window = QgsProject.instance().layerTreeRoot(), iface.mainWindow()
    root.findLayer(QgsProject.instance().mapLayersByName("Example stations")[0]).setItemVisibilityChecked(False)
    for node in root.findLayers():
        node.setExpanded(node.layer() == layer)
    window.findChild(QDockWidget, "Browser").hide()
    toolbox = window.findChild(ProcessingToolbox)
    toolbox.show()
    toolbox.searchBox.setText("gravity bouguer")
    window.resize(1300, 800)
    iface.messageBar().clearWidgets()
    wait()
    iface.mapCanvas().setExtent(layer.extent().buffered(0.02))
    iface.mapCanvas().refresh()
    picture(window, "desktop")


def table_to_maps(data: Path) -> None:
    """Go from the stations of South Africa to two maps in one dialog, and picture each."""
    project, canvas = QgsProject.instance(), iface.mapCanvas()
    project.clear()
    dems = [str(data / "south-africa" / "topography.nc"), str(data / "global" / "topography-10m.nc")]
    table = str(data / "south-africa" / "gravity.ast")
    dialog = open_dialog("table_to_map", 1080, INPUT=table, DEMS=dems, DOWNLOAD=False, SHADING=True)
    picture(dialog, "table-dialog")
    press_run(dialog)
    picture(dialog, "table-log")
    dialog.close()
    for dock in iface.mainWindow().findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    nodes = project.layerTreeRoot().findLayers()
    seen["table to map"] = {node.name(): node.isVisible() for node in nodes}
    for name in ("Bouguer map", "Isostatic map"):
        for node in nodes:
            node.setItemVisibilityChecked(node.name().startswith(name))
            node.setExpanded(node.name() == name)
        iface.messageBar().clearWidgets()
        wait()
        canvas.setExtent(project.mapLayersByName(name)[0].extent())
        canvas.refresh()
        picture(iface.mainWindow(), name.lower().replace(" ", "-"))


def open_models(names: list[str]) -> None:
    """Open models through the toolbox's context menu."""
    from processing.gui.ProviderActions import ProviderContextMenuActions
    from processing.modeler.ModelerDialog import ModelerDialog

    for name in names:
        model = QgsApplication.processingRegistry().algorithmById(f"gravity:{name}")
        for action in ProviderContextMenuActions.actions:
            action.setData(model, None)
        (entry,) = (
            each for each in ProviderContextMenuActions.actions if "Modeler" in (each.name or "") and each.isEnabled()
        )
        entry.execute()
        modeler = ModelerDialog.dlgs[-1]
        modeler.resize(1500, 1100)
        picture(modeler, f"modeler-{name}")
        seen.setdefault("models", {})[name] = [len(modeler.model().childAlgorithms()), modeler.model().validate()[0]]
        modeler.hide()


def tour() -> None:
    """Do it all, and leave QGIS."""
    try:
        install()
        main_job()
        if EXTENT and (data := Path(ARCHIVE).parents[2] / "shared" / "data").exists():
            table_to_maps(data)
        everything = QgsApplication.processingRegistry().providerById("gravity").algorithms()
        open_models(
            [each.name() for each in everything if each.groupId() == "readymade"] if EXTENT else ["meter_to_bouguer"]
        )
        for name in [each.name() for each in everything] if EXTENT else []:
            picture(dialog := open_dialog(name, 1150), f"dialog-{name}")
            dialog.close()
    except Exception:
        seen["error"] = traceback.format_exc()
    Path(FOLDER, "seen.json").write_text(json.dumps(seen, indent=1))
    os._exit(0)


QTimer.singleShot(0, tour)
