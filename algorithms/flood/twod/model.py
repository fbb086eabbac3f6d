"""Runs the solver on a setting: feeds the breach, keeps the way open ahead of the water, and knows when to stop."""

import math
from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np

from ...inputs.grid import Window
from ...inputs.units import HOUR, MINUTE
from ...methods import constants
from ...run import Run
from ..series import arrival_depth_m
from ..shallow.inflows import Inflow
from ..shallow.readings import Reached
from ..shallow.solver import Flood
from ..shallow.terrain_blocks import Ground, Terrain, keys_of
from .dambreak_inputs import Edges
from .setting import Setting, Source

_NEAR = 64  # The way is kept open two squares of so many cells ahead of the water.
_STEPS_IN_A_SLICE = 300  # Water cannot get that far in much fewer.
_LEAST_STEPS = 50  # between two looks at the peaks
OnStep = Callable[[Flood], None]


class Model:
    """`bounds` ends the ground short of the terrain's edge, for a storm flow, which never dies away."""

    def __init__(self, setting: Setting, run: Run, bounds: Window | None = None) -> None:
        self.setting, self._bounds = setting, bounds
        self._cells_when_opened = 0
        self._lowered: dict[tuple[int, int], float] = {}
        self._keys, self._rises, self._looked_s = np.zeros(0, np.int64), np.zeros(0), 0.0
        self.rising = np.zeros((0, 2), np.intp)  # the cells whose peak rose at the last look
        self.is_spreading = True
        self.leaving_m3_s = 0.0  # the greatest flow off the edges
        self.storm_leaving_m3_s = 0.0  # and its steady part
        self._is_failing, self._storm_m3_s = True, 0.0
        self.pool_share = 1.0  # of the highest starting water, what was still in its place at the last look
        plane, inputs, source = setting.plane, setting.inputs, setting.source
        terrain = Terrain(
            self._read, (plane.grid.height, plane.grid.width), plane.cell_m, inputs.edges is Edges.OPEN
        )
        self._inflows = (
            [Inflow(source.cells[:, 0], source.cells[:, 1], partial(self._let_out, source))] if source else []
        )
        if source:
            source.release.restart()
            self._floor_m = source.way.bed_m(source.site.dam)
            self._sill_m = float(np.mean([source.way.bed_m(tuple(cell)) for cell in source.cells.tolist()]))
        self.flood = Flood(
            terrain,
            self._inflows,
            setting.standing.window(plane.grid) if setting.standing else None,
            setting.least_depth_m,
            arrival_depth_m(inputs.arrival_depth, setting.units),
            run=run,
        )

    def settle_storm(self, storm_m3_s: float, run: Run) -> bool:
        """Runs the storm flow alone until as much leaves as enters, and gives whether that came about."""
        c, flood = constants("dambreak"), self.flood
        self._is_failing, self._storm_m3_s = False, storm_m3_s
        while flood.time_s < c["longest_run_h"] * HOUR:
            before_s, before_m3 = flood.time_s, flood.balance().left_m3
            self._advance(max(before_s * (1 + c["look_share"]), before_s + 5 * MINUTE), run, lambda: 0)
            self.storm_leaving_m3_s = (flood.balance().left_m3 - before_m3) / (flood.time_s - before_s)
            run.progress(min(1, self.storm_leaving_m3_s / storm_m3_s))
            if self.storm_leaving_m3_s >= c["steady_share"] * storm_m3_s:
                return True
        return False

    def hold(self, run: Run) -> None:
        """Runs on for long enough to give a steady flood its peaks."""
        self._advance(self.flood.time_s + MINUTE, run, lambda: 0)

    def fail(self, run: Run, on_step: OnStep | None = None) -> None:
        """Runs for the typed duration, or until no peak rises any more."""
        c, inputs, source, flood = constants("dambreak"), self.setting.inputs, self.setting.source, self.flood
        if not self._is_failing:
            flood.restart()
            self._is_failing, self.leaving_m3_s = True, 0.0
        main_s = source.release.main_s if source else 5 * MINUTE
        end_s = (inputs.duration_minutes or 0) * MINUTE or max(c["longest_run_h"] * HOUR, 2 * main_s)

        def share() -> float:
            return flood.time_s / (end_s if inputs.duration_minutes else flood.time_s + 3 * main_s)

        last_look_s = end_s / (1 + c["look_share"])
        look_s, step_s = (last_look_s if inputs.duration_minutes else min(main_s, last_look_s)), 0.0
        look_s = look_s if source or inputs.duration_minutes else 1.0
        while True:
            self._advance(min(look_s, step_s) if on_step else look_s, run, share)
            is_over = False
            if flood.time_s >= look_s:
                self._look()
                is_out = not source or source.release.is_mostly_out(flood.time_s)
                self.is_spreading |= not is_out
                is_over = look_s >= end_s or not (self.is_spreading or inputs.duration_minutes)
                look_s += max(look_s * c["look_share"], _LEAST_STEPS * flood.step_s)
                look_s = end_s if look_s * (1 + c["look_share"] / 2) > end_s else look_s
            if on_step and (is_over or flood.time_s >= step_s):
                on_step(flood)
                step_s += (inputs.step_minutes or _step_minutes(step_s / MINUTE)) * MINUTE
            if is_over:
                return

    def _advance(self, to_s: float, run: Run, share: Callable[[], float]) -> None:
        flood = self.flood
        while flood.time_s < to_s:
            self._open_ahead()
            before_s, before_m3 = flood.time_s, flood.balance().left_m3
            span_s = min(_STEPS_IN_A_SLICE * flood.step_s, max(before_s / 10, 10)) if flood.steps else 1.0
            end_s = to_s if before_s + 1.2 * span_s > to_s else before_s + span_s
            # The steps shorten many times over when a wave follows a lull.
            flood.advance(end_s, run.part(share(), share()), 1.5 * _STEPS_IN_A_SLICE)
            leaving = (flood.balance().left_m3 - before_m3) / (flood.time_s - before_s)
            self.leaving_m3_s = max(self.leaving_m3_s, leaving)

    def _look(self) -> None:
        """Compares the peaks with those of the last look."""
        c, reached = constants("dambreak"), self.flood.peaks()
        keys = reached.rows.astype(np.int64) * self.setting.plane.grid.width + reached.cols
        rises, before = reached.values["depth"] - reached.start_m, np.zeros(len(keys))
        _, now, then = np.intersect1d(keys, self._keys, assume_unique=True, return_indices=True)
        before[now] = self._rises[then]
        matters = rises >= min(c["trickle_depth_m"], rises.max(initial=0) / 2)
        matters |= reached.values["dv"] >= c["spent_dv_m2_s"]
        is_rising = matters & (rises - before > c["least_rise_m"])
        self.rising = np.column_stack([reached.rows, reached.cols])[is_rising]
        self.is_spreading = bool(is_rising.sum() > c["spreading_share"] * matters.sum())
        if source := self.setting.source:
            gains_m3_s = (
                (rises - before) * self.setting.plane.cell_m**2 / (self.flood.time_s - self._looked_s)
            )
            trickle_m3_s = min(c["trickle_m3_s"], c["trickle_peak_share"] * source.release.peak_m3_s)
            self.is_spreading &= bool(gains_m3_s[is_rising].sum() > trickle_m3_s)
            # A sheet too thin to matter may still carry enough to gather again further down.
            self.is_spreading |= bool(gains_m3_s.sum() > self.spent_m3_s)
        else:
            self.is_spreading |= self._is_draining(reached)
        self._keys, self._rises, self._looked_s = keys, rises, self.flood.time_s
        if self.setting.source and len(keys):
            lowest = reached.bed_m.argmin()
            self.setting.source.way.resume((int(reached.rows[lowest]), int(reached.cols[lowest])))
            self._cells_when_opened = 0

    @property
    def spent_m3_s(self) -> float:
        """A flow above this is still a flood, however thin or narrow it is."""
        c, source = constants("dambreak"), self.setting.source
        return max(c["trickle_m3_s"], c["sheet_peak_share"] * source.release.peak_m3_s if source else 0)

    def _is_draining(self, reached: Reached) -> bool:
        """The reservoir is the upper half of the starting water's levels, since there may be a sea as well."""
        c, was_wet = constants("dambreak"), reached.start_m > self.setting.least_depth_m
        if not was_wet.any():
            return False
        levels_m, water = reached.bed_m + reached.start_m, self.flood.now()
        is_pool = was_wet & (levels_m >= (levels_m[was_wet].max() + levels_m[was_wet].min()) / 2 - 0.01)
        wet, pool = (keys_of(each.rows, each.cols) for each in (water, reached))
        start_m = float(reached.start_m[is_pool].sum(dtype=float))
        held_m = float(water.depth_m[np.isin(wet, pool[is_pool])].sum(dtype=float))
        before, self.pool_share = self.pool_share, held_m / start_m
        out_m3 = (before - self.pool_share) * start_m * self.setting.plane.cell_m**2
        is_flowing = out_m3 > c["trickle_m3_s"] * (self.flood.time_s - self._looked_s)
        return is_flowing and self.pool_share > 1 - c["released_share"]

    def _open_ahead(self) -> None:
        if not self.setting.source:
            return
        way = self.setting.source.way
        if not way.has_ended and self.flood.cells != self._cells_when_opened:
            self._cells_when_opened, water = self.flood.cells, self.flood.now()
            rows, cols = (
                np.append(*pair) // _NEAR for pair in zip(way.cells[0], (water.rows, water.cols), strict=True)
            )
            wet = [divmod(code, 2**31) for code in np.unique(rows * np.int64(2**31) + cols).tolist()]
            near = {(row + i, col + j) for row, col in wet for i, j in product(range(-2, 3), repeat=2)}
            way.extend(lambda: (way.cells[-1][0] // _NEAR, way.cells[-1][1] // _NEAR) in near)
        cuts = way.cuts if self.setting.opens_way else self.setting.source.site.notch
        if fresh := dict(cuts.items() - self._lowered.items()):
            cells, levels_m = np.array(list(fresh)), np.array(list(fresh.values()))
            is_ground = np.isfinite(self.setting.land.at(cells)) & self.holds(*cells.T)
            self.flood.lower(cells[is_ground, 0], cells[is_ground, 1], levels_m[is_ground])
            self._lowered |= fresh

    def holds(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        grid = self.setting.plane.grid
        col, row, width, height = self._bounds or (0, 0, grid.width, grid.height)
        return (rows >= row) & (rows < row + height) & (cols >= col) & (cols < col + width)

    def _read(self, window: Window) -> Ground:
        setting, bed_m = self.setting, self.setting.land.read(window)
        is_wall = np.isinf(bed_m)
        bed_m[is_wall] = np.nan
        rows, cols = np.ogrid[: window.height, : window.width]
        bed_m[~self.holds(rows + window.row, cols + window.col)] = np.nan
        depth_m = setting.standing and setting.standing.depth_m(setting.plane, window, bed_m)
        return Ground(bed_m, setting.roughness.read(window), depth_m, is_wall)

    def _let_out(self, source: Source, start_s: float, seconds: float, level_m: float) -> float:
        if not self._is_failing:
            return self._storm_m3_s * seconds
        # Where the cells are barely wet, their level is that of their beds, and drowns nothing.
        tail_m = min(level_m - self._floor_m, 2 * (level_m - self._sill_m))
        volume_m3 = source.release.let_out(start_s, seconds, tail_m, source.width_m)
        total_m3 = volume_m3 + self._storm_m3_s * seconds
        if source.site.heading is not None and total_m3:
            south, east = source.site.heading * source.release.speed_m_s * volume_m3 / total_m3
            self._inflows[0].velocity_m_s = east, south
        return total_m3


def _step_minutes(minute: float) -> float:
    """One minute at first, and then a tenth to a twentieth of the time gone by."""
    return 2 ** math.floor(math.log2(max(1, minute / 10)))
