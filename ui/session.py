"""The panel's one state: the result, whether it still holds, and the work under way. All else is drawn from it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ..algorithms.assessment.identity import IdentityInputs
from ..algorithms.assessment.reuse import QUICK
from ..algorithms.flood.twod.cost import SPEED
from ..algorithms.inputs.spec import parameters_of
from ..algorithms.output.outcome import Outcome
from ..algorithms.run import Finding, InputError, Run
from ..algorithms.study.analyses import ANALYSES
from ..algorithms.study.definition import Study
from ..algorithms.study.flood_makers import FLOOD_MAKERS
from ..algorithms.study.pipeline import Results, Targets, export, run_and_publish
from ..processing_provider.bridge.basemap import project_base_map
from ..processing_provider.bridge.loading import retire_result, set_aside
from ..processing_provider.bridge.pdf import write_pdf
from ..processing_provider.bridge.sources import raster_source
from . import layout, mapping
from .digest import Digest, digest_of
from .folders import GEOPACKAGE, Folders, dated_folder, restate_study
from .review import Box
from .settings import load_result, load_settings, save_result, save_settings
from .setup_page import SetupPage
from .task import Task
from .words import in_labels, tr

# They go on the report as it is exported, and change no figure.
SIGNED = [parameter.name for parameter in parameters_of(IdentityInputs)]


class Session(QObject):
    changed = pyqtSignal()
    progressed = pyqtSignal(float)
    arrived = pyqtSignal(
        bool
    )  # A result is on the map; true if its flood lies elsewhere than the last one's.
    refused = pyqtSignal()
    settled = pyqtSignal()  # Work has ended, well or not, and no more waits.
    _assessed = pyqtSignal(object, object)

    def __init__(self, project: core.QgsProject, setup: SetupPage) -> None:
        super().__init__()
        self._project, self._setup = project, setup
        self.folders = Folders(project, setup.folder)
        self.task: Task | None = None
        self._is_used = False
        self._forget()
        self._assessed.connect(self._on_assessed)
        setup.edited.connect(self._on_edit)

    def _forget(self) -> None:
        self.abandon()
        self.digest: Digest | None = None  # what the panel, the map and the layout show
        self.preview: Digest | None = None  # of the run under way, whose further analyses are not done
        self.results: Results | None = None  # None in a project that was opened again
        self.geopackage: Path | None = None
        self.exported: list[Path] = []  # of this result
        self.is_signed = False  # The user has been asked who and what the report is for.
        self.problem, self.notice = "", ""
        self._signature: dict[Box, Any] | None = None
        self._files_changed = False

    # Whether the result holds

    def _now(self) -> dict[Box, Any]:
        return {
            box: value for box, value in self._setup.signature().items() if box[0] or box[1] not in SIGNED
        }

    @property
    def is_stale(self) -> bool:
        return self.digest is not None and (self._files_changed or self._signature != self._now())

    @property
    def is_current(self) -> bool:
        return self.digest is not None and not self.task and not self.is_stale

    def check_files(self, *_: Any) -> None:
        """Another program may have written an input."""
        if self.digest and not self._files_changed and self.digest.has_changed_files():
            self._files_changed = True
            self.changed.emit()

    def _on_edit(self) -> None:
        self.problem = self.notice = ""
        self.store()
        self.changed.emit()

    def _reusable(self, now: dict[Box, Any]) -> tuple[Results | None, Results | None]:
        """The last results for their overlay, and for their flood, where all that has changed comes after it.

        Run with no change reads everything again.
        """
        then = self._signature or {}
        changed = {box for box in {*then, *now} if then.get(box) != now.get(box)}
        is_late = all(section in ANALYSES if section else name in QUICK for section, name in changed)
        is_late = is_late and "damages" not in dict(changed) and not self._files_changed
        is_same_flood = not any(section in FLOOD_MAKERS or name == "dam" for section, name in changed)
        results = self.results if changed else None
        return results if is_late else None, results if is_same_flood else None

    # The project

    def _layers_seen(self) -> list[Any]:
        """What may be changed while the panel is shut, and leave no trace in a file."""
        return [
            [
                Path(layer.source().partition("|")[0]).name
                if layer.providerType() in ("ogr", "gdal")
                else "",
                layer.crs().toProj(),
                *(
                    [layer.subsetString(), layer.featureCount()]
                    if isinstance(layer, core.QgsVectorLayer)
                    else []
                ),
                repr(raster_source(layer).nodata)
                if layer.providerType() == "gdal" and layer.isValid()
                else "",
            ]
            for layer in self._setup.layers().values()
        ]

    def store(self) -> None:
        self._is_used = True
        save_settings(self._project, self._setup.state())
        has_edits = any(
            layer.isModified() for layer in self._setup.layers().values()
        )  # They may never be saved.
        layers = None if self.is_stale or has_edits else self._layers_seen()
        about = {"layers": layers, "is_signed": self.is_signed}
        save_result(self._project, self.digest, self.exported, about)

    def before_saving(self, *_: Any) -> None:
        """Paths are stored from the project's folder, which may just have changed."""
        if not self._is_used:
            return
        was_current = self.digest is not None and not self.is_stale
        try:
            moved = self.folders.keep()
            if self.geopackage and self.geopackage.parent in moved and self.results:
                self.geopackage = moved[self.geopackage.parent] / GEOPACKAGE
                restate_study(self._setup.study() if was_current else self.results.study, self.geopackage)
            if self.digest and moved:
                self.digest = self.digest.after_moves(moved)
        except InputError as error:
            self.problem = str(error)
        if was_current:
            self._signature = self._now()
        self.store()
        self.changed.emit()

    def restore(self, *_: Any) -> None:
        self._forget()
        self._is_used = False
        self.folders = Folders(self._project, self._setup.folder)
        try:
            state = load_settings(self._project)
        except InputError as error:
            state, self.problem = {}, str(error)
        self._setup.restore(state)
        if state:
            self._is_used = True
            self.digest, self.exported, about = load_result(self._project)
            self.is_signed = bool(about.get("is_signed"))
            self._signature = self._now() if about.get("layers") == self._layers_seen() else None
            self.check_files()
        self.changed.emit()

    def begin(self, study: Study | None) -> None:
        """Another study takes this one's place: a given one, or a blank."""
        if study:
            self._setup.check_fits(study)
        self._forget()
        retire_result(self._project)
        layout.retire(self._project)
        mapping.drop_added_inputs(self._project, keep=study.files() if study else [])
        if study:
            self._setup.take(study)
            self.notice = tr("The study is loaded. Press Run.")
            self.store()
        else:
            self._setup.restore({})
            self._is_used = False
            save_settings(self._project, {})
            save_result(self._project, None, [], {})
        self.changed.emit()

    # Work

    def launch(self, work: Callable[[Run], Any], on_done: Callable[[Any], None]) -> None:
        def on_end(task: Task) -> None:
            self.task = self.preview = None
            self.notice = ""
            if task.value is not None:
                on_done(task.value)
            elif task.problem:
                self.fail(task.problem)
            else:
                self.notice = tr("Cancelled. Any earlier result is as it was.")
            self.store()
            self.changed.emit()
            if not self.task:
                self.folders.sweep()
                self.settled.emit()

        self.problem = self.notice = ""
        self.task = Task(work, on_end)
        self.task.progressChanged.connect(self.progressed)
        self.task.warned.connect(self._on_finding)
        self.task.start()
        self.changed.emit()

    def _on_finding(self, text: str) -> None:
        """That a run will be long is of use only before it ends."""
        if self.task and Finding.of(text).about == SPEED:
            self.tell(notice=in_labels(text))

    def fail(self, error: InputError) -> None:
        self.problem = str(error)
        if box := self._setup.box_for(error):
            self.refused.emit()
            self._setup.refuse(box)
        self.changed.emit()

    def tell(self, problem: str = "", notice: str = "") -> None:
        self.problem, self.notice = problem, notice
        self.changed.emit()

    def cancel(self) -> None:
        if self.task:
            self.task.cancel()

    def abandon(self) -> None:
        if self.task:
            self.task.abandon()
            self.task = None

    def run(self, then: Callable[[], None] | None = None) -> None:
        if self.task:
            return
        self._setup.settle()
        self.check_files()
        try:
            study = self._setup.study()
            geopackage = self.folders.new(study.inputs.dam_name) / GEOPACKAGE
        except InputError as error:
            self.fail(error)
            return
        signature, inputs = self._now(), list(self._setup.layers().values())
        (earlier, flood_of), input_ids = self._reusable(signature), [layer.id() for layer in inputs]

        def work(run: Run) -> tuple[Results, Outcome, Digest]:
            def on_assessed(results: Results) -> None:
                if study.sections.keys() & ANALYSES.keys():
                    self._assessed.emit(work, digest_of(results))

            results, outcome = run_and_publish(
                study, Targets(geopackage), run, earlier, on_assessed, flood_of
            )
            return results, outcome, digest_of(results)

        def on_done(value: tuple[Results, Outcome, Digest]) -> None:
            results, outcome, digest = value
            is_elsewhere = not self.digest or self.digest.bounds != digest.bounds
            self.results, self.digest, self.geopackage = results, digest, geopackage
            self._signature, self._files_changed, self.exported = signature, False, []
            for layer in self._setup.layers().values():
                set_aside(self._project, layer)
            mapping.show_result(self._project, results, outcome, geopackage, input_ids)
            layout.refresh(self._project, digest)
            self.check_files()
            self.arrived.emit(is_elsewhere)
            if then and not self.is_stale:
                then()

        self._running: object = work
        self.store()
        self.launch(work, on_done)

    def _on_assessed(self, work: object, digest: Digest) -> None:
        """The class need not wait for the slower analyses."""
        if self.task and work is self._running and not self.task.isCanceled():
            self.preview = digest
            self.changed.emit()

    def export(self, folder: Path) -> None:
        """Writes a dated report, workbook and map. It never replaces a file."""
        self.check_files()
        if self.results is None or self.is_stale:
            self.run(then=lambda: self.export(folder))
            return
        results, editors = self.results, self._setup.form.editors
        identity = {name: editors[name].value() or "" for name in SIGNED}
        try:
            dated = dated_folder(folder, identity["dam_id"] or results.study.inputs.dam_name)
        except InputError as error:
            self.fail(error)
            return
        targets = replace(
            Targets.inside(dated),
            pdf=dated / "report.pdf",
            write_pdf=write_pdf,
            base_map=project_base_map(self._project),
        )

        def work(run: Run) -> Results:
            try:
                return export(results, targets, run, **identity)
            finally:
                with suppress(OSError):
                    dated.rmdir()  # if nothing came of it

        def on_done(_: Results) -> None:
            self.exported = [path for path in (targets.pdf, targets.report, targets.spreadsheet) if path]
            try:
                if self.digest:
                    self.exported.insert(1, layout.write(self._project, self.digest, dated / "map.pdf"))
            except InputError as error:
                self.problem = str(error)

        self._running = None
        self.launch(work, on_done)
