"""Who is where by night and by day, and what they are in."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

import numpy as np
import pandas
import shapely

from ..exposure.foundations import foundations_m
from ..exposure.par_fields import TimeOfDay, review_shapeless
from ..exposure.structures import default_people, home_kinds, nsi_people, occupant_fields
from ..inputs.buildings import OUTBUILDING, SHARED, WORKPLACE, only_buildings, read_buildings
from ..inputs.features import Features, read_features
from ..inputs.tables import header_key
from ..methods import method_table
from ..run import Finding, InputError, Rank, Run
from ..words import counted, figure, listed, suggestion
from .arrays import Arrays
from .evacuation_inputs import EvacuationInputs
from .households import place_households, read_blocks, share_among
from .method import Method
from .refuge import ANCHORED_WOOD, CONSTRUCTION_WORDS, LIGHT_WOOD, MANUFACTURED, WOOD
from .visitors import read_visitors
from .water_in_time import Water, shapes_under

_CROWDED = 10  # people in a dwelling
_STRUCTURE_FIELDS = ("type_field", "storeys_field", "construction_field", "foundation_field")
_TALLEST = 200  # storeys
_OLD = re.compile(r"(?<![\d_p]t)(?<!^t)o65|(over|above|ge|gte?)_?65|65_?(and_?)?(up|plus|over|older|\+)")


@dataclass(frozen=True)
class People(Arrays):
    """One entry for each structure. `count` and `limited_share` have a row for night and one for day."""

    shapes: np.ndarray  # in the flood's CRS
    count: np.ndarray
    limited_share: np.ndarray  # of limited mobility
    storeys: np.ndarray
    foundation_m: np.ndarray
    construction: np.ndarray
    occupancy: np.ndarray  # its row in the table evacuation_occupancy, or one past the last
    low_clearance_share: np.ndarray
    walking_share: np.ndarray

    def __len__(self) -> int:
        return len(self.shapes)


@dataclass(frozen=True)
class Census:
    """The people, the layer that shows them, and what was assumed of which structures."""

    features: Features
    people: People
    assumed: dict[str, np.ndarray] = field(default_factory=dict)  # a sentence with a place for the count
    more_by_day: np.ndarray | None = None  # at the first structures, where the night was only assumed

    def review(self, is_flooded: np.ndarray, run: Run) -> None:
        for sentence, applies in self.assumed.items():
            if count := int((applies & is_flooded).sum()):
                like, text = (
                    Finding.of(sentence),
                    sentence.replace("{}", counted(count, "flooded structure"), 1),
                )
                run.warn(Finding(text, like.rank, like.about, like.hides_people))
        if (
            self.more_by_day is not None
            and (more := self.more_by_day @ is_flooded[: len(self.more_by_day)]) > 0
        ):
            run.serious(
                f'No time of day is stated. By day, "{self.features.name}" has {figure(more)} more people at risk '
                "than were simulated for the night. Run it with TIME_OF_DAY day too, or give FAILURE_HOUR.",
                "time_of_day",
                hides_people=True,
            )

    def plus(self, others: "Census", crs: str) -> "Census":
        """With people at further points, who keep their names."""
        names = f"{others.features.name}: " + others.features.labels()
        features = _with_households(self.features, self.people.shapes, others.people.shapes, crs, names)
        assumed = {
            sentence: np.concatenate(
                [
                    each.assumed.get(sentence, np.zeros(len(each.people), dtype=bool))
                    for each in (self, others)
                ]
            )
            for sentence in self.assumed | others.assumed
        }
        return Census(features, People.joined([self.people, others.people]), assumed, self.more_by_day)


def occupancy_values(name: str, other: float) -> np.ndarray:
    """A column of the occupancy types, then the value for a structure of none of them."""
    return np.array([*(float(row[name]) for row in method_table("evacuation_occupancy")), other])


def day_share(hour: np.ndarray | float, method: Method) -> np.ndarray:
    """How far the population has moved from its night places to its day places."""
    hours = [method["night_until_h"], method["day_from_h"], method["day_until_h"], 24]
    return np.interp(np.mod(hour, 24), hours, [0, 1, 1, 0])


def read_people(
    inputs: EvacuationInputs, water: Water, method: Method, run: Run, residents: Collection[str] = ()
) -> Census:
    """`residents` names the layers that give them, "structures" or "blocks" or both, as an assessment chose.

    With none, they are the structures where those have occupants, and otherwise the blocks.
    """
    parts = []
    if "structures" in residents:
        parts.append(
            _residents(
                replace(inputs, blocks=None, population_grid=None), water, method, run.part(0, 0.2), False
            )
        )
        if "blocks" in residents:
            bare = replace(inputs, structures=None, **dict.fromkeys(_STRUCTURE_FIELDS, ""))  # type: ignore[arg-type]
            parts.append(_residents(bare, water, method, run.part(0.2, 0.8), True))
    elif inputs.structures or inputs.has_blocks or not inputs.recreation:
        parts.append(_residents(inputs, water, method, run.part(0, 0.8), "blocks" in residents))
    if inputs.recreation:
        visitors = _visitors(inputs, water, method, run.part(0.8, 1))
        parts += [visitors] * (len(visitors.people) > 0 or not parts)
    return reduce(lambda census, more: census.plus(more, water.crs), parts)


def _visitors(inputs: EvacuationInputs, water: Water, method: Method, run: Run) -> Census:
    found = read_visitors(inputs, water, method, run)
    features = Features.build(found.layer, found.points, {"name": found.places}, water.crs, {"name": "text"})
    young, old = (method[f"limited_mobility_{age}_65_share"] for age in ("under", "over"))
    each = np.ones(len(features))
    people = People(
        found.points,
        found.count,
        np.array([each, each]) * (young + (inputs.over_65_share or 0) * (old - young)),
        0 * each,
        0 * each,
        np.full(len(each), LIGHT_WOOD),
        np.full(len(each), len(method_table("evacuation_occupancy"))),
        each * method["low_clearance_share"],
        each * (inputs.walking_share or 0),
    )
    if len(each):
        run.note(
            f'Up to {counted(found.count.sum(axis=1).max(), "person", "people")} at risk at "{found.layer}" are '
            "in the open. They get the residents' warning, and cannot leave once the water has come."
        )
    return Census(features, people)


def _residents(inputs: EvacuationInputs, water: Water, method: Method, run: Run, by_blocks: bool) -> Census:
    assumed: dict[str, np.ndarray] = {}
    more_by_day = None
    source = inputs.structures or (inputs.homes if inputs.has_blocks else None)
    given = read_features(source, run) if source else None
    if given is not None:
        fields = occupant_fields(given, inputs) if inputs.structures else ()
        given = only_buildings(given, inputs.type_field, run, fields)
    if (
        given is None
        or by_blocks
        or (inputs.has_blocks and not (inputs.structures and occupant_fields(given, inputs)))
    ):
        features, shapes, count, old_share = _from_blocks(inputs, given, water, method, assumed, run)
        counts, over_65 = np.array([count, count]), np.array([old_share, old_share])
    else:
        features, shapes = given, shapes_under(water, given, run, "point", "polygon")
        counts, over_65 = _occupants(features, inputs, assumed, run)
        more_by_day = _more_by_day(features, inputs, counts[0])
    review_shapeless(features, shapely.is_missing(shapes), counts.max(axis=0) * inputs.occupancy, run)
    is_lived_in = counts.any(axis=0)
    if inputs.over_65_share is None:
        assumed[
            _ordinary(
                "Ages are unknown in {}, so all were taken as under 65. Set OVER_65_SHARE or OVER_65_FIELD."
            )
        ] = np.isnan(over_65).all(axis=0) & is_lived_in
    over_65 = np.nan_to_num(over_65, nan=inputs.over_65_share or 0)
    young = _shares(features, "u65disable", method["limited_mobility_under_65_share"])
    old = _shares(features, "o65disable", method["limited_mobility_over_65_share"])
    storeys, foundation_m, construction = _buildings(features, inputs, is_lived_in, assumed, run)
    people = People(
        shapes,
        counts * inputs.occupancy,
        young + over_65 * (old - young),
        storeys,
        foundation_m,
        construction,
        _occupancy_types(features, inputs),
        _shares(features, "pctlowclr", method["low_clearance_share"]),
        _shares(features, "novehprob", 0)
        if inputs.walking_share is None
        else np.full(len(shapes), inputs.walking_share),
    )
    return Census(features, people, assumed, more_by_day)


def _more_by_day(features: Features, inputs: EvacuationInputs, at_night: np.ndarray) -> np.ndarray | None:
    is_timed = inputs.time_of_day is not TimeOfDay.NOT_STATED or inputs.failure_hour is not None
    if is_timed or inputs.occupant_fields or not (fields := nsi_people(features.find, TimeOfDay.DAY)):
        return None
    return (np.nansum([features.counts(name) for name in fields], axis=0) - at_night) * inputs.occupancy


def _occupants(
    features: Features, inputs: EvacuationInputs, assumed: dict[str, np.ndarray], run: Run
) -> tuple[np.ndarray, np.ndarray]:
    """The people by night and by day, and the share of them over 65, or NaN."""
    fields = occupant_fields(features, inputs)
    if not fields:
        is_home, usual = home_kinds(features, inputs.type_field, run)[0], default_people(features, inputs)
        if len(features) and not (is_home.any() or usual.any()):
            raise InputError(
                f'"{features.name}" has no occupant field and no residence. Choose OCCUPANT_FIELDS.'
            )
        assumed[
            f"There is no occupant field, so {inputs.persons_per_residence:g} people were put in each residence: {{}}."
        ] = is_home
        buildings = read_buildings(features, inputs.type_field)
        assumed["No known type was given for {}, so each is a residence."] = (
            buildings.is_unknown & buildings.is_typed
        )
        assumed[
            Finding(
                "People work or gather in {}, and none were counted. Give PERSONS_PER_WORKPLACE.",
                Rank.SERIOUS,
                hides_people=True,
            )
        ] = (buildings.use == WORKPLACE) & (inputs.persons_per_workplace is None)
        assumed[
            "The total is too low in {} for many households, each taken as one. Give OCCUPANT_FIELDS."
        ] = (buildings.use == SHARED) & np.isnan(buildings.dwellings)
        return np.array([usual, usual]), np.full((2, len(features)), np.nan)
    if inputs.has_blocks:
        unused = "census blocks were" if inputs.blocks else "population grid was"
        run.warn(f'"{features.name}" has occupants of its own, so the {unused} not used.')
    by_time = [fields, fields]
    if inputs.occupant_fields:
        if {"2am", "2pm"} <= {name.lower()[3:6] for name in fields}:
            run.warn(
                f'The occupant fields of "{features.name}" add day people to night people, which counts many twice.'
            )
    elif inputs.failure_hour is None:
        chosen = "day" if inputs.time_of_day is TimeOfDay.DAY else "night"
        run.note(
            f'"{features.name}" has the National Structure Inventory\'s fields. Its {chosen} people were used.'
        )
    else:
        by_time = [nsi_people(features.find, time) or fields for time in (TimeOfDay.NIGHT, TimeOfDay.DAY)]
    counts, over_65 = np.zeros((2, len(features))), np.full((2, len(features)), np.nan)
    for time, names in enumerate(by_time):
        columns = {name: features.counts(name) for name in names}
        if len(features) and np.isnan(list(columns.values())).all() and not features.is_excerpt:
            raise InputError(f'"{features.name}" has no value at all in "{names[0]}". Choose another field.')
        is_blank, quoted = np.isnan(list(columns.values())).all(axis=0), listed(f'"{name}"' for name in names)
        assumed[
            Finding(
                f"Nobody was counted in {{}} with no value in {quoted}. Fill them in, with 0 where nobody is.",
                Rank.SERIOUS,
                hides_people=True,
            )
        ] = is_blank & (read_buildings(features, inputs.type_field).use != OUTBUILDING)
        for name, values in columns.items():
            assumed[f'The total is too low by the people in {{}} with no value in "{name}".'] = (
                np.isnan(values) & ~is_blank
            )
        counts[time] = np.nansum(list(columns.values()), axis=0)
        if old := [name for name in columns if _OLD.search(name.lower())]:
            people = np.nansum([columns[name] for name in old], axis=0)
            over_65[time] = people / np.where(counts[time] > 0, counts[time], 1)
            if inputs.occupant_fields:
                run.note(f'The people over 65 in "{features.name}" are those of {listed(old)}.')
    return counts, over_65


def _from_blocks(
    inputs: EvacuationInputs,
    structures: Features | None,
    water: Water,
    method: Method,
    assumed: dict[str, np.ndarray],
    run: Run,
) -> tuple[Features, np.ndarray, np.ndarray, np.ndarray]:
    """The structures followed by any placed households: as a layer, in the flood's CRS, their people, and the
    share of those over 65."""
    blocks = read_blocks(inputs, water, run.part(0, 0.5))
    shapes, count, block, homeless = np.zeros(0, dtype=object), np.zeros(0), np.zeros(0, int), blocks.people
    weights = count
    if structures is not None:
        shapes = shapes_under(water, structures, run, "point", "polygon")
        is_home = home_kinds(structures, inputs.type_field, run)[0]
        weights = is_home * occupancy_values("weight", 1)[_occupancy_types(structures, inputs)]
        count, block, homeless = share_among(blocks, shapes, weights, water, run.part(0.5, 0.7))
        run.note(
            f'The people at risk in each block were shared among the flooded residences of "{structures.name}".'
            + " If that holds every home in the blocks, give it as HOMES for a truer count."
            * (not inputs.homes)
        )
    points, placed_in, people = place_households(
        blocks, homeless, method["group_size"], water, run.part(0.7, 1)
    )
    if len(points):
        run.warn(
            f'{counted(people.sum(), "person", "people")} of "{blocks.features.name}" had no known homes, and '
            f"were placed in {counted(len(points), 'household')} spread evenly over their blocks. Real homes "
            "would give a truer result."
        )
    none = np.zeros(len(points), dtype=bool)
    holder = "census block" if inputs.blocks else "peopled cell near the flood"
    assumed[f"Residences in no {holder} got nobody: {{}}."] = np.append((weights > 0) & (block < 0), none)
    assumed[
        f"The blocks put over {_CROWDED} people in each dwelling of {{}}. Check that no homes are missing."
    ] = np.append(count > _CROWDED * weights, none)
    over_65 = np.append(blocks.over_65_share, np.nan)[np.append(block, placed_in)]
    if structures is None:
        columns = {"block": blocks.features.labels()[placed_in]}
        structures = Features.build(blocks.features.name, points, columns, water.crs, {"block": "text"})
    elif len(points):
        structures = _with_households(structures, shapes, points, water.crs)
    return structures, np.append(shapes, points), np.append(count, people), over_65


def _with_households(
    structures: Features, shapes: np.ndarray, points: np.ndarray, crs: str, names: np.ndarray | None = None
) -> Features:
    """Among footprints, a household is shown as a square of their usual size."""
    sizes = np.sqrt(np.nan_to_num(shapely.area(shapes)))
    shown = (
        shapely.buffer(points, np.median(sizes[sizes > 0]) / 2, cap_style="square") if sizes.any() else points
    )
    padded: dict[str, Sequence[Any]] = {
        name: [*structures.values(name), *[None] * len(points)] for name in structures.types
    }
    types = structures.types
    if names is not None:
        label = structures.find("name") or "name"
        padded[label], types = [*structures.labels(), *names], types | {label: "text"}
    return Features.build(structures.name, np.append(shapes, shown), padded, crs, types)


def _distinct(features: Features, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Each feature's place among a field's distinct texts, and those texts. With no field, all are blank."""
    return pandas.factorize(features.texts(name) if name else np.full(len(features), "", dtype=object))


def _ordinary(sentence: str) -> Finding:
    return Finding(sentence, Rank.NOTE)


def _occupancy_types(features: Features, inputs: EvacuationInputs) -> np.ndarray:
    rows = {row["occtype"]: at for at, row in enumerate(method_table("evacuation_occupancy"))}
    name = features.find(inputs.type_field or "occtype")
    index, kinds = _distinct(features, name)
    return np.array([rows.get(kind.upper().partition("-")[0], len(rows)) for kind in kinds], dtype=np.intp)[
        index
    ]


def _shares(features: Features, name: str, default: float) -> np.ndarray:
    """An inventory's local shares, which some editions give in per cent."""
    if not features.find(name):
        return np.full(len(features), float(default))
    shares = features.counts(name)
    shares = shares / (100 if (shares > 1).any() else 1)
    for row in np.flatnonzero(shares > 1)[:1]:
        raise InputError(
            f"{features.where(row, name)}: {100 * shares[row]:g} is no share. Give one from 0 to 1."
        )
    return np.nan_to_num(shares, nan=default)


def _buildings(
    features: Features,
    inputs: EvacuationInputs,
    is_lived_in: np.ndarray,
    assumed: dict[str, np.ndarray],
    run: Run,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Storeys, foundation height and construction."""
    name = inputs.storeys_field or features.find("num_story", "no_stories", "storeys", "stories", "floors")
    storeys = features.counts(name) if name else np.full(len(features), np.nan)
    for row in np.flatnonzero(storeys > _TALLEST)[:1]:
        raise InputError(
            f"{features.where(row, name)}: no building has {storeys[row]:g} storeys. Correct it, or leave it blank."
        )
    assumed[_ordinary("Storeys are unknown for {}, so each has one. Give STOREYS_FIELD.")] = (
        np.isnan(storeys) & is_lived_in
    )
    assumed[_ordinary("With 0 storeys, the people of {} were taken to be in the open.")] = (
        storeys == 0
    ) & is_lived_in
    storeys = np.where(storeys == 0, 0, np.maximum(1, np.floor(np.nan_to_num(storeys))))

    foundation = foundations_m(features, inputs)
    assumed[
        _ordinary(
            "Foundation heights are unknown for {}, so the floor is at ground level. Give FOUNDATION_FIELD."
        )
    ] = np.isnan(foundation) & is_lived_in

    name = inputs.construction_field or features.find("bldgtype")
    index, words = _distinct(features, name)
    codes = np.array([CONSTRUCTION_WORDS.get(header_key(word), -1) for word in words], dtype=int)[index]
    for row in np.flatnonzero((codes < 0) & (words != "")[index] & bool(inputs.construction_field))[:1]:
        word = words[index[row]]
        raise InputError(
            f'{features.where(row, name)}: "{word}" is not a construction. {suggestion(word, CONSTRUCTION_WORDS)}'
        )
    is_mobile = home_kinds(features, inputs.type_field, run.quiet())[1]
    assumed[
        _ordinary("Construction is unknown for {}, so it was taken as wood. Give CONSTRUCTION_FIELD.")
    ] = (codes < 0) & ~is_mobile & is_lived_in
    codes = np.where(codes >= 0, codes, np.where(is_mobile, MANUFACTURED, WOOD))
    return (
        storeys,
        np.nan_to_num(foundation),
        np.where(codes == WOOD, np.where(storeys > 1, ANCHORED_WOOD, LIGHT_WOOD), codes),
    )
