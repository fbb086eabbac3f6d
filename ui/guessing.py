"""Keeps the boxes that the user has not touched filled with guesses, until a run makes them settings."""

from collections.abc import Mapping
from typing import Any

from qgis import core

from ..algorithms.inputs.dams import DamRecord
from ..algorithms.inputs.units import time_units
from ..algorithms.study.flood_makers import FLOOD_MAKERS
from .editors import UNANSWERED
from .facts import Facts
from .form import Form
from .guess import GUESSED, guess, named_time_units
from .review import Box

SOURCE = ("", "source")
# The first of these that the project has chooses the source of the flood.
_SOURCES = {"depth": "", "wse": "depthfromwse", "mesh": "floodfrommesh", "terrain": "dambreak"}


class Guessing:
    def __init__(self, forms: Mapping[str, Form], facts: Facts) -> None:
        self._forms, self._facts = forms, facts
        self.settled: set[Box] = set()  # never guessed again
        self.guessed: set[Box] = set()
        self._wanted: dict[Box, Any] = {}  # what each box would hold, were it not settled

    def settle(self, forms: Mapping[str, Form]) -> None:
        self.settled |= {
            SOURCE,
            *((section, name) for section, form in forms.items() for name in form.editors),
        }

    def on_edit(self, box: Box) -> None:
        self.settled.add(box)
        if box[0] in FLOOD_MAKERS or box == ("", "depth"):
            self.settled.add(SOURCE)
        if box == ("", "arrival"):  # The last grid's unit says nothing of this one's.
            self.settled.discard(("", "arrival_units"))
        if box[1] == "terrain" and "terrain_units" in self._forms[box[0]].editors:
            self.settled.discard((box[0], "terrain_units"))
        for name, editor in self._forms[""].editors.items():
            is_lost_field = box == ("", editor.parameter.of) and not editor.is_set()
            is_the_last_dams = name in ("dam_name", "dam_id") and editor.state() == self._wanted.get(
                ("", name)
            )
            if (editor.parameter.of and is_lost_field) or (box[1] == "dam" and is_the_last_dams):
                self.settled.discard(("", name))

    def fill(self, source: str) -> str:
        """Gives the source of the flood, which is guessed too."""
        root = core.QgsProject.instance().layerTreeRoot()
        layers = [node.layer() for node in root.findLayers() if node.layer() is not None]
        if SOURCE not in self.settled:
            found = guess(layers, {})
            source = next((section for name, section in _SOURCES.items() if found[name] is not None), "")
        boxes = {name: ("", name) for name in GUESSED if name in self._forms[""].editors}
        boxes |= {name: (source, name) for name in GUESSED if name in self._forms[source].editors}
        boxes["destinations"] = ("evacuation", "destinations")
        chosen = {name: self._value(box) for name, box in boxes.items() if box in self.settled}
        found = chosen | guess(layers, chosen)
        wanted = {box: found[name] for name, box in boxes.items()}
        wanted.setdefault(("", "dam"), None)
        if found["mesh"] is None and (source, "mesh") in wanted:  # Timed grids take no terrain.
            wanted[source, "terrain"] = None
        if "map_terrain" in self._forms[""].editors:
            wanted["", "map_terrain"] = None if wanted.get((source, "terrain")) else found["terrain"]
        wanted["", "arrival_units"] = self._time_units(found["arrival"])
        wanted |= self._of_the_dam(source, found["dam"])
        self.guessed, self._wanted = set(), wanted
        for box, value in wanted.items():
            if box not in self.settled and box[1] in self._forms[box[0]].editors:
                self._put(box, value)
        return source

    def _value(self, box: Box) -> Any:
        return self._forms[box[0]].editors[box[1]].value()

    def _put(self, box: Box, value: Any) -> None:
        form = self._forms[box[0]]
        state = value.id() if isinstance(value, core.QgsMapLayer) else value
        if state != form.editors[box[1]].state():
            with form.filling():
                form.editors[box[1]].restore(state)
        if state not in (None, UNANSWERED) and box[1] != "size_units":
            self.guessed.add(box)

    def _time_units(self, arrival: core.QgsRasterLayer | None) -> str | None:
        """Where neither the file nor its name says, the user must."""
        if arrival is None:
            return None
        units = time_units(str(self._facts.unit_text(arrival))) or named_time_units(arrival)
        return units.key if units else UNANSWERED

    def _of_the_dam(self, source: str, dam: core.QgsVectorLayer | None) -> dict[Box, str | None]:
        record = None if dam is None else self._facts.dam(dam)
        name, key = (record.name, record.id) if isinstance(record, DamRecord) else ("", "")
        sizes = self._forms[source].editors.get("size_units")
        typed_in = sizes and (sizes.state() if (source, "size_units") in self.settled else "feet")
        results_in = (
            {(source, "units"): typed_in if typed_in in ("feet", "metres") else None} if sizes else {}
        )
        return results_in | {
            ("", "dam_name"): (name.title() if name.isupper() else name) or None,
            ("", "dam_id"): key or None,
            (source, "size_units"): "feet",
        }
