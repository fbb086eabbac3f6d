"""Drives the real dock with Qt's events."""

import html
import re

from qgis.core import QgsLayoutItemLabel, QgsProject
from qgis.PyQt.QtCore import Qt, QThreadPool, QTimer
from qgis.PyQt.QtGui import QTextDocument
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QMessageBox

from damhazard.processing_provider.bridge.loading import result_layers


def click(widget):
    assert widget.isEnabled()
    QTest.mouseClick(widget, Qt.MouseButton.LeftButton)


def wait_until(is_done):
    for _ in range(30_000):  # only so that a hang ends
        QTest.qWait(10)
        if is_done():
            return
    raise AssertionError("It never happened.")


def settle(dock):
    wait_until(lambda: dock.task is None and not dock.result.what_if.is_busy)
    QTest.qWait(10)


def end_idle_workers(manager):
    """As QGIS does some 30 seconds after a run."""
    wait_until(lambda: not manager.countActiveTasks())
    (manager.threadPool() if hasattr(manager, "threadPool") else QThreadPool.globalInstance()).waitForDone()


def plain(text):
    return html.unescape(re.sub(r"<[^>]+>", "", text)).replace("\xa0", " ")


def message(dock):
    return plain(dock.message.text())


def press_run(dock):
    """Gives the governing case."""
    assert dock.run_button.isEnabled(), message(dock)
    click(dock.run_button)
    settle(dock)
    assert message(dock) == "", message(dock)
    return dock.results.assessment.governing


def refused_run(dock):
    click(dock.run_button)
    settle(dock)
    return message(dock)


def answering(action):
    """Does `action` to the next modal dialog."""

    def look():
        if (dialog := QApplication.activeModalWidget()) is None:
            QTimer.singleShot(10, look)
        else:
            action(dialog)

    QTimer.singleShot(0, look)


def confirm(answer=QMessageBox.StandardButton.Ok):
    answering(lambda box: click(box.button(answer)))


def press_export(dock, **typed):
    def fill(dialog):
        for name, text in typed.items():
            QTest.keyClicks(dialog.form.editors[name].widget, text)
        QTest.keyClick(dialog, Qt.Key.Key_Return)

    if not dock.session.is_signed:
        answering(fill)
    click(dock.export_button)
    settle(dock)
    assert message(dock).startswith("Exported"), message(dock)
    return dock.session.exported


def form(dock, section=""):
    return dock.setup.forms[section] if section else dock.setup.form


def editor(dock, name, section=""):
    return form(dock, section).editors[name]


def note(dock, name, section=""):
    return plain(form(dock, section).mark_of(name))


def is_in_view(dock, name, section=""):
    return form(dock, section).placed[name].isVisibleTo(dock.setup)


def type_in(dock, name, text, section=""):
    widget = editor(dock, name, section).widget
    widget.selectAll()
    QTest.keyClick(widget, Qt.Key.Key_Delete)
    QTest.keyClicks(widget, text)


def choose(dock, name, value, section=""):
    """A layer, or a choice by its key."""
    box = editor(dock, name, section).widget
    if isinstance(value, str):
        assert box.findData(value) >= 0
        box.setCurrentIndex(box.findData(value))
    else:
        box.setLayer(value)


def tick(dock, analysis):
    QTest.keyClick(dock.setup.analyses[analysis].tick, Qt.Key.Key_Space)


def shown(dock):
    return dock.result.view.toPlainText().replace("\xa0", " ")


def follow(dock, label):
    """Clicks the first link of the result with those words."""
    view = dock.result.view
    cursor = view.document().find(label, 0, QTextDocument.FindFlag.FindCaseSensitively)
    while not cursor.charFormat().isAnchor():
        assert not cursor.isNull(), shown(dock)
        cursor = view.document().find(label, cursor, QTextDocument.FindFlag.FindCaseSensitively)
    cursor.setPosition(cursor.position() - 2)
    QTest.mouseClick(view.viewport(), Qt.MouseButton.LeftButton, pos=view.cursorRect(cursor).center())


def add(*layers):
    QgsProject.instance().addMapLayers(layers)
    QTest.qWait(10)
    return layers


def on_map():
    return result_layers(QgsProject.instance())


def node(layer):
    return QgsProject.instance().layerTreeRoot().findLayer(layer.id())


def captions(layout):
    return " ".join(item.currentText() for item in layout.items() if isinstance(item, QgsLayoutItemLabel))


def files_under(folder):
    """Less those that SQLite keeps beside an open file."""
    found = (path for path in folder.rglob("*") if path.is_file() and ".gpkg-" not in path.name)
    return {path: path.read_bytes() for path in found}
