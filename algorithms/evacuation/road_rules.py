"""What traffic needs to know of each road: its class, lanes, speed, direction and level."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..inputs import roads as reader
from ..inputs.features import Features, warn_of_shapeless
from ..inputs.tags import each
from ..inputs.units import MILE, MPH
from ..methods import method_table
from ..run import InputError, Run
from ..words import counted, listed
from .arrays import Arrays
from .evacuation_inputs import EvacuationInputs


@dataclass(frozen=True)
class Roads(Arrays):
    """One entry for each line."""

    shapes: np.ndarray
    label: np.ndarray
    kind: np.ndarray  # the row of its class in the table evacuation_roads
    lanes: np.ndarray  # in each direction
    free_m_s: np.ndarray
    along: np.ndarray  # whether vehicles may drive that way
    against: np.ndarray
    level: np.ndarray  # lines cross without joining unless theirs are equal
    is_bridge: np.ndarray
    is_high: np.ndarray  # a bridge that the user says is clear of the water
    capacity_per_h: np.ndarray  # in each direction; NaN where the speed law sets it

    def plus(self, other: "Roads") -> "Roads":
        return Roads.joined([self, other])

    @property
    def is_limited_access(self) -> np.ndarray:
        return self.kind == 0


def class_values(name: str) -> np.ndarray:
    return np.array([float(row[name]) for row in method_table("evacuation_roads")])


class SpeedLaw:
    """LifeSim's two-regime Greenshields law for each road. Densities are vehicles a metre in one lane."""

    def __init__(self, kind: np.ndarray, free_m_s: np.ndarray) -> None:
        self.free_m_s = free_m_s
        self.crawl_m_s = np.minimum(class_values("crawl_mph")[kind] * MPH, free_m_s)
        self.jam = class_values("jam_per_mi")[kind] / MILE
        self._breakpoint = class_values("breakpoint_per_mi")[kind] / MILE
        self._alpha = class_values("alpha")[kind]

    def speed_m_s(self, density: np.ndarray, road: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The intercept of the falling part follows from continuity at the breakpoint."""
        room = np.clip((self.jam[road] - density) / (self.jam[road] - self._breakpoint[road]), 0, 1)
        return self.crawl_m_s[road] + (self.free_m_s[road] - self.crawl_m_s[road]) * room ** self._alpha[road]

    def peak(self) -> tuple[np.ndarray, np.ndarray]:
        """The density at which a lane carries most, and that flow in vehicles a second."""
        best, most = np.zeros((2, len(self.jam)))
        for share in np.linspace(0, 1, 161):
            flow = share * self.jam * self.speed_m_s(share * self.jam)
            best, most = np.where(flow > most, share * self.jam, best), np.maximum(flow, most)
        return best, most


def read_roads(
    features: Features, shapes: np.ndarray, inputs: EvacuationInputs, run: Run, *, is_proposed: bool = False
) -> Roads:
    """A proposed layer need not have the fields that were chosen for the roads."""

    def chosen(field: str) -> str:
        return features.find(field) if is_proposed else field

    class_field = chosen(inputs.road_class_field)
    is_road = reader.are_roads(features, class_field, run)
    features, shapes = features.where_true(is_road), shapes[is_road]
    kind = _kinds(features, reader.road_classes(features, class_field), run)
    is_driven = ~reader.are_paths(features, class_field)
    if (is_closed := reader.are_closed(features) & is_driven).any():
        run.warn(
            f'"{features.name}" has {counted(is_closed.sum(), "road")} closed to cars, which only walkers use.'
        )
    is_driven &= ~is_closed
    heading = reader.headings(features, shapes, chosen(inputs.oneway_field), class_field, run)
    if not reader.oneway_name(features, chosen(inputs.oneway_field)):
        run.warn(
            f'"{features.name}" has no one-way field, so its '
            f"{counted((heading == 0).sum(), 'road runs', 'roads run')} both ways."
        )
    lanes = reader.lanes(features, chosen(inputs.lanes_field), run)
    lanes = np.maximum(1, np.floor(np.where(heading == 0, lanes / 2, lanes)))
    speed = reader.read_speeds_m_s(features, chosen(inputs.speed_field), inputs.speed_units, run)
    for what, values in (("lanes", lanes), ("speed", speed)):
        if defaulted := np.isnan(values[is_driven]).sum():
            run.warn(
                f'"{features.name}" gives no {what} for {counted(defaulted, "road")}. Stand-in: each took the '
                f"{what} of the LifeSim class that seems to match. Give {what.upper()}_FIELD."
            )
    field = chosen(inputs.bridge_field)
    is_high = reader.is_marked(features, field) if field else np.zeros(len(features), dtype=bool)
    is_bridge = is_high | reader.are_bridges(features)
    field = chosen(inputs.capacity_field)
    capacity = features.counts(field) if field else np.full(len(features), np.nan)
    roads = Roads(
        shapes,
        features.labels(),
        kind,
        np.where(np.isnan(lanes), class_values("lanes")[kind], lanes),
        np.where(np.isnan(speed), class_values("free_mph")[kind] * MPH, speed),
        is_driven & (heading >= 0),
        is_driven & (heading <= 0),
        reader.levels(features, is_bridge),
        is_bridge,
        is_high,
        np.where(capacity > 0, capacity, np.nan),
    )
    parts, row = shapely.get_parts(shapes, return_index=True)
    usable = shapely.length(parts) > 0
    warn_of_shapeless(features.name, len(features) - len(np.unique(row[usable])), run, "road")
    if not usable.any():
        raise InputError(f'"{features.name}" has no line with any length. Choose another layer of roads.')
    return replace(roads.take(row[usable]), shapes=shapely.force_2d(parts[usable]))


def _kinds(features: Features, codes: np.ndarray, run: Run) -> np.ndarray:
    classes = [row["class"] for row in method_table("evacuation_roads")]
    known = {code: classes.index(name) for code, (name, _) in reader.known_classes().items()}
    kind = each(codes, lambda code: known.get(reader.class_key(code), -1), int)
    if (is_unknown := kind < 0).any():
        names = listed(code.lower() or "blank" for code in dict.fromkeys(codes[is_unknown]))
        run.warn(
            f'"{features.name}" has {counted(is_unknown.sum(), "road")} of no known class '
            f"({names}), taken as local streets."
        )
    return np.where(is_unknown, classes.index("local"), kind)
