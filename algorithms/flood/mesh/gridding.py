"""Streams a mesh's time steps onto a grid, a few steps and a few million cells at a time."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ... import limits
from ...inputs.gis import gis
from ...inputs.grid import Grid, Window
from ...inputs.ground import project
from ...run import Run
from ...threads import in_order
from ..peaks import Peaks, Thresholds, Tile
from .mesh_series import MeshSeries, Probe
from .steps import Step
from .triangles import burn, tiles_under

MOST_CELLS = 2_000_000_000
_USUAL_CELLS = 25_000_000  # at most, where the user gives no cell size
_TILES_AT_ONCE = 96  # at about 5 MB each
_VALUES_AT_ONCE = (
    2_000_000  # Some steps are read together, so that each tile takes them while it is in the cache.
)
_MOST_STEPS_AT_ONCE = 16


def mesh_grid(series: MeshSeries, cell_size: float | None, run: Run) -> Grid:
    """Cells of `cell_size`, else the terrain's, else a few to each face."""
    points, crs = series.triangles.points, series.crs
    if series.terrain and not cell_size:
        lattice = series.terrain.raster.grid
        points = np.column_stack(project(points[:, 0], points[:, 1], crs, lattice.crs))
    else:
        if not cell_size:
            areas = series.triangles.face_areas
            size = max(
                np.sqrt(np.median(areas[areas > 0])) / 2, math.sqrt(series.outline.area / _USUAL_CELLS)
            )
            cell_size = float(f"{size:.1g}")
            info = gis().crs_info(crs)
            unit = {1: "m", 0.3048: "ft"}.get(round(info.metres, 4)) if info.is_on_earth else None
            unit = "degrees" if info.is_geographic else unit or "map units"
            run.warn(
                f"The cell size was taken as {cell_size:g} {unit}, to suit the mesh. Set CELL_SIZE for another."
            )
        west, _, _, north = series.outline.bounds
        lattice = Grid(0, 0, (west, cell_size, 0, north, 0, -cell_size), crs)
    cells = np.ptp(lattice.to_cells(*points.T), axis=1).prod()
    limits.refuse_beyond(
        MOST_CELLS, cells, f'The grid of "{series.name}"', "cells", "Set a larger CELL_SIZE."
    )
    return lattice.part(lattice.window_over(points))


class _MeshTile:
    """It takes no memory for its cells until water comes near."""

    def __init__(self, job: "MeshGridder", window: Window, triangles: np.ndarray) -> None:
        self._job, self._window, self._triangles = job, window, triangles
        mesh = job.series.triangles
        self._elements = np.unique((mesh.face if job.series.steps.on_faces else mesh.vertices)[triangles])
        self._state: tuple[Probe, Peaks] | None = None
        self._last_min: float | None = None
        self._was_wet = False

    def _probe(self) -> Probe:
        series, window, grid = self._job.series, self._window, self._job.grid
        corners = self._job.corners(self._triangles)
        under = burn(window, corners)
        self._index = np.flatnonzero(under >= 0).astype(np.int32)
        which = under[self._index]
        is_used = np.bincount(which, minlength=len(corners)) > 0
        triangles, which = self._triangles[is_used], (np.cumsum(is_used) - 1)[which]
        if series.steps.on_faces and not series.terrain:  # The cells of a face are all alike.
            self._rows: np.ndarray | None = which
            return Probe(series, triangles, np.arange(len(triangles)), None, None)
        self._rows = None
        ground = series.terrain and series.terrain.raster.read_on(grid, window, self._index, smooth=True)
        row, col = np.divmod(self._index, window.width)
        places = which, col + (window.col + 0.5), row + (window.row + 0.5)
        return series.probe(triangles, corners[is_used], places, ground)

    def _opened(self, minute: float, step: Step) -> tuple[Probe, Peaks]:
        if self._state is None:
            probe = self._probe()
            start_m = probe.water(step)[0]
            if self._last_min is not None:
                start_m, minute = np.zeros_like(start_m), self._last_min
            self._state = probe, Peaks(start_m, minute, self._job.thresholds)
        return self._state

    def add(self, steps: Sequence[tuple[float, Step]]) -> None:
        for minute, step in steps:
            is_wet = bool(step.depth_m.take(self._elements).any())
            if is_wet or self._was_wet:
                probe, peaks = self._opened(minute, step)
                peaks.add(minute, *probe.water(step))
            elif self._state:
                self._state[1].skip_to(minute)
            self._was_wet, self._last_min = is_wet, minute

    def finish(self, model_peaks: Step | None) -> Tile | None:
        if model_peaks and model_peaks.depth_m.take(self._elements).any():
            probe, peaks = self._opened(0, model_peaks)
            peaks.top_up(*probe.water(model_peaks))
        if self._state is None:
            return None
        (probe, peaks), self._state = self._state, None
        rows = np.arange(len(self._index)) if self._rows is None else self._rows
        tile = peaks.tile(self._window, self._index, rows, self._job.series.has_velocity)
        if self._rows is None:
            tile.doubts["no_ground"] = np.count_nonzero(tile.wet.ravel()[self._index] & probe.has_no_ground)
        return tile


class MeshGridder:
    def __init__(self, series: MeshSeries, grid: Grid, thresholds: Thresholds) -> None:
        self.series, self.grid, self.thresholds = series, grid, thresholds
        points = series.triangles.points
        self._cells = np.column_stack(
            grid.to_cells(*project(points[:, 0], points[:, 1], series.crs, grid.crs))
        )

    def corners(self, triangles: np.ndarray | slice) -> np.ndarray:
        """In columns and rows."""
        return self._cells[self.series.triangles.vertices[triangles]]

    def tiles(self, first: int, run: Run) -> Iterator[Tile]:
        """From the step `first` on. A model's own peaks count only if no step is left out."""
        steps, times = self.series.steps, self.series.times_min.tolist()
        covered = list(tiles_under(self.grid, self.corners(slice(None))))
        model_peaks = None if first else steps.model_peaks()
        together = int(np.clip(_VALUES_AT_ONCE // len(self._cells), 1, _MOST_STEPS_AT_ONCE))
        for start in range(0, len(covered), _TILES_AT_ONCE):
            tiles = [_MeshTile(self, *pair) for pair in covered[start : start + _TILES_AT_ONCE]]
            batch = run.part(start / len(covered), (start + len(tiles)) / len(covered))
            for step in range(first, len(times), together):
                read = [(times[at], steps.read(at)) for at in range(step, min(step + together, len(times)))]
                part = batch.part(0.9 * step / len(times), 0.9 * (step + len(read)) / len(times))
                list(in_order(partial(_MeshTile.add, steps=read), tiles, part))
            finish = partial(_MeshTile.finish, model_peaks=model_peaks)
            yield from filter(None, in_order(finish, tiles, batch.part(0.9, 1)))
        steps.warn()
