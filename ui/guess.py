"""Guesses a study's layers and fields from their names."""

import re
from collections.abc import Callable, Mapping, Sequence
from difflib import SequenceMatcher
from typing import Any

from qgis import core

from ..algorithms.exposure.blocks import DWELLING_NAMES, POPULATION_NAMES
from ..algorithms.exposure.par_fields import TimeOfDay
from ..algorithms.exposure.structures import nsi_people
from ..algorithms.exposure.traffic_counts import AADT_NAMES
from ..algorithms.inputs.units import TimeUnits, time_units
from ..processing_provider.bridge.loading import is_result
from .project_layers import shape_of

# A grid is the first of these that its name fits. HEC-RAS ends the name of each with its terrain's.
_GRIDS = {
    "": r"\bdv\b|\bd ?[x*] ?v\b|depth ?[x*] ?vel|duration|shade|slope",
    "arrival": r"arriv",
    "velocity": r"veloc|vmax|speed|\bvel\b",
    "depth": r"depth|hmax|dmax",
    "wse": r"\bwsel?\b|water.?(surface|level)",
    "population_grid": r"ghs.?pop|\bppp\b|worldpop|\bpop\b|population",
    "terrain": r"terrain|\bd[et]m\b|elevation|ground|lidar|3dep",
}
# A flood without failure can only lower the class, so it is never guessed, and never taken for the failure.
_NOT_THE_FAILURE = r"no.?(fail|breach)|non.?(fail|breach)|without|\bndf\b"
_FIELDS = {
    "population_field": ("blocks", POPULATION_NAMES),
    "dwellings_field": ("blocks", DWELLING_NAMES),
    "aadt_field": ("roads", AADT_NAMES),
}
_LAYERS = ("depth", "wse", "velocity", "arrival", "terrain", "mesh", "dam", "destinations", "facilities")
GUESSED = (*_LAYERS, "structures", "blocks", "population_grid", "roads", *_FIELDS)


def _words(layer: core.QgsMapLayer) -> str:
    return layer.name().lower().replace("_", " ")


def _named(pattern: str) -> Callable[[core.QgsMapLayer], bool]:
    return lambda layer: bool(re.search(pattern, _words(layer)))


def field_of(layer: Any, names: Sequence[str]) -> str:
    spelt = {name.lower(): name for name in layer.fields().names()} if layer is not None else {}
    return next((spelt[name.lower()] for name in names if name.lower() in spelt), "")


def inventory_fields(layer: Any, time_of_day: TimeOfDay = TimeOfDay.NIGHT) -> tuple[str, ...]:
    """The National Structure Inventory's people at that time, if the layer has them."""
    return nsi_people(lambda name: field_of(layer, [name]), time_of_day)


def named_time_units(layer: core.QgsMapLayer) -> TimeUnits | None:
    """As in "Arrival Time (hrs)". In "arrival 24 hr storm" it is not the grid's unit."""
    words = re.findall(r"(?<![a-z\d])(?<!\d[ -])[a-z]{2,}", _words(layer))
    found = set(filter(None, map(time_units, words)))
    return found.pop() if len(found) == 1 else None


def guess(layers: Sequence[core.QgsMapLayer], chosen: Mapping[str, Any]) -> dict[str, Any]:
    """A layer or a field's name for each of GUESSED, in keeping with what the user has `chosen`."""
    layers = [layer for layer in layers if layer.isValid() and not is_result(layer)]
    found = dict(chosen)
    grids = [
        layer
        for layer in layers
        if layer.providerType() == "gdal"
        and not _named(_NOT_THE_FAILURE)(layer)
        and layer not in chosen.values()
    ]
    kinds = [
        next((kind for kind, pattern in _GRIDS.items() if _named(pattern)(layer)), "") for layer in grids
    ]
    for name in ("depth", "wse", "velocity", "arrival", "terrain"):
        fitting = [layer for layer, kind in zip(grids, kinds, strict=True) if kind == name]
        if name in ("velocity", "arrival") and (flood := found["depth"] or found["wse"]):
            fitting = _of_the_same_flood(fitting, flood)
        found.setdefault(name, next(iter(fitting), None))
    meshes = [layer for layer in layers if isinstance(layer, core.QgsMeshLayer)]
    found.setdefault("mesh", next((mesh for mesh in meshes if not _named(_NOT_THE_FAILURE)(mesh)), None))

    def first(name: str, shapes: str, *tests: Callable[[Any], Any]) -> None:
        fitting = [v for v in layers if shape_of(v) in shapes.split() and v not in found.values()]
        found.setdefault(name, next((layer for test in tests for layer in fitting if test(layer)), None))

    first("dam", "point", lambda layer: _named(r"\bdam\b")(layer) and layer.featureCount() == 1)
    first("destinations", "point", _named("shelter|destination"))
    first("facilities", "point", _named("facilit"))
    first("structures", "point polygon", inventory_fields, _named(r"struct|build|bldg|footprint|\bnsi\b"))
    if found.get("population_grid") is not None:  # They are the same people.
        found.setdefault("blocks", None)
    first("blocks", "polygon", lambda layer: field_of(layer, POPULATION_NAMES), _named("block|census|tract"))
    counts = (layer for layer, kind in zip(grids, kinds, strict=True) if kind == "population_grid")
    found.setdefault("population_grid", next(counts, None) if found["blocks"] is None else None)
    first("roads", "line", lambda layer: field_of(layer, AADT_NAMES), _named("(?<!rail)road|street|highway"))
    for name, (layer, names) in _FIELDS.items():
        found.setdefault(name, field_of(found[layer], names) or None)
    return {name: value for name, value in found.items() if name not in chosen}


def is_of_another_flood(grid: core.QgsMapLayer, flood: core.QgsMapLayer) -> bool:
    """By the numbers in their names, such as 100yr and 500yr."""
    one, other = (set(re.findall(r"\d+", layer.name())) for layer in (grid, flood))
    return not (one <= other or one >= other)


def _of_the_same_flood(grids: list[core.QgsMapLayer], flood: core.QgsMapLayer) -> list[core.QgsMapLayer]:
    """The nearest name first."""
    fitting = [each for each in grids if not is_of_another_flood(each, flood)]
    return sorted(fitting, key=lambda layer: -SequenceMatcher(None, layer.name(), flood.name()).ratio())
