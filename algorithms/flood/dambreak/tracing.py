"""Follows the lowest way down a valley from a dam, through pits, flats and embankments."""

import math
from dataclasses import dataclass
from heapq import heappop, heappush

import numpy as np
import shapely

from ...methods import constants
from ...run import InputError, Run
from ...words import figure
from .terrain import TILE, Terrain

_STEPS_IN_REACH = 800  # A finer terrain is traced on blocks of cells, each as low as its lowest.
_MOST_SEARCHED = 120_000
_FLAT_COST_M = 0.01  # Crossing a flat costs as much as cutting this deep.
_DAM_FACE = 0.15  # Ground that falls more steeply than this, close to the dam, is the dam itself.
Cell = tuple[int, int]
EDGE, HOLLOW = "the edge of the terrain", "a lake, the sea or a hollow with no lower ground near it"
_WIDER = "give a terrain that covers the valley"
_DRAW_IT = "draw the stream below the dam (STREAM)"


@dataclass(frozen=True)
class Channel:
    """The line of lowest ground, from the dam's toe down."""

    points: np.ndarray
    ground_m: np.ndarray
    step_m: float
    ending: str  # why it stops short of the reach that was asked for, or ""
    remedy: str = ""  # for that


def chainage(points: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))])


def along(points: np.ndarray, at_m: np.ndarray) -> np.ndarray:
    lengths = chainage(points)
    return np.column_stack([np.interp(at_m, lengths, values) for values in points.T])


def _toe_search_m(terrain: Terrain, height_m: float) -> float:
    c = constants("dam_screening")
    return max(c["toe_search_per_height"] * height_m, c["least_toe_search_m"], 2 * terrain.cell_m)


class _Blocks:
    """The terrain in blocks of `size` by `size` cells."""

    def __init__(self, terrain: Terrain, size: int) -> None:
        self.terrain, self.size, self._side = terrain, size, TILE // size
        self._tiles: dict[Cell, list[list[float]]] = {}
        self.moves = [
            (i, j, size * float(np.linalg.norm(np.array([i, j]) @ terrain.steps_m)))
            for i in (-1, 0, 1)
            for j in (-1, 0, 1)
            if i or j
        ]

    def low(self, col: int, row: int) -> float:
        side = self._side
        key = col // side, row // side
        if key not in self._tiles:
            slot = int(self.terrain.index(np.array([key[0] * TILE]), np.array([key[1] * TILE]))[0]) // TILE**2
            cells = self.terrain.tile(self.terrain.ground_m, slot).reshape(side, self.size, side, self.size)
            self._tiles[key] = np.fmin.reduce(np.fmin.reduce(cells, axis=1), axis=2).tolist()
        return self._tiles[key][row % side][col % side]

    def lowest_points(self, blocks: list[Cell]) -> np.ndarray:
        inside = np.divmod(np.arange(self.size**2), self.size)
        col, row = (np.array(blocks)[:, axis, None] * self.size + inside[axis] for axis in (0, 1))
        lowest = np.nanargmin(self.terrain.cells(col, row), axis=1)[:, None]
        return self.terrain.from_cells(*(np.take_along_axis(at, lowest, 1)[:, 0] + 0.5 for at in (col, row)))

    def way_below(
        self, start: Cell, level: float, edge_cost: float, shun: tuple[float, float] = (0, 0)
    ) -> tuple[list[Cell], str]:
        """The way to ground below `level` that needs the least digging, and why there is none if so.

        Leaving the terrain costs `edge_cost`, so that the way goes round small holes in it.
        The way keeps to the side of `start` that faces away from `shun`, a direction in columns and rows.
        """
        heap: list[tuple[float, bool, Cell]] = [(0.0, False, start)]
        costs, before = {start: 0.0}, {start: start}
        while heap and len(costs) < _MOST_SEARCHED:
            cost, leaves, cell = heappop(heap)
            if leaves or self.low(*cell) < level:
                way = []
                while cell != start:
                    way.append(cell)
                    cell = before[cell]
                return way[::-1], EDGE if leaves else ""
            if cost > costs[cell]:
                continue
            for i, j, length in self.moves:
                beside = cell[0] + i, cell[1] + j
                if (beside[0] - start[0]) * shun[0] + (beside[1] - start[1]) * shun[1] > 0:
                    continue
                rise = self.low(*beside) - level
                if math.isnan(rise):
                    heappush(heap, (cost + edge_cost, True, cell))
                elif (total := cost + length * (max(rise, 0) + _FLAT_COST_M)) < costs.get(beside, math.inf):
                    costs[beside], before[beside] = total, cell
                    heappush(heap, (total, False, beside))
        return [], HOLLOW


def trace_channel(terrain: Terrain, height_m: float, reach_m: float, run: Run) -> Channel:
    size = 2 ** int(np.clip(np.log2(reach_m / _STEPS_IN_REACH / terrain.cell_m), 0, 6))
    blocks, step_m = _Blocks(terrain, size), size * terrain.cell_m
    col, row = (int(at // size) for at in terrain.to_cells(np.zeros(2)))
    # The lowest ground near a dam is downstream, whether the terrain shows the pool or the bed under it.
    search = math.ceil(_toe_search_m(terrain, height_m) / step_m)
    span = range(-search, search + 1)
    toe = float(
        np.nanmin([blocks.low(col + i, row + j) for i in span for j in span if math.hypot(i, j) <= search])
    )
    channel = _descend(
        blocks, (col, row), blocks.way_below((col, row), toe + 1e-6, math.inf), height_m, reach_m, run
    )
    c = constants("dam_screening")
    near = chainage(channel.points) <= search * step_m + c["least_sheet_m"]
    toe = float(channel.ground_m[near].min())
    pool, is_in_doubt = _reservoir_on(channel, terrain, toe)
    if pool is not None:
        shun = np.subtract(terrain.to_cells(pool), terrain.to_cells(np.zeros(2)))
        below_m = toe - c["clear_fall_m"]
        way = blocks.way_below((col, row), below_m, math.inf, (shun[0], shun[1]))
        if way[1]:
            raise _unknown_way(terrain)
        ground_m = np.array([blocks.low(*cell) for cell in way[0]])
        is_level = (np.abs(np.diff(ground_m)) < 0.01) & (ground_m[1:] > toe + height_m / 2)
        if is_in_doubt and is_level.sum() > max(5, c["least_sheet_m"] / 4 / step_m):
            return _from_the_toe(channel, terrain, height_m, reach_m)  # That higher sheet is the reservoir.
        channel = _descend(blocks, (col, row), way, height_m, reach_m, run)
    if is_in_doubt:
        run.serious(
            "The lowest ground beside the dam is a level sheet, with lower ground beyond a rise on the dam's other "
            f"side. The sheet was taken as the reservoir. Check the flood's way on the map, and {_DRAW_IT}.",
            "stream",
            hides_people=True,
        )
    return _from_the_toe(channel, terrain, height_m, reach_m)


def _descend(
    blocks: _Blocks, start: Cell, to_toe: tuple[list[Cell], str], height_m: float, reach_m: float, run: Run
) -> Channel:
    step_m, path, ending, length_m = blocks.size * blocks.terrain.cell_m, [start, *to_toe[0]], to_toe[1], 0.0
    while not ending and length_m < reach_m:
        run.check()
        col, row = path[-1]
        level = blocks.low(col, row)
        falls = [((level - blocks.low(col + i, row + j)) / run_m, i, j) for i, j, run_m in blocks.moves]
        if steepest := max((fall for fall in falls if fall[0] > 0), default=None):
            way = [(col + steepest[1], row + steepest[2])]
        else:
            way, ending = blocks.way_below((col, row), level, 5 * step_m * height_m)
            while ending and way and blocks.low(*way[-1]) > level:
                way.pop()
        length_m += step_m * sum(map(math.dist, [path[-1], *way], way))
        path += way
    points, ground_m = blocks.lowest_points(path), np.array([blocks.low(*cell) for cell in path])
    if ending == EDGE and _is_at_a_gap(blocks.terrain, points[-1], ground_m[-1]):
        x, y = blocks.terrain.to_map(points[-1:])[0]
        return Channel(
            points, ground_m, step_m, f"a gap in the terrain (x {x:.7g}, y {y:.7g})", "fill the gap"
        )
    return Channel(points, ground_m, step_m, ending, _WIDER if ending == EDGE else "")


def _rays(radii_m: np.ndarray) -> np.ndarray:
    angles = np.linspace(0, 2 * math.pi, 48, endpoint=False)
    return np.column_stack([np.cos(angles), np.sin(angles)])[:, None] * radii_m[:, None]


def _is_at_a_gap(terrain: Terrain, point: np.ndarray, level_m: float) -> bool:
    """Whether lower ground lies beyond the cells with no data."""
    ground = terrain.at(point + _rays(np.arange(1, TILE // 2) * terrain.cell_m))
    return bool((np.logical_or.accumulate(np.isnan(ground), axis=1) & (ground <= level_m)).any())


def _unknown_way(terrain: Terrain) -> InputError:
    return InputError(
        f'"{terrain.name}" does not show which side of the dam is downstream: the lowest way from it runs far '
        f"without falling, and lower ground lies on its other side. Check the dam's place, or {_DRAW_IT}.",
        about="stream",
    )


def _reservoir_on(channel: Channel, terrain: Terrain, toe_m: float) -> tuple[np.ndarray | None, bool]:
    """A point of the dam's own reservoir, if the channel sets out across it, and whether that is in doubt.

    Trees and coarse cells often raise a low dam's outlet above its lake, which is then the lowest ground near it.
    """
    c, lengths = constants("dam_screening"), chainage(channel.points)
    below_m = toe_m - c["clear_fall_m"]
    fallen = np.flatnonzero(channel.ground_m < below_m)
    flat_m = lengths[fallen[0] if len(fallen) else -1]
    shore_m = lengths[np.argmax(channel.ground_m <= toe_m + c["clear_fall_m"] / 2)]
    if flat_m - shore_m < c["least_sheet_m"]:
        return None, False
    ahead = along(channel.points, np.array([shore_m + c["least_sheet_m"]]))[0]
    search_m = min(flat_m / 2 if len(fallen) else math.inf, c["other_side_search_m"])
    around = _rays(np.linspace(0, search_m, 40))
    is_behind = around @ ahead < -0.5 * np.linalg.norm(around, axis=2) * np.linalg.norm(ahead)
    if not (terrain.at(around[is_behind]) < below_m).any():
        return None, False
    if len(fallen) and channel.points[fallen[0]] @ ahead < 0:  # It comes back past the dam by itself.
        return ahead, False
    sheet = channel.ground_m[
        (lengths >= shore_m) & (lengths <= min(flat_m, shore_m + 2 * c["least_sheet_m"]))
    ]
    if np.mean(np.abs(sheet - np.median(sheet)) < 0.1) < 0.5:
        raise _unknown_way(terrain)
    return ahead, True


def follow_stream(terrain: Terrain, lines: np.ndarray, name: str, height_m: float, reach_m: float) -> Channel:
    """The channel along lines given in the terrain's metres, moved sideways onto the lowest ground."""
    parts = list(shapely.get_parts(shapely.line_merge(shapely.multilinestrings(shapely.get_parts(lines)))))
    step_m, search_m = max(terrain.cell_m, reach_m / _STEPS_IN_REACH / 2), _toe_search_m(terrain, height_m)
    dam = shapely.Point(0, 0)
    gaps = shapely.distance(parts, dam)
    if not parts or gaps.min() > 3 * search_m:
        raise InputError(
            f'No line of "{name}" passes within {figure(3 * search_m)} m of the dam. '
            "Draw the stream from the dam down, or leave it out to have it traced."
        )

    def stretch(line: shapely.LineString, start_m: float, end_m: float) -> tuple[float, np.ndarray]:
        """How high it lies, and its points as far as the terrain goes."""
        end_m = float(np.clip(end_m, start_m - reach_m, start_m + reach_m))
        at_m = np.linspace(start_m, end_m, 2 + int(abs(end_m - start_m) / step_m))
        points = along(shapely.get_coordinates(line), at_m)
        ground = terrain.at(points)
        known = np.flatnonzero(~np.isnan(ground))
        return (
            (float(np.median(ground[known])), points[: known[-1] + 1])
            if len(known) > 1
            else (math.inf, points)
        )

    line = parts.pop(int(gaps.argmin()))
    here_m = line.project(dam)
    choices = [stretch(line, here_m, end_m) for end_m in (0, line.length) if abs(end_m - here_m) > step_m]
    level, points = min(choices or [stretch(line, 0, line.length)], key=lambda choice: choice[0])
    while chainage(points)[-1] < reach_m:  # At a junction, take the branch that lies lowest.
        end = shapely.Point(points[-1])
        choices = [
            stretch(part, *ends)
            for part in parts
            for ends in ((0, part.length), (part.length, 0))
            if part.interpolate(ends[0]).distance(end) <= step_m
        ]
        lower, more = min(choices, key=lambda choice: choice[0], default=(math.inf, points))
        if lower >= level:
            break
        level, points = lower, np.vstack([points, more[1:]])
    heading = np.gradient(points, axis=0)
    sideways = heading[:, ::-1] * [1, -1] / np.maximum(np.linalg.norm(heading, axis=1, keepdims=True), 1e-9)
    offsets = np.arange(0, search_m / 2 + terrain.cell_m, terrain.cell_m / 2)
    across = points[:, None] + sideways[:, None] * np.column_stack([offsets, -offsets]).reshape(-1, 1)
    ground = np.nan_to_num(terrain.at(across), nan=np.inf)
    rows = np.flatnonzero(np.isfinite(ground.min(axis=1)))
    points, ground_m = across[rows, ground[rows].argmin(axis=1)], ground[rows].min(axis=1)
    if len(rows) > 1 and ground_m[-1] >= ground_m[0]:
        raise InputError(f'"{name}" does not run downhill from the dam. Draw the stream below the dam.')
    ending = f'the end of "{name}" or of the terrain' if chainage(points)[-1] < 0.98 * reach_m else ""
    remedy = "extend the stream line or the terrain"
    return _from_the_toe(Channel(points, ground_m, step_m, ending, remedy), terrain, height_m, reach_m)


def _from_the_toe(channel: Channel, terrain: Terrain, height_m: float, reach_m: float) -> Channel:
    """Drops the pool and the dam's faces from the start, and whatever lies beyond the reach or a watershed."""
    ground, lengths, ending = channel.ground_m, chainage(channel.points), channel.ending
    first, last, remedy = 0, 0, channel.remedy
    if len(ground) > 1:
        search_m = _toe_search_m(terrain, height_m)
        count = max(2, int((lengths <= 2 * search_m).sum()))
        steps_m = np.maximum(np.diff(lengths[:count]), 1e-9)
        # Only what stands above the valley's own slope is the dam.
        below = -np.diff(np.interp([search_m, 2 * search_m], lengths, ground))[0] / search_m
        slope = max(0.0, min(below, float(np.median(-np.diff(ground[:count]) / steps_m))))
        near = ground[:count] + slope * lengths[:count]
        crest = int(near[lengths[:count] <= search_m].argmax())
        first = crest + int(np.argmax(near[crest:] <= near[crest:].min() + height_m / 2))
        first *= bool(near[crest] > near[crest:].min() + height_m / 2)
        while first + 1 < count and near[first] - near[first + 1] > _DAM_FACE * steps_m[first]:
            first += 1
        face_m = constants("dam_screening")["toe_search_per_height"] * height_m + channel.step_m
        first = min(first, int(np.searchsorted(lengths, lengths[crest] + face_m, "right")) - 1)
        last = int(np.searchsorted(lengths, lengths[first] + reach_m, "right"))
        high = first + np.flatnonzero(ground[first:last] > ground[first] + height_m)
        for ridge in np.split(high, np.flatnonzero(np.diff(high) > 1) + 1) if len(high) else ():
            if lengths[ridge[-1]] - lengths[ridge[0]] > constants("dam_screening")["longest_embankment_m"]:
                last, ending = (
                    first + int(ground[first : ridge[0]].argmin()) + 1,
                    "ground higher than the pool",
                )
                remedy = _DRAW_IT
                break
    if last - first < 10:
        raise InputError(
            f'No valley runs down from the dam on "{terrain.name}": within ten cells the way meets '
            f"{ending or 'the end of the reach'}. Check the dam's place, "
            f'{remedy or "lengthen the reach (REACH_LENGTH)"}, or use the two-dimensional flood ("dambreak").'
        )
    return Channel(channel.points[first:last], ground[first:last], channel.step_m, ending, remedy)
