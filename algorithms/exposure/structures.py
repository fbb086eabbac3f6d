"""Population at risk in structures, given as points or footprints."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas

from ..flood.grids import Visitor
from ..flood.inputs import FloodInputs
from ..flood.opening import Flood
from ..inputs import spec
from ..inputs.features import Features, LayerSource, read_features
from ..methods import constants
from ..run import InputError, Run
from ..words import counted, listed
from .people import (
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
from .water import shapes_on, water_columns

# The National Structure Inventory's people at 02:00 and 14:00, under and over 65.
NSI_PEOPLE = {TimeOfDay.NIGHT: ("pop2amu65", "pop2amo65"), TimeOfDay.DAY: ("pop2pmu65", "pop2pmo65")}
_NSI_TYPES = ("occtype", "st_damcat")
_HOME = re.compile(
    r"$|res(\d|$|id)|house|home|dwelling|apartment|detached|bungalow|single.family|multi.?family"
)
_MOBILE_HOME = re.compile(r"res2|mobile|manufactured|static.caravan")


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
        "If left blank, occtype is looked for; without it every structure is a residence.",
        of="structures",
        advanced=True,
    )
    persons_per_residence: float = spec.number(
        "People in a residence",
        "Used only where there is no occupant field. FERC suggests 3.",
        constants("people")["persons_a_residence"],
        minimum=0,
        advanced=True,
    )


@dataclass(frozen=True, kw_only=True)
class StructureParInputs(FloodInputs, StructureInputs):
    pass


def nsi_people(find: Callable[[str], str], time_of_day: TimeOfDay) -> tuple[str, ...]:
    """The inventory's fields for a time of day as a layer spells them, or none if it lacks them."""
    fields = tuple(map(find, NSI_PEOPLE.get(time_of_day, NSI_PEOPLE[TimeOfDay.NIGHT])))
    return fields if all(fields) else ()


def occupant_fields(features: Features, inputs: StructureInputs) -> tuple[str, ...]:
    chosen = tuple(dict.fromkeys(map(features.field, inputs.occupant_fields)))
    return chosen or nsi_people(features.find, inputs.time_of_day)


def home_kinds(features: Features, type_field: str, run: Run) -> tuple[np.ndarray, np.ndarray]:
    """Which structures are residences, and which of those are mobile homes. One of no type is a residence."""
    field = features.field(type_field) if type_field else features.find(*_NSI_TYPES)
    if not field:
        return np.ones(len(features), dtype=bool), np.zeros(len(features), dtype=bool)
    codes, kinds = pandas.factorize(features.texts(field))
    mobile = np.array([bool(_MOBILE_HOME.match(kind.lower())) for kind in kinds], dtype=bool)
    home = mobile | np.array([bool(_HOME.match(kind.lower())) for kind in kinds], dtype=bool)
    if type_field and not home.all():
        run.warn(f'These types in "{features.name}" were taken as no residence: {listed(kinds[~home])}.')
    return home[codes], mobile[codes]


class StructureSurvey:
    def __init__(self, inputs: StructureInputs, flood: Flood, run: Run) -> None:
        if inputs.structures is None:
            raise InputError("There are no structures. Give them (STRUCTURES).")
        self._flood = flood
        self.features = read_features(inputs.structures, run)
        self._counts = {
            field: self.features.counts(field) for field in occupant_fields(self.features, inputs)
        }
        self.is_home, self._is_mobile = home_kinds(self.features, inputs.type_field, run)
        self.tally = worst_tally(flood, shapes_on(flood, self.features, run, "point", "polygon"))
        self.visitors: list[Visitor] = []

    def exposure(self, inputs: StructureInputs, run: Run) -> Exposure:
        occupants = self._occupants(inputs, run) * inputs.occupancy
        review_shapes(self.features, self.tally, occupants, run)
        shares = worst_shares(self._flood, self.tally, self._is_mobile)
        columns = par_columns(self.features.name, occupants, shares, water_columns(self.tally), run)
        flooded = shares["par"] > 0
        typed = bool(inputs.type_field or self.features.find(*_NSI_TYPES))
        inhabited = flooded & ((occupants > 0) | (self.is_home & typed) | self._is_uncounted(inputs))
        return Exposure("structures", self.features, columns | {"inhabited": inhabited.astype(int)})

    def _is_uncounted(self, inputs: StructureInputs) -> np.ndarray:
        """A structure whose people are unknown may well be a home."""
        blanks = [np.isnan(self._counts[field]) for field in occupant_fields(self.features, inputs)]
        return self.is_home & (np.all(blanks, axis=0) if blanks else True)

    def _occupants(self, inputs: StructureInputs, run: Run) -> np.ndarray:
        name, fields = self.features.name, occupant_fields(self.features, inputs)
        if not fields:
            if len(self.features) and not self.is_home.any() and not self.features.is_excerpt:
                raise InputError(f'"{name}" has no occupant field and no residence. Choose OCCUPANT_FIELDS.')
            flooded = int((self.is_home & (self.tally.wet > 0)).sum())
            run.warn(
                f'"{name}" has no occupant field, so each residence was given {inputs.persons_per_residence:g} '
                f"people ({counted(flooded, 'is', 'are')} flooded)."
            )
            return self.is_home * inputs.persons_per_residence
        if not inputs.occupant_fields:
            time = "day" if inputs.time_of_day is TimeOfDay.DAY else "night"
            run.warn(f'"{name}" has the National Structure Inventory\'s fields. Its {time} people were used.')
        elif {"2am", "2pm"} <= {field.lower()[3:6] for field in fields}:
            run.warn(
                f'The occupant fields of "{name}" add day people to night people, which counts many twice.'
            )
        for field in fields:
            if field not in self._counts:
                self._counts[field] = self.features.counts(field)
        has_any = not np.isnan([self._counts[field] for field in fields]).all()
        for field in fields:
            review_counts(self.features, self.tally, field, self._counts[field], run, may_be_empty=has_any)
        return np.nansum([self._counts[field] for field in fields], axis=0)
