"""Population at risk in structures, given as points or footprints."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ..flood.flood_inputs import FloodInputs
from ..flood.grids import GridFlood, Visitor
from ..flood.opening import Flood
from ..inputs import spec
from ..inputs.buildings import OUTBUILDING, SHARED, WORKPLACE, only_buildings, read_buildings
from ..inputs.features import Features, LayerSource, read_features
from ..methods import constants
from ..run import InputError, Run
from ..words import counted, figure, listed
from .holes import Holes, fill_holes, review_holes
from .par_fields import (
    Columns,
    Exposure,
    PresenceInputs,
    TimeInputs,
    TimeOfDay,
    par_columns,
    review_counts,
    review_shapes,
    worst_shares,
    worst_tally,
)
from .worst_water import shapes_on, water_columns

# The National Structure Inventory's people at 02:00 and 14:00, under and over 65.
NSI_PEOPLE = {TimeOfDay.NIGHT: ("pop2amu65", "pop2amo65"), TimeOfDay.DAY: ("pop2pmu65", "pop2pmo65")}
NSI_FIELDS = {field for fields in NSI_PEOPLE.values() for field in fields}
_OCCUPANT_NAMES = (
    "occupants",
    "people",
    "persons",
    "residents",
    "population",
    "pop",
    *sorted(NSI_FIELDS),
)
_WITHOUT_OCCUPANTS = spec.with_any("structures", "homes") & spec.without("occupant_fields")


@dataclass(frozen=True, kw_only=True)
class StructureLayerInputs(spec.Inputs):
    structures: LayerSource | None = spec.layer(
        "Structures",
        "A point takes the cell under it, and a footprint the worst cell that it touches.",
        "point",
        "polygon",
    )


@dataclass(frozen=True, kw_only=True)
class StructureInputs(StructureLayerInputs, TimeInputs, PresenceInputs):
    occupant_fields: tuple[str, ...] = spec.columns(
        "Occupant fields",
        "These are added up. With none, the National Structure Inventory's fields are used if the layer has "
        "them, and otherwise each residence gets a set number of people.",
        of="structures",
    )
    type_field: str = spec.column(
        "Structure type field",
        "Tells residences (RES1, house, apartments) and mobile homes (RES2, mobile) from other buildings. "
        "If left blank, a usual name is looked for. A building of no known type is a residence.",
        of="structures",
        advanced=True,
    )
    persons_per_residence: float = spec.number(
        "People in a residence",
        "Used only where there is no occupant field. FERC suggests 3.",
        constants("people")["persons_a_residence"],
        minimum=0,
        advanced=True,
        used=_WITHOUT_OCCUPANTS,
    )
    persons_per_workplace: float | None = spec.number(
        "People in a shop, school or workplace",
        "Used only where there is no occupant field. FERC asks for more than in a residence, and gives no figure.",
        minimum=0,
        advanced=True,
        used=_WITHOUT_OCCUPANTS,
    )


@dataclass(frozen=True, kw_only=True)
class StructureParInputs(FloodInputs, StructureInputs):
    pass


def nsi_people(find: Callable[[str], str], time_of_day: TimeOfDay) -> tuple[str, ...]:
    """The inventory's fields for a time of day as a layer spells them, or none if it lacks them."""
    fields = tuple(map(find, NSI_PEOPLE.get(time_of_day, NSI_PEOPLE[TimeOfDay.NIGHT])))
    return fields if all(fields) else ()


def _chosen_time(features: Features, inputs: StructureInputs) -> TimeOfDay | None:
    """The time whose people the chosen fields are, where they are just the inventory's for one time."""
    chosen = set(map(features.field, inputs.occupant_fields))
    times = [time for time in NSI_PEOPLE if chosen and chosen == set(nsi_people(features.find, time))]
    return times[0] if times else None


def day_and_night(features: Features, inputs: StructureInputs) -> bool:
    """Whether the layer has people for both times, between which TIME_OF_DAY chooses."""
    has_both = all(nsi_people(features.find, time) for time in NSI_PEOPLE)
    return has_both and (not inputs.occupant_fields or _chosen_time(features, inputs) is not None)


def occupant_fields(features: Features, inputs: StructureInputs) -> tuple[str, ...]:
    """A stated time of day overrules the inventory's fields for the other time."""
    chosen = tuple(dict.fromkeys(map(features.field, inputs.occupant_fields)))
    if not chosen or (inputs.time_of_day in NSI_PEOPLE and day_and_night(features, inputs)):
        return nsi_people(features.find, inputs.time_of_day)
    return chosen


def home_kinds(features: Features, type_field: str, run: Run) -> tuple[np.ndarray, np.ndarray]:
    """Which structures are residences, and which of those are mobile homes. One of no type is a residence."""
    buildings = read_buildings(features, type_field, run)
    if type_field and (others := buildings.is_building & ~buildings.is_home).any():
        run.note(
            f'These types in "{features.name}" were taken as no residence: {buildings.kinds_of(others)}.'
        )
    return buildings.is_home, buildings.is_mobile


def default_people(features: Features, inputs: StructureInputs) -> np.ndarray:
    """In each structure, where there is no occupant field."""
    buildings = read_buildings(features, inputs.type_field)
    at_home = buildings.is_home * np.nan_to_num(buildings.dwellings, nan=1) * inputs.persons_per_residence
    is_workplace = (buildings.use == WORKPLACE) & buildings.is_building
    return at_home + is_workplace * float(inputs.persons_per_workplace or 0)


def review_default_people(features: Features, inputs: StructureInputs, flooded: np.ndarray, run: Run) -> None:
    name, buildings = features.name, read_buildings(features, inputs.type_field)
    run.warn(
        f'"{name}" has no occupant field, so each residence was given {inputs.persons_per_residence:g} '
        f"people ({counted((buildings.is_home & flooded).sum(), 'is', 'are')} flooded).",
        "occupant_fields",
    )
    buildings.review(flooded, run)
    if flooded.any() and (field := features.find(*_OCCUPANT_NAMES)):
        run.serious(
            f'The field "{field}" of "{name}" was not used. If it holds the occupants, choose it (OCCUPANT_FIELDS).',
            "occupant_fields",
            hides_people=True,
        )
    if (merged := flooded & buildings.is_home & (shapely.get_num_geometries(features.shapes) > 2)).any():
        run.serious(
            f'"{name}" has {counted(merged.sum(), "flooded feature")} of many parts, each taken as one residence. '
            'If the parts are homes, run "Multipart to singleparts" first.',
            "structures",
            hides_people=True,
        )
    if (several := flooded & buildings.is_home & (buildings.dwellings > 1)).any():
        run.note(
            f'"{name}" has {counted(several.sum(), "flooded building")} of several dwellings, '
            f"{figure(buildings.dwellings[several].sum())} in all. Each dwelling was taken as a residence."
        )
    if (shared := flooded & (buildings.use == SHARED) & np.isnan(buildings.dwellings)).any():
        run.serious(
            f'"{name}" has {counted(shared.sum(), "flooded building")} for many households, each taken as one, so '
            f"the total is too low: {buildings.kinds_of(shared)}. Give OCCUPANT_FIELDS, or a field of dwellings.",
            "occupant_fields",
            hides_people=True,
        )
    if (used := flooded & (buildings.use == WORKPLACE)).any():
        found = f'"{name}" has {counted(used.sum(), "flooded building")} in which people work or gather'
        if inputs.persons_per_workplace is None:
            run.serious(
                f"{found}, and nobody was counted there: {buildings.kinds_of(used)}. Give OCCUPANT_FIELDS or "
                "PERSONS_PER_WORKPLACE.",
                "persons_per_workplace",
                hides_people=True,
            )
        else:
            run.note(f"{found}. Each was given {counted(inputs.persons_per_workplace, 'person', 'people')}.")
    elif inputs.persons_per_workplace is not None:
        run.note(
            f'PERSONS_PER_WORKPLACE was not used, since "{name}" has no flooded shop, school or workplace.'
        )


class StructureSurvey:
    def __init__(self, inputs: StructureInputs, flood: Flood, run: Run) -> None:
        if inputs.structures is None:
            raise InputError("There are no structures. Give them (STRUCTURES).")
        self._flood = flood
        layer = read_features(inputs.structures, run)
        self.features = only_buildings(layer, inputs.type_field, run, occupant_fields(layer, inputs))
        self._buildings = read_buildings(self.features, inputs.type_field)
        self.is_home, self.is_outbuilding = self._buildings.is_home, self._buildings.use == OUTBUILDING
        for field in occupant_fields(self.features, inputs):
            self._counts(field)  # A bad value stops the run before the overlay.
        self.tally = worst_tally(flood, shapes_on(flood, self.features, run, "point", "polygon"))
        self._holes = Holes(flood, self.tally) if isinstance(flood, GridFlood) else None
        self.visitors: list[Visitor] = [self._holes] if self._holes else []

    def _counts(self, field: str) -> np.ndarray:
        return self.features.remembered(("counts", field), lambda: self.features.counts(field))

    @cached_property
    def _met(self) -> tuple[Columns, Columns]:
        """The shares and the water, once the holes are filled. They are the same at any time."""
        return worst_shares(self._flood, self.tally, self._buildings.is_mobile), water_columns(self.tally)

    def exposure(self, inputs: StructureInputs, run: Run) -> Exposure:
        features, buildings = self.features, self._buildings
        in_holes = fill_holes(self._flood, self.tally, run, self._holes)
        flooded, fields = self.tally.wet > 0, occupant_fields(features, inputs)
        people = self._counted(fields, inputs, run) if fields else self._assumed(inputs, run)
        occupants = np.nan_to_num(people) * inputs.occupancy
        review_holes(features, in_holes, run, occupants)
        review_shapes(features, self.tally, occupants, run, "structures", inputs)
        if (again := buildings.may_repeat & flooded & (occupants > 0)).any():
            run.warn(
                f'"{features.name}" has {counted(again.sum(), "flooded structure")} at the very place of another, '
                f"with no id to tell them apart, so {counted(occupants[again].sum(), 'person', 'people')} may "
                "be counted twice. Remove any repeats."
            )
        columns = par_columns(features.name, occupants, *self._met, run)
        # A home is inhabited while its people are away, and one whose people are unknown may well be.
        by_type = buildings.is_typed & (~buildings.is_unknown | (buildings.kind == ""))
        inhabited = flooded & ((occupants > 0) | (self.is_home & (by_type | np.isnan(people) | (not fields))))
        columns |= {"inhabited": inhabited.astype(int), "is_home": self.is_home.astype(int)}
        return Exposure(
            "structures", features, columns | {"building": buildings.kind}, homes_column="inhabited"
        )

    def _assumed(self, inputs: StructureInputs, run: Run) -> np.ndarray:
        features = self.features
        people = default_people(features, inputs)
        if len(features) and not (self.is_home.any() or people.any() or features.is_excerpt):
            raise InputError(
                f'"{features.name}" has no occupant field and no residence. Choose OCCUPANT_FIELDS, or give '
                "PERSONS_PER_WORKPLACE.",
                about="occupant_fields",
            )
        review_default_people(features, inputs, self.tally.wet > 0, run)
        return people

    def _counted(self, fields: tuple[str, ...], inputs: StructureInputs, run: Run) -> np.ndarray:
        """NaN where every field is blank."""
        counts = np.array([self._counts(field) for field in fields])
        is_blank = np.isnan(counts).all(axis=0)
        for field, values in zip(fields, counts, strict=True):
            values = values if is_blank.all() else np.where(is_blank, 0, values)
            review_counts(self.features, self.tally, field, values, run, may_be_empty=not is_blank.all())
        if (unknown := is_blank & (self.tally.wet > 0) & ~self.is_outbuilding).any():
            names = listed(f'"{field}"' for field in fields)
            run.serious(
                f'"{self.features.name}" has {counted(unknown.sum(), "flooded feature")} with no value in {names}. '
                "They add nothing, so the total is too low. Give their occupants, or 0 where they are empty.",
                "occupant_fields",
                hides_people=True,
            )
        people = np.nansum(counts, axis=0)
        self._review_time(fields, people, inputs, run)
        return np.where(is_blank, np.nan, people)

    def _review_time(
        self, fields: tuple[str, ...], people: np.ndarray, inputs: StructureInputs, run: Run
    ) -> None:
        features, name = self.features, self.features.name
        chosen = _chosen_time(features, inputs)
        is_day = set(fields) == set(nsi_people(features.find, TimeOfDay.DAY))
        used, other = (TimeOfDay.DAY, TimeOfDay.NIGHT) if is_day else (TimeOfDay.NIGHT, TimeOfDay.DAY)
        if not inputs.occupant_fields:
            run.note(
                f'"{name}" has the National Structure Inventory\'s fields. Its {used.key} people were used.'
            )
        elif {"2am", "2pm"} <= {field.lower()[3:6] for field in fields}:
            run.warn(
                f'The occupant fields of "{name}" add day people to night people, which counts many twice.'
            )
        elif chosen and inputs.time_of_day not in (chosen, TimeOfDay.NOT_STATED):
            run.warn(
                f'The occupant fields of "{name}" are its {chosen.key} people, but the time is '
                f"{inputs.time_of_day.key}. Its {used.key} people were used.",
                "occupant_fields",
            )
        flooded = (self.tally.wet > 0) * inputs.occupancy
        now = (people * flooded).sum()

        def at_risk(time: TimeOfDay) -> float:
            return float(
                np.nansum([self._counts(field) * flooded for field in nsi_people(features.find, time)])
            )

        if inputs.occupant_fields and not chosen and {field.lower() for field in fields} < NSI_FIELDS:
            if (most := max(map(at_risk, NSI_PEOPLE))) > now:
                run.serious(
                    f"The occupant fields are only some of the inventory's. They give {figure(now)} of the "
                    f'{counted(most, "person", "people")} at risk in "{name}". Clear them (OCCUPANT_FIELDS).',
                    "occupant_fields",
                    hides_people=True,
                )
        elif inputs.time_of_day is TimeOfDay.NOT_STATED and day_and_night(features, inputs):
            then = at_risk(other)
            text = (
                f'No time of day is stated. By {other.key}, "{name}" has {counted(then, "person", "people")} at '
                f"risk, against the {figure(now)} counted for the {used.key}."
            )
            if then > now:
                run.serious(
                    f"{text} Run it with TIME_OF_DAY {other.key} too.", "time_of_day", hides_people=True
                )
            else:
                run.note(text, "time_of_day")
