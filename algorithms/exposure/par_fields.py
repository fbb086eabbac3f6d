"""From the water under each feature to the fields of a PAR layer."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import shapely

from ..flood.cells import SEVERITIES, WetCells, exceeds
from ..flood.grids import GridFlood, Visitor
from ..flood.lethality import jonkman_mortality, sweeps_person
from ..flood.opening import Flood
from ..flood.ratings import HIGH_DANGER, JUDGEMENT, acer_curves, danger_zone
from ..inputs import spec
from ..inputs.features import Features
from ..inputs.units import FOOT
from ..methods import constants
from ..run import InputError, Run
from ..words import counted
from .arrivals import FIELD, Arrivals, arrival_label
from .completeness import CompleteInputs, doubt
from .overlay import Quantity, Tally, overlay
from .worst_water import water_columns, worst_water

Columns = dict[str, np.ndarray]
MORTALITIES = ("mort_slow", "mort_rapid")  # Jonkman's, by what is assumed where the rate of rise is unknown


class TimeOfDay(spec.Choice):
    NOT_STATED = "Not stated"
    DAY = "Day"
    NIGHT = "Night"


@dataclass(frozen=True, kw_only=True)
class TimeInputs(spec.Inputs):
    time_of_day: TimeOfDay = spec.choice(
        "Time of day",
        "Picks the National Structure Inventory's day or night people, who is at recreation sites, and the "
        "row of Graham's table of warnings. If not stated, an assessment works out both where the structures "
        "have both, and anything else takes the night, with each recreation site at its fullest.",
        TimeOfDay.NOT_STATED,
        advanced=True,
    )


@dataclass(frozen=True, kw_only=True)
class PresenceInputs(spec.Inputs):
    occupancy: float = spec.number(
        "Occupancy factor",
        "Multiplies the people in blocks and structures: 0.6 if four in ten are away, 2 in a busy season.",
        1,
        minimum=0,
        advanced=True,
        used=spec.with_any("blocks", "structures", "population_grid"),
    )


@dataclass(frozen=True)
class Exposure:
    """Who is at risk at each feature of one layer."""

    source: str  # the parameter that gave the layer: blocks, structures, roads, ...
    features: Features
    columns: Columns
    arrivals: Arrivals | None = None  # where a place's people meet the water at several times
    is_of_cells: bool = False  # The blocks are the cells of a population grid.
    homes_column: str = ""  # that counts the flooded homes, if any does

    @property
    def for_loss(self) -> dict[str, Any]:
        return self.columns | {FIELD: self.arrivals} if self.arrivals else self.columns

    def total(self, name: str = "par") -> float:
        return float(np.nansum(self.columns[name])) if name in self.columns else 0.0


class Survey(Protocol):
    """One layer under one flood. After the overlay it gives exposures for any time, without another."""

    tally: Tally
    visitors: list[Visitor]  # that must join the same overlay

    def exposure(self, inputs: Any, run: Run) -> Exposure: ...


def survey_alone(survey: Survey, flood: Flood, inputs: Any, run: Run) -> Exposure:
    overlay(flood, [survey.tally], run.part(0.2, 0.9), survey.visitors)
    return survey.exposure(inputs, run.part(0.9, 1))


def _mortalities(flood: Flood) -> dict[str, Quantity]:
    if not flood.has_velocity:
        return {}
    return {
        "mort_slow": lambda cells: jonkman_mortality(cells, rapid_if_unknown=False),
        "mort_rapid": lambda cells: jonkman_mortality(cells, rapid_if_unknown=True),
    }


def _may_hide_high(flood: Flood) -> bool:
    """True where the user has set no rule for high severity, and there is a DV to check."""
    if not isinstance(flood, GridFlood):
        return False
    return flood.has_velocity and flood.high_zone is None and flood.high_dv_m2_s is None


def _is_violent(dv_m2_s: np.ndarray) -> np.ndarray:
    return exceeds(dv_m2_s, constants("severity")["possibly_high_dv_ft2_s"] * FOOT**2)


def spread_tally(flood: Flood, shapes: np.ndarray, outdoors: bool = False) -> Tally:
    """For people spread evenly over each shape. Its sums are the shares that `par_columns` takes."""

    def label(cells: WetCells) -> np.ndarray:
        return arrival_label(
            cells.arrival_min, cells.severity, cells.remembered(sweeps_person) if outdoors else False
        )

    def severity_is(code: int, untimed: bool = False) -> Quantity:
        if untimed:
            return lambda cells: (cells.severity == code) & np.isnan(cells.arrival_min)
        return lambda cells: cells.severity == code

    sums = {f"par_{name}": severity_is(code) for name, code in SEVERITIES.items()}
    if outdoors:  # ACER 11's curves are for people in houses.
        sums["par_danger"] = lambda cells: cells.remembered(sweeps_person)
    else:
        sums["par_danger"] = lambda cells: cells.remembered(danger_zone) == HIGH_DANGER
        sums["par_judge"] = lambda cells: cells.remembered(danger_zone) == JUDGEMENT
    if flood.has_arrival:
        sums |= {f"unt_{name}": severity_is(code, untimed=True) for name, code in SEVERITIES.items()}
    if _may_hide_high(flood):
        sums["violent"] = lambda cells: _is_violent(cells.dv_m2_s)
    peaks = worst_water(flood)
    if isinstance(flood, GridFlood) and "rise_rate" in flood.others:
        peaks["rise_m_h"] = lambda cells: cells.rise_m_h
    return Tally(flood, shapes, sums | _mortalities(flood), peaks, label if flood.has_arrival else None)


def spread_shares(tally: Tally) -> Columns:
    """Rounding can carry a share a hair past 1, which would put more people at risk than there are."""
    excess = np.where(shapely.get_dimensions(tally.shapes) == 1, 1, np.maximum(1, tally.wet))
    return {name: values / excess for name, values in ({"par": tally.wet} | tally.sums).items()}


def worst_tally(flood: Flood, shapes: np.ndarray) -> Tally:
    """For people who all meet the worst water that their shape touches."""
    peaks = worst_water(flood) | _mortalities(flood)
    peaks["house"] = danger_zone
    peaks["mobile_home"] = lambda cells: danger_zone(cells, "mobile_home")
    return Tally(flood, shapes, peaks=peaks)


def worst_shares(flood: Flood, tally: Tally, is_mobile_home: np.ndarray) -> Columns:
    water = water_columns(tally)
    zone = np.where(is_mobile_home, tally.peaks["mobile_home"], tally.peaks["house"])
    shares = {"par": water["severity"] > 0}
    shares |= {f"par_{name}": water["severity"] == code for name, code in SEVERITIES.items()}
    shares |= {"par_danger": zone == HIGH_DANGER, "par_judge": zone == JUDGEMENT}
    if flood.has_arrival:
        shares |= {
            f"unt_{name}": shares[f"par_{name}"] & np.isnan(water["arrive_min"]) for name in SEVERITIES
        }
    if _may_hide_high(flood):
        shares["violent"] = _is_violent(water["dv_m2_s"])
    shares |= {name: np.nan_to_num(tally.peaks[name]) for name in _mortalities(flood)}
    return {name: values.astype(float) for name, values in shares.items()}


def par_columns(name: str, people: np.ndarray, shares: Columns, water: Columns, run: Run) -> Columns:
    """The fields that every PAR layer has. Mortalities are means over the people at risk."""
    people = np.nan_to_num(people)
    columns = {key: people * share for key, share in shares.items() if key not in MORTALITIES}
    with np.errstate(invalid="ignore", divide="ignore"):
        columns |= {key: shares[key] / shares["par"] for key in MORTALITIES if key in shares}
    if violent := float(np.sum(columns.pop("violent", 0))):
        bound = constants("severity")["possibly_high_dv_ft2_s"]
        run.warn(
            f'"{name}" has {counted(violent, "person", "people")} in DV above {bound:g} ft²/s (an unconfirmed '
            "figure), counted as medium severity. If the failure is near-instant, set HIGH_ZONE or HIGH_DV."
        )
    last_velocity = acer_curves("house")[0, -1]
    if "vel_m_s" in water and (fast := int((exceeds(water["vel_m_s"], last_velocity) & (people > 0)).sum())):
        run.note(
            f'"{name}" has {counted(fast, "place")} in water faster than {last_velocity / FOOT:g} ft/s, '
            "where ACER 11's curves end. Their last point was used."
        )
    return columns | {"present": people} | water


def review_counts(
    features: Features,
    tally: Tally,
    field: str,
    counts: np.ndarray,
    run: Run,
    *,
    may_be_empty: bool = False,
    about: str = "",
) -> None:
    """Says what blank counts leave out of the total. A field `may_be_empty` where another counts people."""
    blank = np.isnan(counts)
    if len(blank) and blank.all() and not (features.is_excerpt or may_be_empty):
        raise InputError(f'"{features.name}" has no value at all in "{field}". Choose another field.')
    if flooded := int((blank & (tally.wet > 0)).sum()):
        text = (
            f'"{features.name}" has {counted(flooded, "flooded feature")} with no value in "{field}". '
            "They add nothing, so the total is too low."
        )
        if may_be_empty:
            run.warn(text)
        else:
            run.serious(f"{text} Fill them in, with 0 where nobody is.", about, hides_people=True)


def review_shapes(
    features: Features, tally: Tally, people: np.ndarray, run: Run, about: str = "", inputs: object = None
) -> None:
    """Says who cannot be placed, and whether the flood misses the layer altogether."""
    review_shapeless(features, shapely.is_missing(tally.shapes), people, run, about, inputs)
    if len(features) and not tally.wet.any():
        run.warn(
            f'The flood reaches no feature of "{features.name}". Check that the layer covers the valley.'
        )


def review_shapeless(
    features: Features,
    shapeless: np.ndarray,
    people: np.ndarray,
    run: Run,
    about: str = "",
    inputs: object = None,
) -> None:
    """An extract always cuts some shapes at its edge, so `inputs` may vouch for them."""
    # That is where a failed geocoding puts an address.
    is_at_origin = features.remembered("at origin", lambda: ~features.bounds.any(axis=1))
    if (shapeless := shapeless | is_at_origin).any():
        at_origin = " or at 0, 0" * bool(is_at_origin.any())
        lost = float(np.nansum(people[shapeless]))
        text = (
            f'"{features.name}" has {counted(shapeless.sum(), "feature")} with no shape{at_origin}, holding '
            f"{counted(lost, 'person', 'people')}. They were skipped."
        )
        if lost and isinstance(inputs, CompleteInputs):
            doubt(inputs, text, "Give them their places, delete them", about, run)
        elif lost:
            run.serious(f"{text} Give them their places, or delete them.", about, hides_people=True)
        else:
            run.note(text)
