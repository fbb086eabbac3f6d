"""The dock panel. It passes what the user does to the session, and draws what the session holds."""

from html import escape
from pathlib import Path
from typing import Any

from qgis import core, gui
from qgis.PyQt import QtWidgets
from qgis.PyQt.QtCore import Qt, QTimer, QUrl, pyqtSignal
from qgis.PyQt.QtGui import QDesktopServices

from ..algorithms.methods import SAMPLE_STUDY
from ..algorithms.run import InputError, Run
from ..algorithms.study.definition import load_study, save_study
from ..algorithms.study.pipeline import Results
from ..processing_provider.bridge.manual import page_url
from ..processing_provider.bridge.reading import qgis_reading
from . import layout, look, mapping
from .dam_picker import DamPicker
from .downloads import Downloads
from .export_dialog import ExportDialog
from .play import Player, can_play
from .result_page import ResultPage
from .review import Box
from .session import SIGNED, Session
from .setup_page import SetupPage
from .task import Task
from .words import in_labels, tr


class Dock(gui.QgsDockWidget):
    settled = pyqtSignal()  # Work has ended, well or not, and no more waits.

    def __init__(self, iface: Any) -> None:
        super().__init__("DamHazard", iface.mainWindow())
        self.setObjectName("DamHazardDock")
        self._iface, self._project = iface, core.QgsProject.instance()
        project, self._had_preview = self._project, False
        # Linked first, so that the dock hears of a removed layer before the combo boxes slip to its neighbour.
        self._links: list[tuple[Any, Any]] = [(project.layersWillBeRemoved["QStringList"], self._on_removal)]
        self._links[0][0].connect(self._on_removal)
        self.setup, self.result = SetupPage(), ResultPage()
        self.session = session = Session(project, self.setup)
        self.player = Player(iface.mapCanvas())
        self.picker = DamPicker(iface.mapCanvas(), lambda: session.folders.new("dam"))
        self.downloads = Downloads(self, iface.mapCanvas(), session, self.setup, self.may_replace)
        self._build()
        for signal, slot in (
            (project.layersAdded, self.setup.refresh_soon),
            (project.readProject, self._restore),
            (project.cleared, self._restore),
            (project.writeProject, session.before_saving),
            (QtWidgets.QApplication.instance().applicationStateChanged, session.check_files),
            (iface.mapCanvas().layersChanged, self._on_map_layers),
            (self.setup.reviewed, self._draw),
            (session.changed, self._draw),
        ):
            signal.connect(slot)
            self._links.append((signal, slot))
        session.progressed.connect(lambda percent: self.progress.setValue(round(percent)))
        session.arrived.connect(self._on_arrival)
        session.refused.connect(lambda: self.tabs.setCurrentWidget(self.setup))
        session.settled.connect(self.settled)
        self.setup.dam_wanted.connect(self._ask_for_the_dam)
        self.setup.download_wanted.connect(self.downloads.fill_in)
        self.downloads.arrived.connect(lambda: self.tabs.setCurrentWidget(self.setup))
        self.picker.picked.connect(self._on_dam)
        self.picker.deactivated.connect(lambda: QTimer.singleShot(0, self.setup.refresh_soon))
        self.result.followed.connect(self._follow)
        self.result.what_if.asked.connect(session.check_files)
        self.result.what_if.kept.connect(self._keep)
        self.message.linkActivated.connect(self._follow)
        self._restore()

    def _build(self) -> None:
        self.tabs = QtWidgets.QTabWidget()
        self.tabs.addTab(self.setup, tr("Set up"))
        self.tabs.addTab(self.result, tr("Result"))
        self.tabs.currentChanged.connect(self.session.check_files)
        self.new_button = look.tool(
            tr("New study"), tr("Start a new study"), self.new_study, "/mActionFileNew.svg"
        )
        self.find_button = look.tool(
            tr("Find a dam"), tr("Name a dam or click it, and download its data"), self.downloads.find_dam
        )
        self.sample_button = look.tool(tr("Sample"), tr("Load the sample study"), self._load_sample)
        self.help_button = look.tool(
            tr("Help"), tr("Open the manual"), self._help, "/mActionHelpContents.svg"
        )
        self._tools = look.line(
            self.new_button,
            look.tool("", tr("Open a study or a result…"), self._ask_open, "/mActionFileOpen.svg"),
            look.tool("", tr("Save the study as a file…"), self._ask_save, "/mActionFileSave.svg"),
            self.find_button,
            self.sample_button,
            spacing=0,
        )
        self._tools.layout().addStretch()
        self._tools.layout().addWidget(self.help_button)
        for each in self._tools.findChildren(QtWidgets.QToolButton):
            each.setAutoRaise(True)
        self.run_button = look.button(tr("Run"), self.start)
        self.play_button = look.button(tr("Play"), self._play)
        self.layout_button = look.button(tr("Print layout"), self._open_layout)
        self.export_button = look.button(tr("Export"), self.export)
        self.cancel_button = look.button(tr("Cancel"), self.session.cancel)
        self.progress = QtWidgets.QProgressBar()
        self._actions = look.line(self.run_button, self.play_button, self.layout_button, self.export_button)
        self._working = look.line(self.progress, self.cancel_button)
        self.message = look.text_label()
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextBrowserInteraction)
        body = look.column(self._tools, self.tabs, self.player, self.message, self._actions, self._working)
        body.layout().setContentsMargins(3, 0, 3, 3)
        body.layout().setStretchFactor(self.tabs, 1)
        self.setWidget(body)

    def shut(self) -> None:
        """Lets go of QGIS, before the plugin unloads."""
        for signal, slot in self._links:
            signal.disconnect(slot)
        self.player.end()
        self.picker.end()
        self.picker.deleteLater()
        self.downloads.shut()
        self.result.what_if.abandon()
        self.session.abandon()
        self.setup.shut()

    @property
    def task(self) -> Task | None:
        return self.session.task

    @property
    def results(self) -> Results | None:
        return self.session.results

    # Drawing

    def _draw(self) -> None:
        session, needs = self.session, self.setup.review.needs
        is_current = session.is_current
        if not is_current:
            self.player.end()
        self.result.draw(session, self.setup.boxes_for)
        if self.player.is_on:
            self.result.what_if.hide()
        if session.preview and not self._had_preview:
            self.tabs.setCurrentWidget(self.result)
        self._had_preview = bool(session.preview)
        if not session.task:
            self.progress.setValue(0)
        self._actions.setVisible(not session.task)
        self._working.setVisible(bool(session.task))
        self.run_button.setEnabled(not needs)
        self.play_button.setEnabled(is_current and can_play(self._project))
        self.play_button.setText(tr("Stop") if self.player.is_on else tr("Play"))
        self.layout_button.setEnabled(is_current)
        self.export_button.setEnabled(is_current)
        look.stress(self.run_button, not is_current)
        look.stress(self.export_button, is_current and not session.exported)
        self._say(*self._message(needs))

    def _message(self, needs: dict[Box, str]) -> tuple[str, str]:
        session = self.session
        if session.problem:
            return f"<b>{tr('Stopped.')}</b> {escape(in_labels(session.problem))}", "refused"
        if self.picker.isActive():
            return escape(tr("Click the dam on the map.")), "plain"
        if needs and not session.task:
            links = (
                f'<a href="box:{box[0]}/{box[1]}">{escape(self.setup.label_of(box))}</a>' for box in needs
            )
            return f"{tr('Still needed')}: {', '.join(links)}", "needed"
        if session.is_current and session.exported and not session.notice:
            labels = {".pdf": tr("Report"), ".html": tr("Web page"), ".xlsx": tr("Workbook")}
            names = [tr("Map") if path.stem == "map" else labels[path.suffix] for path in session.exported]
            links = (
                f'<a href="file:{at}">{look.unbroken(name)}</a>'
                for at, name in enumerate([*names, tr("Folder")])
            )
            return f"{tr('Exported')}: {' · '.join(links)}", "plain"
        return escape(session.notice), "plain"

    def _say(self, html: str, role: str) -> None:
        self.message.setText(html)
        self.message.setVisible(bool(html))
        self.message.setStyleSheet(f"QLabel {{background: {look.colour(role + ' ground')}; padding: 4px}}")

    def _follow(self, link: str) -> None:
        kind, _, rest = link.partition(":")
        session = self.session
        if kind == "box":
            section, _, name = rest.partition("/")
            self.tabs.setCurrentWidget(self.setup)
            self.setup.reveal((section, name))
        elif kind == "place" and (digest := session.preview or session.digest):
            view, shape = mapping.place_on_map(self._project, digest, int(rest))
            self._view(view)
            self._iface.mapCanvas().flashGeometries([shape])
        elif kind == "file":
            path = [*session.exported, session.exported[0].parent][int(rest)]
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))

    # The project

    def _on_removal(self, ids: list[str]) -> None:
        self.player.end()
        self.setup.forget_layers(ids)

    def _on_map_layers(self) -> None:
        if self.player.has_lost_the_map:
            self.player.end()
            self._draw()

    def _restore(self, *_: Any) -> None:
        self.downloads.shut()
        self.picker.end()
        self.session.restore()
        self.tabs.setCurrentWidget(self.result if self.session.digest else self.setup)

    # Studies

    def may_replace(self) -> bool:
        """Asks, if there is anything to lose."""
        if not (self.session.digest or self.setup.has_settings()):
            return True
        text = tr("This clears the panel's set-up and result. Exported reports and your own layers stay.")
        buttons = QtWidgets.QMessageBox.StandardButton
        answer = QtWidgets.QMessageBox.question(
            self, tr("Replace this study?"), text, buttons.Ok | buttons.Cancel, buttons.Cancel
        )
        return answer == buttons.Ok

    def new_study(self) -> None:
        if self.may_replace():
            self.session.begin(None)
            self.tabs.setCurrentWidget(self.setup)

    def _load_sample(self) -> None:
        if self.may_replace():
            self.open_study(SAMPLE_STUDY)

    def _ask_open(self) -> None:
        kinds = tr("Studies and results") + " (*.yaml *.yml *.gpkg)"
        path, _ = QtWidgets.QFileDialog.getOpenFileName(
            self, tr("Open study"), self._project.homePath(), kinds
        )
        if path and self.may_replace():
            self.open_study(Path(path))

    def open_study(self, path: Path) -> None:
        """Without asking. One that cannot be opened leaves the panel's own as it was."""
        try:
            self.session.begin(load_study(path, qgis_reading(path.parent, self._project.transformContext())))
        except InputError as error:
            self.session.tell(problem=str(error))
        else:
            self.tabs.setCurrentWidget(self.setup)

    def _ask_save(self) -> None:
        start = str(Path(self._project.homePath()) / "study.yaml")
        path, _ = QtWidgets.QFileDialog.getSaveFileName(
            self, tr("Save study"), start, tr("Studies") + " (*.yaml)"
        )
        if path:
            self.save_study(Path(path) if Path(path).suffix else Path(f"{path}.yaml"))

    def save_study(self, path: Path) -> None:
        try:
            save_study(self.setup.study(), path, Run())
        except InputError as error:
            self.session.fail(error)
        else:
            self.session.tell(notice=tr("Saved as {}.").format(path.name))

    def _help(self) -> None:
        QDesktopServices.openUrl(page_url("tutorial"))

    def _ask_for_the_dam(self) -> None:
        self.picker.begin()
        self._draw()

    def _on_dam(self, found: core.QgsVectorLayer | InputError) -> None:
        if isinstance(found, InputError):
            self.session.tell(problem=str(found))
        else:
            self.setup.set_dam(found)

    # The result

    def start(self) -> None:
        self.session.run()

    def _keep(self, states: dict[str, Any]) -> None:
        self.setup.set_values(states)
        self.start()

    def _on_arrival(self, is_elsewhere: bool) -> None:
        self.tabs.setCurrentWidget(self.result)
        if is_elsewhere and (digest := self.session.digest):
            # QGIS itself zooms to the first layers of an empty map, once this call has returned.
            QTimer.singleShot(0, lambda: self._view(mapping.extent_of(self._project, digest)))

    def _view(self, extent: core.QgsRectangle) -> None:
        self._iface.mapCanvas().setExtent(extent)
        self._iface.mapCanvas().refresh()

    def _play(self) -> None:
        if self.player.is_on:
            self.player.end()
        elif digest := self.session.digest:
            self.player.begin(self._project, digest.arrival_unit_min)
        self._draw()

    def _open_layout(self) -> None:
        if digest := self.session.digest:
            self._iface.openLayoutDesigner(layout.ensure(self._project, digest))

    def export(self) -> None:
        session = self.session
        session.check_files()
        if not session.is_current:
            return
        dialog = ExportDialog(self.setup.form, ["dam_name", *SIGNED], session.folders.home(), self)
        if session.is_signed or dialog.exec():
            if not session.is_signed:
                session.is_signed = True
                self.setup.set_values(dialog.changes())
            session.export(dialog.folder())
        dialog.deleteLater()
