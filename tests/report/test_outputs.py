"""Whatever befalls a run, the inputs and the earlier result stay whole."""

import json
import os
import resource
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pytest
import shapely
from inputs.town import (
    ALGORITHM_OF,
    ALGORITHMS,
    DEPTH,
    LAYERS,
    parameters,
    query,
    save_layer,
    town_grids,
    town_layer,
    translated,
)
from osgeo import gdal
from qgis.core import QgsFeatureRequest, QgsProcessingFeedback, QgsRectangle
from windows_rule import open_files_are_locked

from support import METRES, NORTH, UTM, WEST, at, column, open_layer, refusal, run, write_grid, write_table

WRITERS = ("depthfromwse", *ALGORITHMS)
_FILES = {
    "depthfromwse": {"OUTPUT": "depth.tif"},
    "floodseverity": {"OUTPUT": "severity.tif", "ZONES": "zones.gpkg"},
    "blockpar": {"OUTPUT": "result.gpkg"},
    "structurepar": {"OUTPUT": "result.shp"},
    "roadpar": {"OUTPUT": "result.geojson"},
    "recreationpar": {"OUTPUT": "result.csv"},
    "facilities": {"OUTPUT": "result.gpkg", "REPORT": "report.html"},
    "assess": {"OUTPUT": "result.gpkg", "REPORT": "report.html", "SPREADSHEET": "tables.xlsx"},
}


@pytest.fixture(autouse=True)
def as_on_windows():
    """What works under Windows's rule for open files works without it."""
    with open_files_are_locked():
        yield


@pytest.fixture
def grids(tmp_path):
    return town_grids(tmp_path)


def job(algorithm, grids, folder):
    given = {
        "WSE": grids["DEPTH"],
        "TERRAIN": write_grid(Path(grids["DEPTH"]).with_name("flat.tif"), 0 * DEPTH),
    }
    given = given if algorithm == "depthfromwse" else parameters(algorithm, grids)
    return given | {name: str(folder / file) for name, file in _FILES[algorithm].items()}


def contents(folder):
    """Every file's bytes, and a mark for every folder."""
    return {path.name: path.is_dir() or path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("name", LAYERS)
@pytest.mark.parametrize(("file", "driver"), [("in.gpkg", "GPKG"), ("in.shp", "ESRI Shapefile")])
def test_an_input_layer_is_refused_as_the_output(tmp_path, grids, name, file, driver):
    path = save_layer(town_layer(name), tmp_path / file, driver)
    (tmp_path / "link").symlink_to(tmp_path)
    for algorithm in [ALGORITHM_OF[name]] + ["assess"] * (driver == "GPKG"):
        for output in (path, tmp_path / "link" / file):
            given = parameters(algorithm, grids | {name: path, "OUTPUT": output})
            assert "is also an input of this run" in refusal(algorithm, **given)
    assert open_layer(path).fields().names()[-len(LAYERS[name][1]) :] == list(LAYERS[name][1])


def test_an_input_grid_its_side_file_or_its_tile_is_refused_as_the_output(tmp_path, grids):
    ascii_grid = translated(grids["DEPTH"], tmp_path / "flood.asc")
    gdal.BuildVRT(str(tmp_path / "mosaic.vrt"), [grids["DEPTH"]]).FlushCache()
    table = write_table(tmp_path / "p1.csv", "GEOID,POP\n1,5")
    before = contents(tmp_path)
    blocks = town_layer("BLOCKS", GEOID=[1, 2, 3])
    for algorithm, given in (
        ("floodseverity", grids | {"OUTPUT": grids["VELOCITY"]}),
        ("floodseverity", {"DEPTH": tmp_path / "mosaic.vrt", "UNITS": METRES, "OUTPUT": grids["DEPTH"]}),
        (
            "floodseverity",
            {"DEPTH": ascii_grid, "UNITS": METRES, "ZONES": tmp_path / "flood.shp"},
        ),  # its .prj
        ("depthfromwse", {"WSE": grids["DEPTH"], "TERRAIN": grids["VELOCITY"], "OUTPUT": grids["DEPTH"]}),
        ("blockpar", grids | {"BLOCKS": blocks, "CENSUS_TABLE": table, "OUTPUT": table}),
    ):
        assert "is also an input of this run" in refusal(algorithm, **given)
    assert contents(tmp_path).items() >= before.items()


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_other_layers_of_a_geopackage_are_kept(tmp_path, grids, algorithm):
    path = tmp_path / "project.gpkg"
    translated(grids["DEPTH"], path, format="GPKG", creationOptions=["RASTER_TABLE=survey"])
    save_layer(town_layer("ROADS"), path, name="my_roads")
    on_the_map = open_layer(path, "my_roads")
    output = "ZONES" if algorithm == "floodseverity" else "OUTPUT"
    for _ in range(2):
        result = run(algorithm, **parameters(algorithm, grids) | {output: path})
    assert column(path, "traffic", "my_roads") == column(on_the_map, "traffic") == [2400, 100]
    assert (gdal.Open(f"GPKG:{path}:survey").ReadAsArray() == DEPTH).all()
    assert open_layer(result[output], "par_blocks" if algorithm == "assess" else None).featureCount() >= 2
    assert query(path, "PRAGMA integrity_check") == [("ok",)]


def test_assess_does_not_replace_a_users_layer_of_the_same_name(tmp_path, grids):
    path = save_layer(town_layer("ROADS"), tmp_path / "project.gpkg", name="Summary")
    message = refusal("assess", **parameters("assess", grids), OUTPUT=path)
    assert 'already has a layer "summary" that is no earlier result' in message
    assert column(path, "traffic") == [2400, 100]


@pytest.mark.parametrize("count", [1, 51, 52, 3000])
def test_the_spatial_index_finds_every_feature_and_survives_edits(tmp_path, grids, count):
    points = shapely.points(np.random.default_rng(count).uniform(0, 200, (count, 2)))
    homes = town_layer("STRUCTURES", at(points), people=[1] * count)
    path = tmp_path / "homes.gpkg"
    layer = open_layer(
        run("structurepar", **parameters("structurepar", grids | {"STRUCTURES": homes}), OUTPUT=path)[
            "OUTPUT"
        ]
    )
    assert query(path, "SELECT rtreecheck('rtree_homes_geom'), count(*) FROM rtree_homes_geom") == [
        ("ok", count)
    ]
    view = QgsFeatureRequest(QgsRectangle(WEST + 20, NORTH - 150, WEST + 130, NORTH - 30))
    inside = np.flatnonzero(shapely.contains(shapely.box(20, 30, 130, 150), points)) + 1
    assert sorted(feature.id() for feature in layer.getFeatures(view)) == inside.tolist()
    assert layer.dataProvider().deleteFeatures(inside.tolist())
    assert not list(layer.getFeatures(view))
    assert query(path, "SELECT rtreecheck('rtree_homes_geom')") == [("ok",)]


class CancelAt(QgsProcessingFeedback):
    def __init__(self, percent):
        super().__init__()
        self.progressChanged.connect(lambda done: done >= percent and self.cancel())


@pytest.mark.parametrize("algorithm", WRITERS)
def test_a_cancel_leaves_the_earlier_result(tmp_path, monkeypatch, grids, algorithm):
    monkeypatch.setattr("damhazard.algorithms.inputs.grid.WINDOW_SIDE", 8)
    given = job(
        algorithm,
        town_grids(tmp_path, lambda *a, **k: write_grid(*a, **k, options=["BLOCKYSIZE=1"])),
        tmp_path / "out",
    )
    run(algorithm, **given)
    before = contents(tmp_path / "out")
    for percent in (1, 40, 70):
        assert refusal(algorithm, feedback=CancelAt(percent), **given) == "Cancelled. Nothing was written."
        assert contents(tmp_path / "out") == before


def test_a_cancel_stops_within_a_few_windows(tmp_path, monkeypatch):
    from damhazard.algorithms.flood.grids import GridFlood
    from damhazard.algorithms.threads import THREADS

    monkeypatch.setattr("damhazard.algorithms.inputs.grid.WINDOW_SIDE", 16)
    depth = write_grid(tmp_path / "d.tif", np.ones((400, 256)), options=["BLOCKYSIZE=1"])
    feedback, read, windows = QgsProcessingFeedback(), GridFlood.read, []

    def read_then_cancel(flood, window):
        windows.append(window)
        feedback.cancel()
        return read(flood, window)

    monkeypatch.setattr(GridFlood, "read", read_then_cancel)
    assert "Cancelled" in refusal("blockpar", feedback=feedback, **parameters("blockpar", {"DEPTH": depth}))
    assert len(windows) <= 2 * THREADS


@contextmanager
def room_for(size):
    """No file can grow past `size` bytes, as on a disk that fills."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("algorithm", WRITERS)
def test_a_full_disk_leaves_the_earlier_result(tmp_path, grids, algorithm):
    given, fresh = job(algorithm, grids, tmp_path / "out"), job(algorithm, grids, tmp_path / "fresh")
    run(algorithm, **given)
    before = contents(tmp_path / "out")
    largest = max(map(len, before.values()))
    for size in (0, largest // 2, largest - 8):
        with room_for(size):
            messages = [refusal(algorithm, **each) for each in (given, fresh)]
        assert all("that the disk has room" in message for message in messages), messages
        assert contents(tmp_path / "out") == before
        assert contents(tmp_path / "fresh") == {}


@contextmanager
def as_an_ordinary_user():
    """Root may write anywhere."""
    user = os.geteuid()
    os.seteuid(user or 65534)
    try:
        yield
    finally:
        os.seteuid(user)


@pytest.fixture(scope="module")
def public():
    """A folder that any user can reach, as pytest's own is not."""
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o755)
        yield Path(name)


@pytest.mark.parametrize("algorithm", WRITERS)
def test_a_read_only_folder_is_named_and_left_alone(public, algorithm):
    (folder := public / algorithm).mkdir(0o755)
    given = job(algorithm, town_grids(folder), folder / "out")
    run(algorithm, **given)
    before = contents(folder / "out")
    (folder / "out").chmod(0o555)
    with as_an_ordinary_user():
        message = refusal(algorithm, **given)
    assert "Permission denied" in message
    assert ".damhazard-" not in message
    assert contents(folder / "out") == before


@pytest.mark.parametrize("algorithm", ["floodseverity", "assess"])
def test_a_locked_geopackage_leaves_every_earlier_output(tmp_path, grids, algorithm):
    given = job(algorithm, grids, tmp_path / "out")
    run(algorithm, **given)
    before = contents(tmp_path / "out")
    with closing(sqlite3.connect(next((tmp_path / "out").glob("*.gpkg")))) as editor:
        editor.execute("BEGIN IMMEDIATE")
        message = refusal(algorithm, **given, MIN_DEPTH=1.5)
    assert "is locked" in message
    assert ".gpkg" in message
    assert contents(tmp_path / "out") == before


def test_runs_killed_at_random_moments_leave_the_inputs_and_one_whole_result(tmp_path, grids):
    given = grids | {name: save_layer(town_layer(name), tmp_path / f"{name}.gpkg") for name in LAYERS}
    given = job("assess", given, tmp_path / "out")
    package, report = Path(given["OUTPUT"]), Path(given["REPORT"])
    run("assess", **given, MIN_DEPTH=1.5)
    save_layer(town_layer("ROADS"), package, name="my_roads")
    earlier = shutil.copytree(tmp_path / "out", tmp_path / "earlier")
    inputs = {path: path.read_bytes() for path in tmp_path.iterdir() if path.suffix in (".tif", ".gpkg")}
    command = [
        sys.executable,
        Path(__file__).with_name("killed_runs.py"),
        "damhazard:assess",
        json.dumps(given),
    ]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as runs:

        def live_for(seconds):
            print(seconds, file=runs.stdin, flush=True)
            return float(runs.stdout.readline())

        whole = live_for("")
        assert query(package, "SELECT total(par) FROM par_blocks") == [(pytest.approx(840),)]
        caught_writing = 0
        for share in np.random.default_rng(0).uniform(0.2, 1.1, 12):
            shutil.rmtree(tmp_path / "out")
            shutil.copytree(earlier, tmp_path / "out")
            live_for(share * whole)
            caught_writing += any(package.parent.glob(".damhazard-*"))
            assert query(package, "PRAGMA integrity_check") == [("ok",)]
            sums = "SELECT (SELECT total(par) FROM par_blocks), (SELECT total(par) FROM par_structures)"
            assert query(package, sums)[0] in (pytest.approx((600, 1203)), pytest.approx((840, 1208)))
            assert query(package, "SELECT count(*) FROM my_roads") == [(2,)]
            assert report.read_text(encoding="utf-8").rstrip().endswith("</html>")
            assert {path: path.read_bytes() for path in inputs} == inputs
    assert caught_writing


def test_what_a_killed_run_left_is_cleared_a_week_later(tmp_path, grids):
    old, recent = (Path(tempfile.mkdtemp(prefix=".damhazard-", dir=tmp_path)) for _ in range(2))
    os.utime(old, (0, 0))
    run("blockpar", **job("blockpar", grids, tmp_path))
    assert (old.exists(), recent.exists()) == (False, True)


@pytest.mark.parametrize("algorithm", WRITERS)
def test_a_grid_past_the_limit_is_refused_unread(tmp_path, grids, algorithm):
    vast = tmp_path / "vast.vrt"
    vast.write_text(
        f'<VRTDataset rasterXSize="500000" rasterYSize="500000"><SRS>{UTM}</SRS>'
        f"<GeoTransform>{WEST}, 0.1, 0, {NORTH}, 0, -0.1</GeoTransform>"
        '<VRTRasterBand dataType="Float32" band="1"/></VRTDataset>'
    )
    given = job(algorithm, grids, tmp_path) | {"WSE" if algorithm == "depthfromwse" else "DEPTH": vast}
    assert '"vast" has 250,000,000,000 cells, and the limit is 200,000,000,000' in refusal(algorithm, **given)


@pytest.mark.parametrize("name", LAYERS)
def test_a_layer_past_the_limit_is_refused(monkeypatch, grids, name):
    monkeypatch.setattr("damhazard.algorithms.limits.FEATURES", 1)
    message = refusal(ALGORITHM_OF[name], **parameters(ALGORITHM_OF[name], grids))
    assert f'"{name.lower()}" has {len(LAYERS[name][0])} features, and the limit is 1.' in message


def test_a_table_past_a_limit_is_refused(tmp_path, grids):
    table = tmp_path / "p1.csv"
    given = parameters("blockpar", grids) | {"CENSUS_TABLE": table}
    table.write_text("GEOID,POP\n" + "1,1\n" * 2_000_000)
    assert "has 2,000,001 rows, and the limit is 2,000,000" in refusal("blockpar", **given)
    os.truncate(table, 500_000_001)
    assert "has 500,000,001 bytes, and the limit is 500,000,000" in refusal("blockpar", **given)
