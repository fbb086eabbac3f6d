"""Water that stands on the terrain at the start, brought onto the model's cells."""

import math

import numpy as np
import shapely

from ...inputs.grid import Grid, Window
from ...inputs.ground import CellSizes, project_shapes
from ...inputs.rasters import Raster, RasterSource
from ...inputs.units import Units
from ...methods import constants
from ...run import InputError, Run
from ...words import figure
from ..opening import refuse_apart, units_of
from .model_cells import Plane


class StandingWater:
    def __init__(self, source: RasterSource, terrain: Raster, units: Units, run: Run) -> None:
        self._raster = raster = Raster(source, run)
        self._terrain, grid = terrain, raster.grid
        refuse_apart(
            raster.name, grid.outline, grid.crs, terrain.name, terrain.grid.outline, terrain.grid.crs
        )
        self._metres, sizes = units_of(raster, units, run, terrain).metres, CellSizes(grid, raster.name)
        self.volume_m3 = self.area_m2 = self.deepest_m = 0.0
        boxes = []
        for window in raster.windows():
            run.check()
            depth_m = raster.read(window) * self._metres
            rows, cols = np.nonzero(depth_m > 0)
            if len(rows):
                depth_m, rows, cols = depth_m[rows, cols], rows + window.row, cols + window.col
                areas = sizes.area_m2(cols, rows)
                self.volume_m3 += float(depth_m @ areas)
                self.area_m2 += float(areas.sum())
                self.deepest_m = max(self.deepest_m, float(depth_m.max()))
                boxes.append(shapely.box(cols.min(), rows.min(), cols.max() + 1, rows.max() + 1))
        if not boxes:
            raise InputError(f'"{raster.name}" holds no water. Give depths above zero.', about="start_depth")
        if self.deepest_m > constants("dam_screening")["greatest_height_m"]:
            raise InputError(
                f'"{raster.name}" is up to {figure(self.deepest_m)} m deep, more than any reservoir. '
                "Give depths above the ground, not the water's level, and declare the grid's nodata.",
                about="start_depth",
            )
        box = shapely.box(*shapely.total_bounds(boxes))
        outline = grid.shapes_to_map(box.segmentize(box.length / 64))
        self._outline = project_shapes(outline, grid.crs, terrain.grid.crs)

    @property
    def name(self) -> str:
        return self._raster.name

    @property
    def middle(self) -> tuple[float, float]:
        """In the terrain's CRS."""
        return self._outline.centroid.x, self._outline.centroid.y

    def window(self, grid: Grid) -> Window:
        """The cells that may start wet."""
        cols, rows = grid.to_cells(*shapely.get_coordinates(self._outline).T)
        left, top = (max(0, math.floor(at.min()) - 1) for at in (cols, rows))
        right, bottom = (
            min(grid.width, math.ceil(cols.max()) + 1),
            min(grid.height, math.ceil(rows.max()) + 1),
        )
        if right <= left or bottom <= top:
            raise InputError(
                f'The water of "{self.name}" lies off "{self._terrain.name}". Use a terrain that covers it.',
                about="start_depth",
            )
        return Window(left, top, right - left, bottom - top)

    def depth_m(self, plane: Plane, window: Window, bed_m: np.ndarray) -> np.ndarray:
        """A level surface stays level, though a cell on its shore is partly dry."""
        terrain = plane.terrain

        def depths(part: Window) -> np.ndarray:
            found = self._raster.read_on(terrain.grid, part, np.arange(part.width * part.height))
            return np.fmax(found * self._metres, 0).reshape(part.height, part.width)

        def levels(part: Window) -> np.ndarray:
            depth_m = depths(part)
            return np.where(depth_m > 0, depth_m + terrain.read_closed(part) * terrain.metres, np.nan)

        mean_m = plane.resample(window, depths)
        if abs(plane.cell_m / plane.terrain_m - 1) < 1e-6 or not (mean_m > 0).any():
            return np.nan_to_num(mean_m)
        total = plane.resample(window, lambda part: np.nan_to_num(levels(part)))
        share = plane.resample(window, lambda part: 1.0 - np.isnan(levels(part)))
        return np.nan_to_num(np.clip(total / np.where(share > 0, share, np.nan) - bed_m, 0, mean_m))
