"""A straight valley with a dam in it, for the tests of the two-dimensional flood."""

import numpy as np
import shapely
from osgeo import gdal

from support import NORTH, WEST, at, make_layer, read_grid, run, write_grid

CELL, DAM_X, MIDDLE = 10.0, 405.0, 205.0
X, Y = np.meshgrid((np.arange(240) + 0.5) * CELL, (np.arange(41) + 0.5) * CELL)


def valley(fall=0.01):
    return 500 - fall * X + np.maximum(np.abs(Y - MIDDLE) - 20, 0) / 8


def with_reservoir(ground):
    """A sheet of water 8 m above the bed at the dam, behind a crest 9 m high."""
    bed = ground[20, 40]
    ground = np.where(X < DAM_X, np.maximum(ground, bed + 8), ground)
    return np.maximum(ground, bed + 9 - np.abs(X - DAM_X) / 2.5)


def dam_at(x=DAM_X, y=MIDDLE):
    return make_layer([at(shapely.Point(x, y))], height_m=[8.0], storage_m3=[200_000.0])


def flood(tmp_path, ground, x=DAM_X, grid=None, **more):
    terrain = write_grid(tmp_path / "terrain.tif", np.nan_to_num(ground, nan=-9999), **(grid or {}))
    return run("dambreak", **{"TERRAIN": terrain, "DAM": dam_at(x)} | more)


def value_at(path, x, y=MIDDLE):
    """0 where the grid is dry or does not reach."""
    left, width, _, top, _, height = gdal.Open(path).GetGeoTransform()
    values, row, col = read_grid(path), (NORTH - y - top) // height, (WEST + x - left) // width
    is_inside = 0 <= row < values.shape[0] and 0 <= col < values.shape[1]
    return np.nan_to_num(values[int(row), int(col)]) if is_inside else 0
