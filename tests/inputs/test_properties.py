"""What must hold for any flood and any people, on seeded random ones."""

import numpy as np
import pytest
import shapely
from inputs.town import outcomes, town_layer
from scipy.ndimage import gaussian_filter

from damhazard.algorithms.inputs.grid import Grid
from support import at, write_grid

COUNTING = ("blockpar", "structurepar", "roadpar", "recreationpar", "assess")
TILES = ["TILED=YES", "BLOCKXSIZE=16", "BLOCKYSIZE=16"]


class Valley:
    """A patchy flood of 500 m square, and people who reach past its edges."""

    def __init__(self, seed, folder):
        self.random = random = np.random.default_rng(seed)
        self.folder = folder
        self.depth, self.velocity = (20 * gaussian_filter(random.normal(size=(50, 50)), 2) for _ in range(2))
        cells = shapely.voronoi_polygons(shapely.multipoints(random.uniform(0, 500, (15, 2))))
        self.areas = shapely.intersection(shapely.get_parts(cells), shapely.box(-30, -30, 530, 530))
        self.lines = shapely.linestrings(random.uniform(-30, 530, (6, 4, 2)))
        self.points = shapely.points(random.uniform(-30, 530, (60, 2)))

    def figures(self, rise=0.0, unit=("m", 1.0), areas=None, lines=None):
        areas, lines = self.areas if areas is None else areas, self.lines if lines is None else lines
        people, ones = shapely.area(areas) / 100, [1] * len(areas)
        given = {
            name: write_grid(
                self.folder / f"{self.random.integers(1 << 40)}.tif",
                values / unit[1],
                units=unit[0],
                options=TILES,
            )
            for name, values in (("DEPTH", self.depth + rise), ("VELOCITY", self.velocity))
        }
        given |= {
            "BLOCKS": town_layer("BLOCKS", at(areas), people=people),
            "RECREATION": town_layer("RECREATION", at(areas), sites=people, party_size=ones, occupancy=ones),
            "STRUCTURES": town_layer("STRUCTURES", at(self.points), people=[2] * 60),
            "ROADS": town_layer("ROADS", at(lines), traffic=[900] * len(lines), limit=[30] * len(lines)),
        }
        found = outcomes(given, COUNTING)[0]
        return {key: value for key, value in found.items() if "par" in key.split()[1].lower()}


@pytest.fixture(params=range(2))
def valley(request, tmp_path):
    return Valley(request.param, tmp_path)


def test_par_is_unchanged_by_splitting_features_or_by_the_unit(valley):
    whole, cut = valley.figures(), valley.random.uniform(100, 400, 2)
    west = shapely.Polygon([(-99, -99), (cut[0], -99), (cut[1], 599), (-99, 599)])
    areas, lines = (
        shapely.get_parts([*shapely.intersection(shapes, west), *shapely.difference(shapes, west)])
        for shapes in (valley.areas, valley.lines)
    )
    areas, lines = areas[~shapely.is_empty(areas)], lines[~shapely.is_empty(lines)]
    assert len(areas) > len(valley.areas)
    assert valley.figures(areas=areas, lines=lines) == pytest.approx(whole)
    assert valley.figures(unit=("ft", 0.3048)) == pytest.approx(whole)


def test_par_is_unchanged_by_the_windows_or_the_threads(valley, monkeypatch):
    whole, by_threads = valley.figures(), []
    monkeypatch.setattr("damhazard.algorithms.inputs.grid.WINDOW_SIDE", 16)
    for threads in (1, 4):
        monkeypatch.setattr("damhazard.algorithms.threads.THREADS", threads)
        by_threads.append(valley.figures())
    assert by_threads[0] == by_threads[1] == pytest.approx(whole)


def test_par_never_falls_as_water_deepens_and_never_passes_the_population(valley):
    found = [valley.figures(rise) for rise in (-2, 0, 1.5, 15)]
    assert (np.diff([list(each.values()) for each in found], axis=0) >= -1e-9).all()
    on_the_grid = shapely.contains(shapely.box(0, 0, 500, 500), valley.points).sum()
    assert 0 < found[1]["blockpar par"] < found[-1]["blockpar par"] == pytest.approx(500 * 500 / 100)
    assert 0 < found[1]["structurepar par"] < found[-1]["structurepar par"] == 2 * on_the_grid


@pytest.mark.parametrize("seed", range(5))
def test_the_centres_in_a_polygon_with_holes_are_those_that_geos_finds(seed):
    random = np.random.default_rng(seed)
    rings = shapely.buffer(
        shapely.points(random.uniform(-10, 70, (2, 12, 2))), random.uniform(1, 15, (2, 12))
    )
    zone = shapely.difference(*shapely.union_all(rings, axis=1))
    grid = Grid(40, 30, (3, 1.3, 0.2, 55, 0.1, -1.7), "")
    centres = shapely.points(*grid.to_map(*np.meshgrid(np.arange(40) + 0.5, np.arange(30) + 0.5)))
    inside = shapely.contains(zone, centres)
    assert inside.any() and (grid.centres_in(zone) == inside).all()
