"""Depth as a water surface less the ground."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from .. import limits
from ..inputs import spec
from ..inputs.grid import Grid, Window
from ..inputs.ground import CellSizes, project_shapes
from ..inputs.rasters import NODATA, Raster, RasterSource, as_elevations, writing_raster
from ..inputs.terrains import TerrainRaster
from ..inputs.units import FOOT, Units
from ..run import InputError, Run
from ..threads import in_order
from ..words import counted, figure
from .opening import REVIEW_ITEM, refuse_off


@dataclass(frozen=True, kw_only=True)
class DepthInputs(spec.Inputs):
    wse: RasterSource = spec.raster("Water surface", "The peak elevation of the water.", required=True)
    terrain: RasterSource = spec.raster("Terrain", "The ground, on the same vertical datum.", required=True)
    units: Units = spec.choice(
        "Units",
        "Of any grid that states no unit. A grid that states one is converted from it.",
        Units.FROM_RASTER,
    )


def depth_from_wse(inputs: DepthInputs, path: Path, run: Run) -> Units | None:
    """Writes depths on the finer grid, over the water surface's extent. Gives their unit, which is the surface's."""
    surface, ground = Raster(inputs.wse, run), TerrainRaster(inputs.terrain, run)
    refuse_off(surface, ground)
    units, to_surface = _units(surface, ground, inputs.units, run)
    ground.metres = to_surface * (units.metres if units else 1.0)
    grid, offset = _frame(surface, ground)
    limits.refuse_beyond(
        limits.GRID_CELLS, grid.width * grid.height, "The depth grid", "cells", "Clip the water surface."
    )

    def work(window: Window) -> tuple[Window, np.ndarray | None, list[float]]:
        every = np.arange(window.width * window.height)
        level = as_elevations(surface.read_on(grid, window, every, smooth=True))
        cells = np.flatnonzero(~np.isnan(level))
        if not len(cells):
            return window, None, [0.0] * 5
        if offset is None:
            bed = ground.read_on(grid, window, cells, smooth=True)
        else:
            row, col = np.divmod(cells, window.width)
            bed = ground.values_at(col + (window.col + offset[0]), row + (window.row + offset[1]))
        bed = bed * to_surface
        depth = level[cells] - bed
        known, wet = ~np.isnan(bed), depth > 0
        values = np.full(len(every), NODATA, dtype=np.float32)
        values[cells[wet]] = depth[wet]
        counts = [
            len(cells),
            known.sum(),
            wet.sum(),
            level[cells[known]].sum(dtype=float),
            bed[known].sum(dtype=float),
        ]
        return window, values.reshape(window.height, window.width), counts

    totals = np.zeros(5)
    with writing_raster(path, grid, metadata={"UNITS": units.value.lower()} if units else {}) as writer:
        for window, values, counts in in_order(work, list(grid.windows()), run):
            totals += counts
            if values is not None:
                writer.write(window, values)
        ground.review(run)
        if doubts := _doubts(surface.name, ground.name, totals, run):
            writer.state(REVIEW_ITEM, "\n".join(doubts))
    for text in doubts:
        run.serious(text, "terrain", hides_people=True)
    return units


def _units(surface: Raster, ground: Raster, chosen: Units, run: Run) -> tuple[Units | None, float]:
    """The unit of the depths, and what turns the terrain's values into it."""
    given = None if chosen is Units.FROM_RASTER else chosen
    of_surface, of_ground = surface.units or given, ground.units or given
    if of_surface and of_ground:
        if of_surface is not of_ground:
            run.warn(f'"{ground.name}" was converted from {of_ground.key} to {of_surface.key}.')
        return of_surface, of_ground.metres / of_surface.metres
    known = of_surface or of_ground
    if known:
        silent = ground if of_surface else surface
        run.warn(f'"{silent.name}" states no unit. It was read in {known.key}, like the other grid.')
    else:
        run.warn(
            "Neither grid states its unit. They were taken to share one, and the depth grid states none."
        )
    return known, 1.0


def _frame(surface: Raster, ground: Raster) -> tuple[Grid, tuple[int, int] | None]:
    """The finer grid over the surface's extent and, if that is the terrain's, where it starts in it."""
    areas = [
        CellSizes(r.grid, r.name).area_m2(np.array(r.grid.width / 2), np.array(r.grid.height / 2))
        for r in (surface, ground)
    ]
    if areas[0] <= areas[1] * 1.02:  # Equal cells in two CRSs, or at two places, differ a little.
        return surface.grid, None
    outline = surface.grid.outline
    outline = project_shapes(outline.segmentize(outline.length / 64), surface.grid.crs, ground.grid.crs)
    window = ground.grid.window_over(shapely.get_coordinates(outline))
    return ground.grid.part(window), (window.col, window.row)


def _doubts(surface: str, ground: str, totals: np.ndarray, run: Run) -> list[str]:
    """Why the grid may leave flooded people dry. They follow it into every assessment."""
    cells, known, wet, level_sum, bed_sum = totals
    if not cells:
        run.warn(f'"{surface}" holds no water level anywhere, so the depth grid is dry.')
        return []
    if not known:
        raise InputError(
            f'"{ground}" has no ground under any of the water of "{surface}". Use a terrain that covers it.'
        )
    doubts = []
    if known < cells:
        doubts.append(
            f'"{ground}" has no ground under {counted(cells - known, "cell")} of the water '
            f"({figure(100 * (1 - known / cells))}%). They are left dry, so nobody there will be counted. "
            "Use a terrain that covers all of the water."
        )
    # Feet over metres makes the water stand about 3.3 times as high as the ground, and the reverse sinks it.
    mean_depth = (level_sum - bed_sum) / known
    feet_over_metres = bed_sum > 0 and level_sum / bed_sum > 0.9 / FOOT and mean_depth > 10
    if feet_over_metres or mean_depth > 100 or wet < 0.02 * known:
        doubts.append(
            f'The depths are implausible: "{surface}" averages {figure(level_sum / known)} over ground that '
            f"averages {figure(bed_sum / known)}. Check that the two share their unit (feet or metres) and datum."
        )
    return doubts
