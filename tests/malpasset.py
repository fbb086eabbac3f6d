"""The Malpasset dam break of 1959 as TELEMAC sets it, and its errors. The benchmark uses it too."""

import csv

import numpy as np
from osgeo import gdal

from damhazard.algorithms.flood.shallow.solver import Flood
from damhazard.algorithms.flood.shallow.terrain_blocks import Ground, Terrain

WEST, NORTH, MANNING_N, SECONDS, WET_M = 520.0, 6860.0, 0.033, 1800, 0.1


def read_case(folder, cell_m):
    """The bed and the starting depth. A cell is the mean of the 10 m cells in it, if half of them are valid."""
    fine = []
    for name in ("bed_10m.tif", "start_depth_10m.tif"):
        file = gdal.Open(str(folder / name))
        band = file.GetRasterBand(1)
        values = band.ReadAsArray().astype(float)
        fine.append(np.where(values == band.GetNoDataValue(), np.nan, values))
    size = round(cell_m / 10)
    rows, cols = (each // size for each in fine[0].shape)
    bed, depth = (each[: rows * size, : cols * size].reshape(rows, size, cols, size) for each in fine)
    count = np.isfinite(bed).sum(axis=(1, 3))
    bed = np.where(2 * count >= size**2, np.nansum(bed, axis=(1, 3)) / np.maximum(count, 1), np.nan)
    # A cell that is mostly under the pool or the sea is filled to that level.
    level = np.where(
        np.nansum(depth, axis=(1, 3)) / np.maximum((depth > 0).sum(axis=(1, 3)), 1) + bed > 20, 100, 0
    )
    is_wet = 2 * (depth > 0).sum(axis=(1, 3)) >= np.maximum(count, 1)
    return bed, np.where(is_wet & (bed < level), level - bed, 0)


def solve(bed, depth, cell_m, **options):
    """The flood, and its grids of peak depth and of arrival in seconds."""
    terrain = Terrain.of(Ground(bed, MANNING_N, depth), cell_m, open_edges=False)
    flood = Flood(terrain, start=terrain.window, arrival_depth_m=WET_M, **options)
    flood.advance(SECONDS)
    peaks = flood.peaks()
    return flood, peaks.grid("depth", terrain.window), peaks.grid("arrival", terrain.window) * 60


def errors(folder, cell_m, bed, depth, arrival_s):
    """From grids of peak depth and arrival. Each point takes the nearest cell that was deeper than 0.1 m."""
    rows, cols = np.nonzero(depth > WET_M)
    x, y = WEST + (cols + 0.5) * cell_m, NORTH - (rows + 0.5) * cell_m

    def at_points(name, grid):
        with (folder / name).open(encoding="utf-8") as file:
            points = list(csv.DictReader(file))
        nearest = [np.argmin(np.hypot(x - float(each["x"]), y - float(each["y"]))) for each in points]
        return grid[rows[nearest], cols[nearest]], points

    found = {}
    for key, name in (("marks", "police_marks.csv"), ("gauges", "model_gauges.csv")):
        levels, points = at_points(name, bed + depth)
        gaps = levels - [float(each["peak_level_m"]) for each in points]
        found |= {f"{key}_rms_m": np.sqrt(np.mean(gaps**2)), f"{key}_bias_m": gaps.mean()}
    times, points = at_points("transformers.csv", arrival_s)
    travel_s, observed_s = times[1:] - times[0], [float(each["after_a_s"]) for each in points[1:]]
    return found | {"travel_s": travel_s, "travel_errors": travel_s / observed_s - 1, "arrival_s": times}
