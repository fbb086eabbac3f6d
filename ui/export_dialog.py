"""Asks who and what a report is for, and where it goes."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QStandardPaths
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QVBoxLayout, QWidget

from ..algorithms.inputs.spec import Kind, Parameter
from . import look
from .form import Form
from .words import tr

_AUTHOR = "DamHazard/prepared_by"


class ExportDialog(QDialog):
    def __init__(self, study: Form, names: Sequence[str], home: Path | None, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Export the report"))
        where = Parameter(Kind.FOLDER, tr("Folder"), tr("No file in it is ever replaced."), name="folder")
        self.form = form = Form([*(study.editors[name].parameter for name in names), where])
        documents = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
        self._usual = home or Path(documents) / "damhazard-results"
        self._before = {name: study.editors[name].state() for name in names}
        author = self._before.get("prepared_by") or core.QgsSettings().value(_AUTHOR, "")
        form.take(self._before | {"prepared_by": author, "folder": self._usual})
        about = look.text_label()
        about.setText(
            tr(
                "Writes a dated report, workbook and map. You are asked once; these stay in the set-up, under Report."
            )
        )
        kinds = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel, self)
        buttons.button(kinds.Ok).setText(tr("Export"))
        buttons.button(kinds.Ok).setDefault(True)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        page = QVBoxLayout(self)
        for widget in (about, form.rows(), buttons):
            page.addWidget(widget)
        self.setMinimumWidth(75 * self.fontMetrics().averageCharWidth())
        blank = [editor for editor in form.editors.values() if not editor.is_set()]
        (blank[0].widget if blank else buttons).setFocus()

    def accept(self) -> None:
        core.QgsSettings().setValue(_AUTHOR, self.form.editors["prepared_by"].value() or "")
        super().accept()

    def folder(self) -> Path:
        return Path(self.form.editors["folder"].value() or self._usual)

    def changes(self) -> dict[str, Any]:
        """The states of the set-up's boxes that it has changed."""
        now = {name: self.form.editors[name].state() for name in self._before}
        changes = {name: state for name, state in now.items() if state != self._before[name]}
        return (
            changes
            if self.folder() == self._usual
            else changes | {"folder": self.form.editors["folder"].state()}
        )
