"""Writes a model's cells as grids: its peaks, and its timed steps."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ...inputs.grid import Grid, Window
from ...inputs.units import MINUTE
from ...run import Run
from ..outputs import writing_flood
from ..shallow.readings import Cells
from ..shallow.solver import Flood
from .model_cells import Plane
from .setting import Setting

_MARGIN = 2  # dry cells round the flood, so that it does not seem to end at the grid's edge
_WHOLE_CELLS, _MAP_MARGIN_M = 500_000, 500


def frame(cells: Cells, grid: Grid, margin: int = _MARGIN) -> Window:
    col, row, width, height = cells.window
    left, top = max(col - margin, 0), max(row - margin, 0)
    right, bottom = min(col + width + margin, grid.width), min(row + height + margin, grid.height)
    return Window(left, top, right - left, bottom - top)


def map_frame(cells: Cells, plane: Plane) -> Window:
    """All of a small terrain, or else the flood and the dry ground near it, where the nearest homes are."""
    grid = plane.grid
    if grid.width * grid.height <= _WHOLE_CELLS:
        return Window(0, 0, grid.width, grid.height)
    return frame(cells, grid, _MARGIN + round(_MAP_MARGIN_M / plane.cell_m))


def write_cells(
    paths: Mapping[str, Path],
    setting: Setting,
    window: Window,
    cells: Cells,
    values: Mapping[str, np.ndarray],
    run: Run,
    review: Sequence[str] = (),
) -> None:
    grid = setting.plane.grid.part(window)
    order = np.lexsort((cells.cols, cells.rows))
    rows, cols = cells.rows[order] - window.row, cells.cols[order] - window.col
    with writing_flood(paths, grid, setting.units, review=review) as write:
        for part in grid.windows():
            run.check()
            at = np.arange(*np.searchsorted(rows, [part.row, part.row + part.height]))
            at = at[(cols[at] >= part.col) & (cols[at] < part.col + part.width)]
            if len(at):
                wet = np.zeros((part.height, part.width), bool)
                wet[rows[at] - part.row, cols[at] - part.col] = True
                write(part, wet, {name: values[name][order[at]] for name in paths})


def write_step(folders: Mapping[str, Path], setting: Setting, flood: Flood, run: Run) -> None:
    """A grid of "depth" or "velocity" in each folder, with the time in its name. Each spans its own water."""
    water = flood.now()
    is_wet = water.depth_m > setting.least_depth_m
    cells = Cells(water.rows[is_wet], water.cols[is_wet])
    values = {"depth": water.depth_m[is_wet], "velocity": np.hypot(water.east_m_s, water.south_m_s)[is_wet]}
    shown = cells if is_wet.any() or not setting.source else Cells(*setting.source.cells.T)
    paths = {name: folder / step_name(name, flood.time_s) for name, folder in folders.items()}
    write_cells(paths, setting, frame(shown, setting.plane.grid), cells, values, run)


def step_name(quantity: str, time_s: float) -> str:
    return f"{quantity}_{f'{time_s / MINUTE:.4f}'.rstrip('0').rstrip('.')}min.tif"
