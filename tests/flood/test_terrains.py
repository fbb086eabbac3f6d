"""Fill values that a terrain does not declare, and narrow gaps in it."""

import numpy as np
import pytest

from damhazard.algorithms.inputs.grid import Window
from damhazard.algorithms.inputs.rasters import RasterSource
from damhazard.algorithms.inputs.terrains import TerrainRaster
from support import read_grid, run, write_grid


def terrain(folder, ground):
    return TerrainRaster(RasterSource.from_file(write_grid(folder / "terrain.tif", ground)))


@pytest.mark.parametrize("fill", [0, -999])
def test_a_margin_of_fill_gets_no_water(tmp_path, fill):
    ground = np.full((20, 1000), 20.0)
    ground[:, 300:] = fill
    surface = write_grid(tmp_path / "wse.tif", np.full(ground.shape, 20.5))
    results = run("depthfromwse", WSE=surface, TERRAIN=write_grid(tmp_path / "terrain.tif", ground))
    depth = read_grid(results["OUTPUT"])
    assert (depth[:, :300] == 0.5).all() and np.isnan(depth[:, 300:]).all()
    assert f"14,000 cells of exactly {fill} " in results["WARNINGS"]


def test_ground_at_sea_level_stays(tmp_path):
    ground = np.tile(np.round(np.maximum(30 - 0.1 * np.arange(1000), 0)), (20, 1))
    surface = write_grid(tmp_path / "wse.tif", np.full(ground.shape, 2))
    results = run("depthfromwse", WSE=surface, TERRAIN=write_grid(tmp_path / "terrain.tif", ground))
    assert (read_grid(results["OUTPUT"])[:, 300:] == 2).all()
    assert "exactly" not in results["WARNINGS"]


def test_any_window_sees_the_same_fill(tmp_path):
    random, ground = np.random.default_rng(0), np.tile(np.maximum(60 - 0.1 * np.arange(700), 0), (600, 1))
    ground[250:300, 100:400] = 0
    raster, expected = terrain(tmp_path, ground), ground.astype("float32")
    expected[250:300, 100:400] = np.nan
    for col, row, width, height in random.integers(1, 300, (20, 4)).tolist():
        window = Window(2 * col, row, min(width, 100), height)
        part = expected[row : row + height, 2 * col : 2 * col + window.width]
        np.testing.assert_array_equal(raster.read(window), part)


def test_only_narrow_gaps_are_closed(tmp_path):
    ground = np.tile(100 - 0.5 * np.arange(40), (30, 1))
    holed = ground.copy()
    holed[:, 5], holed[:, 10:14], holed[:, 20:25], holed[:, 39] = -9999, 0, -9999, -9999
    ground[:, 20:25] = ground[:, 39] = np.nan
    raster = terrain(tmp_path, holed)
    np.testing.assert_allclose(raster.read_closed(Window(0, 0, 40, 30)), ground)
    np.testing.assert_allclose(raster.read_closed(Window(11, 3, 2, 2)), ground[3:5, 11:13])
