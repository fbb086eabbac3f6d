import threading

import numpy as np
import pytest
import shapely
from panel import add
from qgis.core import QgsApplication, QgsProject, QgsRasterLayer
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtTest import QTest

from damhazard.ui import session
from damhazard.ui.dock import Dock
from support import at, make_layer, write_grid


@pytest.fixture
def dock(qgis_iface, qgis_new_project, tmp_path):
    """In a project that has a home, and of the size that it has on a screen of 1366 x 768."""
    QgsProject.instance().setPresetHomePath(str(tmp_path))
    made = Dock(qgis_iface)
    made.setFloating(True)
    made.resize(400, 590)
    made.show()
    yield made
    made.shut()
    while QgsApplication.taskManager().countActiveTasks():
        QTest.qWait(10)
    made.hide()
    made.deleteLater()
    QgsProject.instance().clear()


@pytest.fixture
def village(dock, tmp_path):
    """100 people in one block, all under 12 ft of water: medium severity."""
    depth = write_grid(tmp_path / "d.tif", np.pad(np.full((4, 4), 12), (0, 2)), units="ft")
    blocks = make_layer([at(shapely.box(0, 0, 40, 40))], name="tracts", POP20=[100])
    return add(QgsRasterLayer(depth, "Depth (Max)"), blocks)


@pytest.fixture
def gate(monkeypatch):
    """Holds a run at its start until the test opens the gate."""
    opened, real = threading.Event(), session.run_and_publish

    def held(*arguments):
        opened.wait(60)
        return real(*arguments)

    monkeypatch.setattr(session, "run_and_publish", held)
    yield opened
    opened.set()


@pytest.fixture
def opened(monkeypatch):
    """The files that the panel has asked the desktop to open."""
    paths = []
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: paths.append(url.toLocalFile()))
    return paths
