"""The water from a mesh or timed grids, interpolated between their steps."""

from collections.abc import Iterator
from functools import reduce

import numpy as np
import shapely

from .. import limits
from ..flood.cells import SEVERITIES, exceeds
from ..flood.opening import Flood, PolygonFlood
from ..flood.peaks import LEAST_STEPS, STILL_RISING_M
from ..flood.series import open_series
from ..inputs.features import keep_dimension, read_features
from ..inputs.gis import gis
from ..inputs.units import FOOT
from ..methods import constants
from ..run import InputError, Run
from ..words import counted, figure
from .evacuation_inputs import EvacuationInputs
from .local_frame import Plane
from .refuge import Stability
from .series_holes import rims_of_holes
from .water_in_time import RoadWater, StructureWater, building_load, shapes_under, warn_of_no_velocity

_SPACING_M = 10  # between the points at which a series is read along a road or round a footprint
_MOST_ROAD_VALUES = 60_000_000
_LATTICE_POINTS = 1_000_000  # at which a series is read for the flooded share of census blocks


class SeriesWater:
    def __init__(self, inputs: EvacuationInputs, stability: Stability, run: Run) -> None:
        self._series = series = open_series(inputs, run)
        self.name, self.crs, self.outline = series.name, series.crs, series.outline
        self.stability, self._homes = stability, inputs.homes
        self._min_depth_m = inputs.min_depth * series.units.metres
        self._arrival_depth_m = inputs.arrival_depth_m(series.units)
        coarse_min = constants("flood_series")["coarse_step_min"]
        if len(series.times_min) < LEAST_STEPS:
            raise InputError(
                f'"{self.name}" has {counted(len(series.times_min), "time step")}, which gives no arrival times. '
                f"Run the model with output every {coarse_min:g} minutes or less."
            )
        if (gap := np.diff(series.times_min).max()) > coarse_min * 1.001:
            run.warn(
                f'The steps of "{self.name}" are up to {figure(gap)} minutes apart. The water is interpolated between '
                f"them, so arrivals and peaks are rough: use output every {coarse_min:g} minutes or less."
            )
        if not series.has_velocity:
            warn_of_no_velocity(self.name, run)

    def _steps(self, shapes: np.ndarray, run: Run) -> Iterator[tuple[float, np.ndarray]]:
        """Each step's minute, and the greatest depth, velocity and DV on each shape then."""
        near = np.flatnonzero(shapely.intersects(shapes, shapely.envelope(self.outline)))
        plane = Plane(self.crs, self.outline)
        points, owner = shapely.get_coordinates(
            shapely.segmentize(shapes[near], _SPACING_M / plane.scale.max()), return_index=True
        )
        areas = np.flatnonzero(shapely.get_dimensions(shapes[near]) == 2)
        points = np.vstack([points, shapely.get_coordinates(shapely.point_on_surface(shapes[near[areas]]))])
        owner = np.append(owner, areas)
        order = np.argsort(owner, kind="stable")
        firsts = np.searchsorted(owner[order], np.arange(len(near)))
        if not len(near):
            yield from ((minute, np.zeros((3, len(shapes)))) for minute in self._series.times_min)
            return
        for minute, depth, velocity in self._series.sample(points[order, 0], points[order, 1], run):
            is_wet = exceeds(depth, self._min_depth_m)
            depth, velocity = np.where(is_wet, depth, 0), np.where(is_wet, np.nan_to_num(velocity), 0)
            water = np.zeros((3, len(shapes)))
            water[:, near] = np.maximum.reduceat([depth, velocity, depth * velocity], firsts, axis=1)
            yield minute, water

    def _peak_at(self, points: np.ndarray, run: Run) -> np.ndarray:
        x, y = points.reshape(-1, 2).T
        peak = np.zeros(len(x))
        for _, depth, _ in self._series.sample(x, y, run) if len(x) else ():
            peak = np.maximum(peak, np.where(exceeds(depth, self._min_depth_m), depth, 0))
        return peak.reshape(points.shape[:-1])

    def _out_of_holes(self, shapes: np.ndarray, run: Run) -> np.ndarray:
        """The shapes at which to read the structures' water."""
        still = Run(is_cancelled=run.is_cancelled)
        is_near = shapely.intersects(shapes, shapely.envelope(self.outline))
        dry = np.flatnonzero(is_near & (self.peak_depth_m(shapes, still) == 0))
        plane, shapes = Plane(self.crs, self.outline), shapes.copy()
        found, rims = rims_of_holes(shapes[dry], lambda points: self._peak_at(points, still), plane)
        if len(found):
            shapes[dry[found]] = rims
            run.warn(
                f"{counted(len(found), 'structure')} in small dry holes took the worst water round them."
            )
        return shapes

    def floods_structures(self, shapes: np.ndarray, run: Run) -> np.ndarray:
        return self.peak_depth_m(self._out_of_holes(shapes, run.quiet()), run) > 0

    def at_structures(
        self, shapes: np.ndarray, foundation_m: np.ndarray, construction: np.ndarray, run: Run
    ) -> StructureWater:
        worst, load = np.zeros((3, len(shapes))), np.zeros(len(shapes))
        wet, arrival, trapped = np.full((3, len(shapes)), np.inf)
        trapping_m = self.stability.method["non_evacuation_depth_ft"] * FOOT
        last_min, last = self._series.times_min[0], np.zeros(len(shapes))
        for minute, water in self._steps(self._out_of_holes(shapes, run), run):
            depth = water[0]
            if minute == self._series.times_min[0]:
                start = depth
            for times, bound, base in (
                (wet, 0, 0),
                (arrival, self._arrival_depth_m, start),
                (trapped, trapping_m, 0),
            ):
                now = exceeds(depth - base, bound) & np.isinf(times)
                to_go = np.maximum(0, bound + base - last)[now]
                times[now] = last_min + (minute - last_min) * np.minimum(1, to_go / (depth - last)[now])
            load = np.maximum(load, building_load(self.stability, construction, foundation_m, water))
            rising = depth > worst[0] + STILL_RISING_M
            worst, last_min, last = np.maximum(worst, water), minute, depth
        if early := int((trapped <= self._series.times_min[0]).sum()):
            run.warn(
                f"{counted(early, 'structure is', 'structures are')} already in deep water at the first step of "
                f'"{self.name}", and taken as dry before it. Check for points misplaced into the river or '
                "the reservoir."
            )
        if rising.any():
            run.warn(
                f'The water is still rising at {counted(rising.sum(), "structure")} when "{self.name}" ends. '
                "Life loss there may be too low: run the model for longer."
            )
        return StructureWater(
            worst, load, np.minimum(np.where(np.isinf(arrival), wet, arrival), trapped), trapped
        )

    def on_roads(self, shapes: np.ndarray, run: Run) -> RoadWater:
        times = self._series.times_min
        wet_min = np.full(len(shapes), np.inf)
        kept = []
        for step, (_, water) in enumerate(self._steps(shapes, run)):
            wet = np.flatnonzero(water[0] > 0)
            kept.append((wet, water[:, wet].astype(np.float32)))
            wet_min[wet] = np.minimum(wet_min[wet], times[max(step - 1, 0)])
            size = 3 * len(times) * np.isfinite(wet_min).sum()
            limits.refuse_beyond(
                _MOST_ROAD_VALUES,
                size,
                f'"{self.name}" on the roads',
                "values",
                "Use fewer steps or fewer roads.",
            )
        column = np.cumsum(np.isfinite(wet_min)) * np.isfinite(wet_min)  # column 0 stays dry
        steps = np.zeros((3, len(times), column.max(initial=0) + 1), dtype=np.float32)
        for step, (wet, water) in enumerate(kept):
            steps[:, step, column[wet]] = water
        return RoadWater(steps.max(axis=1)[:, column], wet_min, times, steps, column)

    def peak_depth_m(self, shapes: np.ndarray, run: Run) -> np.ndarray:
        return reduce(np.maximum, (water[0] for _, water in self._steps(shapes, run.quiet())))

    def wet_ground(self, run: Run) -> Flood:
        west, south, east, north = self.outline.bounds
        cell = np.sqrt((east - west) * (north - south) / _LATTICE_POINTS)
        x, y = np.meshgrid(np.arange(west + cell / 2, east, cell), np.arange(south + cell / 2, north, cell))
        is_wet = self._peak_at(np.dstack([x, y]), run.quiet()) > 0
        patches = shapely.make_valid(gis().polygonize(is_wet.view(np.uint8))[0])
        wet = keep_dimension(shapely.transform(patches, lambda points: cell * points + (west, south)), 2)
        if self._homes:  # They give a block's wet share, so those in holes must lie on wet ground.
            homes = shapes_under(
                self, read_features(self._homes, run.quiet()), run.quiet(), "point", "polygon"
            )
            shapely.prepare(wet)
            missed = homes[self.floods_structures(homes, run) & ~shapely.intersects(wet, homes)]
            spots = shapely.buffer(shapely.point_on_surface(missed), cell / 100, cap_style="square")
            wet = shapely.union_all([wet, *spots])
        run.note(
            f'The flooded share of each block comes from reading "{self.name}" every '
            f"{figure(cell * Plane(self.crs, self.outline).scale.max(), 2)} m."
        )
        return PolygonFlood(self.name, self.crs, self.outline, {SEVERITIES["low"]: wet} if wet else {})

    def whole_flood(self, run: Run) -> Flood:
        return self.wet_ground(run)

    def end_min(self, last_arrival_min: float) -> float:
        return float(self._series.times_min[-1])
