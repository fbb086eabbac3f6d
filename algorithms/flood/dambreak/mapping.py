"""Spreads a flood's peak levels from the channel over the ground that the water can reach."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...inputs.grid import Grid, Window
from ...methods import constants
from ...run import Run
from .terrain import TILE, Terrain
from .tracing import along, chainage
from .valley import Valley

_SIDES = ((1, 0), (0, 1), (-1, 0), (0, -1))
_DEEPER = 1.25  # No cell is deeper than this many times the sections beside it.
_DETOUR = 1.15  # A way this much longer than the straight one has gone round something.


@dataclass(frozen=True)
class Wave:
    """The flood at each section."""

    stations_m: np.ndarray
    beds_m: np.ndarray
    levels_m: np.ndarray
    speed_factors: np.ndarray  # times the local depth to the power 2/3
    peaks_s: np.ndarray
    rating_powers: np.ndarray  # flow goes as depth to this power
    base_shares: np.ndarray  # of the peak flow
    rise_s: float

    def at(self, values: np.ndarray, stations_m: np.ndarray) -> np.ndarray:
        return np.interp(stations_m, self.stations_m, values)


@dataclass(frozen=True)
class Held:
    """The water on the map."""

    volume_m3: float  # of the peak depths
    level_m3: float  # the most that lies under one level surface
    spilt_share: (
        float  # of the wet cells: the level stands over twice as high above them as above the channel
    )
    capped_cells: int


class Inundation:
    """Grows outwards from the channel, nearest cells first, so it wets only ground that is connected to it.

    A cell takes the level of the station abreast of it. Water that has gone round high ground, as into a
    tributary, may take a lower level downstream but never a higher one upstream: it is backwater.
    """

    def __init__(self, terrain: Terrain, valley: Valley, wave: Wave, half_width_m: float, run: Run) -> None:
        self.terrain, self._valley, self.wave = terrain, valley, wave
        self._station = np.empty(0, np.float32)
        self._way_m = np.empty(0, np.float32)  # from the channel; infinite if not reached, -1 once wet
        self.wet_cells = self.cells_at_limit = self.cells_at_edge = self.cells_below_bed = 0
        self._bounds = np.array([[np.inf] * 2, [-np.inf] * 2])
        lengths = chainage(valley.channel.points)
        seeds_m = np.union1d(lengths, np.arange(0, lengths[-1], terrain.cell_m))
        col, row = np.floor(terrain.to_cells(along(valley.channel.points, seeds_m))).astype(np.intp)
        stations = np.interp(seeds_m, lengths, valley.stations_m)
        index, first = np.unique(self._index(col, row), return_index=True)
        self._station[index], self._way_m[index] = stations[first], 0
        waiting = np.stack([col[first], row[first], index])[:, stations[first] <= wave.stations_m[-1]]
        stride_m = float(np.linalg.norm(terrain.steps_m, axis=1).min())
        while waiting.size:
            ways = self._way_m[waiting[2]]
            if ways.min() > half_width_m:
                levels = wave.at(wave.levels_m, self._station[waiting[2]])
                notable_m = constants("dam_screening")["deep_at_an_early_end_m"]
                self.cells_at_limit = int((levels - terrain.ground_m[waiting[2]] > notable_m).sum())
                break
            run.progress(float(ways.min()) / half_width_m)
            due = ways < float(ways.min()) + 0.99 * stride_m
            waiting = np.hstack([waiting[:, ~due], *self._flood(*waiting[:, due])])

    @property
    def dry_channel_share(self) -> float:
        """Of the channel up to the last section, bar its embankments. It should be next to none."""
        valley = self._valley
        points = valley.channel.points[(valley.stations_m <= self.wave.stations_m[-1]) & ~valley.is_raised]
        index = self._index(*np.floor(self.terrain.to_cells(points)).astype(np.intp))
        return float((self._way_m[index] >= 0).mean())

    def _index(self, col: np.ndarray, row: np.ndarray) -> np.ndarray:
        index, terrain = self.terrain.index(col, row), self.terrain
        self._station = terrain.grown(self._station, 0, len(terrain.ground_m))
        self._way_m = terrain.grown(self._way_m, np.inf, len(terrain.ground_m))
        return index

    def _flood(self, col: np.ndarray, row: np.ndarray, index: np.ndarray) -> Iterator[np.ndarray]:
        """Wets those of the cells that lie under their level, and gives the neighbours newly reached."""
        terrain, valley, wave = self.terrain, self._valley, self.wave
        given, way_m, slide_m = self._station[index].astype(float), self._way_m[index], 2 * terrain.cell_m
        abreast, offset_m = valley.project(terrain.from_cells(col + 0.5, row + 0.5), given)
        straight_m = np.abs(offset_m) + np.abs(np.interp(given, valley.stations_m, valley.offsets_m))
        is_direct = way_m <= _DETOUR * straight_m + slide_m
        station = np.clip(abreast, given - slide_m * is_direct, given + slide_m)
        level_m, end_m = wave.at(wave.levels_m, station), wave.stations_m[-1]
        is_beyond = (given < 2 * slide_m) & (abreast < -terrain.cell_m / 2) | (
            station > end_m + terrain.cell_m / 2
        )
        wet = (terrain.ground_m[index] < level_m) & ~is_beyond
        self._way_m[index] = np.where(wet, -1, np.inf)
        if not wet.any():
            return
        col, row, station, way_m, level_m = (values[wet] for values in (col, row, station, way_m, level_m))
        self._station[index[wet]] = station
        self.wet_cells += len(col)
        self._bounds[0] = np.minimum(self._bounds[0], [col.min(), row.min()])
        self._bounds[1] = np.maximum(self._bounds[1], [col.max(), row.max()])
        moves = np.array([*_SIDES, *(np.add(_SIDES[k - 1], _SIDES[k]) for k in range(4))])
        cols, rows = col + moves[:, :1], row + moves[:, 1:]
        beside = self._index(cols, rows)
        ground_m = terrain.ground_m[beside]
        is_inside = (station > 2 * slide_m) & (station < end_m - 2 * slide_m)
        self.cells_at_edge += int((np.isnan(ground_m[:4]).any(axis=0) & is_inside).sum())
        is_low = ground_m[:4] < level_m
        # In the ways' own type, or numpy 1 and 2 would round the sums differently and break ties apart.
        for k, length_m in enumerate(np.linalg.norm(moves @ terrain.steps_m, axis=1).astype(way_m.dtype)):
            known_m = self._way_m[beside[k]]
            better = (way_m + length_m < known_m) & ~np.isnan(ground_m[k])
            if k >= 4:  # Water cannot slip between two high cells that meet at a corner.
                better &= is_low[k - 5] | is_low[k - 4]
            reached = beside[k, better]
            self._way_m[reached], self._station[reached] = way_m[better] + length_m, station[better]
            new = better & np.isinf(known_m)
            yield np.stack([cols[k, new], rows[k, new], beside[k, new]])

    @property
    def window(self) -> Window:
        """Whole tiles of the terrain round the flood and a dry margin."""
        grid = self.terrain.grid
        left, top = (np.maximum(self._bounds[0] - 2, 0) // TILE * TILE).astype(int).tolist()
        right, bottom = (((self._bounds[1] + 2) // TILE + 1) * TILE).astype(int).tolist()
        return Window(left, top, min(right, grid.width) - left, min(bottom, grid.height) - top)

    def _wet_tiles(self) -> Iterator[tuple[Window, np.ndarray, np.ndarray, np.ndarray, np.ndarray]]:
        """Each one's mask, and its wet cells' station, depth under the level, and the most that can stand there."""
        terrain, wave = self.terrain, self.wave
        channel_m = np.pad(wave.levels_m - wave.beds_m, 1, "edge")
        most_m = _DEEPER * np.maximum.reduce([channel_m[:-2], channel_m[1:-1], channel_m[2:]])
        for slot, window in enumerate(terrain.windows[: len(self._way_m) // TILE**2]):
            part = np.s_[: window.height, : window.width]
            wet = terrain.tile(self._way_m, slot)[part] < 0
            if wet.any():
                station, ground_m = (
                    terrain.tile(values, slot)[part][wet] for values in (self._station, terrain.ground_m)
                )
                yield (
                    window,
                    wet,
                    station,
                    wave.at(wave.levels_m, station) - ground_m,
                    wave.at(most_m, station),
                )

    def held(self) -> Held:
        wave, cell_m2 = self.wave, self.terrain.cell_m**2
        by_section, spilt, self.cells_below_bed = np.zeros(len(wave.stations_m)), 0, 0
        for _, _, station, under_m, most_m in self._wet_tiles():
            nearest = np.rint(wave.at(np.arange(len(by_section)), station)).astype(np.intp)
            by_section += np.bincount(nearest, np.minimum(under_m, most_m) * cell_m2, len(by_section))
            spilt += int((under_m > 2 * most_m / _DEEPER).sum())
            self.cells_below_bed += int((under_m > most_m).sum())
        fall_m = wave.levels_m[:, None] - wave.levels_m
        is_level = (fall_m >= 0) & (fall_m <= constants("dam_screening")["level_within_m"])
        level_m3 = float((is_level @ by_section).max())
        return Held(float(by_section.sum()), level_m3, spilt / max(self.wet_cells, 1), self.cells_below_bed)

    @property
    def grid(self) -> Grid:
        return self.terrain.grid.part(self.window)

    def tiles(self, arrival_depth_m: float) -> Iterator[tuple[Window, np.ndarray, dict[str, np.ndarray]]]:
        """Each wet window of `grid`, its mask, and its wet cells' depth, velocity and DV in SI and arrival minute."""
        wave, frame = self.wave, self.window
        for window, wet, station, under_m, most_m in self._wet_tiles():
            full_m, depth_m = wave.at(wave.levels_m - wave.beds_m, station), np.clip(under_m, 1e-6, most_m)
            speed = wave.at(wave.speed_factors, station) * np.minimum(depth_m, full_m) ** (2 / 3)
            # SMPDBK's time of flooding: the flow rises evenly to its peak, and has reached this cell's share of it.
            power, base = wave.at(wave.rating_powers, station), wave.at(wave.base_shares, station)
            start_m = np.maximum(full_m - depth_m, full_m * base ** (1 / power))
            share = np.minimum((start_m + arrival_depth_m) / full_m, 1) ** power
            second = wave.at(wave.peaks_s, station) - wave.rise_s * (1 - share) / np.maximum(1 - base, 1e-9)
            yield (
                window._replace(col=window.col - frame.col, row=window.row - frame.row),
                wet,
                {"depth": depth_m, "velocity": speed, "dv": depth_m * speed, "arrival": second / 60},
            )
