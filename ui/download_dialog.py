"""Shows what a download would ask of which service. Nothing comes until its button is pressed."""

import re
from html import escape
from pathlib import Path

from qgis.PyQt.QtCore import QStandardPaths, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QDialog, QVBoxLayout, QWidget

from ..algorithms.download.nid import Dam
from ..algorithms.download.planning import Plan
from ..algorithms.download.services import UNTRIED
from ..algorithms.download.web import Client
from ..algorithms.inputs.spec import Kind, Parameter
from ..algorithms.run import InputError
from ..algorithms.study.definition import Study
from ..algorithms.study.gathering import plan
from . import look
from .dam_finder import DamFinder
from .form import Form
from .words import in_labels, tr


class DownloadDialog(QDialog):
    asked = pyqtSignal()

    def __init__(
        self, client: Client, subject: DamFinder | Study, home: Path | None, parent: QWidget
    ) -> None:
        """It begins a study from the finder's dam, or fills in a given one."""
        super().__init__(parent)
        self.client = client
        self.finder = subject if isinstance(subject, DamFinder) else None
        self.study = subject if isinstance(subject, Study) else None
        self.dam: Dam | None = None
        documents = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
        self._home = (home or Path(documents) / "damhazard-results") / "downloads"
        self.setWindowTitle(tr("Find a dam") if self.finder else tr("Download what is missing"))
        hint = tr(
            "For the downloads and their study. No file in it is replaced, and a broken download resumes."
        )
        self.form = Form([Parameter(Kind.FOLDER, tr("Folder"), hint, name="folder")])
        self._usual: Path | None = None
        self.with_roads = QCheckBox(tr("With roads, facilities and campsites"), checked=True)
        self.plan, self.untried = look.text_label(True), look.text_label()
        self.untried.setText(escape(tr(UNTRIED)))
        self.untried.setStyleSheet(f"QLabel {{background: {look.colour('needed ground')}; padding: 4px}}")
        self.download_button = look.button(tr("Download"), self.asked.emit)
        self.download_button.setMinimumWidth(self.download_button.sizeHint().width() * 3 // 2)  # for bold
        look.stress(self.download_button, True)
        actions = look.line(self.download_button, look.button(tr("Close"), self.reject))
        actions.layout().insertStretch(0)
        self._choices = look.column(self.with_roads, self.form.rows())
        page = QVBoxLayout(self)
        for widget in filter(None, (self.finder, self.plan, self._choices, self.untried, actions)):
            page.addWidget(widget)
        page.insertStretch(page.count() - 2)
        for button in self.findChildren(type(self.download_button)):
            button.setAutoDefault(False)  # Enter searches, and must never start a download.
        self.setMinimumWidth(95 * self.fontMetrics().averageCharWidth())
        self._fitting = QTimer(self, singleShot=True, interval=0, timeout=self._fit)
        self.with_roads.toggled.connect(self._draw)
        if self.finder:
            self.finder.changed.connect(self._draw)
            self.finished.connect(self.finder.rest)
        self._draw()

    def folder(self) -> Path:
        """A relative one lies with the usual ones, not wherever QGIS was started."""
        return self._home / (self.form.editors["folder"].value() or self._usual or "")

    def _draw(self, *_: object) -> None:
        found = None
        try:
            self.dam = self.finder.dam() if self.finder else None
            found = plan(self.client, self.dam, self.study, self.with_roads.isChecked())
        except InputError as error:
            self.plan.setText(escape(in_labels(str(error))))
        else:
            self.plan.setText(_as_html(found))
            self._suggest_folder()
        self._choices.setVisible(found is not None)
        self.download_button.setEnabled(bool(found and found.calls))
        self._fitting.start()

    def _fit(self) -> None:
        self.layout().activate()
        self.resize(self.width(), self.layout().totalHeightForWidth(self.width()))

    def _suggest_folder(self) -> None:
        """The same for the same dam, so that a second try resumes."""
        if self.dam:
            name = self.dam.id or f"{self.dam.lat:.4f}_{self.dam.lon:.4f}"
        else:
            name = self.study.inputs.dam_id or self.study.inputs.dam_name if self.study else ""
        usual = self._home / (re.sub(r"[^\w.-]+", "-", name).strip(".")[:40] or "study")
        if self.form.editors["folder"].value() in (None, str(self._usual)):
            self.form.take({"folder": usual})
        self._usual = usual


def _as_html(found: Plan) -> str:
    if not (found.calls or found.turned_off):
        return escape(tr("Nothing is missing. To download a layer again, first take it out of the set-up."))
    lines = (line for line in found.lines() if line != UNTRIED)
    return "".join(
        f'<div style="margin-left: 12px">• {escape(line[4:])}</div>'
        if line.startswith("  - ")
        else f'<div style="margin: 3px 0">{escape(line)}</div>'
        for line in lines
    )
