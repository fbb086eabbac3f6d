"""Sets a dam on the ground: the line that holds the water back, the breach, and the cells that it feeds."""

import math
from dataclasses import dataclass

import numpy as np

from ...inputs.grid import Window
from ...methods import constants
from ...run import InputError, Run
from ...words import figure
from .digging import beside, chainage, line_cells
from .ground_tiles import Land
from .model_cells import Cell
from .sides import Sides, find_sides, toe_cells
from .way import Barred, Way

_ARM_ANGLES = np.radians([90, 105, 120, 135, 150])  # from downstream
_ARM_SHARES = (1, 0.8, 0.6, 0.4, 0.2)  # of the dam's height: the highest ground in reach ends an arm


@dataclass(frozen=True)
class Drawn:
    """What the user drew, in rows and columns counted from the first cell's centre."""

    point: Cell
    dam_line: np.ndarray | None = None
    stream: np.ndarray | None = None  # from the dam down


class Site:
    """Finds which way the dam faces, and walls off what lies behind it."""

    def __init__(self, land: Land, drawn: Drawn, height_m: float, area_m2: float, run: Run) -> None:
        self._land, self._drawn, self._height_m, self._area_m2 = land, drawn, height_m, area_m2
        self._toe = toe_cells(land, height_m)
        sides = _as_drawn(find_sides(land, drawn.point, height_m, area_m2), drawn, self._toe)
        self.dam, self.heading, self._reservoir = sides.dam, sides.heading, sides.reservoir
        self._lead = sides.lead
        if self.heading is not None and len(self._reservoir):
            offsets = self._reservoir - self.dam
            away = np.hypot(*offsets.T)
            # A sheet that stands off from the dam must be well behind it: beside it, it is just level ground.
            is_behind = offsets @ self.heading < -away / 2 * (away.min() > self._toe)
            if is_behind[away <= away.min() + 2 * self._toe].mean() < 1 / 3:
                self._reservoir = self._reservoir[:0]
        self.notch: dict[Cell, float] = {}  # the cells that the breach lowers
        if self.heading is None and (len(self._reservoir) or drawn.dam_line is not None):
            raise InputError(
                f'"{land.plane.terrain.name}" shows no lower ground on either side of the dam, so the way down '
                "cannot be told. Draw the first stretch of the stream (STREAM).",
                about="stream",
            )
        if self.heading is None:
            run.warn(
                "No ground near the dam is lower than its point, so the water was let out all round it. "
                "If it has a way to go, draw the first stretch of the stream (STREAM).",
                "stream",
            )
        elif (moved := math.dist(self.dam, drawn.point)) > 2 * land.plane.grain:
            run.warn(
                f"The dam's point lies behind the dam. The breach was put {figure(moved * land.plane.cell_m)} m "
                f"from it, at {land.plane.place(self.dam)}.",
                "dam",
            )

    def valley_m(self) -> float | None:
        """The width just below the dam at the level of its crest, if high ground closes both sides."""
        if self._drawn.dam_line is not None:
            return float(chainage(self._drawn.dam_line)[-1]) * self._land.plane.cell_m
        if self.heading is None:
            return None
        way = self._way(0)
        toe = int(np.searchsorted(way.distances_m, self._toe * self._land.plane.cell_m))
        toe = min(toe, len(way.cells) - 1)
        crest_m = way.levels_m[toe] + self._height_m
        width = sum(self._reach(way.cells[toe], side * math.pi / 2, crest_m) for side in (1, -1))
        return width * self._land.plane.cell_m if width < math.inf else None

    def breach(self, width_m: float) -> tuple[Way, np.ndarray]:
        """Cuts the breach and builds the walls. Gives the way down, and the cells that the outflow feeds."""
        land, cell_m = self._land, self._land.plane.cell_m
        half = max(width_m / cell_m / 2, 0.5)
        offsets = np.argwhere(np.ones([2 * math.ceil(half) + 5] * 2)) - math.ceil(half) - 2
        if self.heading is None:
            way = Way(land, self.dam, width_m)
            way.has_ended = way.is_blind = True
            fed = offsets[np.hypot(*offsets.T) <= half] + self.dam
            return way, fed[np.isfinite(land.at(fed))]
        widest_m = max(constants("dambreak")["widest_opening_m"], land.plane.terrain_m)
        way = self._way(min(width_m, widest_m))
        self._notch(way, width_m)
        toe_m = self._toe * cell_m
        self.notch = {
            cell: level for cell, level in way.cuts.items() if math.dist(cell, self.dam) <= self._toe + half
        }
        way.obstacles = [each for each in way.obstacles if each.distance_m > toe_m or not each.is_opened]
        floor_m = way.bed_m(self.dam)
        land.build_wall(self._pool(way, floor_m + self._height_m, half))
        land.build_wall(_apart_from(self._wall(floor_m, half + 1), way))
        ahead, aside = offsets @ self.heading, offsets @ self._turned(math.pi / 2)
        fed = offsets[(ahead > -0.01) & (ahead < 2) & (np.abs(aside) <= half)] + self.dam
        beds = np.array([way.bed_m((row, col)) for row, col in fed.tolist()])
        return way, fed[np.isfinite(land.at(fed)) & (beds <= floor_m + self._height_m / 2)]

    def _pool(self, way: Way, level_m: float, half: float) -> np.ndarray:
        """The reservoir and its shores. As far as the way runs on its sheet, that is the river below."""
        if not len(self._reservoir):
            return self._reservoir
        shore = 2 * math.ceil(self._land.plane.grain)
        corner = self._reservoir.min(axis=0) - shore
        height, width = self._reservoir.max(axis=0) + shore + 1 - corner
        ground, sheet = (
            self._land.read(Window(corner[1], corner[0], width, height)),
            np.zeros((height, width), bool),
        )
        sheet[tuple((self._reservoir - corner).T)] = True
        offsets = np.moveaxis(np.indices(sheet.shape), 0, -1) + corner - self.dam
        away, is_behind = np.hypot(offsets[..., 0], offsets[..., 1]), offsets @ self._turned(0) < -0.75
        is_pool = beside(sheet, shore) & (ground >= ground[sheet].min()) & (ground <= level_m)
        on_way = np.array(way.cells) - corner
        rows, cols = on_way[((on_way >= 0) & (on_way < sheet.shape)).all(axis=1)].T
        crossed = away[rows, cols][sheet[rows, cols]].max(initial=0)
        is_pool &= is_behind | (sheet & (away > crossed + self._toe + half))
        return _apart_from(np.argwhere(is_pool) + corner, way)

    def _way(self, width_m: float) -> Way:
        way = Way(self._land, self.dam, width_m, self._behind())
        if len(self._reservoir):  # What stands above the pool is freeboard, or tree tops.
            deepest_m = way.levels_m[0] - max(self._height_m, self._land.noise_m)
            way.start_at(max(float(self._land.at(self._reservoir).min()), deepest_m))
        if self._drawn.stream is not None:
            way.follow(line_cells(np.vstack([self.dam, self._drawn.stream[1:]])), must_open=True)
        elif self._lead is not None:
            way.follow(self._lead)
        way.extend(lambda: way.distances_m[-1] < 3 * self._toe * self._land.plane.cell_m)
        return way

    def _behind(self) -> Barred:
        """The way must not turn back past the dam, nor onto its reservoir."""
        (row, col), (down, across) = self.dam, self._turned(0)
        reach = max(2 * self._toe, np.hypot(*(self._reservoir - self.dam).T).max(initial=0))
        pool = np.zeros([2 * math.ceil(reach) + 3] * 2, bool)
        pool[tuple((self._reservoir - self.dam + len(pool) // 2).T)] = True

        def is_barred(rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
            rows, cols = rows - row, cols - col
            on_pool = pool[tuple((at + len(pool) // 2).clip(0, len(pool) - 1) for at in (rows, cols))]
            is_near = np.hypot(rows, cols) <= 2 * self._toe
            return (rows * down + cols * across < -0.01) & (is_near | on_pool)

        return is_barred

    def _notch(self, way: Way, width_m: float) -> None:
        """Cuts the dam's face down to the valley's own slope, where the terrain shows the dam."""
        toe_m = self._toe * self._land.plane.cell_m
        along_m, levels = np.array(way.distances_m), np.array(way.levels_m)
        toe, beyond = np.interp([toe_m, 3 * toe_m], along_m, levels)
        floors = np.maximum(
            toe + (toe - beyond) * (toe_m - along_m) / (2 * toe_m), levels[0] - self._height_m
        )
        if levels[0] - floors[0] > self._height_m / 10:
            is_face = np.logical_and.accumulate((along_m < toe_m) & (levels > floors))
            way.cut(np.array(way.cells)[is_face], floors[is_face], width_m)

    def _wall(self, floor_m: float, least: float) -> np.ndarray:
        """From just behind the breach to the nearest high ground on each side."""
        middle = self.dam - 1.3 * self._turned(0)
        ends = []
        for side in (1, -1):
            stub = middle + least * self._turned(side * math.pi / 2)
            end, start = stub, (round(stub[0]), round(stub[1]))
            for share in _ARM_SHARES if self._drawn.dam_line is None else ():
                reaches = [
                    self._reach(start, side * at, floor_m + share * self._height_m) for at in _ARM_ANGLES
                ]
                best = int(np.argmin(reaches / np.sin(_ARM_ANGLES) ** 2))
                if reaches[best] < math.inf:
                    end = stub + reaches[best] * self._turned(side * _ARM_ANGLES[best])
                    break
            ends.append([stub, end])
        wall = line_cells(np.array([*ends[0][::-1], *ends[1]]))
        if self._drawn.dam_line is not None:
            wall = np.vstack([wall, line_cells(self._drawn.dam_line - 1.3 * self._turned(0))])
        return wall[~np.isnan(self._land.at(wall))]

    def _reach(self, start: Cell, angle: float, level_m: float) -> float:
        """How many cells it is in one direction to ground of that height."""
        c = constants("dambreak")
        most_m = max(c["dam_length_per_height"] * self._height_m, math.sqrt(self._area_m2))
        most = max(most_m / self._land.plane.cell_m, self._toe)
        cells = line_cells(np.array([start, start + most * self._turned(angle)]))
        is_high = self._land.at(cells) >= level_m
        return math.dist(start, cells[is_high.argmax()]) if is_high.any() else math.inf

    def _turned(self, angle: float) -> np.ndarray:
        cos, sin = math.cos(angle), math.sin(angle)
        return np.asarray(self.heading) @ np.array([[cos, sin], [-sin, cos]])


def _apart_from(cells: np.ndarray, way: Way) -> np.ndarray:
    kept = set(way.cells)
    return cells[np.array([cell not in kept for cell in map(tuple, cells.tolist())], bool)]


def _as_drawn(found: Sides, drawn: Drawn, toe: float) -> Sides:
    """A stream line gives the way down, and a dam line the breach's place and the square to it."""
    dam, heading = found.dam, found.heading
    if drawn.stream is not None:
        cells = line_cells(drawn.stream)
        ahead = cells[min(int(np.searchsorted(chainage(cells), toe)), len(cells) - 1)] - cells[0]
        dam, heading = (int(cells[0, 0]), int(cells[0, 1])), ahead / np.hypot(*ahead)
    if drawn.dam_line is not None and heading is not None:
        cells = line_cells(drawn.dam_line)
        at = int(np.hypot(*(cells - drawn.point).T).argmin())
        along = cells[min(at + 5, len(cells) - 1)] - cells[max(at - 5, 0)]
        square = along[::-1] * [1, -1] / np.hypot(*along)
        dam, heading = (int(cells[at, 0]), int(cells[at, 1])), square * (1 if square @ heading > 0 else -1)
    return Sides(dam, heading, found.reservoir, found.lead if dam == found.dam else None)
