"""The dock's inputs: the flood, the people and the warning in view, and the rest folded away."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QFrame, QScrollArea, QSizePolicy, QToolButton, QWidget

from ..algorithms.assessment.assess_inputs import AssessInputs, ConclusionInputs
from ..algorithms.assessment.overlays import PEOPLE_LAYERS
from ..algorithms.consequences.classes import Scheme, SchemeInputs
from ..algorithms.consequences.lifeloss import LossInputs
from ..algorithms.exposure.blocks import BlockInputs
from ..algorithms.exposure.facilities import FacilityInputs
from ..algorithms.exposure.par_fields import TimeOfDay
from ..algorithms.exposure.recreation import RecreationInputs
from ..algorithms.exposure.road_par import RoadInputs
from ..algorithms.exposure.structures import StructureInputs
from ..algorithms.flood.no_failure import FloodPairInputs
from ..algorithms.flood.zones import ZoneInputs
from ..algorithms.inputs.files import FileLayer
from ..algorithms.inputs.spec import Inputs, Kind, Parameter, parameters_of
from ..algorithms.inputs.units import Units
from ..algorithms.run import InputError
from ..algorithms.study.analyses import ANALYSES
from ..algorithms.study.definition import SECTIONS, Study
from ..algorithms.study.flood_makers import FLOOD_MAKERS
from ..processing_provider.bridge.parameters import read_values, unit_in_words
from . import look
from .editors import Editor, LayerEditor
from .facts import Facts
from .form import AnalysisFold, Fold, Form
from .guess import inventory_fields
from .guessing import SOURCE, Guessing
from .review import Box, Review
from .words import named_in, tr

_SOLVER, _SCREENING = "dambreak", "screendam"
_OF_A_DAM = ("terrain", "terrain_units", "dam", "size_units", "dam_height", "storage")
_IN_VIEW = {
    "depthfromwse": ("wse", "terrain", "units"),
    "floodfrommesh": ("mesh", "depth_series", "time_units", "units", "crs", "terrain"),
    _SOLVER: _OF_A_DAM,
    _SCREENING: _OF_A_DAM,
}
_TIMED_GRIDS = ("velocity", "arrival", "arrival_units", "dv", "rise_rate")
_WITHOUT_FAILURE = {"no_failure_depth", "no_failure_velocity", "no_failure_dv"}


def _names(*inputs: type[Inputs]) -> list[str]:
    return [parameter.name for each in inputs for parameter in parameters_of(each)]


class SetupPage(QScrollArea):
    edited = pyqtSignal()  # by the user
    reviewed = pyqtSignal()  # Guesses, echoes and needs are up to date.
    dam_wanted = pyqtSignal()
    download_wanted = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        where = tr("For the layers and the reports. If blank, a folder beside the saved project.")
        folder = Parameter(Kind.FOLDER, tr("Results folder"), where, name="folder")
        self.form = form = Form([*parameters_of(AssessInputs), folder])
        self.forms = {
            name: Form(each.own_parameters(), form) for name, each in (FLOOD_MAKERS | ANALYSES).items()
        }
        self._all = {"": form} | self.forms
        self.source = ""  # the section that makes the flood, or "" for a depth grid
        self.facts = Facts()
        self._guessing = Guessing(self._all, self.facts)
        self._refusal: tuple[Box, str] | None = None
        self._revealed: set[Box] = set()  # A link has led to them, so they stay in view.
        self._sought: Box | None = None  # The last link led to it, and nothing has been edited since.
        self._soon = QTimer(self, singleShot=True, interval=0, timeout=self.refresh)
        self.facts.changed.connect(self.refresh_soon)
        self._build()
        for section, each in self._all.items():
            each.edited.connect(lambda name, section=section: self._on_edit((section, name)))
        for name, fold in self.analyses.items():
            fold.tick.clicked.connect(lambda _, name=name: self._on_edit((name, "")))
        self.refresh()

    def _build(self) -> None:
        form = self.form
        titles = {
            "": (tr("Depth grid"), tr("I have a grid of the greatest depths")),
            "depthfromwse": (tr("Water surface"), tr("I have a water surface and a terrain")),
            "floodfrommesh": (tr("Model results"), tr("I have a 2D model's results, or timed depth grids")),
            _SOLVER: (tr("No flood map"), tr("I have no flood map: work one out from the terrain")),
        }
        self.sources: dict[str, QToolButton] = {}
        for name, (label, hint) in titles.items():
            self.sources[name] = choice = look.tool(label, hint, partial(self.choose_source, name))
            choice.setCheckable(True)
            choice.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
            choice.setStyleSheet(
                "QToolButton {border: 1px solid palette(mid); border-radius: 3px; padding: 3px 0} "
                f"QToolButton:checked {{background: {look.colour('action')}; color: white}} "
                "QToolButton:focus {border-color: palette(text)}"
            )
        self.screening = QCheckBox(tr("Quick screening in one dimension (SMPDBK)"))
        self.screening.clicked.connect(lambda is_on: self._switch_method(_SCREENING if is_on else _SOLVER))
        self._floods = {name: self._flood_rows(name) for name in FLOOD_MAKERS}
        hint = tr("Download the terrain, people and roads that this study lacks. You see the plan first.")
        self.download_button = look.tool(tr("Download what is missing…"), hint, self.download_wanted.emit)
        first = [
            form.rows(["dam_name"]),
            look.heading(tr("Flood")),
            look.line(*self.sources.values(), spacing=2),
            *self._floods.values(),
            form.rows(["depth", "units", "velocity", "arrival", "arrival_units"]),
            look.line(look.heading(tr("People")), self.download_button),
            form.rows(
                ["structures", "blocks", "population_field", "population_grid", "roads", "layers_complete"]
            ),
            look.heading(tr("Warning and class")),
            form.rows(["warning_minutes", "warning_issued", "scheme", "scheme_table", "few_lives"]),
            look.heading(tr("More settings")),
        ]
        self._flood_folds = {name: Fold(self._fold_title(name), self.forms[name]) for name in FLOOD_MAKERS}
        folds = [
            Fold(tr("Flood without failure, and other grids"), form, _names(FloodPairInputs, ZoneInputs)),
            Fold(
                tr("Residents"),
                form,
                [*_names(StructureInputs, BlockInputs), "residents_from"],
            ),
            Fold(tr("Traffic"), form, _names(RoadInputs)),
            Fold(
                tr("Recreation and facilities"),
                form,
                ["recreation", "trails", *_names(RecreationInputs, FacilityInputs)],
            ),
            Fold(tr("Life loss and other losses"), form, _names(LossInputs, SchemeInputs, ConclusionInputs)),
            Fold(tr("Scenarios and times"), form, ["scenario_name", "scenarios", "times"]),
            Fold(tr("Report and results folder"), form),
        ]
        self.analyses = {
            name: AnalysisFold(tr(each.title), self.forms[name]) for name, each in ANALYSES.items()
        }
        page = look.column(
            *first,
            self.screening,
            *self._flood_folds.values(),
            *folds,
            look.heading(tr("Further analyses")),
            *self.analyses.values(),
        )
        page.layout().setContentsMargins(4, 4, 4, 4)
        page.layout().addStretch()
        self._folds = page.findChildren(Fold)
        self.setWidget(page)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setMinimumWidth(page.minimumSizeHint().width() + self.verticalScrollBar().sizeHint().width())

    def _flood_rows(self, section: str) -> QWidget:
        form = self.forms[section]
        if "dam" in form.editors:
            hint = tr("Click the dam on the map. A dam of a loaded inventory brings its height and storage.")
            form.editors["dam"].buttons.insert(0, look.tool(tr("On map"), hint, self.dam_wanted.emit))
        return form.rows(_IN_VIEW.get(section))

    @staticmethod
    def _fold_title(section: str) -> str:
        return (
            tr("Breach and routing")
            if section in (_SOLVER, _SCREENING)
            else tr("Reading the model's results")
        )

    def shut(self) -> None:
        self.blockSignals(True)
        self._soon.stop()
        self.facts.changed.disconnect(self.refresh_soon)
        self.facts.shut()

    # Edits

    def choose_source(self, name: str) -> None:
        self.source = name
        self._on_edit(SOURCE)

    def _switch_method(self, name: str) -> None:
        """The dam stays the same."""
        shared = [*_OF_A_DAM, "units", "surface_area"]
        now = self.forms[self.source].state()
        self.forms[name].restore(self.forms[name].state() | {key: now.get(key) for key in shared})
        self._guessing.settled |= {
            (name, key) for key in shared if (self.source, key) in self._guessing.settled
        }
        self.choose_source(name)

    def _on_edit(self, box: Box) -> None:
        self._guessing.on_edit(box)
        if box == ("", "time_of_day"):
            self._drop_fixed_occupants()
        if self._moves_the_flood_or_people(box):
            self._withdraw_completeness()
        self._refusal = self._sought = None
        self.refresh()
        self.edited.emit()

    def _moves_the_flood_or_people(self, box: Box) -> bool:
        section, name = box
        if box == SOURCE or section in FLOOD_MAKERS:
            return True
        return not section and name in ("depth", "inundation", "scenarios", *PEOPLE_LAYERS)

    def _withdraw_completeness(self) -> None:
        """It was said of other layers, and would let these be Low unchecked."""
        if (editor := self.form.editors["layers_complete"]).is_set():
            self._revealed.add(("", "layers_complete"))
            with self.form.filling():
                editor.restore(False)

    def _drop_fixed_occupants(self) -> None:
        """The inventory's fields for one time would give that time's people at every other."""
        layer, editor = self.form.editors["structures"].value(), self.form.editors["occupant_fields"]
        if any(set(editor.state() or [""]) == set(inventory_fields(layer, time)) for time in TimeOfDay):
            with self.form.filling():
                editor.restore(None)

    def set_values(self, states: Mapping[str, Any]) -> None:
        """Of the assessment, as if the user had entered them."""
        if any(self._moves_the_flood_or_people(("", name)) for name in states):
            self._withdraw_completeness()
        with self.form.filling():
            for name, state in states.items():
                self.form.editors[name].restore(state)
        self._guessing.settled |= {("", name) for name in states}
        self._on_edit(("", ""))

    def set_dam(self, layer: core.QgsVectorLayer) -> None:
        """Then the next box that is needed takes the keyboard."""
        if "dam" in self._all[self.source].editors:
            self._all[self.source].editors["dam"].widget.setLayer(layer)
            for box in list(self.review.needs)[:1]:
                self.reveal(box)

    def has_settings(self) -> bool:
        """Other than guesses."""
        return any(editor.is_set() and box in self._guessing.settled for box, editor in self._in_use())

    def settle(self) -> None:
        """Every guess in use becomes a setting."""
        self._guessing.settle(self._active())
        self._refusal = None
        self.refresh()

    def forget_layers(self, ids: list[str]) -> None:
        """Clears the editors that hold these layers, which would otherwise slip to a neighbour."""
        for section, form in self._all.items():
            for name, editor in form.editors.items():
                if isinstance(editor, LayerEditor) and editor.state() in ids:
                    with form.filling():
                        editor.restore(None)
                    self._guessing.settled.add((section, name))
        self.facts.forget(ids)
        self.refresh_soon()

    # What is shown

    def refresh_soon(self, *_: Any) -> None:
        self._soon.start()  # New layers reach the layer tree only after their signal.

    def refresh(self) -> None:
        """Guesses whatever the user has not chosen, and says under each box what it read or needs."""
        self.source = self._guessing.fill(self.source)
        self.review = review = Review(self._active(), self.source, self.facts, self._guessing.settled)
        for name, choice in self.sources.items():
            choice.setChecked(name == (_SOLVER if self.source == _SCREENING else self.source))
        self.screening.setChecked(self.source == _SCREENING)
        self.screening.setVisible(self.source in (_SOLVER, _SCREENING))
        for name, rows in self._floods.items():
            rows.setVisible(name == self.source)
            self._flood_folds[name].setVisible(name == self.source and not self._flood_folds[name].is_empty)
        hidden = (
            self._idle_boxes() - review.needs.keys() - (self._revealed - {("", n) for n in self._unused()})
        )
        for section, form in review.forms.items():
            for name, row in form.placed.items():
                row.setVisible((section, name) not in hidden)
                row.say(*self._note((section, name)), is_sought=(section, name) == self._sought)
                row.show_unit(self._unit(section, form.editors[name].parameter))
        for fold in self._folds:
            fold.recount()
        self.reviewed.emit()

    def _note(self, box: Box) -> tuple[str, str]:
        if self._refusal and self._refusal[0] == box:
            return self._refusal[1], "refused"
        if box in self.review.needs:
            return ": ".join(filter(None, [tr("Needed"), self.review.needs[box]])), "needed"
        is_in_sight = box in (("", "population_field"), ("", "dam_name"))  # Their layers' lines cover them.
        guessed = tr("guessed") if box in self._guessing.guessed and not is_in_sight else ""
        doubt = self.review.doubts.get(box)
        return " · ".join(
            filter(None, [self.review.echoes.get(box), guessed, doubt])
        ), "needed" if doubt else "quiet"

    def _unit(self, section: str, parameter: Parameter) -> str:
        if isinstance(parameter.unit, str):
            return "" if parameter.label.endswith(")") else parameter.unit
        units = self.review.units_of(section, parameter.unit_from)
        return parameter.unit[units is Units.METRES] if units else unit_in_words(parameter)

    def _unused(self) -> set[str]:
        """The assessment's grids that the chosen source makes for itself."""
        if not self.source:
            return set()
        unused = {"depth", "inundation", *(() if self.review.takes_grids else _TIMED_GRIDS)}
        unused |= {"dam"} & self.forms[self.source].given().keys()
        return unused if self.form.given().keys() & _WITHOUT_FAILURE else unused | {"units"}

    def _idle_boxes(self) -> set[Box]:
        """Those that would only be in the way. None of them holds a value that is used."""
        given, review = self.form.given(), self.review
        idle = {
            name for name, e in self.form.editors.items() if e.parameter.of and e.parameter.of not in given
        }
        idle |= set() if "arrival" in given else {"arrival_units"}
        idle |= set() if given.get("scheme") == Scheme.OWN.key else {"scheme_table"}
        idle |= set() if given.get("scheme") == Scheme.RHODE_ISLAND.key else {"few_lives"}
        idle |= {"blocks"} if "population_grid" in given else set()
        idle |= {"population_grid"} if "blocks" in given else set()
        idle.add("layers_complete")
        idle.add("warning_minutes" if review.is_timed else "warning_issued")
        boxes = {("", name) for name in (idle - given.keys()) | self._unused()}
        if self.source:
            own = self.forms[self.source].given()
            idle = {"crs", "terrain_units"} & set(_IN_VIEW.get(self.source, ()))
            if "mesh" in self.forms[self.source].editors:
                idle |= {"mesh", "terrain"} if "depth_series" in own else {"time_units"}
                idle |= {"depth_series", "units"} if "mesh" in own else set()
            boxes |= {(self.source, name) for name in idle - own.keys()}
        return boxes

    def box_for(self, message: object) -> Box | None:
        """The box that a refusal is about."""
        return next(iter(self.boxes_for(str(message), named_in(message))), None)

    def boxes_for(self, text: str, names: Sequence[str]) -> dict[Box, str]:
        """Those of the parameters that a message names, each with its label."""
        active, unused = self._active(), self._unused()
        first = [name for name in active if name in ANALYSES and text.startswith(ANALYSES[name].title)]
        boxes: list[Box] = []
        for name in names:
            if name in unused and name not in self.forms[self.source].editors:
                own = self.forms[self.source].given()
                if name == names[0]:  # It is about a grid that was made, and so about what that was made of.
                    boxes += [(self.source, key) for key in _IN_VIEW.get(self.source, ()) if key in own][:1]
            else:
                boxes += [(at, name) for at in (*first, self.source, *active) if name in active[at].editors][
                    :1
                ]
        return {box: self.label_of(box) for box in boxes}

    def label_of(self, box: Box) -> str:
        return tr(self._all[box[0]].editors[box[1]].parameter.label)

    def refuse(self, box: Box) -> None:
        self._refusal = box, tr("The run stopped at this.")
        self.reveal(box)

    def reveal(self, box: Box) -> None:
        section, name = box
        if (row := self._all[section].placed.get(name) if section in self._all else None) is None:
            return
        for fold in self._folds:
            if fold.isAncestorOf(row):
                fold.set_open(True)
        self._revealed.add(box)
        self._sought = box
        self.refresh()
        row.show()
        self._all[section].editors[name].widget.setFocus()
        QTimer.singleShot(50, lambda: self.ensureWidgetVisible(row, 0, 80))  # once the folds have opened

    # The study

    def _active(self) -> dict[str, Form]:
        ticked = [name for name, fold in self.analyses.items() if fold.tick.isChecked()]
        return {name: self._all[name] for name in ("", self.source, *ticked)}

    def _in_use(self) -> Iterator[tuple[Box, Editor]]:
        unused = self._unused()
        for section, form in self._active().items():
            for name, editor in form.editors.items():
                if section or name not in unused:
                    yield (section, name), editor

    def layers(self) -> dict[Box, core.QgsMapLayer]:
        """Those that a run would read."""
        return {box: e.value() for box, e in self._in_use() if isinstance(e, LayerEditor) and e.is_set()}

    def signature(self) -> dict[Box, Any]:
        """Equal for two moments only if a run would read the same at both."""
        found = {box: editor.signature() for box, editor in self._in_use() if box != ("", "folder")}
        return found | {box: self.facts.version(layer) for box, layer in self.layers().items()}

    def study(self) -> Study:
        context = core.QgsProcessingContext()
        context.setProject(core.QgsProject.instance())
        values: dict[str, dict[str, Any]] = {section: {} for section in self._active()}
        for (section, name), editor in self._in_use():
            value = editor.value()
            if (
                editor.is_set() or name in self.form.editors
            ):  # A default must not hide another section's value.
                values[section][name.upper()] = value
        if not any(
            e.is_set() and e.parameter.unit_from == "size_units"
            for e in self._all[self.source].editors.values()
        ):
            values[self.source].pop("SIZE_UNITS", None)  # It is always on show, but nothing was typed in it.
        shared = AssessInputs(**read_values(AssessInputs, values.pop(""), context))
        return Study(
            shared, {name: read_values(SECTIONS[name], own, context) for name, own in values.items()}
        )

    def folder(self) -> Path | None:
        chosen = self.form.editors["folder"].value()
        return Path(chosen) if chosen else None

    def state(self) -> dict[str, Any]:
        sections = {name: form.state() for name, form in self.forms.items()}
        return {"values": self.form.state(), "sections": sections, "active": [*filter(None, self._active())]}

    def restore(self, state: Mapping[str, Any]) -> None:
        """What was a guess when the project was saved is now its setting. With no state, it is a new study."""
        self.form.restore(state.get("values", {}))
        for name, form in self.forms.items():
            form.restore(state.get("sections", {}).get(name, {}))
        self._start(state.get("active", []), is_settled=bool(state))

    def check_fits(self, study: Study) -> None:
        for name, own in study.sections.items():
            if others := own.keys() - self.forms[name].editors.keys():
                raise InputError(
                    f"The study sets {', '.join(sorted(others))} for {name} alone, which the panel cannot show. "
                    "Run it with the damhazard command, or move those keys to the top level."
                )

        values = [value for _, value in study.inputs.given()]
        for value in (*values, *(value for own in study.sections.values() for value in own.values())):
            if isinstance(value, FileLayer):
                raise InputError(
                    tr('QGIS cannot open "{}" as a layer. Save it as UTF-8.').format(value.path.name)
                )

    def take(self, study: Study) -> None:
        given = {
            parameter.name: value for parameter, value in study.inputs.given() if value != parameter.default
        }
        self.form.take(given | {"folder": self.folder()})
        for name, form in self.forms.items():
            own = study.sections.get(name)
            marks_only = {"dam": None} if own and "start_depth" in own and "inflow" not in own else {}
            form.take({} if own is None else given | marks_only | own)
        self._start(list(study.sections), is_settled=True)

    def _start(self, active: list[str], is_settled: bool) -> None:
        self.source = next((name for name in active if name in FLOOD_MAKERS), "")
        for name, fold in self.analyses.items():
            fold.tick.setChecked(name in active)
        for fold in self._folds:
            fold.set_open(False)
        self._guessing.settled.clear()
        self._revealed.clear()
        self._refusal = self._sought = None
        if is_settled:
            self._guessing.settle(self._active())
        self.refresh()
        self.verticalScrollBar().setValue(0)
