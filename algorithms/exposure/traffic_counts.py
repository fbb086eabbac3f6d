"""Each road's class, traffic and speed: from its fields where it has them, else from its class."""

from dataclasses import dataclass

import numpy as np

from ..inputs import roads as reader
from ..inputs import spec
from ..inputs.features import Features, LayerSource
from ..inputs.roads import AADT_NAMES as AADT_NAMES
from ..inputs.roads import SPEED_NAMES as SPEED_NAMES
from ..inputs.roads import is_marked as is_marked
from ..inputs.roads import road_classes as road_classes
from ..inputs.roads import speeds_m_s as speeds_m_s
from ..inputs.tags import each
from ..inputs.units import FOOT, MPH, SpeedUnits
from ..methods import constants, method_table
from ..run import Run
from ..words import counted, listed

WITH_ROADS = spec.with_any("roads")
_LOCAL = "7"


class RoadSetting(spec.Choice):
    URBAN = "Urban"
    RURAL = "Rural"


@dataclass(frozen=True, kw_only=True)
class RoadLayerInputs(spec.Inputs):
    roads: LayerSource | None = spec.layer("Roads", "Centre lines. Unpaved roads count too.", "line")
    road_class_field: str = spec.column(
        "Road class field",
        "An OpenStreetMap highway tag, a TIGER MTFCC code or an FHWA class from 1 to 7. "
        "If left blank, a usual name is looked for.",
        of="roads",
        advanced=True,
    )
    bridge_field: str = spec.column(
        "High bridge field",
        "Marks bridges that stand clear of the water, by any value but blank, 0 or no. They are left out.",
        of="roads",
        advanced=True,
    )


@dataclass(frozen=True, kw_only=True)
class TrafficInputs(RoadLayerInputs):
    aadt_field: str = spec.column(
        "Daily traffic field",
        "Annual average daily traffic (AADT), both ways together. Where each carriageway is its own line, "
        "give each half. A road with none takes its class's default.",
        of="roads",
    )
    speed_field: str = spec.column(
        "Speed field",
        'Free-flow speed, such as 30, "30 mph" or "50 km/h". Else the class\'s default.',
        of="roads",
        advanced=True,
    )
    speed_units: SpeedUnits = spec.choice(
        "Speed units", "Of speeds that name no unit.", SpeedUnits.MPH, advanced=True, used=WITH_ROADS
    )
    road_setting: RoadSetting = spec.choice(
        "Setting of the roads",
        "Picks the defaults by road class.",
        RoadSetting.URBAN,
        advanced=True,
        used=WITH_ROADS,
    )


@dataclass(frozen=True)
class Traffic:
    aadt: np.ndarray
    speed_m_s: np.ndarray
    default_aadt: np.ndarray  # where the class's default stands in
    default_speed: np.ndarray
    unknown_class: np.ndarray
    heading: np.ndarray | None = None  # 1 or -1 on a one-way line
    is_closed: np.ndarray | None = None  # to cars, and so given no default traffic
    is_main: np.ndarray | None = None  # of a class that is busier than a local road


def class_name(code: str) -> str:
    names = {row["code"].lower(): row["name"] for row in method_table("road_defaults")}
    return names.get(code.lower(), code) or "no class"


def read_traffic(roads: Features, inputs: TrafficInputs, run: Run) -> Traffic:
    aadt = reader.daily_traffic(roads, inputs.aadt_field, run)
    speed = reader.read_speeds_m_s(roads, inputs.speed_field, inputs.speed_units, run)
    heading = reader.headings(roads, roads.shapes, "", inputs.road_class_field, run)
    codes = road_classes(roads, inputs.road_class_field)
    defaults = each(codes, lambda code: _defaults(reader.class_key(code), inputs.road_setting), float)
    usual_aadt, usual_speed, is_unknown = defaults.reshape(-1, 3).T
    no_aadt, no_speed = np.isnan(aadt), np.isnan(speed)
    is_path = reader.are_paths(roads, inputs.road_class_field)
    is_closed = reader.are_closed(roads) & no_aadt & ~is_path
    is_main = usual_aadt > _defaults(_LOCAL, inputs.road_setting)[0]
    directions = np.where(is_path | is_closed, 0, np.where(heading == 0, 2, 1))  # The defaults are for both.
    aadt, speed = np.where(no_aadt, usual_aadt * directions / 2, aadt), np.where(no_speed, usual_speed, speed)
    return Traffic(
        aadt, speed, no_aadt & (aadt > 0), no_speed & (aadt > 0), is_unknown > 0, heading, is_closed, is_main
    )


def _defaults(code: str, setting: RoadSetting) -> tuple[float, float, bool]:
    """AADT, speed, and whether a local road's had to stand in."""
    rows = {row["code"].lower(): row for row in method_table("road_defaults") if row["area"] == setting.key}
    local = rows[_LOCAL]
    row = rows.get(code, local)
    return (
        float(row["aadt"] or local["aadt"]),
        float(row["speed_mph"]) * MPH,
        code not in rows or not row["aadt"],
    )


def review_defaults(
    roads: Features, traffic: Traffic, counted_roads: np.ndarray, setting: RoadSetting, run: Run
) -> None:
    for used, what in ((traffic.default_aadt, "traffic count"), (traffic.default_speed, "speed")):
        if count := int((used & counted_roads).sum()):
            unknown = int((used & counted_roads & traffic.unknown_class).sum())
            run.warn(
                f'"{roads.name}" has {counted(count, "flooded road")} with no {what}. The {setting.key} default '
                "of each one's class was used, which is an unconfirmed figure."
                + (f" For {unknown:,} the class has none, so a local road's stood in." if unknown else "")
            )
    if traffic.is_closed is None or traffic.is_main is None:
        return
    if count := int((traffic.is_closed & counted_roads).sum()):
        run.warn(f'"{roads.name}" has {counted(count, "flooded road")} closed to cars, with no traffic.')
    if (is_empty := (traffic.aadt == 0) & traffic.is_main & ~traffic.is_closed & counted_roads).any():
        run.serious(
            f'"{roads.name}" gives a daily traffic of 0 for {counted(is_empty.sum(), "flooded main road")} '
            f"({listed(roads.labels(is_empty), 4)}), which often means that it was not counted. Give the "
            "count, or leave it blank for the class's default.",
            "aadt_field",
            hides_people=True,
        )


def review_bridges(roads: Features, field: str, flooded: np.ndarray, run: Run) -> None:
    bridges = (is_marked(roads, field) if field else reader.are_bridges(roads)) & flooded
    if bridges.any():
        fate = (
            "They were left out: check that each deck stands clear of it"
            if field
            else ("They were counted as flooded: mark those that stand clear of it with BRIDGE_FIELD")
        )
        run.warn(
            f'"{roads.name}" has {counted(bridges.sum(), "bridge")} over the flood '
            f"({listed(roads.labels(bridges))}). {fate}."
        )


def stopping_distance_m(speed_m_s: np.ndarray) -> np.ndarray:
    """AASHTO's stopping sight distance on the level, rounded up as its design table is."""
    aashto, mph = constants("vehicles"), speed_m_s / MPH
    feet = aashto["reaction_factor"] * mph * aashto["reaction_s"]
    feet += aashto["braking_factor"] * mph**2 / aashto["deceleration_ft_s2"]
    step = aashto["stopping_rounded_to_ft"]
    return np.ceil(feet / step) * step * FOOT
