import numpy as np
import pyproj
import pytest
import shapely
from osgeo import gdal
from strips import grids, homes, spots

from damhazard import cli
from support import NORTH, UTM, WEST, at, column, make_layer, refusal, run, shared, write_grid, write_table

NODATA = -9999
MEDIUM = 2


def people(folder, values, name="people", **options):
    return {"POPULATION_GRID": write_grid(folder / f"{name}.tif", values, **{"units": ""} | options)}


def flood(folder, depths, name="depth", **options):
    return {"DEPTH": write_grid(folder / f"{name}.tif", depths, **options)}


def valley(folder, rows=slice(10, 20)):
    """A flood across 300 m of a grid 400 m square."""
    depths = np.zeros((40, 40))
    depths[rows, 5:35] = 1
    return flood(folder, depths)


def test_aruba_sums_to_its_people(tmp_path):
    grid = {"POPULATION_GRID": shared("data/replies/rasters/abw_ppp_2020_UNadj_constrained.tif")}
    sea = flood(tmp_path, np.ones((700, 600)), transform=(380_000, 50, 0, 1_401_000, 0, -50))
    assert run("blockpar", **sea, **grid)["PAR"] == pytest.approx(106_766, abs=0.5)
    drawn = make_layer([shapely.box(-70.1, 12.38, -69.8, 12.66)], crs="EPSG:4326")
    assert run("blockpar", INUNDATION=drawn, SEVERITY=MEDIUM, **grid)["PAR"] == pytest.approx(
        106_766, abs=0.5
    )


@pytest.mark.parametrize(
    ("crs", "cell"), [(UTM, 7), (UTM, 130), ("EPSG:4326", 1 / 1200), ("ESRI:54009", 100), ("EPSG:3857", 1500)]
)
def test_cells_are_shared_out_by_exact_area(tmp_path, crs, cell):
    random = np.random.default_rng(1)
    to_grid = pyproj.Transformer.from_crs(UTM, crs, always_xy=True)
    x, y = to_grid.transform(WEST + 200, NORTH - 200)
    side = 70 if cell == 7 else 13
    west, north = x - cell * side / 2.03, y + cell * side / 2.03
    counts = random.integers(0, 9, (side, side)).astype(float)
    wet = random.random((40, 40)) < np.linspace(0, 1, 40)
    given = people(tmp_path, counts, crs=crs, transform=(west, cell, 0, north, 0, -cell))
    row, col = np.nonzero(wet)
    water = shapely.union_all(at(shapely.box(10 * col, 10 * row, 10 * col + 10, 10 * row + 10)))
    water = shapely.transform(
        shapely.segmentize(water, 10), lambda p: np.column_stack(to_grid.transform(*p.T))
    )
    row, col = np.indices(counts.shape).reshape(2, -1)
    cells = shapely.box(
        west + col * cell, north - (row + 1) * cell, west + (col + 1) * cell, north - row * cell
    )
    expected = counts.ravel() @ shapely.area(shapely.intersection(cells, water)) / cell**2
    result = run("assess", **flood(tmp_path, wet * 1.0), **given)
    assert result["PAR"] == pytest.approx(expected, rel=2e-4)
    assert "lies outside" not in result["WARNINGS"]


def test_only_cells_near_the_water_are_kept_of_a_wide_grid(tmp_path):
    given = people(
        tmp_path, np.full((1200, 1200), 4), transform=(WEST - 51_100, 100, 0, NORTH + 51_100, 0, -100)
    )
    result = run("blockpar", **flood(tmp_path, np.pad(np.ones((10, 30)), 50)), **given)
    assert result["PAR"] == pytest.approx(12)
    assert len(column(result["OUTPUT"], "people")) < 30


def test_a_grid_gives_what_the_same_blocks_give(tmp_path):
    given = grids(
        tmp_path, DEPTH=[4, 3, 1, 0, 1, 0], VELOCITY=[3, 2, 1, 0, 1, 0], ARRIVAL=[5, 9, 30, 0, 70, 0]
    ) | {"WARNING_ISSUED": 0}
    given["NO_FAILURE_DEPTH"] = grids(tmp_path, DEPTH=[1, 0, 0, 0, 1, 0.2])["DEPTH"]
    given["NO_FAILURE_VELOCITY"] = grids(tmp_path, VELOCITY=[1, 0, 0, 0, 1, 1])["VELOCITY"]
    drawn = make_layer([at(shapely.box(x, 0, x + 20, 20)) for x in (0, 20, 40)], pop=[80, 40, 12])
    by_grid = run("assess", **given, **people(tmp_path, [[80, 40, 12]], cell=20))
    by_blocks = run("assess", **given, BLOCKS=drawn)
    assert by_grid["PAR"] == pytest.approx(30)
    for name in ("PAR_WORSENED", "LIFE_LOSS", "LIVES_IN_JEOPARDY"):
        assert by_grid[name] == pytest.approx(by_blocks[name])
    assert by_grid["HAZARD_CLASS"] == by_blocks["HAZARD_CLASS"]


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ([[0] * 4] * 4, ""),
        ([[0] * 4, [0, NODATA, 0, 0], [0] * 4, [0, 0, 0, 9]], "no value on 1 ha"),
        ([[0] * 4, [0, -200, 0, 0], [0] * 4, [0] * 4], "no value on 1 ha"),
        ([[NODATA] * 4] * 4, "no value on 3 ha"),
        ([[NODATA] * 4, [0] * 4, [NODATA] * 4, [7] * 4], ""),
        ([[0] * 2] * 4, "50% of the flood lies outside"),
    ],
)
@pytest.mark.parametrize("is_drawn", [False, True])
def test_only_a_stated_zero_is_nobody(tmp_path, values, said, is_drawn):
    drawn = {"INUNDATION": make_layer([at(shapely.box(50, 100, 350, 200))]), "SEVERITY": MEDIUM}
    given = (drawn if is_drawn else valley(tmp_path)) | people(tmp_path, values, cell=100)
    result = run("assess", **given, REPORT=tmp_path / "report.html")
    assert (result["PAR"], result["HAZARD_CLASS"]) == (0, "Undetermined" if said else "Low")
    assert said in result["REVIEW"]
    assert run("assess", **given, LAYERS_COMPLETE=True)["HAZARD_CLASS"] == "Low"


def test_coarse_cells_are_named_and_give_no_low(tmp_path):
    stream = valley(tmp_path, slice(10, 11))
    result = run("assess", **stream, **people(tmp_path, [[20]], cell=1000))
    assert result["PAR"] == pytest.approx(0.06)
    assert "coarse" in result["REVIEW"]
    assert "from 0 to 20" in result["REVIEW"]
    assert result["HAZARD_CLASS"] != "Low"
    town = run("assess", **stream, **people(tmp_path, [[9000]], "town", cell=1000))
    assert "coarse" in town["WARNINGS"]
    assert "coarse" not in town["REVIEW"]
    assert "coarse" not in run("assess", **stream, **people(tmp_path, np.ones((40, 40)), "fine"))["WARNINGS"]


def test_a_hamlet_at_the_edge_is_not_hidden_by_thinly_peopled_cells(tmp_path):
    depths, counts = np.zeros((40, 40)), np.zeros((4, 4))
    depths[10:20, 10:30] = depths[20, 10:15] = 1
    counts[1], counts[2, 1] = 0.12, 4
    result = run("assess", **flood(tmp_path, depths), **people(tmp_path, counts, cell=100))
    assert result["PAR"] == pytest.approx(2 * 0.12 + 4 * 0.05)
    assert result["HAZARD_CLASS"] == "Undetermined" and "to 4.24" in result["REVIEW"]


def test_one_band_of_several_is_not_taken_for_everybody(tmp_path):
    (one,) = people(tmp_path, np.zeros((4, 4)), cell=100).values()
    gdal.Translate(ages := str(tmp_path / "ages.tif"), str(one), bandList=[1, 1])
    assert "has 2 bands" in refusal("assess", **valley(tmp_path), POPULATION_GRID=ages)


def test_homes_place_the_people_of_a_cell(tmp_path):
    given = grids(tmp_path, DEPTH=[1, 0, 0, 0]) | people(tmp_path, [[12]], cell=40)
    result = run("assess", **given, HOMES=make_layer(spots(3, 0, 1)))
    assert result["PAR"] == pytest.approx(9)
    assert "coarse" not in result["WARNINGS"]


def test_nobody_counts_twice_with_structures(tmp_path):
    given = grids(tmp_path, DEPTH=[1, 0]) | people(tmp_path, [[10, 0]]) | homes(3)
    assert run("assess", **given)["PAR"] == pytest.approx(9)


def test_people_beyond_the_edge_of_the_flood_grid_are_seen(tmp_path):
    depths = np.zeros((40, 40))
    depths[18:22, 5:] = [[0.1], [2], [2], [0.1]]
    counts = np.zeros((10, 40))
    counts[2, 30] = 50
    result = run("assess", **flood(tmp_path, depths), **people(tmp_path, counts, cell=100))
    assert result["HAZARD_CLASS"] == "Undetermined"
    assert "Deep water leaves" in result["REVIEW"]


@pytest.mark.parametrize(
    ("values", "options", "cause"),
    [
        (np.ones((40, 40)), {"units": "m"}, 'its unit as "m"'),
        (np.ones((40, 40)), {"units": "persons per km2"}, "persons per km2"),
        (np.linspace(200, 260, 1600).reshape(40, 40), {}, "people a km²"),
        (np.linspace(-9, 9, 1600).reshape(40, 40), {}, "below 0"),
        (np.where(np.eye(40), 3, 65535), {"dtype": "uint16", "nodata": None}, "65,535"),
        (np.where(np.eye(40), 3e38, 0), {}, "set it as nodata"),
        (np.tri(40), {"dtype": "uint8", "nodata": None}, "only 0 and 1"),
        (np.where(np.tri(40), 10, 50), {"dtype": "uint8", "nodata": 0}, "land-cover"),
        (np.ones((4, 4)), {"transform": (WEST + 9000, 10, 0, NORTH, 0, -10)}, "does not overlap"),
    ],
)
def test_a_grid_that_cannot_be_people_is_refused(tmp_path, values, options, cause):
    assert cause in refusal("blockpar", **valley(tmp_path), **people(tmp_path, values, **options))


@pytest.mark.parametrize(
    "name", ["glo30_N64_W148_window", "glo30_N34_W118_corner", "worldcover_2021_N00E006_window"]
)
def test_a_real_terrain_or_land_cover_is_refused(tmp_path, name):
    grid = gdal.Open(str(path := shared(f"data/replies/rasters/{name}.tif")))
    x, y = gdal.ApplyGeoTransform(grid.GetGeoTransform(), grid.RasterXSize / 2, grid.RasterYSize / 2)
    given = flood(tmp_path, np.tri(40), crs="EPSG:4326", transform=(x, 1e-4, 0, y, 0, -1e-4))
    assert "cannot be people per cell" in refusal("blockpar", **given, POPULATION_GRID=path)


def test_wrong_company_is_refused(tmp_path):
    given = valley(tmp_path) | people(tmp_path, np.ones((4, 4)), cell=100)
    assert "not both" in refusal("assess", **given, BLOCKS=make_layer([at(shapely.box(0, 0, 9, 9))], pop=[1]))
    assert "has no fields" in refusal("assess", **given, DWELLINGS_FIELD="homes")
    assert "flood's own" in refusal("assess", DEPTH=given["DEPTH"], POPULATION_GRID=given["DEPTH"])
    assert "POPULATION_GRID" in refusal("blockpar", DEPTH=given["DEPTH"])
    dense = people(tmp_path, np.ones((4, 4)), "abw_pd_2020", cell=100)
    assert "named like a density" in run("assess", **given | dense)["REVIEW"]


def test_the_other_analyses_take_a_grid(tmp_path):
    given = valley(tmp_path) | people(tmp_path, np.full((4, 4), 20), cell=100)
    arrival = write_grid(tmp_path / "arrival.tif", np.full((40, 40), 20), units="")
    timed = given | {"ARRIVAL": arrival, "WARNING_ISSUED": 0, "ITERATIONS": 3}
    assert run("evacuation", **timed)["PAR"] == pytest.approx(60)
    zone = make_layer([at(shapely.box(0, 0, 400, 400))], issued=[0])
    assert run("evacuation", **timed, WARNING_ZONES=zone)["PAR"] == pytest.approx(60)
    assert "Occupancy" in " ".join(map(str, column(run("sensitivity", **given)["OUTPUT"], "varied")))


def test_a_study_and_a_portfolio_take_a_grid(tmp_path):
    valley(tmp_path), people(tmp_path, np.full((4, 4), 20), cell=100)
    flood(tmp_path, np.eye(9), "far", transform=(WEST + 9000, 10, 0, NORTH, 0, -10))
    study = write_table(tmp_path / "study.yaml", "version: 1\ndepth: depth.tif\npopulation_grid: people.tif")
    assert cli.main(["run", study, "--out", str(tmp_path / "out")]) == 0
    page = (tmp_path / "out" / "report.html").read_text()
    assert "Population grid" in page
    assert "Census blocks" not in page
    dams = write_table(
        tmp_path / "dams.csv",
        "name,latitude,longitude,depth\nNear,41.82,-69,depth.tif\nFar,41.82,-68.9,far.tif",
    )
    ranked = run("portfolio", DAMS=dams, STUDY=study)["OUTPUT"]
    assert column(ranked, "par") == [pytest.approx(60), None]
