"""Run by `qgis --code` for test_plugin.py. It uses the installed plugin, and writes what it saw to seen.json."""

import faulthandler
import json
import os
import sys
import traceback
from pathlib import Path

import processing
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from processing.tools.dataobjects import createContext
from qgis import utils
from qgis.core import QgsApplication, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QEventLoop, QTimer
from qgis.PyQt.QtWidgets import QDockWidget, QTextEdit

seen = {"errors": []}


def wait_until(is_done):
    while True:
        loop = QEventLoop()
        QTimer.singleShot(100, loop.quit)
        loop.exec()
        if is_done():
            return


def presence():
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    return {
        "docks": len(utils.iface.mainWindow().findChildren(QDockWidget, "DamHazardDock")),
        "algorithm": QgsApplication.processingRegistry().algorithmById("damhazard:assess") is not None,
        "actions": sum("DamHazard" in action.text() for action in utils.iface.pluginToolBar().actions()),
    }


def use_the_toolbox(given):
    dialog = processing.createAlgorithmDialog("damhazard:assess", given)
    dialog.show()
    dialog.runButton().click()
    wait_until(dialog.wasExecuted)
    dialog.close()
    (group,) = QgsProject.instance().layerTreeRoot().findGroups()
    layers = [node.layer() for node in group.findLayers()]
    layers = [layer for layer in layers if layer.source().endswith(("=severity_zones", "=wet_blocks"))]
    seen["toolbox_layers"] = [layer.name() for layer in layers]
    seen["toolbox_renderers"] = [layer.renderer().type() for layer in layers]


def use_a_batch(given):
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("damhazard:blockpar")
    dialog = BatchAlgorithmDialog(algorithm, utils.iface.mainWindow())
    panel, context = dialog.mainWidget(), createContext()
    panel.addRow()
    paths = [str(Path(f"batch{row}.gpkg").resolve()) for row in range(2)]
    for row, path in enumerate(paths):
        for name, value in (given | {"OCCUPANCY": row + 1}).items():
            panel.wrappers[row][panel.parameter_to_column[name]].setParameterValue(value, context)
        panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT"]).setValue(path)
    dialog.show()  # QGIS 3.40 runs a batch in the background, and deletes a hidden dialog midway.
    dialog.runAlgorithm()
    wait_until(lambda: "Batch execution completed" in dialog.findChild(QTextEdit, "txtLog").toPlainText())
    seen["batch_par"] = [sum(row["par"] for row in QgsVectorLayer(path).getFeatures()) for path in paths]


def use_the_dock():
    plugin = utils.plugins["damhazard"]
    plugin.action.trigger()
    plugin.dock.sample_button.click()
    plugin.dock.run_button.click()
    wait_until(lambda: plugin.dock.task is None)
    if plugin.dock.results is None:
        raise RuntimeError(plugin.dock.message.text())
    seen["dock_class"] = plugin.dock.session.digest.label.removeprefix("At least ")
    plugin.dock.result.followed.emit("place:0")
    plugin.dock.play_button.click()
    wait_until(lambda: plugin.dock.player.slider.value() > plugin.dock.player.slider.minimum())


def reload():
    utils.unloadPlugin("damhazard")
    seen["after_unload"] = presence()
    utils.loadPlugin("damhazard")
    utils.startPlugin("damhazard")
    utils.plugins["damhazard"].action.trigger()
    seen["after_reload"] = presence()
    seen["dam_after_reload"] = utils.plugins["damhazard"].dock.setup.study().inputs.dam_name


def main():
    try:
        seen["from"] = sys.modules["damhazard"].__file__
        sample = Path(seen["from"]).parent / "resources" / "sample"
        given = {"DEPTH": str(sample / "depth.tif"), "BLOCKS": str(sample / "blocks.geojson")}
        shapely = sys.modules["shapely"]
        seen["newer_geos_works"] = shapely.Point(1, 2).wkt == "POINT (1 2)"
        use_the_toolbox(given)
        use_a_batch(given)
        use_the_dock()
        reload()
    except Exception:
        seen["errors"].append(traceback.format_exc())
    Path("seen.json").write_text(json.dumps(seen), encoding="utf-8")
    os._exit(0)  # QGIS would ask whether to save the project.


faulthandler.enable(sys.__stderr__)
sys.excepthook = lambda *error: seen["errors"].append("".join(traceback.format_exception(*error)))
QTimer.singleShot(500, main)
