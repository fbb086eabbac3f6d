"""Windows of tiles, read by GDAL over HTTP."""

from dataclasses import replace

import numpy as np
import pytest
from loopback import Reply, zipped
from made_up_valley import grid_bytes, terrain_bytes
from osgeo import gdal

from damhazard.algorithms.download import choices, copernicus, ghs_pop, threedep, tiles, worldcover
from damhazard.algorithms.download.area import Area, Box
from damhazard.algorithms.download.store import Store
from damhazard.algorithms.download.web import Client, DownloadError, NotCovered
from damhazard.algorithms.run import Run
from support import read_grid, shared, write_grid

CORNERS = ("N33_W118", "N33_W119", "N34_W118", "N34_W119")


def fetch(kind, folder, lon, lat, radius_m=2000):
    return tiles.fetch(kind, Client(), Store(folder), Area.round_point(lon, lat, radius_m), Run())


def serve_corners(server, names=CORNERS):
    paths = [shared(f"data/replies/rasters/glo30_{name}_corner.tif") for name in names]
    for name, path in zip(names, paths, strict=True):
        server.tiles[f"copernicus/{name.replace('_', '_00_')}_00"] = path.read_bytes()
    return list(map(str, paths))


def by_gdal(paths, like):
    """GDAL's own mosaic of the files, on the cells of `like`."""
    grid = gdal.Open(str(like))
    west, width, _, north, _, height = grid.GetGeoTransform()
    bounds = west, north + height * grid.RasterYSize, west + width * grid.RasterXSize, north
    size = {"width": grid.RasterXSize, "height": grid.RasterYSize, "outputType": gdal.GDT_Float32}
    return gdal.Warp("", paths, format="MEM", outputBounds=bounds, dstNodata=np.nan, **size).ReadAsArray()


@pytest.mark.parametrize(
    ("kind", "lon", "lat", "name"),
    [
        (threedep, -71.5, 41.8, "n42w072"),
        (threedep, 144.8, 13.4, "n14e144"),
        (copernicus, -71.5, 41.8, "N41_00_W072_00"),
        (copernicus, -0.5, -0.5, "S01_00_W001_00"),
        (worldcover, -71.5, 41.8, "N39W072"),
        (worldcover, 6.7, 0.3, "N00E006"),
        (ghs_pop, -0.35, 39.45, "R5_C18"),
    ],
)
def test_tiles_are_named_as_their_publishers_name_them(kind, lon, lat, name):
    assert [found for found, _ in kind.TILES.over(Box(lon, lat, lon, lat))] == [name]


def test_four_real_tiles_join_without_a_seam(server, tmp_path):
    paths = serve_corners(server)
    found = fetch(copernicus.TILES, tmp_path, -118, 34)
    assert not np.isnan(read_grid(found.path)).any()
    assert np.array_equal(read_grid(found.path), by_gdal(paths, found.path))


def test_a_missing_tile_is_a_gap_with_a_finding_and_never_level_ground(server, tmp_path):
    paths = serve_corners(server, CORNERS[1:])
    found = fetch(copernicus.TILES, tmp_path, -118, 34)
    assert np.isnan(read_grid(found.path)).mean() == pytest.approx(0.25, abs=0.02)
    assert np.array_equal(read_grid(found.path), by_gdal(paths, found.path), equal_nan=True)
    assert "has no tile N33_00_W118_00" in found.origin.findings[-1]


@pytest.mark.parametrize("names", [("n36w080", "n36w079", "n35w080", "n35w079"), ("n36w080", "n35w080")])
def test_a_flood_across_four_tiles_is_whole_and_one_into_a_missing_tile_is_not_low(
    valley, command, result, tmp_path, names
):
    at, whole, part = (
        (-79.004, 35),
        str(tmp_path / "whole.tif"),
        tmp_path / "part.tif",
    )  # 360 m short of the corner
    (tmp_path / "whole.tif").write_bytes(terrain_bytes(at))
    for name in names:  # They overlap by a few cells, as 3DEP's do.
        west, east = (-79.08, -78.999) if name.endswith("80") else (-79.001, -78.93)
        north, south = (35.08, 34.999) if name.startswith("n36") else (35.001, 34.92)
        gdal.Translate(str(part), whole, projWin=(west, north, east, south))
        valley.tiles[f"3dep/{name}"] = part.read_bytes()
    valley.blocks[1]["geometry"]["coordinates"] = [
        [(-80, 34), (-78, 34), (-78, 35.1), (-80, 35.1), (-80, 34)]
    ]
    valley.elements[1]["geometry"] = [{"lon": -79.004, "lat": 35.005}, {"lon": -79, "lat": 35.005}]
    sizes = ("--height", 8, "--storage", 200_000, "--units", "metres")
    code, printed = command("new", "--lon", at[0], "--lat", at[1], *sizes, "--out", tmp_path / "new")
    assert code == 0
    if len(names) == 4:
        terrain = tmp_path / "new" / "terrain.tif"
        assert "cut short" not in printed and "no tile" not in printed
        assert np.array_equal(read_grid(terrain), by_gdal([whole], terrain))
    else:
        found = result(tmp_path / "new" / "study.yaml")
        assert found["hazard_class"] == "Undetermined" and "a gap with no data" in found["review"][0]
        assert any("has no tile n35w079, n36w079" in text for text in found["warnings"])


def test_a_missing_tile_of_people_hides_them(server, tmp_path):
    (tmp_path / "tile.tif").write_bytes(grid_bytes(np.ones((120, 120)), -0.1079167, 39.5, 1 / 1200))
    server.tiles["ghs_pop/R5_C18"] = zipped(tmp_path / "tile.tif")
    (finding,) = fetch(ghs_pop.TILES, tmp_path, -0.01, 39.45).origin.findings
    assert finding.hides_people and "no tile R5_C19" in finding
    with pytest.raises(NotCovered):
        fetch(ghs_pop.TILES, tmp_path, -30, 0)


def test_tiles_of_different_widths_join_on_the_finer(server, tmp_path):
    """GLO-30's cells widen towards the poles."""
    for name, north, width in (("N49", 50, 1 / 3600), ("N50", 50.05, 1.5 / 3600)):
        transform = (8.45 - width / 2, width, 0, north + 0.5 / 3600, 0, -1 / 3600)
        seconds_east = np.tile(np.arange(400) * width * 3600, (180, 1))
        write_grid(tmp_path / "tile.tif", seconds_east, transform=transform, crs="EPSG:4326")
        server.tiles[f"copernicus/{name}_00_E008_00"] = (tmp_path / "tile.tif").read_bytes()
    values = read_grid(fetch(copernicus.TILES, tmp_path, 8.5, 50).path)
    assert (np.diff(values[-1]) == 1).all() and np.abs(values - values[-1]).max() <= 0.75


def test_real_land_cover_keeps_its_classes(server, tmp_path):
    path = shared("data/replies/rasters/worldcover_2021_N00E006_window.tif")
    server.tiles["worldcover/N00E006"] = path.read_bytes()
    found = fetch(worldcover.TILES, tmp_path, 6.71, 0.34)
    assert np.array_equal(read_grid(found.path), by_gdal([str(path)], found.path))


def test_where_3dep_has_no_value_at_the_dam_copernicus_serves(server, tmp_path):
    serve_corners(server)
    server.tiles["3dep/n35w118"] = grid_bytes(np.full((99, 99), -999999), -118, 34.1, 0.001, nodata=-999999)
    found = choices.terrain(
        Client(), Store(tmp_path), -117.97, 34.03, Area.round_point(-117.97, 34.03, 900), Run()
    )
    assert "copernicus" in found.origin.address


@pytest.fixture(scope="module")
def large_tile():
    values = np.random.default_rng(1).uniform(0, 500, (3072, 3072)).astype("float32")
    return values, grid_bytes(values, -72, 42, 1 / 3072)


def is_block(request):
    return int(request.headers.get("Range", "=0-").partition("=")[2].partition("-")[0]) > 100_000


def test_a_window_of_a_large_tile_fetches_a_small_part_of_it(server, tmp_path, large_tile):
    values, server.tiles["3dep/n42w072"] = large_tile
    found = fetch(threedep.TILES, tmp_path, -71.5, 41.5)
    assert sum(request.sent for request in server.requests) < 0.05 * len(large_tile[1])
    west, _, _, north, *_ = gdal.Open(str(found.path)).GetGeoTransform()
    window = read_grid(found.path)
    row, col = round((42 - north) * 3072), round((west + 72) * 3072)
    assert np.array_equal(window, values[row : row + len(window), col : col + window.shape[1]])
    assert all(request.headers["User-Agent"].startswith("DamHazard/") for request in server.requests)


@pytest.mark.parametrize(
    "reply",
    [
        lambda right: replace(right, cut_at=len(right.body) // 2),
        Reply(b"<html>Request Rejected</html>"),
        Reply(status=429),
        Reply(status=404),
    ],
    ids=["dropped", "page", "429", "404"],
)
def test_a_window_that_breaks_off_leaves_no_file_and_resumes(server, tmp_path, large_tile, reply):
    server.tiles["3dep/n42w072"] = large_tile[1]
    whole = read_grid(fetch(threedep.TILES, tmp_path / "whole", -71.5, 41.5).path)
    needed = len(list(filter(is_block, server.requests)))
    server.requests.clear()
    server.fail(
        "3dep", reply, when=lambda request: is_block(request) and sum(map(is_block, server.requests)) > 2
    )
    with pytest.raises(DownloadError, match="cannot be read"):
        fetch(threedep.TILES, tmp_path, -71.5, 41.5)
    assert not list(tmp_path.glob("terrain*"))
    server.mend()
    server.requests.clear()
    assert np.array_equal(read_grid(fetch(threedep.TILES, tmp_path, -71.5, 41.5).path), whole)
    assert sum(map(is_block, server.requests)) < needed


def test_an_archive_resumes_at_the_byte_where_it_broke(server, tmp_path):
    people = np.random.default_rng(1).uniform(0, 9, (300, 300))
    (tmp_path / "tile.tif").write_bytes(grid_bytes(people, -0.5, 39.6, 1 / 1200))
    server.tiles["ghs_pop/R5_C18"] = packed = zipped(tmp_path / "tile.tif")
    server.fail(
        "ghs_pop",
        lambda right: replace(right, cut_at=200_000),
        1,
        lambda request: "Range" not in request.headers,
    )
    found = fetch(ghs_pop.TILES, tmp_path, -0.375, 39.475, 20_000)
    assert np.nansum(read_grid(found.path)) == pytest.approx(people.sum())
    assert 0 < server.requests[-1].sent < len(packed) - 100_000
