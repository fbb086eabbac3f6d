"""The one reading of a layer of buildings: NSI, Hazus, OpenStreetMap, Geofabrik or the user's own."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas
import shapely

from ..methods import method_table
from ..run import InputError, Run
from ..words import counted, listed
from .features import Features
from .tags import among, each, has_tags, tag

# A shared home holds several households. People are in a workplace, but do not live there.
MOBILE, SHARED, HOME, UNKNOWN, WORKPLACE, OUTBUILDING = range(6)
_USES = {"mobile": MOBILE, "shared": SHARED, "home": HOME, "workplace": WORKPLACE, "outbuilding": OUTBUILDING}
_TYPE_NAMES = ("occtype", "occ", "occ_type", "occupancyclass", "st_damcat")
_OSM_NAMES = ("osm_id", "osm_way_id", "osmid", "full_id", "@id", "landuse", "amenity")
_ID_NAMES = ("fd_id", "guid", "fltyid", "osm_id", "osm_way_id", "osmid", "id")
_BOOKKEEPING = ("fid", "ogc_fid", "objectid", "layer", "path")  # what a merge of two layers adds
_DWELLING_NAMES = ("resunits", "dwell_unit", "dwellings", "building:flats")
_HAZUS = re.compile(r"(res[1-6])|(com|ind|agr|rel|gov|edu)\d")
_HAZUS_BASEMENT = "4"


@dataclass(frozen=True)
class BuildingLayer:
    """One entry for each row of the layer."""

    name: str
    kind: np.ndarray  # its type as the layer spells it, or ""
    use: np.ndarray
    is_typed: bool  # whether the layer has types at all
    dwellings: np.ndarray  # of a residence; NaN where neither a field nor its type says
    is_land: np.ndarray  # a lawn, a car park or the like, among OpenStreetMap's polygons
    is_repeat: np.ndarray  # a later copy of a structure, with its id
    may_repeat: np.ndarray  # a later structure at one place, that nothing proves to be another

    @property
    def is_building(self) -> np.ndarray:
        return ~(self.is_land | self.is_repeat)

    @property
    def is_home(self) -> np.ndarray:
        """A building of unknown type may well be one."""
        return (self.use <= UNKNOWN) & self.is_building

    @property
    def is_mobile(self) -> np.ndarray:
        return (self.use == MOBILE) & self.is_building

    @property
    def is_unknown(self) -> np.ndarray:
        return (self.use == UNKNOWN) & self.is_building

    def kinds_of(self, rows: np.ndarray) -> str:
        """Their types for a message, the commonest first."""
        counts = pandas.Series(self.kind[rows], dtype=object).value_counts()
        return listed(f"{kind or 'blank'} ({count:,})" for kind, count in counts.items())

    def review(self, is_flooded: np.ndarray, run: Run) -> None:
        """For when it is the types that say who lives where."""
        if self.is_typed and (unknown := self.is_unknown & is_flooded).any():
            run.warn(
                f'"{self.name}" has {counted(unknown.sum(), "flooded building")} of unknown type, taken as '
                f"residences: {self.kinds_of(unknown)}. Give those that are not a type such as shop or shed.",
                "type_field",
            )
        if (others := (self.use > UNKNOWN) & self.is_building & is_flooded).any():
            run.note(
                f'These flooded types in "{self.name}" were taken as no residence: {self.kinds_of(others)}.',
                "type_field",
            )


def read_buildings(features: Features, type_field: str = "", run: Run | None = None) -> BuildingLayer:
    """With a run, it says what is no building and what is stored twice."""
    found = features.remembered(("buildings", type_field), lambda: _read(features, type_field))
    if run:
        _review_left_out(features, found.is_land, found.is_repeat, run)
    return found


def only_buildings(features: Features, type_field: str, run: Run, people: Sequence[str] = ()) -> Features:
    """Without the land and the repeats. Land stays where one of the fields `people` has anyone on it."""
    found = read_buildings(features, type_field)
    is_land = found.is_land
    for field in people if is_land.any() else ():
        is_land = is_land & ~(features.counts(field) > 0)
    _review_left_out(features, is_land, found.is_repeat, run)
    return features.where_true(~(is_land | found.is_repeat))


def _review_left_out(features: Features, is_land: np.ndarray, is_repeat: np.ndarray, run: Run) -> None:
    name = features.name
    if is_land.any():
        if is_land.all() and not features.is_excerpt:
            raise InputError(
                f'Nothing in "{name}" has a building tag. Choose a layer of buildings, such as OpenStreetMap\'s '
                "multipolygons.",
                about="structures",
            )
        run.note(
            f'"{name}" has {counted(is_land.sum(), "feature")} with no building tag. They were left out.'
        )
    if is_repeat.any():
        run.note(
            f'"{name}" has {counted(is_repeat.sum(), "structure")} stored twice, with the same id, place and '
            "fields. Each was counted once."
        )


def _read(features: Features, type_field: str) -> BuildingLayer:
    names = [name for name in _TYPE_NAMES if features.find(name)]
    is_land = np.zeros(len(features), dtype=bool)
    building = tag(features, "building")
    is_osm = features.find("building") and (features.find(*_OSM_NAMES) or among(building, "yes").any())
    if is_osm or has_tags(features):
        is_land = among(building, "", "no") & (tag(features, *names) == "")
    if is_osm or has_tags(features) or features.find("building"):
        names.append("building")
    elif features.find("type") and among(tag(features, "fclass"), "building").any():  # Geofabrik's
        names.append("type")
    kind = tag(features, features.field(type_field)) if type_field else tag(features, *names)
    use = each(kind, use_of, np.int8)
    is_repeat, may_repeat = _repeats(features)
    dwellings = _dwellings(features, kind)
    return BuildingLayer(
        features.name, kind, use, bool(type_field or names), dwellings, is_land, is_repeat, may_repeat
    )


@cache
def _words() -> dict[str, int]:
    return {
        word: _USES[row["use"]] for row in method_table("building_types") for word in row["words"].split()
    }


def use_of(kind: str) -> int:
    """Only a whole known name makes an outbuilding, so "House with garage" is never empty."""
    words = re.findall(r"[a-z0-9]+", kind.lower())
    whole = "_".join(words)
    if code := _HAZUS.match(whole):
        whole = code[1] or code[2]
    for name in (whole, whole.removesuffix("s")):
        if name in _words():
            return _words()[name]
    if re.search("(^|_)non_?resid", whole):
        return WORKPLACE
    found = {
        use
        for phrase, use in _words().items()
        if use != OUTBUILDING and re.search(rf"(^|_){phrase}s?(_|$)", whole)
        # A "Home Depot" is a depot, where a "Ranch home" is a home.
        if phrase not in ("home", "house", "farm")
    }
    if re.search("(^|_)(home|house)s?$", whole) or (not found and re.search("(^|_)(home|house)", whole)):
        found.add(HOME)
    return min(found, default=UNKNOWN)


def _loose_numbers(features: Features, *names: str) -> np.ndarray:
    """From fields that the user did not choose: NaN where there is no positive number."""
    numbers = pandas.to_numeric(tag(features, *names), errors="coerce").astype(float)
    return np.where(np.isfinite(numbers) & (numbers > 0), numbers, np.nan)


def _dwellings(features: Features, kind: np.ndarray) -> np.ndarray:
    """Hazus's RES3A to RES3F are ranges of dwellings, for each of which LifeSim has one figure."""
    rows = method_table("evacuation_occupancy")
    usual = {row["occtype"]: float(row["weight"]) for row in rows if row["occtype"].startswith("RES3")}
    dwellings = each(kind, lambda text: usual.get(text.upper()[:5], np.nan), float)
    if has_tags(features) or features.find(*_DWELLING_NAMES):
        stated = _loose_numbers(features, *_DWELLING_NAMES)
        dwellings = np.where(np.isnan(stated), dwellings, stated)
    return dwellings


def house_types(features: Features) -> np.ndarray:
    """The inventory's kind of RES1, from Hazus's storeys and foundation. "" where the storeys are unknown."""
    storeys = _loose_numbers(features, "NumStories", "num_story")
    height = np.where(storeys % 1 > 0, "SL", np.where(storeys > 2, "3S", np.where(storeys > 1, "2S", "1S")))
    foundation = tag(features, "FoundationType", "Foundation", "found_type")
    basement = np.where(among(foundation, _HAZUS_BASEMENT, "b", "basement"), "WB", "NB")
    return np.where(np.isnan(storeys), "", "RES1-" + height.astype(object) + basement.astype(object))


def _repeats(features: Features) -> tuple[np.ndarray, np.ndarray]:
    """Structures that share a place are real where their ids differ, or with no ids where anything does."""
    is_repeat, may_repeat = np.zeros((2, len(features)), dtype=bool)
    west, south = features.bounds[:, :2].T
    rows = np.flatnonzero(pandas.Series(west + 1j * south).duplicated(keep=False) & ~np.isnan(west))
    if len(rows):
        stacked = features.take(rows)
        ids = tag(stacked, *_ID_NAMES)
        has_id = ~among(ids, "", "0")
        place = {0: shapely.to_wkb(stacked.shapes), 1: ids}
        others = [stacked.texts(name) for name in stacked.types if name.lower() not in _BOOKKEEPING]
        is_same = pandas.DataFrame(place | dict(enumerate(others, 2))).duplicated().to_numpy()
        is_repeat[rows] = is_same & has_id
        may_repeat[rows] = np.where(has_id, pandas.DataFrame(place).duplicated() & ~is_same, is_same)
    return is_repeat, may_repeat
