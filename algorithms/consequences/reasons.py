"""Why a dam has its class, in words."""

from collections.abc import Mapping
from typing import Any

from ..methods import constants
from ..words import counted, figure
from .categories import half_up
from .schemes import AT_BUILDINGS, LOSS_LEVELS, LOSSES, Condition, Rules

_UNITS = {"ft": "ft", "m": "m", "ft2_s": "ft²/s", "m2_s": "m²/s"}


def near(value: float, bound: float) -> str:
    """With digits enough to show on which side of the bound it lies."""
    digits = 2
    while digits < 9 and value != bound and figure(value, digits) == figure(bound, digits):
        digits += 1
    return figure(value, digits)


def reached(condition: Condition, rank: int, values: Mapping[str, Any], figures: Any, rules: Rules) -> str:
    name, value, bound = condition.figure, values[condition.figure], condition.bound or 0
    limit = f"(over {bound:,g} counts)" if condition.is_strict else f"({bound:,g} or more counts)"
    if name.startswith("life_loss"):
        if condition.bound is None:
            few = values["few_lives"]
            return f"more than a few lives would be lost: {half_up(value):,}, where you took a few as up to {few:g}"
        lead = (
            "loss of life is probable, at"
            if bound <= constants("people")["probable_loss"]
            else "the life loss is"
        )
        return f"{lead} {near(value, bound)}{_credit(rules)} {limit}"
    if name == "par":
        worse = (
            figures.par_worsened and f", {half_up(figures.par_worsened):,} of them wet anyway but worse off"
        )
        if "life_loss" in rules.figures and rank < rules.top:
            return f"loss of life is uncertain, with {_people(value)} at risk{worse or ''}"
        return (
            f"{_people(value)} {'is' if half_up(value) == 1 else 'are'} at "
            f"risk{worse or ''}{_band(name, rank, rules)}"
        )
    if name == "structures":
        return _homes(values, figures) + _band(name, rank, rules)
    if name == "lives_in_jeopardy":
        outdoors = figures.jeopardy_outdoors or 0
        indoors = max(0.0, round(value - outdoors, 9))
        who = [f"{_whole(indoors, 'resident')} in ACER 11's high-danger zone"] * bool(indoors)
        who += [f"{_people(outdoors)} in the open in water that nobody can stand in"] * bool(outdoors)
        return f"the failure puts {' and '.join(who)}, so lives are in jeopardy"
    if name in LOSSES:
        if name == "property_loss" and values["is_from_damage"]:
            return f"damage of ${values['damage']:,.0f} was taken as appreciable property loss"
        return f"you found {list(LOSS_LEVELS)[value - 1]} {name.replace('_', ' ')}"
    if name in AT_BUILDINGS:
        _, what, unit = name.split("_", 2)
        return f"the {what.replace('dv', 'DV')} at an inhabited building is {near(value, bound)} {_UNITS[unit]} {limit}"
    return {
        "lives_in_judgement": f"the failure puts {_whole(value, 'resident')} in ACER 11's judgement zone",
        "essential_facilities": f"the flood reaches {counted(value, 'essential facility', 'essential facilities')}",
        "routes_cut": f"the flood cuts {counted(value, 'evacuation route')}",
        "recreation_sites": f"the flood reaches {counted(value, 'recreation site')}",
        "road_aadt": f"a flooded road carries {value:,.0f} vehicles a day {limit}",
        "overtopped_road_aadt": f"an overtopped road carries {value:,.0f} vehicles a day {limit}",
        "damage": f"the damage is ${value:,.0f} {limit}",
    }[name]


def not_reached(rank: int, values: Mapping[str, Any], rules: Rules) -> list[str]:
    """Why it is no higher, by the figures that a reader would ask about first."""
    whys, probable = [], constants("people")["probable_loss"]
    loss = values["life_loss"]
    if rules.figures & {"life_loss", "life_loss_unwarned"} and loss is not None and round(loss, 9) < probable:
        whys.append(
            f"loss of life is not probable, at {near(loss, probable)}{_credit(rules)} (under {probable:g})"
        )
    if rank == 1:
        if rules.bounds("par") and values["par"] is not None:
            whys.append(f"the population at risk is {half_up(values['par']):,}")
        if (
            "structures" in rules.figures
            and values["structures"] is not None
            and not half_up(values["structures"])
        ):
            whys.append("the failure floods no home")
    return whys or ["no rule of a higher class is met"] * (rank == 1)


def _credit(rules: Rules) -> str:
    return "" if rules.credits_warning else " with no credit for warning"


def _whole(number: float, one: str, many: str = "") -> str:
    return counted(half_up(number) or number, one, many)


def _people(number: float) -> str:
    return _whole(number, "person", "people")


def _homes(values: Mapping[str, Any], figures: Any) -> str:
    if figures.structures_flooded is None:
        homes = f" (about {_whole(values['structures'], 'home')})"
        return f"the flood reaches {_people(values['residents'])}, taken to be at home{homes}"
    new, worse = figures.structures_flooded, figures.structures_worsened
    what = "inhabited building" if figures.workplaces else "home"
    parts = [f"floods {_whole(new, what)}"] * bool(new)
    parts += [f"materially worsens the flood at {_whole(worse or 0, what)}"] * bool(worse)
    return f"the failure {' and '.join(parts)}"


def _band(name: str, rank: int, rules: Rules) -> str:
    bounds = rules.bounds(name)
    if len(bounds) < 2 or rank not in bounds:
        return ""
    ends = [bound - 1 for at, bound in bounds.items() if at > rank]
    return f" (this class covers {bounds[rank]:,g} {f'to {min(ends):,g}' if ends else 'or more'})"
