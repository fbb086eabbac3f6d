"""Runs a download as the panel's work, and puts what came into its set-up."""

from collections.abc import Callable
from typing import Any

from qgis import core, gui
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import QWidget

from ..algorithms.assessment.assess_inputs import AssessInputs
from ..algorithms.run import InputError
from ..algorithms.study.definition import Study, load_study
from ..algorithms.study.gathering import Gathered, gather
from ..processing_provider.bridge.network import qgis_client
from ..processing_provider.bridge.reading import qgis_reading
from .dam_finder import DamFinder
from .download_dialog import DownloadDialog
from .session import Session
from .setup_page import SetupPage
from .words import tr


class Downloads(QObject):
    arrived = pyqtSignal()
    _told = pyqtSignal(str)

    def __init__(
        self,
        dock: QWidget,
        canvas: gui.QgsMapCanvas,
        session: Session,
        setup: SetupPage,
        may_replace: Callable[[], bool],
    ) -> None:
        super().__init__(dock)
        self._dock, self._canvas, self._session, self._setup = dock, canvas, session, setup
        self._may_replace = may_replace
        self.dialog: DownloadDialog | None = None
        self._task: core.QgsTask | None = None
        self._told.connect(self._on_told)

    def find_dam(self) -> None:
        """After a download that broke, the dam is still there to try again."""
        if self.dialog and self.dialog.finder and self._is_as_set(self.dialog):
            self.dialog.show()
            self.dialog.raise_()
        else:
            self._open(None)

    def fill_in(self) -> None:
        try:
            study = self._setup.study()
        except InputError as error:
            self._session.fail(error)
            return
        inputs = study.inputs
        if inputs.depth or inputs.inundation or inputs.scenarios or inputs.dam or _has_data(study):
            self._open(study)
        else:
            self.find_dam()

    def shut(self) -> None:
        if dialog := self.dialog:
            self.dialog = None
            dialog.reject()
            if dialog.finder:
                dialog.finder.picker.deleteLater()
            dialog.deleteLater()

    @staticmethod
    def _is_as_set(dialog: DownloadDialog) -> bool:
        """The user may have corrected an address or the proxy since."""
        try:
            return vars(qgis_client(tell=dialog.client.tell)) == vars(dialog.client)
        except InputError:
            return False

    def _open(self, study: Study | None) -> None:
        self.shut()
        try:
            client = qgis_client()
        except InputError as error:
            self._session.tell(problem=str(error))
            return
        subject = study or DamFinder(self._canvas, client)
        self.dialog = DownloadDialog(client, subject, self._session.folders.home(), self._dock)
        self.dialog.asked.connect(self._start)
        self.dialog.setModal(
            study is not None
        )  # The plan is of the study as it stands. A finder needs the map.
        self.dialog.show()

    def _start(self) -> None:
        if (dialog := self.dialog) is None:
            return
        if self._session.task:
            self._session.tell(notice=tr("Wait for the work under way, or cancel it."))
            return
        dam, study, folder, with_roads = (
            dialog.dam,
            dialog.study,
            dialog.folder(),
            dialog.with_roads.isChecked(),
        )
        if study:
            self._setup.settle()  # Else a layer that comes might be guessed for another box.
        elif not self._may_replace():
            return
        client, start = dialog.client, study
        if dialog.finder:
            start = Study(AssessInputs(), {"dambreak": {"units": dialog.finder.units}})
        client.tell = self._told.emit
        dialog.accept()
        self._session.launch(
            lambda run: gather(client, folder, run, dam, start, with_roads),
            lambda gathered: self._take(gathered, study),
        )
        self._task = self._session.task

    def _on_told(self, text: str) -> None:
        if self._task is not None and self._task is self._session.task:
            self._session.tell(notice=text)

    def _take(self, gathered: Gathered, before: Study | None) -> None:
        folder = gathered.path.parent
        try:
            loaded = load_study(
                gathered.path, qgis_reading(folder, core.QgsProject.instance().transformContext())
            )
            if before:
                self._add(before, loaded)
            else:
                self._session.begin(loaded)
        except InputError as error:
            self._session.tell(problem=str(error))
            return
        self.shut()
        self._session.tell(notice=tr('Downloaded into "{}". Look at it, and press Run.').format(folder.name))
        self.arrived.emit()

    def _add(self, before: Study, now: Study) -> None:
        """The set-up keeps its own layers, and whatever the user has chosen meanwhile."""
        if now.maker != before.maker:
            self._setup.choose_source(now.maker)
        earlier = _values(before)
        for section, values in _values(now).items():
            editors = (self._setup.forms[section] if section else self._setup.form).editors
            new = [name for name in values if name not in earlier.get(section, {}) and name in editors]
            taken = {name for name in new if editors[name].is_set()}
            for name in (name for name in new if not taken & {name, editors[name].parameter.of}):
                editors[name].take(values[name])


def _values(study: Study) -> dict[str, dict[str, Any]]:
    """By section, with a layer before its fields."""
    own = {p.name: value for p, value in study.inputs.given() if study.inputs.is_set(p.name)}
    return {"": own} | study.sections


def _has_data(study: Study) -> bool:
    """Whether its way of making a flood has anything to begin from."""
    own = study.sections.get(study.maker, {})
    return bool(own.get("dam") or own.get("start_depth") if "dam" in study.maker else own)
