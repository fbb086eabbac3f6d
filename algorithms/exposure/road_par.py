"""Vehicles and people at risk on roads, by the Bureau of Indian Affairs' method (Krofta 2023)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from ..flood.cells import SEVERITIES, WetCells, at_critical_flow
from ..flood.flood_inputs import FloodInputs
from ..flood.grids import Visitor
from ..flood.lethality import sweeps_vehicle
from ..flood.opening import Flood, PolygonFlood
from ..inputs import spec
from ..inputs.features import read_features
from ..inputs.roads import are_bridges, are_roads, levels
from ..inputs.units import HOUR, MINUTE
from ..methods import constants
from ..run import InputError, Run
from ..words import counted, figure
from .drawn_twice import drawn_once
from .overlay import Quantity, Tally, may_meet
from .par_fields import Exposure
from .stretches import stretch_shares
from .traffic_counts import (
    WITH_ROADS,
    TrafficInputs,
    is_marked,
    read_traffic,
    review_bridges,
    review_defaults,
    stopping_distance_m,
)
from .worst_water import shapes_on, water_columns, worst_water

_BIA = constants("vehicles")
_ADVANCED: dict[str, Any] = {"advanced": True, "used": WITH_ROADS}
_SHARE = {"minimum": 0, "maximum": 1, **_ADVANCED}


@dataclass(frozen=True, kw_only=True)
class RoadInputs(TrafficInputs):
    vehicle_occupants: float = spec.number(
        "People in a vehicle",
        "Krofta takes 2 unless more is known.",
        _BIA["vehicle_occupants"],
        minimum=0,
        **_ADVANCED,
    )
    poor_sight: bool = spec.flag(
        "Drivers cannot see the water in time",
        "At night, in heavy rain or past a bend. Adds the stopping distance once for each flooded stretch.",
        **_ADVANCED,
    )
    traffic_share: float = spec.number(
        "Share of the day's traffic",
        "That passes within the hours below: 0.75 in 12 hours, say.",
        1,
        **_SHARE,
    )
    traffic_hours: float = spec.number(
        "Hours in which it passes",
        "The period of the share above.",
        24,
        minimum=0.25,
        maximum=24,
        unit="hours",
        **_ADVANCED,
    )
    traffic_factor: float = spec.number(
        "Traffic factor",
        "Multiplies the traffic: under 1 in a storm, 0 where the road would be unused, over 1 on a holiday.",
        1,
        minimum=0,
        **_ADVANCED,
    )
    speed_factor: float = spec.number(
        "Speed factor",
        "Multiplies every road's speed: under 1 in heavy rain. Slower traffic is longer in the water's way.",
        1,
        minimum=0.001,
        **_ADVANCED,
    )
    drive_in_minutes: float = spec.number(
        "Time for which traffic keeps driving in",
        "While the water is hazardous and the road is not yet closed. Krofta counts only those there at the onset.",
        0,
        minimum=0,
        unit="minutes",
        **_ADVANCED,
    )
    bus_share: float = spec.number("Share of buses", "Of all vehicles, from 0 to 1.", 0, **_SHARE)
    bus_occupants: float = spec.number(
        "People in a bus",
        "Krofta's school bus holds 72.",
        _BIA["bus_occupants"],
        minimum=0,
        advanced=True,
        used=spec.with_any("bus_share"),
    )
    low_clearance_share: float = spec.number(
        "Share of low-clearance vehicles",
        "Cars, as against pickups and SUVs, which stay stable in more water.",
        _BIA["low_clearance_share"],
        **_SHARE,
    )


@dataclass(frozen=True, kw_only=True)
class RoadParInputs(FloodInputs, RoadInputs):
    pass


def vehicles_present(per_hour: np.ndarray, speed_m_s: np.ndarray, length_m: np.ndarray) -> np.ndarray:
    """How many are on a length of road at any instant."""
    return per_hour / HOUR / speed_m_s * length_m


def road_life_loss(par: np.ndarray) -> np.ndarray:
    return par * _BIA["high_hazard_rate"]


class RoadSurvey:
    def __init__(self, inputs: RoadInputs, flood: Flood, run: Run) -> None:
        if inputs.roads is None:
            raise InputError("There are no roads. Give them (ROADS).")
        self._flood = flood
        lines = read_features(inputs.roads, run)
        is_road = are_roads(lines, inputs.road_class_field, run)
        self.features = roads = lines.where_true(is_road)
        self.traffic = read_traffic(roads, inputs, run)
        self.at_grade = (
            ~is_marked(roads, inputs.bridge_field) if inputs.bridge_field else np.ones(len(roads), dtype=bool)
        )
        self._mix = {"low": inputs.low_clearance_share, "high": 1 - inputs.low_clearance_share}

        def swept(clearance: str) -> Quantity:
            return lambda cells: sweeps_vehicle(cells, clearance)

        def hazard(cells: WetCells) -> np.ndarray:
            return sum(share * sweeps_vehicle(cells, clearance) for clearance, share in self._mix.items())

        def hazard_if_fast(cells: WetCells) -> np.ndarray:
            is_still, known = np.isnan(cells.dv_m2_s), cells.remembered(hazard)
            return (
                np.where(is_still, hazard(at_critical_flow(cells.depth_m)), known)
                if is_still.any()
                else known
            )

        def hazard_in(code: int) -> Quantity:
            return lambda cells: cells.remembered(hazard) * (cells.severity == code)

        sums = {f"{clearance}_clearance": swept(clearance) for clearance in self._mix}
        sums |= {name: hazard_in(code) for name, code in SEVERITIES.items()}
        sums["if_fast"] = hazard_if_fast
        shapes = shapes_on(flood, lines, run, "line")[is_road]
        self._shapeless = int(shapely.is_missing(shapes).sum())
        shapes, self._twice_m = self._drawn_once(shapes)
        self.tally = Tally(flood, shapes, sums, worst_water(flood))
        self.visitors: list[Visitor] = []

    def _drawn_once(self, shapes: np.ndarray) -> tuple[np.ndarray, float]:
        """Of lines that lie on one another, one with a count stays before a default, and then the fullest."""
        roads, traffic, flood = self.features, self.traffic, self._flood
        density = traffic.aadt / traffic.speed_m_s * self.at_grade
        rank = np.argsort(np.lexsort((-density, traffic.default_aadt, density == 0)))
        near = np.flatnonzero(may_meet(flood, shapes))
        heading = np.zeros(len(roads)) if traffic.heading is None else traffic.heading
        ways = rank[near], heading[near], levels(roads, are_bridges(roads))[near]
        key = ("drawn once", flood.crs, flood.outline.bounds, *(values.tobytes() for values in ways))
        shapes[near], twice_m = roads.remembered(key, lambda: drawn_once(shapes[near], flood.crs, *ways))
        return shapes, twice_m

    def exposure(self, inputs: RoadInputs, run: Run) -> Exposure:
        traffic, sums = self.traffic, self.tally.sums
        hazard_m = sum(sums[name] for name in SEVERITIES) * self.at_grade
        review_defaults(self.features, traffic, hazard_m > 0, inputs.road_setting, run)
        self.review_lengths(inputs.bridge_field, run)
        speed_m_s = traffic.speed_m_s * inputs.speed_factor
        stretches = np.zeros(len(hazard_m))
        if inputs.poor_sight or inputs.drive_in_minutes:
            for clearance, share in self._mix.items():
                stretches += share * stretch_shares(
                    self._flood, self.tally, f"{clearance}_clearance", self.at_grade
                )
        stopping_m = stretches * stopping_distance_m(speed_m_s) * inputs.poor_sight
        per_hour = traffic.aadt * inputs.traffic_factor * inputs.traffic_share / inputs.traffic_hours
        vehicles = vehicles_present(per_hour, speed_m_s, hazard_m + stopping_m)
        vehicles += per_hour / HOUR * inputs.drive_in_minutes * MINUTE * stretches
        occupants = (
            inputs.bus_share * inputs.bus_occupants + (1 - inputs.bus_share) * inputs.vehicle_occupants
        )
        par = vehicles * occupants
        more = vehicles_present(per_hour, speed_m_s, sums["if_fast"] * self.at_grade - hazard_m) * occupants
        self._review_velocity(par, par + more, run)
        a_metre = par / np.where(hazard_m > 0, hazard_m, 1)
        columns = {"par": par} | {f"par_{name}": a_metre * sums[name] for name in SEVERITIES}
        columns |= {"wet_m": self.tally.wet * self.at_grade, "hazard_m": hazard_m, "stopping_m": stopping_m}
        columns |= {"veh_per_h": per_hour, "speed_m_s": speed_m_s, "vehicles": vehicles}
        columns |= {
            "aadt": traffic.aadt,
            "aadt_given": ((traffic.aadt > 0) & ~traffic.default_aadt).astype(int),
        }
        columns |= water_columns(self.tally) | {"life_loss": road_life_loss(par)}
        return Exposure("roads", self.features, columns)

    def _review_velocity(self, par: np.ndarray, if_fast: np.ndarray, run: Run) -> None:
        """Still water must be over a metre deep to move a car, and few roads are flooded by still water."""
        if road_life_loss(par).sum() < constants("people")["probable_loss"] <= road_life_loss(if_fast).sum():
            run.serious(
                f'The water on "{self.features.name}" was taken as still. Fast water of that depth would make loss '
                "of life probable there. Give a velocity grid that covers it (VELOCITY).",
                "velocity",
                hides_people=True,
            )

    def review_lengths(self, bridge_field: str, run: Run) -> None:
        roads = self.features
        review_bridges(roads, bridge_field, self.tally.wet > 0, run)
        if self._shapeless:
            run.warn(
                f'"{roads.name}" has {counted(self._shapeless, "road")} with no shape. They were skipped.'
            )
        if round(self._twice_m):
            run.note(
                f'{figure(self._twice_m)} m of road in "{roads.name}" is drawn twice, as TIGER draws a road with '
                "two names. It was counted once."
            )
        if isinstance(self._flood, PolygonFlood) and self.tally.wet.any():
            run.warn(
                "Inundation polygons give no depths, so every flooded length of road was taken as hazardous."
            )
