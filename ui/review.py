"""What the set-up says under its boxes: what each has read, and what a run still needs."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qgis import core

from ..algorithms.assessment.overlays import PEOPLE_LAYERS
from ..algorithms.consequences.classes import Scheme
from ..algorithms.exposure.par_fields import TimeOfDay
from ..algorithms.flood.timed_grids import SeriesTimeUnits
from ..algorithms.inputs.dams import DamRecord
from ..algorithms.inputs.units import ACRE_FOOT, FOOT, Units, length_units
from ..algorithms.run import InputError
from ..algorithms.study.flood_makers import FLOOD_MAKERS
from ..algorithms.words import counted, figure
from .editors import UNANSWERED, LayerEditor, NumberEditor
from .facts import Facts
from .form import Form
from .guess import inventory_fields, is_of_another_flood
from .words import named_in, tr

Box = tuple[str, str]  # a section of the study, or "" for the assessment itself, and a parameter
_SERIES = ("mesh", "depth_series", "depth_stack")
_TIME_SYMBOLS = {"minutes": "min", "hours": "h", "seconds": "s"}


@dataclass
class Review:
    forms: dict[str, Form]  # the assessment's, and those of the sections in use
    source: str
    facts: Facts
    settled: set[Box]
    echoes: dict[Box, str] = field(default_factory=dict)
    needs: dict[Box, str] = field(default_factory=dict)  # each with what to give
    doubts: dict[Box, str] = field(default_factory=dict)  # They do not hold a run back.

    def __post_init__(self) -> None:
        self._given = {section: form.given() for section, form in self.forms.items()}
        self._flood()
        self._people()
        self._warning()
        self._class()
        for section, form in self.forms.items():
            for name, editor in form.editors.items():
                if editor.parameter.required and editor.state() is None:
                    self.needs.setdefault((section, name), "")
                if isinstance(editor, NumberEditor):
                    self._number(section, editor)

    def _value(self, section: str, name: str) -> Any:
        editor = self.forms[section].editors.get(name)
        return editor and editor.value()

    def _has(self, section: str, *names: str) -> bool:
        return any(name in self._given[section] for name in names)

    def _chosen_units(self, section: str, name: str = "units") -> Units | None:
        return length_units(self._given[section].get(name, ""))

    def _stated_units(self, section: str, name: str) -> Units | None:
        layer = self._value(section, name)
        text = "" if layer is None else self.facts.unit_text(layer)
        return length_units(text) if isinstance(text, str) else None

    def units_of(self, section: str, picker: str = "units") -> Units | None:
        """Those in which a typed number will be read, where that is known."""
        if picker not in self.forms[section].editors:
            section = self.source if picker in self.forms[self.source].editors else ""
        if picker != "units":
            return self._chosen_units(section, picker) or self._chosen_units(section)
        section = section if self._has(section, "units") else self.source
        mesh = self._value(section, "mesh")
        return (
            self._stated_units(section, "wse")
            or self._chosen_units(section)
            or (mesh and self.facts.mesh_units(mesh))
            or self._stated_units(section, "depth")
            or self._stated_units(section, "terrain")
        )

    def _number(self, section: str, editor: NumberEditor) -> None:
        parameter = editor.parameter
        try:
            if (value := editor.value()) is not None:
                parameter.check(value)
        except InputError as error:
            self.needs[section, parameter.name] = str(error).removeprefix(str(parameter)).lstrip(": ")
        picker = parameter.unit_from
        is_picked_here = picker != "units" and picker in self.forms[section].editors
        if editor.is_set() and is_picked_here and not self.units_of(section, picker):
            self.needs[section, picker] = tr("feet or metres, for what you typed")

    def _grid(self, section: str, name: str, unit: str) -> None:
        if (layer := self._value(section, name)) is None:
            return
        if isinstance(problem := self.facts.unit_text(layer), InputError):
            self.needs[section, name] = str(problem)
        elif ends := self.facts.value_range(layer):
            low, high = (figure(round(end, 2)) for end in ends)
            self.echoes[section, name] = tr("{} to {} {}").format(low, high, unit or tr("(no unit stated)"))

    def _lengths(self, section: str, name: str, units: Units | None, per: str = "") -> None:
        self._grid(section, name, units.symbol + per if units else "")
        if (stated := self._stated_units(section, name)) and stated is not units:
            self.doubts[section, name] = tr("but the file says {}").format(stated.symbol + per)

    def _flood(self) -> None:
        source = self.source
        if not source:
            if not self._has("", "depth", "inundation", "scenarios"):
                self.needs["", "depth"] = tr("the greatest depth of water")
            units = self._chosen_units("") or self._stated_units("", "depth")
            self._lengths("", "depth", units)
            self._ask_units("", "depth", units)
        elif "wse" in self.forms[source].editors:
            units = self._stated_units(source, "wse") or self._chosen_units(source)
            ground = self._stated_units(source, "terrain") or self._chosen_units(source)
            self._lengths(source, "wse", units or ground)
            self._lengths(source, "terrain", ground or units)
            self._ask_units(source, "wse", units or ground)
        elif "mesh" in self.forms[source].editors:
            self._model(source)
        else:
            self._dam(source)
        if self.takes_grids:
            units = (None if source else self._chosen_units("")) or self._stated_units("", "velocity")
            self._lengths("", "velocity", units or self.units_of(source), "/s")
            flood = self._value(source, "wse" if source else "depth")
            for name in ("velocity", "arrival"):
                if (
                    flood is not None
                    and self._has("", name)
                    and is_of_another_flood(self._value("", name), flood)
                ):
                    self.doubts["", name] = tr("its name suggests another flood")
            unit = self.forms[""].editors["arrival_units"].state()
            self._grid("", "arrival", _TIME_SYMBOLS.get(unit, ""))
            if self._has("", "arrival") and unit == UNANSWERED:
                self.needs["", "arrival_units"] = tr("the file does not say")
        if "evacuation" in self.forms and not (self.is_timed or self._has("evacuation", *_SERIES)):
            self.needs["", "arrival"] = tr("the evacuation needs arrival times")

    @property
    def takes_grids(self) -> bool:
        """Whether the velocity and the arrival are the user's to give."""
        return not self.source or "arrival" in FLOOD_MAKERS[self.source].beside

    @property
    def is_timed(self) -> bool:
        return not self.takes_grids or self._has("", "arrival", "scenarios")

    def _ask_units(self, section: str, name: str, units: Units | None) -> None:
        if self._has(section, name) and not units and (section, name) not in self.needs:
            self.needs[section, "units"] = tr("the file does not say")

    def _model(self, section: str) -> None:
        units = self._chosen_units(section)
        if (mesh := self._value(section, "mesh")) is not None and mesh.isValid():
            units = units or self.facts.mesh_units(mesh)
            faces = counted(mesh.dataProvider().faceCount(), tr("cell"), tr("cells"))
            self.echoes[section, "mesh"] = f"{faces}, {tr('in {}').format(units.symbol)}" if units else faces
            self._ask_units(section, "mesh", units)
            if not (mesh.crs().isValid() or self._has(section, "crs")):
                self.needs[section, "crs"] = tr("the results have none")
            ground = self._chosen_units(section, "terrain_units") or self._stated_units(section, "terrain")
            self._lengths(section, "terrain", ground or units)
        elif folder := self._value(section, "depth_series"):
            self._series(section, Path(folder), units)
        elif self._has(section, "depth_stack"):
            self._ask_units(section, "depth_stack", units or self._stated_units(section, "depth_stack"))
            for name in ("time_step", "time_units"):
                if not self._has(section, name):
                    self.needs[section, name] = ""
        else:
            self.needs[section, "mesh"] = tr("a mesh layer, or else a folder of grids")

    def _series(self, section: str, folder: Path, units: Units | None) -> None:
        given = self._given[section]
        clock = SeriesTimeUnits[given.get("time_units", "from_names").upper()], given.get("time_step")
        found = self.facts.series(folder, *clock, given.get("crs", ""))
        if isinstance(found, InputError):
            boxes = [name for name in named_in(found) if name in self.forms[section].editors]
            self.needs[section, (*boxes, "depth_series")[0]] = str(found).partition(" Set ")[0]
            return
        grids, stated = found
        first, last = (figure(minute) for minute in grids.times_min[[0, -1]])
        self.echoes[section, "depth_series"] = tr("{} grids, {} to {} min").format(
            len(grids.sources), first, last
        )
        self._ask_units(section, "depth_series", units or stated)

    def _dam(self, section: str) -> None:
        ground = self._chosen_units(section, "terrain_units") or self._stated_units(section, "terrain")
        if (section, "terrain_units") in self.settled:  # A stored study may leave it to the units.
            ground = ground or self._chosen_units(section)
        self._lengths(section, "terrain", ground)
        if self._has(section, "terrain") and not ground and (section, "terrain") not in self.needs:
            self.needs[section, "terrain_units"] = tr("the file does not say")
        if (layer := self._value(section, "dam")) is None:
            if not self._has(section, "start_depth"):
                self.needs[section, "dam"] = tr("click it on the map")
            return
        record = self.facts.dam(layer)
        if not isinstance(record, DamRecord):
            several = tr("one dam, not {}. Click it on the map.").format(figure(layer.featureCount()))
            self.needs[section, "dam"] = str(record or several)
            return
        if record.name.lower() != self._given[""].get("dam_name", "").lower():
            self.echoes[section, "dam"] = record.name
        if self._has(section, "inflow", "start_depth"):
            return
        is_metric = self.units_of(section, "size_units") is Units.METRES
        for name, size, unit, si in (
            ("dam_height", record.height_m, *(("m", 1) if is_metric else ("ft", FOOT))),
            ("storage", record.storage_m3, *(("m³", 1) if is_metric else ("acre-ft", ACRE_FOOT))),
        ):
            if self._has(section, name):
                continue
            if size:
                self.echoes[section, name] = tr("{} {}, from the dam's fields").format(
                    figure(size / si), unit
                )
            elif name == "dam_height" or not (record.area_m2 or self._has(section, "surface_area")):
                self.needs[section, name] = ""

    def _people(self) -> None:
        if not self._has("", *PEOPLE_LAYERS):
            self.needs["", "structures"] = tr("these, census blocks or a grid")
        given = self._given[""]
        groups: dict[str, tuple[str, ...]]
        if (blocks := self._value("", "blocks")) is not None:
            groups = {tr("{} people"): (given["population_field"],)} if "population_field" in given else {}
            self._count("blocks", blocks, tr("area"), tr("areas"), groups)
            if not self._has("", "population_field", "census_table"):
                self.needs["", "population_field"] = ""
        if (structures := self._value("", "structures")) is not None:
            times = {tr("{} by night"): TimeOfDay.NIGHT, tr("{} by day"): TimeOfDay.DAY}
            groups = {
                text: fields for text, time in times.items() if (fields := inventory_fields(structures, time))
            }
            if chosen := tuple(given.get("occupant_fields", ())):
                groups = {text: each for text, each in groups.items() if set(each) == set(chosen)}
                groups = groups or {tr("{} people"): chosen}
            self._count("structures", structures, tr("structure"), tr("structures"), groups)
        if (roads := self._value("", "roads")) is not None:
            self._count("roads", roads, tr("line"), tr("lines"), {})
        for section, form in self.forms.items():
            for name, editor in form.editors.items():
                if isinstance(editor, LayerEditor) and editor.is_set() and not editor.value().isValid():
                    self.needs[section, name] = tr("its file cannot be opened")

    def _count(
        self, name: str, layer: core.QgsVectorLayer, one: str, many: str, groups: dict[str, tuple[str, ...]]
    ) -> None:
        parts = [counted(layer.featureCount(), one, many)] if layer.featureCount() >= 0 else []
        if groups and (totals := self.facts.totals(layer, *groups.values())):
            parts += [text.format(f"{total:,.0f}") for text, total in zip(groups, totals, strict=True)]
        self.echoes["", name] = ", ".join(parts)

    def _warning(self) -> None:
        given = self._given[""]
        if (issued := given.get("warning_issued")) is not None:
            text = tr("{} min before the failure") if issued < 0 else tr("{} min after the failure")
            self.echoes["", "warning_issued"] = (
                text.format(figure(abs(issued))) if issued else tr("at the failure")
            )
        elif not self._has("", "warning_minutes", "failure_cause", "scenarios", "times"):
            for name in ("warning_issued", "warning_minutes"):
                self.echoes["", name] = tr("If blank, nobody is warned.")

    def _class(self) -> None:
        self.echoes["", "layers_complete"] = tr(
            "Only if you have checked that they hold everyone whom the flood can reach. The report records it."
        )
        if self._given[""].get("scheme") == Scheme.OWN.key and not self._has("", "scheme_table"):
            self.needs["", "scheme_table"] = tr("a table of its classes")
