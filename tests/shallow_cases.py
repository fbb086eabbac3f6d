"""The solver's cases with known answers. Each runs one, checks its volume, and returns its errors."""

import csv
import json

import numpy as np
import shapely.geometry
from osgeo import gdal

from damhazard.algorithms.flood.shallow.inflows import Inflow
from damhazard.algorithms.flood.shallow.solver import Flood
from damhazard.algorithms.flood.shallow.terrain_blocks import Ground, Terrain

G = 9.81
WAYS = ("east", "north", "diagonal")


def flood_on(bed, cell_m, n=0.0, depth=None, inflows=(), walls=None, open_edges=False, **options):
    terrain = Terrain.of(Ground(bed, n, depth, walls), cell_m, open_edges)
    return Flood(terrain, inflows, terrain.window if depth is not None else None, **options)


def steady(where, flow_m3_s, velocity=(0, 0)):
    return Inflow(*np.nonzero(where), lambda start_s, seconds, level_m: flow_m3_s * seconds, velocity)


def water_at(flood, time_s, shape):
    """Grids of the depth and the speed."""
    flood.advance(time_s)
    assert flood.balance().error < 1e-5
    water, (depth, speed) = flood.now(), np.zeros((2, *shape))
    depth[water.rows, water.cols] = water.depth_m
    speed[water.rows, water.cols] = np.hypot(water.east_m_s, water.south_m_s)
    return depth, speed


def plane(way, length_m, cell_m):
    """Each cell's distance along a strip, and the cells of its centre line.

    The diagonal is that of a square, whose walls are too far from the centre line to be felt there.
    """
    if way == "diagonal":
        count = round(length_m / cell_m / 2**0.5)
        rows, cols = np.mgrid[:count, :count]
        return (rows + cols + 1) * cell_m / 2**0.5, rows == cols
    along = (np.arange(round(length_m / cell_m))[None] + 0.5) * cell_m
    along = along if way == "east" else along.T[::-1]
    return along, np.ones(along.shape, bool)


def dam_break(way, beyond_m, plateau, **options):
    """Ritter's and Stoker's, from 10 m. The mean errors of depth and of flow, as shares."""
    along, centre = plane(way, 2400, 10)
    # The dam stands midway between two cells' centres.
    x = along - (along[along < 1200].max() + along[along >= 1200].min()) / 2
    flood = flood_on(np.zeros(x.shape), 10, depth=np.where(x < 0, 10.0, beyond_m), **options)
    depth, speed = water_at(flood, 30, x.shape)
    c, pace = np.sqrt(G * 10), x / 30
    h, u = np.clip(2 * c - pace, 0, 3 * c) ** 2 / (9 * G), np.clip(2 * (c + pace) / 3, 0, None)
    if beyond_m:
        h, u = np.maximum(h, plateau[0]), np.minimum(u, plateau[1])
        h, u = np.where(pace < plateau[2], h, beyond_m), np.where(pace < plateau[2], u, 0)
    at = centre & (x > -350) & (x < 600)
    return abs(depth - h)[at].sum() / h[at].sum(), abs(depth * speed - h * u)[at].sum() / (h * u)[at].sum()


def thacker(**options):
    """After two periods in a bowl, on cells of a twentieth of its radius: the depth's error, and the speed."""
    y, x = (np.mgrid[:80, :80] - 39.5) * 0.05
    omega, bed = np.sqrt(2 * G * 0.1), 0.1 * (x**2 + y**2) - 0.1
    # Two of Thacker's orbits, one each way, make a plane that starts at rest and rocks along the diagonal.
    start = np.maximum(0.1 - 0.1 * ((x - 0.35) ** 2 + (y - 0.35) ** 2), 0)
    flood = flood_on(bed, 0.05, depth=start, **options)
    depth, _ = water_at(flood, 4 * np.pi / omega, x.shape)
    _, speed = water_at(flood, 4.5 * np.pi / omega, x.shape)
    return abs(depth - start).sum() / start.sum(), speed[40, 40] / (0.35 * 2**0.5 * omega) - 1


def normal_depth(way, q, slope, cell_m=10, **options):
    """The worst error of depth and of speed over the lower half of a slope with an open end."""
    along, centre = plane(way, 60 * cell_m, cell_m)
    bed, walls = -slope * along, np.zeros(along.shape, bool)
    h = (q * 0.035 / slope**0.5) ** 0.6
    if way == "diagonal":  # fed along the two upper sides
        walls[0] = walls[:, 0] = True
        sides = [np.s_[1, 1:], np.s_[1:, 1]]
        inflows = []
        for side in sides:
            where = np.zeros(along.shape, bool)
            where[side] = True
            inflows.append(steady(where, q * cell_m * where.sum() / 2**0.5, (q / h / 2**0.5,) * 2))
    else:
        bed, along, centre = (np.pad(each, 1, "edge") for each in (bed, along, centre))
        walls = ~np.pad(~walls, 1)
        bed[(1, -1) if way == "east" else (0, 1)] = np.nan
        walls[np.isnan(bed)] = False
        centre = ~walls & ~np.isnan(bed)
        inflows = [steady(centre & (along < cell_m), q * cell_m)]
    flood = flood_on(bed, cell_m, 0.035, None, inflows, walls, True, **options)
    depth, speed = water_at(flood, 4 * 60 * cell_m * h / q, bed.shape)
    if way == "diagonal":  # The corner, where the two feeds meet, leaves a streak.
        centre = abs(abs(np.subtract(*np.indices(bed.shape))) - 15) < 4
    at = centre & (along > 30 * cell_m)
    return worst(depth[at] / h - 1), worst(speed[at] * h / q - 1)


def worst(errors):
    return errors[np.abs(errors).argmax()]


def macdonald(**options):
    """The worst error of depth in a channel whose bed is worked back from the depth."""
    x = (np.arange(-20, 220) + 0.5) * 5
    h = (4 / G) ** (1 / 3) * (1 + 0.5 * np.exp(-16 * (x / 1000 - 0.5) ** 2))
    fall = (1 - 4 / (G * h**3)) * np.gradient(h, x) + 0.033**2 * 4 / h ** (10 / 3)
    bed = np.tile(-5 * (np.cumsum(fall) - fall / 2), (3, 1))
    walls = np.ones(bed.shape, bool)
    walls[1, 1:] = False
    flood = flood_on(bed, 5, 0.033, None, [steady(~walls & (x < -90), 10)], walls, True, **options)
    depth, _ = water_at(flood, 1500, bed.shape)
    return worst((depth[1] / h - 1)[20:-20])


def valley(degrees, slope, cell_m, **options):
    """A V with sides of 1 in 10, 3 m deep and so 60 m wide, askew to the cells. The error of its mean level."""
    count, turn = round(1200 / cell_m), np.radians(degrees)
    y, x = (np.mgrid[:count, :count] + 0.5) * cell_m - 100
    along, across = x * np.cos(turn) + y * np.sin(turn), y * np.cos(turn) - x * np.sin(turn)
    bed = abs(across) / 10 + slope * abs(along) * np.where(along < 0, 1, -1) + np.maximum(-along, 0) / 5
    flow = 2 * 10 * 3 / 8 * 3 ** (8 / 3) * slope**0.5 / 0.035  # Manning's formula, summed across the V
    source = steady(np.hypot(along - 20, across) < max(20, cell_m), flow)
    flood = flood_on(bed, cell_m, 0.035, None, [source], open_edges=True, **options)
    depth, _ = water_at(flood, 2000 + 4 / slope, bed.shape)
    at = (abs(along - 600) < 200) & (depth > 1)
    return (depth + abs(across) / 10)[at].mean() / 3 - 1


def sill(folder, **options):
    """The RMS error of depth at each gauge of the flume, on cells of 0.1 m."""
    x = (np.arange(380)[None] + 0.5) / 10
    bed = np.maximum(0.4 - abs(x - 28.5) * 0.4 / 3, 0)
    start = np.where(x < 15.5, 0.75, np.where(x > 28.5, np.maximum(0.15 - bed, 0), 0))
    flood, times = flood_on(bed, 0.1, 0.0125, start, **options), np.arange(0, 40.1, 0.2)
    depths = np.array([water_at(flood, time_s, x.shape)[0][0] for time_s in times])
    gaps = {}
    with (folder / "gauges.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            cell = round(float(row["x_m"]) * 10)
            found = np.interp(float(row["time_s"]), times, depths[:, cell - 1 : cell + 1].mean(axis=1))
            gaps.setdefault(row["gauge"], []).append(found - float(row["depth_m"]))
    return {gauge: np.sqrt(np.mean(np.square(each))) for gauge, each in gaps.items()}


def merewether(folder, every, seconds, **options):
    """The error of level at each mark, on every so many of the 1 m cells."""
    file = gdal.Open(str(folder / "ground_1m.tif"))
    west, cell_m, _, north, _, _ = file.GetGeoTransform()
    bed = file.ReadAsArray().astype(float)[::every, ::every]
    walls = bed == file.GetRasterBand(1).GetNoDataValue()
    rows, cols = np.indices(bed.shape)
    x, y = west + (cols * every + 0.5) * cell_m, north - (rows * every + 0.5) * cell_m
    points = shapely.STRtree(shapely.points(x.ravel(), y.ravel()))

    def within(name):
        features = json.loads((folder / name).read_text(encoding="utf-8"))["features"]
        shapes = [shapely.geometry.shape(each["geometry"]) for each in features]
        return np.isin(np.arange(bed.size), points.query(shapes, "contains")[1]).reshape(bed.shape)

    bed, n = (
        np.where(walls, np.nan, bed + 3 * within("houses.geojson")),
        np.where(within("roads.geojson"), 0.02, 0.04),
    )
    walls = (rows == rows.max()) | (cols == 0)
    source = steady(np.hypot(x - 382265, y - 6354280) < 10, 19.7)
    flood = flood_on(bed, cell_m * every, n, None, [source], walls, True, **options)
    water_at(flood, seconds, bed.shape)
    peaks, gaps = flood.peaks(), {}
    at = peaks.rows, peaks.cols
    with (folder / "marks.csv").open(encoding="utf-8") as file:
        for mark in csv.DictReader(file):
            nearest = np.hypot(x[at] - float(mark["x"]), y[at] - float(mark["y"])).argmin()
            gaps[mark["id"]] = (peaks.bed_m + peaks.values["depth"])[nearest] - float(mark["peak_level_m"])
    return gaps
