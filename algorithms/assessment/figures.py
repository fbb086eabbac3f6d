"""The figures of one case that the class schemes go by."""

from collections.abc import Mapping

import numpy as np

from ..consequences.categories import half_up
from ..consequences.classes import Figures
from ..exposure.facilities import is_essential
from ..flood.cells import exceeds, unknown
from ..inputs.units import FOOT
from ..methods import constants
from .added import Added
from .assess_inputs import AssessInputs
from .overlays import Situation

RESIDENTS = ("blocks", "structures")
OUTDOORS = ("recreation", "trails")


def class_figures(
    situation: Situation,
    counted: Mapping[str, Added],
    witnesses: Mapping[str, Added],
    life_loss: float,
    inputs: AssessInputs,
) -> Figures:
    """The people of the `counted` layers add up. The `witnesses` add nobody, but their homes and danger count."""
    residents = [layer for name, layer in counted.items() if name in RESIDENTS]
    outdoors = [layer for name, layer in counted.items() if name in OUTDOORS]
    views = [residents, *([layer] for layer in witnesses.values())]

    def at_most(name: str) -> float:
        return max(float(sum(layer.affected(name).sum() for layer in view)) for view in views)

    homes = [found for view in views if (found := _homes(view))]
    new, worse = max(homes, key=sum, default=(None, None))
    at_home = float(sum(layer.affected().sum() for layer in residents))
    if "blocks" in counted and not half_up((new or 0) + (worse or 0)):
        is_unknown = not (new or worse or situation.failure["blocks"].homes_column)
        if is_unknown or half_up(at_home):  # A census gives a barracks or a nursing home no dwellings.
            new = worse = None  # The residents stand in for them.
    in_the_open = float(sum(layer.affected("par_danger").sum() for layer in outdoors))
    has_twin = situation.no_failure is not None
    return Figures(
        par=float(sum(layer.new().sum() for layer in counted.values())),
        par_worsened=float(sum(layer.worsened().sum() for layer in counted.values())) if has_twin else None,
        life_loss=life_loss,
        residents=at_home,
        structures_flooded=new,
        structures_worsened=worse if has_twin else None,
        workplaces=sum(
            _workplaces(layer) for view in views for layer in view if layer.source == "structures"
        ),
        lives_in_jeopardy=at_most("par_danger") + in_the_open,
        jeopardy_outdoors=in_the_open,
        lives_in_judgement=at_most("par_judge"),
        recreation_sites=float(sum(np.count_nonzero(_is_site(layer)) for layer in outdoors)),
        **_at_buildings([*residents, *witnesses.values()]),
        **_on_roads(counted.get("roads"), inputs),
        **{name: float(len(rows)) for name, rows in lifelines(situation).items()},
    )


def _homes(layers: list[Added]) -> tuple[float, float] | None:
    """Those that only the failure floods, and those that it worsens; None where no layer counts homes."""
    known = [
        (layer, name) for layer in layers if (name := layer.situation.failure[layer.source].homes_column)
    ]
    if not known:
        return (0.0, 0.0) if not layers else None
    return (
        float(sum(layer.new(name).sum() for layer, name in known)),
        float(sum(layer.worsened(name).sum() for layer, name in known)),
    )


def _workplaces(structures: Added) -> float:
    return float((structures.affected("inhabited") * (1 - structures.columns["is_home"])).sum())


def _is_site(layer: Added) -> np.ndarray:
    return (layer.affected("wet_share") > 0) & ~np.isin(layer.columns["use"], ["trail", ""])


def _at_buildings(layers: list[Added]) -> dict[str, float | None]:
    """A block's homes could be anywhere in it, so they are taken to meet its worst water.

    A scheme has its own bound for the rise, so that is of every flooded home, however little it is worsened.
    """
    found: dict[str, list[np.ndarray]] = {"depth_m": [], "rise_m": [], "dv_m2_s": []}
    for layer in layers:
        who = "inhabited" if layer.source == "structures" else "par"
        water, affected = layer.columns | {"rise_m": layer.rise_m}, layer.affected(who)
        for name, values in found.items():
            weight = layer.columns[who] if name == "rise_m" else affected
            if half_up(weight.sum()):
                values.append(water.get(name, unknown(len(weight)))[np.flatnonzero(weight > 0)])
    greatest = {
        name: np.fmax.reduce(np.concatenate(values)) if values else 0.0 for name, values in found.items()
    }
    return {
        f"building_{name}": None if np.isnan(value) else max(0.0, float(value))
        for name, value in greatest.items()
    }


def _on_roads(roads: Added | None, inputs: AssessInputs) -> dict[str, float | None]:
    if roads is None:
        return dict.fromkeys(("road_aadt", "overtopped_road_aadt"), 0.0 if inputs.layers_complete else None)
    flooded, depth_m = roads.affected("wet_m") > 0, roads.columns["depth_m"]
    overtopped = flooded & (
        np.isnan(depth_m) | exceeds(depth_m, constants("increment")["overtopped_ft"] * FOOT)
    )
    return {
        name: float(roads.columns["aadt"][rows].max(initial=0))
        for name, rows in (("road_aadt", flooded), ("overtopped_road_aadt", overtopped))
    }


def lifelines(situation: Situation) -> dict[str, list[str]]:
    """The names of the essential facilities and the evacuation routes that the failure floods or worsens."""
    found = {}
    for name, source in (("essential_facilities", "facilities"), ("routes_cut", "routes")):
        if exposure := situation.failure.get(source):
            hit = Added(situation, source).is_hit
            if source == "facilities":
                hit &= is_essential(exposure.columns["facility"])
            found[name] = exposure.features.labels(np.flatnonzero(hit)).tolist()
    return found
