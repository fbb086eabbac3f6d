"""Gives a structure the water round the hole that a 2D model left for it.

A model that blocks out or raises its buildings has no water on them. Such a hole is small, and deep water
stands against its sides. On a true knoll the water shoals to nothing.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage

from ..flood.cells import FloodWindow
from ..flood.grids import GridFlood
from ..flood.opening import Flood, PolygonFlood
from ..flood.twin import TwinFlood
from ..inputs.features import Features
from ..inputs.grid import WINDOW_SIDE, Window
from ..inputs.units import FOOT
from ..methods import constants
from ..run import Run
from ..threads import in_order
from ..words import counted
from .overlay import Tally, overlay
from .worst_water import water_columns, worst_water

_RULE = constants("layers")
_MOST_CELLS = 700  # across a hole, which bounds the memory on very fine grids
_RINGS = 2  # of water round a hole, which show whether it shoals


@dataclass(frozen=True)
class _Hole:
    shapes: np.ndarray  # which stand in it
    peaks: dict[str, float] | None  # None where it is too wide to be sure of


class Holes:
    """As a visitor of the tally's own overlay it notes which shapes have water on all four sides, so that
    only their surroundings are read again."""

    def __init__(self, flood: GridFlood, tally: Tally) -> None:
        self._flood, self._tally = flood, tally
        grid = flood.grid
        middle = np.full(2, grid.width / 2), np.full(2, grid.height / 2)
        self._cell_m = flood.sizes.length_m(*middle, np.array([0, 1]), np.array([1, 0]))  # down, across
        self._reach = int(min(_MOST_CELLS, _RULE["doubtful_hole_width_m"] / self._cell_m.min() + 1))
        west, south, east, north = tally.bounds.T
        col, row = np.floor(grid.to_cells((west + east) / 2, (south + north) / 2))
        inside = np.flatnonzero((col >= 0) & (col < grid.width) & (row >= 0) & (row < grid.height))
        self._shapes = inside[np.argsort(row[inside].astype(np.min_scalar_type(grid.height)), kind="stable")]
        self._col, self._row = col[self._shapes].astype(np.intp), row[self._shapes].astype(np.intp)
        self._is_ringed = np.zeros(len(tally.shapes), dtype=bool)
        self._found: tuple[np.ndarray, np.ndarray] | None = None

    def visit(self, water: FloodWindow) -> np.ndarray:
        left, top, width, height = water.window
        band = slice(*np.searchsorted(self._row, [top, top + height]))
        inside = (self._col[band] >= left) & (self._col[band] < left + width)
        shapes, col, row = self._shapes[band][inside], self._col[band][inside] - left, self._row[band][inside]
        row = row - top
        is_ringed = water.wet[row, col]  # The middle of a footprint's box may be outside the footprint.
        dry, steps = np.flatnonzero(~is_ringed), np.arange(1, self._reach + 1)
        cell, wet = row * width + col, water.wet.ravel()
        for stride, room in ((1, width - 1 - col), (-1, col), (width, height - 1 - row), (-width, row)):
            may_be_ringed = room[dry] < self._reach  # The next window may have the water.
            may_be_ringed[~may_be_ringed] = wet[cell[dry[~may_be_ringed], None] + stride * steps].any(axis=1)
            dry = dry[may_be_ringed]
        is_ringed[dry] = True
        return shapes[is_ringed]

    def gather(self, found: np.ndarray) -> None:
        self._is_ringed[found] = True

    def look(self, run: Run) -> None:
        """In place of joining the overlay."""
        is_dry = self._tally.wet[self._shapes] == 0
        col, row = self._col[is_dry], self._row[is_dry]
        windows = [self._window(col[own], row[own], 1) for own in _by_tile(col, row)]

        def work(window: Window) -> np.ndarray:
            water = self._flood.read(window)[0]
            return self.visit(water) if water else self._shapes[self._within(window)]

        for found in in_order(work, windows, run):
            self.gather(found)

    def _within(self, window: Window) -> np.ndarray:
        """A dry window says nothing of a hole that is wider than it."""
        left, top, width, height = window
        inside = (self._col >= left) & (self._col < left + width) & (self._row >= top)
        return inside & (self._row < top + height) & (max(width, height) <= self._reach)

    def fill(self, run: Run) -> tuple[np.ndarray, np.ndarray]:
        """Changes the tally, once. Gives the shapes that it wetted, and those in holes too wide for that."""
        if self._found is None:
            tally = self._tally
            is_filled, is_doubtful = np.zeros((2, len(tally.shapes)), dtype=bool)
            shapes = np.flatnonzero(self._is_ringed & (tally.wet == 0))
            points = shapely.get_coordinates(shapely.point_on_surface(tally.shapes[shapes]))
            grid = self._flood.grid
            col, row = np.floor(grid.to_cells(*points.T)).astype(np.intp)
            col, row = col.clip(0, grid.width - 1), row.clip(0, grid.height - 1)
            tiles = _by_tile(col, row)
            for holes in in_order(lambda own: self._holes(shapes[own], col[own], row[own]), tiles, run):
                for hole in holes:
                    (is_doubtful if hole.peaks is None else is_filled)[hole.shapes] = True
                    for name, value in (hole.peaks or {}).items():
                        tally.peaks[name][hole.shapes] = value
            tally.wet[is_filled] = 1
            self._found = is_filled, is_doubtful
        return self._found

    def _window(self, col: np.ndarray, row: np.ndarray, margin: int) -> Window:
        grid = self._flood.grid
        left, top = max(0, int(col.min()) - margin), max(0, int(row.min()) - margin)
        right, bottom = int(col.max()) + margin + 1, int(row.max()) + margin + 1
        return Window(left, top, min(grid.width, right) - left, min(grid.height, bottom) - top)

    def _holes(self, shapes: np.ndarray, col: np.ndarray, row: np.ndarray) -> list[_Hole]:
        window = self._window(col, row, self._reach + _RINGS)
        water = self._flood.read(window)[0]
        if water is None:
            return []
        patches = ndimage.label(~water.wet)[0]
        boxes, patch = ndimage.find_objects(patches), patches[row - window.row, col - window.col]
        if isinstance(self._flood, TwinFlood) and (worse := self._flood.failure.read(window)[0]):
            patch *= ~worse.wet[row - window.row, col - window.col]  # What the failure wets is raised ground.
        least_m = max(_RULE["hole_depth_ft"] * FOOT, self._flood.min_depth_m)
        found = []
        for label in np.unique(patch[patch > 0]):
            box = boxes[label - 1]
            cells = np.array([side.stop - side.start for side in box])
            width_m = (cells * self._cell_m).max()
            is_open = any(
                side.start == 0 or side.stop == end for side, end in zip(box, patches.shape, strict=True)
            )
            if is_open or cells.max() > self._reach or width_m > _RULE["doubtful_hole_width_m"]:
                continue
            rim, beyond = _rings(water, patches, label, box)
            depths_m = water.cells.depth_m
            rim_m = np.median(depths_m[rim])
            shoaling_m = max(0, np.median(depths_m[beyond]) - rim_m) if len(beyond) else 0
            if rim_m - shoaling_m >= least_m:
                round_it = water.cells.take(rim)
                peaks = {name: np.fmax.reduce(of(round_it)) for name, of in self._tally._peaked.items()}
                is_small = round(width_m) <= _RULE["hole_width_m"]
                found.append(_Hole(shapes[patch == label], peaks if is_small else None))
        return found


def _by_tile(col: np.ndarray, row: np.ndarray) -> list[np.ndarray]:
    tile = (row // WINDOW_SIDE << 32) + col // WINDOW_SIDE
    order = np.argsort(tile, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(tile[order])) + 1) if len(order) else []


def _rings(water: FloodWindow, patches: np.ndarray, label: int, box: tuple[slice, ...]) -> list[np.ndarray]:
    """The wet cells that touch a dry patch, and those that touch them, as indexes of the window's cells."""
    rows, cols = (slice(max(0, side.start - _RINGS), side.stop + _RINGS) for side in box)
    inner, rings = patches[rows, cols] == label, []
    for _ in range(_RINGS):
        outer = ndimage.binary_dilation(inner)
        row, col = np.nonzero(outer & ~inner & water.wet[rows, cols])
        rings.append(np.searchsorted(water.index, (row + rows.start) * water.window.width + col + cols.start))
        inner = outer
    return rings


def fill_holes(flood: Flood, tally: Tally, run: Run, holes: Holes | None = None) -> np.ndarray:
    """After the overlay of a tally of structures. Gives those that took the water round their holes.

    `holes` joined that overlay. Without it, the water near the dry structures is read again.
    """
    if isinstance(flood, PolygonFlood):
        return np.zeros(len(tally.shapes), dtype=bool)
    still = Run(is_cancelled=run.is_cancelled)
    if holes is None:
        holes = Holes(flood, tally)
        holes.look(still)
    is_filled, is_doubtful = holes.fill(still)
    if is_doubtful.any():
        run.serious(
            f"The flood leaves {counted(is_doubtful.sum(), 'structure')} dry on ground over "
            f"{_RULE['hole_width_m']:g} m wide that has deep water against every side. If the model blocked out "
            "a large building there, move its point to the water at its wall, or give a footprint that reaches it.",
            "structures",
            hides_people=True,
        )
    return is_filled


def water_at_structures(flood: GridFlood, shapes: np.ndarray, run: Run) -> dict[str, np.ndarray]:
    """`water_at` for structures, with their holes filled."""
    tally = Tally(flood, shapes, peaks=worst_water(flood))
    holes = Holes(flood, tally)
    overlay(flood, [tally], run, [holes])
    if count := fill_holes(flood, tally, run, holes).sum():
        run.warn(f"{counted(count, 'structure')} in small dry holes took the worst water round them.")
    return water_columns(tally)


def review_holes(
    features: Features, is_filled: np.ndarray, run: Run, people: np.ndarray | None = None
) -> None:
    if is_filled.any():
        held = "" if people is None else f", holding {counted(people[is_filled].sum(), 'person', 'people')},"
        run.warn(
            f'"{features.name}" has {counted(is_filled.sum(), "structure")}{held} in small dry holes that deep '
            f"water surrounds, as a model leaves for buildings. Each "
            "took the worst water round its hole."
        )
