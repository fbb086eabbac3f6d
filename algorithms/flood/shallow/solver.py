"""A flood on a terrain: advance it, and ask it what has happened."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ...inputs.grid import Window
from ...methods import constants
from ...run import Run
from ...threads import THREADS
from .domain import ARRIVAL, ARRIVED, DEPTH, DURATION, DV, EARLIER, RISE, VELOCITY, Domain
from .engine import Engine, fast_path
from .equations import NEVER, fastest_wave
from .inflows import Feed, Inflow
from .readings import Activity, Balance, Exits, Reached, Water
from .terrain_blocks import Blocks, Terrain, keys_of, rows_and_cols

_CELL_STEPS_PER_REPORT = 500_000
_LEAST_REACH = 16  # in cells, of the margin ahead of the water


def has_fast_path() -> bool:
    return not isinstance(fast_path(), str)


class Flood:
    """`start` holds all the starting depth. `compiled` is for tests: by default numba is used if it works."""

    def __init__(
        self,
        terrain: Terrain,
        inflows: Sequence[Inflow] = (),
        start: Window | None = None,
        min_depth_m: float = 0.01,
        arrival_depth_m: float = 0.3048,
        threads: int | None = None,
        compiled: bool | None = None,
        run: Run | None = None,
    ) -> None:
        if not all(0 < side < np.inf for side in terrain.sides_m):
            raise ValueError("A cell's size must be more than 0.")
        self._terrain, self._min_depth_m, self._rules = terrain, min_depth_m, constants("shallow_water")
        self._cell_m2 = terrain.sides_m[0] * terrain.sides_m[1]
        self._engine = Engine(compiled, threads or THREADS, min_depth_m)
        self._blocks = blocks = Blocks(terrain, start)
        wet = blocks.starting_cells((run or Run()).check)
        for inflow in inflows:
            self._find(inflow.rows, inflow.cols)
        self._feeds = [Feed(inflow, self._cell_m2, self._engine.sweeps.pour) for inflow in inflows]
        keys = np.concatenate([wet, *(feed.keys for feed in self._feeds)])
        if not len(keys) or not all(len(feed.keys) for feed in self._feeds):
            raise ValueError("A flood needs a starting depth or an inflow, and each inflow needs a cell.")
        self._domain = Domain(blocks, np.unique(keys) if inflows else keys, arrival_depth_m)
        self.time_s = self._sampled_s = self._sampled_left_m3 = self._outflow_m3_s = self._rising_m2 = 0.0
        self.steps = self.cell_steps = 0
        self.step_s = self._rules["first_step_s"]
        self._start_m3 = self._held_m3()
        self._fastest_m_s = float(fastest_wave(*self._domain.columns.water.T).max())
        self._place_feeds()
        self._grow()

    @property
    def is_compiled(self) -> bool:
        return self._engine.is_compiled

    @property
    def cells(self) -> int:
        """How many are stepped: those that have been wet, and a margin."""
        return len(self._domain.columns.keys)

    def advance(self, to_s: float, run: Run | None = None, most_steps: float = np.inf) -> None:
        """Progress is the share of this call. After a cancel the flood is whole, and can go on."""
        run, from_s, report_at, last_step = run or Run(), self.time_s, 0, self.steps + most_steps
        with ThreadPoolExecutor(self._engine.threads) as pool:
            while self.time_s < to_s and self.steps < last_step:
                if self.cell_steps >= report_at:
                    run.progress((self.time_s - from_s) / (to_s - from_s))
                    report_at = self.cell_steps + min(_CELL_STEPS_PER_REPORT, 200 * self.cells)
                self._step(float(to_s), pool)

    def _step(self, to_s: float, pool: ThreadPoolExecutor) -> None:
        rules, rest_s = self._rules, to_s - self.time_s
        span_m = rules["courant_number"] * min(self._terrain.sides_m)
        step_s = min(self.step_s * rules["step_growth"], rules["longest_step_s"])
        step_s = min(step_s, span_m / max(self._fastest_m_s, 1e-9))
        for feed in self._feeds:
            step_s = min(step_s, span_m / max(feed.wave_m_s(self.time_s, min(step_s, rest_s)), 1e-9))
        self.step_s = step_s
        step_s = rest_s if rest_s <= step_s else min(step_s, rest_s / 2)  # No sliver is left for last.
        self.time_s = to_s if step_s == rest_s else self.time_s + step_s
        for feed in self._feeds:
            feed.pour(step_s)
        self._fastest_m_s, at_fringe = self._engine.step(self._domain, self.time_s, step_s, pool)
        if not self._fastest_m_s < rules["impossible_speed_m_s"]:
            raise FloatingPointError(
                f"The water reached {self._fastest_m_s:.0f} m/s after {self.time_s:.0f} s."
            )
        self.steps, self.cell_steps = self.steps + 1, self.cell_steps + self.cells
        if at_fringe:
            self._grow()
        if self.time_s - self._sampled_s >= rules["rise_interval_s"]:
            self._sample()

    def _grow(self) -> None:
        """Laying the cells out costs several steps, so a larger flood gets a wider margin, and does it less often."""
        reach = max(_LEAST_REACH, round(self.cells**0.5 / 24))
        self._domain.grow(reach, np.concatenate([[0], *(feed.places for feed in self._feeds)]))
        self._place_feeds()

    def _place_feeds(self) -> None:
        for feed in self._feeds:
            feed.place(self._domain)

    def _sample(self) -> None:
        """The rate of rise is taken over a set time. Over one step, that of a bore would depend on the cells."""
        domain, seconds = self._domain, self.time_s - self._sampled_s
        kept, depth_m = domain.kept, domain.columns.water[: domain.columns.size, 0]
        rise_m_h = (depth_m - kept[EARLIER]) * np.float32(3600 / seconds)
        np.maximum(kept[RISE], rise_m_h, out=kept[RISE])
        is_rising = (rise_m_h > self._rules["still_rising_m_h"]) & (domain.roles > 0)
        is_rising &= depth_m >= np.maximum(kept[DEPTH] * np.float32(0.99), np.float32(self._min_depth_m))
        self._rising_m2 = np.count_nonzero(is_rising) * self._cell_m2
        left_m3 = domain.total_left_m() * self._cell_m2
        self._outflow_m3_s = (left_m3 - self._sampled_left_m3) / seconds
        kept[EARLIER], self._sampled_s, self._sampled_left_m3 = depth_m, self.time_s, left_m3

    def _find(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        if self._terrain.holds(np.asarray(rows), np.asarray(cols)).all():
            found = self._blocks.find(keys_of(rows, cols))
            if np.isfinite(self._blocks.bed_m[found]).all():
                return found
        raise ValueError("A cell lies off the terrain, on nodata or in a wall.")

    def lower(self, rows: np.ndarray, cols: np.ndarray, bed_m: np.ndarray | float) -> None:
        """Cuts the ground down to `bed_m` where it is higher. The depths stay, and so does the volume."""
        found = self._find(rows, cols)
        np.minimum.at(self._blocks.bed_m, found, bed_m)
        self._domain.add(np.zeros(0, np.int64))
        self._place_feeds()
        self.step_s = self._rules["first_step_s"]

    def restart(self) -> None:
        """Takes the present water as the start, for the clock, the peaks and the balance. Inflows run from 0 again."""
        self._domain.restart()
        for feed in self._feeds:
            feed.restart()
        self.time_s = self._sampled_s = self._sampled_left_m3 = 0.0
        self.step_s, self._start_m3 = self._rules["first_step_s"], self._held_m3()

    def _held_m3(self) -> float:
        columns = self._domain.columns
        return float(columns.water[columns.places, 0].sum(dtype=np.float64)) * self._cell_m2

    def balance(self) -> Balance:
        inflow_m3 = sum(feed.poured_m3 for feed in self._feeds)
        return Balance(
            self._start_m3, inflow_m3, self._domain.total_left_m() * self._cell_m2, self._held_m3()
        )

    def now(self) -> Water:
        columns = self._domain.columns
        at = np.flatnonzero(columns.water[columns.places, 0] > 0)
        depth_m, south, east = columns.water.take(columns.places[at], axis=0).T
        return Water(
            *rows_and_cols(columns.keys[at]), self._blocks.bed_m[columns.found[at]], depth_m, east, south
        )

    def peaks(self) -> Reached:
        columns, blocks = self._domain.columns, self._blocks
        at = np.flatnonzero(self._domain.kept[DEPTH, columns.places] > np.float32(self._min_depth_m))
        kept, found = self._domain.kept.take(columns.places[at], axis=1), columns.found[at]
        since_m = columns.water[columns.places[at], 0] - kept[EARLIER]
        start_m = np.maximum(kept[ARRIVED] - self._domain.arrival_m, 0)
        values = {
            "depth": kept[DEPTH],
            "velocity": kept[VELOCITY],
            "dv": kept[DV],
            "arrival": np.where(kept[ARRIVAL] < NEVER, kept[ARRIVAL] / 60, np.float32(np.nan)),
            "duration": np.minimum(kept[DURATION], np.float32(self.time_s)) / 60,
            "rise_rate": np.maximum(kept[RISE], since_m * np.float32(3600 / self._rules["rise_interval_s"])),
        }
        return Reached(*rows_and_cols(columns.keys[at]), blocks.bed_m[found], start_m, values)

    def activity(self) -> Activity:
        columns = self._domain.columns
        arrivals_s = self._domain.kept[ARRIVAL, columns.places]
        arrivals_s = arrivals_s[arrivals_s < NEVER]
        depth_m, south, east = columns.water.take(columns.places, axis=0).T
        is_moving = south**2 + east**2 > self._rules["moving_m_s"] ** 2
        return Activity(
            len(arrivals_s) * self._cell_m2,
            float(arrivals_s.max(initial=0)),
            self._rising_m2,
            float(depth_m[is_moving].sum(dtype=np.float64)) * self._cell_m2,
            self._outflow_m3_s,
        )

    def exits(self) -> Exits:
        left = {way: depth_m for way, depth_m in self._domain.left_m().items() if depth_m > 0}
        last, past = np.array(list(left), np.int64).reshape(-1, 2).T
        volume_m3 = np.array(list(left.values())) * self._cell_m2
        return Exits(*rows_and_cols(last), volume_m3, self._terrain.holds(*rows_and_cols(past)))
