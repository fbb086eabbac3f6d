"""The water from peak grids, which stands at its peak from the minute it arrives."""

from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..exposure.holes import water_at_structures
from ..exposure.worst_water import water_at
from ..flood.cells import exceeds
from ..flood.opening import Flood, open_grids
from ..inputs.units import FOOT
from ..run import InputError, Run
from ..words import counted
from .evacuation_inputs import EvacuationInputs
from .local_frame import Plane
from .refuge import Stability
from .water_in_time import RoadWater, StructureWater, building_load, warn_of_no_velocity


class PeakWater:
    def __init__(self, inputs: EvacuationInputs, stability: Stability, run: Run) -> None:
        if not inputs.depth:
            raise InputError(
                "There is no flood. Give a depth grid (DEPTH) with arrival times (ARRIVAL), or a time series "
                "(MESH, DEPTH_SERIES or DEPTH_STACK)."
            )
        if not inputs.arrival:
            raise InputError(
                f'"{inputs.depth.name}" has no arrival times, and an evacuation is a race against them. Give an '
                "arrival grid (ARRIVAL), or a time series (MESH, DEPTH_SERIES or DEPTH_STACK)."
            )
        self._flood = open_grids(inputs, run)
        self.name, self.crs, self.outline = self._flood.name, self._flood.crs, self._flood.outline
        self.stability = stability
        self._arrival_name = inputs.arrival.name
        self._trapping_m = stability.method["non_evacuation_depth_ft"] * FOOT
        if not self._flood.has_velocity:
            warn_of_no_velocity(self.name, run)
        run.note(
            "Peak grids have no rise or fall, so the water stands at its peak from the minute it arrives. Nobody "
            "sets out into water that could sweep them away, or more than "
            f"{stability.method['after_last_arrival_h']:g} h after the last arrival (an unconfirmed figure). "
            "A time series is kinder to those who leave late."
        )

    def _peaks(self, found: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        worst = np.nan_to_num(
            [found.get(name, np.zeros(len(found["depth_m"]))) for name in ("depth_m", "vel_m_s", "dv_m2_s")]
        )
        return worst, np.where(worst[0] > 0, found["arrive_min"], np.inf)

    def at_structures(
        self, shapes: np.ndarray, foundation_m: np.ndarray, construction: np.ndarray, run: Run
    ) -> StructureWater:
        worst, arrival = self._peaks(water_at_structures(self._flood, shapes, run))
        depth = worst[0]
        is_deep, untimed = exceeds(depth, self._trapping_m), np.isnan(arrival)
        if (untimed & is_deep).any() and not np.isfinite(arrival).any():
            raise InputError(
                f'"{self._arrival_name}" has no arrival time at any flooded structure. Check that it is of this '
                "flood, and that its times are not all 0, which is read as blank."
            )
        if untimed.any():
            run.warn(
                f"{counted(untimed.sum(), 'flooded structure has', 'flooded structures have')} no arrival time "
                f"(a time of 0 is read as blank). The water was taken to reach the {(untimed & is_deep).sum():,} "
                "of them where it is too deep to set out in at the failure, and the others took the nearest known time."
            )
        self._time_the_fringe(shapes, depth, arrival)
        arrival[np.isnan(arrival)] = 0
        load = building_load(self.stability, construction, foundation_m, worst)
        return StructureWater(worst, load, arrival, np.where(is_deep, arrival, np.inf))

    def _time_the_fringe(
        self, shapes: np.ndarray, depth_m: np.ndarray, arrival_min: np.ndarray
    ) -> np.ndarray:
        """An arrival grid is blank both in the river and on the fringe that never gets deep enough to count.

        Shapes on that fringe get the nearest known time, in place. Gives which they are.
        """
        timed = np.isfinite(arrival_min)
        fringe = np.isnan(arrival_min) & ~exceeds(depth_m, self._trapping_m) & timed.any()
        if fringe.any():
            plane = Plane(self.crs, self.outline)
            known, asked = (plane.points(shapely.centroid(shapes[own])) for own in (timed, fringe))
            arrival_min[fringe] = arrival_min[timed][cKDTree(known).query(asked)[1]]
        return fringe

    def peak_depth_m(self, shapes: np.ndarray, run: Run) -> np.ndarray:
        return np.nan_to_num(water_at(self.wet_ground(run), shapes, run.quiet())["depth_m"])

    def floods_structures(self, shapes: np.ndarray, run: Run) -> np.ndarray:
        return water_at_structures(self._flood, shapes, run.quiet())["depth_m"] > 0

    def wet_ground(self, run: Run) -> Flood:
        return replace(self._flood, others={}, high_dv_m2_s=None, high_zone=None)

    def whole_flood(self, run: Run) -> Flood:
        return self._flood

    def on_roads(self, shapes: np.ndarray, run: Run) -> RoadWater:
        worst, arrival = self._peaks(water_at(self._flood, shapes, run))
        untimed = np.isnan(arrival)
        fringe = self._time_the_fringe(shapes, worst[0], arrival)
        arrival[np.isnan(arrival)] = 0
        if untimed.any():
            run.warn(
                f"{counted(untimed.sum(), 'flooded piece')} of road had no arrival time. The {fringe.sum():,} in "
                "shallow water took the nearest known one, and the others flood at the failure."
            )
        return RoadWater(worst.astype(np.float32), arrival)

    def end_min(self, last_arrival_min: float) -> float:
        return last_arrival_min + 60 * self.stability.method["after_last_arrival_h"]
