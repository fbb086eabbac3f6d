"""The one reading of a layer of roads: OpenStreetMap, Geofabrik, osmnx, TIGER, HPMS or the user's own.

A value that cannot be read stops the run only in a field that the user chose. In one that was found by its
name, it is taken as missing.
"""

import re
from collections.abc import Callable

import numpy as np
import pandas
import shapely

from ..methods import constants, method_table
from ..run import InputError, Run
from ..words import counted, figure, listed
from .features import Features
from .numbers import is_missing, parse_counts
from .tags import among, choices, each, has_tags, tag
from .units import KMH, MPH, SpeedUnits

AADT_NAMES = ("AADT", "ADT", "AADT_VN")
SPEED_NAMES = ("speed_mph", "speed_kmh", "speed", "speed_limit", "speed_limi", "speed_kph", "maxspeed")
_CLASS_NAMES = ("highway", "fclass", "MTFCC", "F_SYSTEM", "F_SYSTEM_V", "road_class")
_NOT_ROADS = (
    *("proposed", "planned", "construction", "abandoned", "disused", "razed", "raceway", "platform", "no"),
    *("river", "stream", "canal", "drain", "ditch", "rail", "light_rail", "narrow_gauge", "subway", "tram"),
)
_MTFCC_OF_NO_ROAD = re.compile(r"[cghklpr]\d{4}")
_HPMS_UNBUILT = "7"
_ACCESS = ("motorcar", "motor_vehicle", "vehicle", "access")  # the most specific first
_CLOSED = {"no", "agricultural", "forestry", "emergency", "psv", "bus"}
_UNMARKED = {"", "0", "no", "n", "false", "f", "none", "low_water_crossing"}  # The last is built to flood.

_TWO_WAY = ("", "no", "n", "0", "false", "b", "both", "two-way", "two way", "reversible", "alternating")
_ALONG = ("yes", "y", "1", "true", "f", "ft", "forward", "one-way")
_AGAINST = ("-1", "t", "tf", "reverse", "backward")
_COMPASS = {"east": (1, 0), "west": (-1, 0), "north": (0, 1), "south": (0, -1)}
_HEADINGS = dict.fromkeys((*_TWO_WAY, *_COMPASS), 0) | dict.fromkeys(_ALONG, 1) | dict.fromkeys(_AGAINST, -1)

_SPEED_UNITS = {"mph": MPH, "mi/h": MPH, "km/h": KMH, "kmh": KMH, "kph": KMH, "knots": 1.852 * KMH}
_WITH_UNIT = re.compile(rf"(.*?)\s*({'|'.join(_SPEED_UNITS)})")
_UNNUMBERED = re.compile(r"none|signals|variable|walk|unposted|national|[a-z]{2}:[a-z_:]+\d*")


def _named(roads: Features, field: str) -> str:
    """A chosen field must be there, unless it may be a packed tag."""
    if not field or (has_tags(roads) and not roads.find(field) and (tag(roads, field) != "").any()):
        return field
    return roads.field(field)


def road_classes(roads: Features, field: str) -> np.ndarray:
    """Each road's class as the layer spells it, or "". A way merged from several takes the highest."""

    def read() -> np.ndarray:
        order = [code for code, (_, is_driven) in known_classes().items() if is_driven]

        def rank(code: str) -> int:
            is_last = code in _NOT_ROADS or code in known_classes()
            return order.index(code) if code in order else len(order) + is_last

        def highest(text: str) -> str:
            return text if choices(text) == [text.lower()] else min(choices(text), key=rank)

        return each(tag(roads, _named(roads, field), *_CLASS_NAMES), highest)

    return roads.remembered(("road classes", field), read)


def known_classes() -> dict[str, tuple[str, bool]]:
    """By code, the highest first: LifeSim's class, and whether it is built for vehicles."""
    return {
        code: (row["class"], row["vehicles"] == "1")
        for row in method_table("evacuation_road_codes")
        for code in row["codes"].lower().split()
    }


def class_key(code: str) -> str:
    """As the tables have it. Geofabrik's track_grade2 is a track, and the CFCC code A41 is of A4."""
    return re.sub(r"^(a\d)\d$", r"\1", re.sub(r"_grade\d$", "", code.lower()))


def are_roads(features: Features, class_field: str, run: Run) -> np.ndarray:
    """OpenStreetMap's lines and TIGER's edges hold rivers, railways, fences and boundaries too."""
    codes = road_classes(features, class_field)
    is_other = each(
        codes,
        lambda code: code.lower() in _NOT_ROADS or bool(_MTFCC_OF_NO_ROAD.fullmatch(code.lower())),
        bool,
    )
    if has_tags(features) or (features.find("highway") and features.find("waterway", "railway", "barrier")):
        is_other |= (codes == "") & (tag(features, *AADT_NAMES) == "")
    if features.find("F_SYSTEM", "F_SYSTEM_V"):
        is_other |= tag(features, "facility_type", "facility_t") == _HPMS_UNBUILT
    if is_other.any():
        kinds = listed(code or "no highway tag" for code in sorted(set(codes[is_other])))
        if is_other.all() and not features.is_excerpt:
            raise InputError(
                f'"{features.name}" holds no line that is a road ({kinds}). Choose another layer of roads.',
                about="roads",
            )
        run.note(
            f'"{features.name}" has {counted(is_other.sum(), "line that is", "lines that are")} no road, or '
            f"unbuilt or disused ({kinds}). They were left out.",
            "roads",
        )
    return ~is_other


def are_paths(roads: Features, class_field: str) -> np.ndarray:
    """Those that are not built for vehicles."""
    paths = {code for code, (_, is_driven) in known_classes().items() if not is_driven}
    return each(road_classes(roads, class_field), lambda code: class_key(code) in paths, bool)


def are_closed(roads: Features) -> np.ndarray:
    """To cars. A private road is open to those who live on it."""
    if not (has_tags(roads) or roads.find("highway")):  # In a state's layer, "access" is access control.
        return np.zeros(len(roads), dtype=bool)
    return each(tag(roads, *_ACCESS), lambda text: not _CLOSED.isdisjoint(choices(text)), bool)


def is_marked(features: Features, field: str) -> np.ndarray:
    return _is_tagged(features, _named(features, field))


def _is_tagged(features: Features, name: str) -> np.ndarray:
    return each(tag(features, name), lambda text: not _UNMARKED.issuperset(choices(text)), bool)


def are_bridges(roads: Features) -> np.ndarray:
    return _is_tagged(roads, "bridge")


def levels(roads: Features, is_bridge: np.ndarray) -> np.ndarray:
    """0 on the ground, more on a bridge and less in a tunnel."""
    layer = np.nan_to_num(pandas.to_numeric(tag(roads, "layer"), errors="coerce").astype(float))
    below = np.where(_is_tagged(roads, "tunnel"), np.minimum(layer, -1), 0)
    return np.where(is_bridge, np.maximum(layer, 1), below)


def oneway_name(roads: Features, field: str) -> str:
    """The field or tag that gives the roads' directions, or ""."""
    if found := _named(roads, field) or roads.find("oneway", "one_way"):
        return found
    if among(tag(roads, "direction"), "two-way").any():
        return "direction"
    return "oneway" if has_tags(roads) else ""


def headings(roads: Features, shapes: np.ndarray, field: str, class_field: str, run: Run) -> np.ndarray:
    """1 where a road is one-way along its line, -1 against it, and otherwise 0."""
    name = oneway_name(roads, field)
    if not name and not roads.find("highway", "fclass"):
        return np.zeros(len(roads))
    texts = tag(roads, name)

    def heading_of(text: str) -> float:
        found = {_HEADINGS.get(item, np.nan) for item in choices(text)}
        return found.pop() if len(found) == 1 else np.nan

    heading = each(texts, heading_of, float)
    for row in np.flatnonzero(np.isnan(heading) & bool(field))[:1]:
        raise InputError(
            f'{roads.where(row, name)}: "{texts[row]}" is no direction. Use yes, no, -1 or a compass direction.',
            about="oneway_field",
        )
    if among(texts, "f").any() and among(texts, "t", "f", "").all() and not roads.find("fclass"):
        if field:
            raise InputError(
                f'In "{roads.name}", field "{name}", F could mean false or forward. Use yes, no and -1 there.',
                about="oneway_field",
            )
        heading[texts != ""] = np.nan
    _review_unread(roads, name, texts, np.isnan(heading), "They run both ways.", run)
    is_implied = among(road_classes(roads, class_field), "motorway")
    heading[(texts == "") & (is_implied | among(tag(roads, "junction"), "roundabout"))] = 1
    for row in np.flatnonzero(among(texts, *_COMPASS) & ~shapely.is_missing(shapes)):
        points = shapely.get_coordinates(shapes[row])
        heading[row] = 1 if (points[-1] - points[0]) @ _COMPASS[texts[row].lower()] >= 0 else -1
    return np.nan_to_num(heading)


def _review_unread(
    roads: Features, name: str, texts: np.ndarray, is_unread: np.ndarray, fate: str, run: Run
) -> None:
    if is_unread.any():
        run.warn(
            f'"{roads.name}" has {counted(is_unread.sum(), "road")} whose "{name}" cannot be read '
            f"({listed(dict.fromkeys(texts[is_unread]), 4)}). {fate}",
            "roads",
        )


def _numbers(
    roads: Features, name: str, is_chosen: bool, run: Run, tidy: Callable[[str], str] = lambda text: text
) -> np.ndarray:
    """The first of each list. NaN where there is none."""
    if roads.types.get(roads.find(name)) in ("integer", "real") and not has_tags(roads):
        if is_chosen:
            return roads.counts(name)
        numbers = roads.numbers(name)
        return np.where(numbers >= 0, numbers, np.nan)
    texts = tag(roads, name)
    index, distinct = pandas.factorize(texts)
    firsts = [tidy(choices(text)[0]) for text in distinct]
    if not is_chosen:
        is_unread = np.array([not _is_count(text) for text in firsts], dtype=bool)
        _review_unread(roads, name, texts, is_unread[index], "Each took its class's default.", run)
        firsts = ["" if unread else text for text, unread in zip(firsts, is_unread, strict=True)]
    rows = np.unique(index, return_index=True)[1]
    return parse_counts(firsts, lambda at: roads.where(rows[at], name))[index]


def _is_count(text: str) -> bool:
    try:
        return is_missing(text) or len(parse_counts([text], str, ".")) > 0
    except InputError:
        return False


def daily_traffic(roads: Features, field: str, run: Run) -> np.ndarray:
    """NaN where the layer gives none."""
    name = _named(roads, field) or roads.find(*AADT_NAMES)
    if name and not field:
        run.note(f'No traffic field was chosen for "{roads.name}", so "{name}" was used.', "aadt_field")
    return _numbers(roads, name, bool(field), run)


def lanes(roads: Features, field: str, run: Run) -> np.ndarray:
    """Both directions together. NaN where the layer gives none."""
    name = _named(roads, field) or roads.find("lanes", "through_lanes", "through_la") or "lanes"
    found = _numbers(roads, name, bool(field), run)
    return np.where(found > 0, found, np.nan)


def read_speeds_m_s(roads: Features, field: str, units: SpeedUnits, run: Run) -> np.ndarray:
    """From the chosen field or a usual one, whose name may say its unit. NaN where there is none."""
    name = _named(roads, field) or roads.find(*SPEED_NAMES) or ("maxspeed" if has_tags(roads) else "")
    if not name:
        return np.full(len(roads), np.nan)
    stated = units
    if re.search("kmh|kph|km_h|^maxspeed$", name.lower()):
        units = SpeedUnits.KMH
    elif "mph" in name.lower() and not field:
        units = SpeedUnits.MPH
    read = f"in {units.value} where it names no unit."
    if not field:
        run.note(f'No speed field was chosen for "{roads.name}", so "{name}" was used, {read}', "speed_field")
    elif units is not stated:
        run.warn(f'Going by its name, the field "{name}" of "{roads.name}" was read {read}', "speed_units")
    return _speeds_m_s(roads, name, bool(field), units, run)


def speeds_m_s(roads: Features, field: str, units: SpeedUnits) -> np.ndarray:
    """NaN where a speed is blank, 0 or a code."""
    return _speeds_m_s(roads, _named(roads, field), True, units, Run())


def _speeds_m_s(roads: Features, name: str, is_chosen: bool, units: SpeedUnits, run: Run) -> np.ndarray:
    def number(text: str) -> str:
        named = _WITH_UNIT.fullmatch(text)
        return named[1] if named else "" if _UNNUMBERED.fullmatch(text) else text

    def factor(text: str) -> float:
        named = _WITH_UNIT.fullmatch(choices(text)[0])
        return _SPEED_UNITS[named[2]] if named else units.metres_a_second

    numbers = _numbers(roads, name, is_chosen, run, number)
    speeds = numbers * each(tag(roads, name), factor, float)
    is_code = speeds > constants("layers")["highest_speed_mph"] * MPH
    if is_code.any():
        run.warn(
            f'"{roads.name}" has {counted(is_code.sum(), "road")} whose "{name}" is a speed that no road has '
            f"({listed(map(figure, np.unique(numbers[is_code])), 4)}). Each took its class's default.",
            "speed_field",
        )
    return np.where((speeds > 0) & ~is_code, speeds, np.nan)
