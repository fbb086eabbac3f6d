"""The package as pip installs it, in clean environments with no QGIS and no osgeo. It needs the package index."""

import json
import os
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pytest
import shapely
import yaml
from loopback import Reply, serving
from made_up_valley import ID, stock
from osgeo import gdal

from support import (
    METRES,
    ROOT,
    SAMPLE,
    at,
    column,
    documented_python,
    make_layer,
    open_layer,
    run,
    save_in_windows_1252,
    save_layer,
    shared,
    write_grid,
)

_GRIDS = ("DEPTH", "VELOCITY", "DV", "ARRIVAL")
_OF_THIS_PYTHON = ("PYTHON", "PROJ_", "GDAL_", "QGIS_", "VIRTUAL_ENV")


def call(*command, check=True, **options):
    clean = {key: value for key, value in os.environ.items() if not key.startswith(_OF_THIS_PYTHON)}
    done = subprocess.run(command, env=clean, capture_output=True, text=True, **options)
    assert done.returncode == 0 or not check, done.stderr
    return done


@pytest.fixture(scope="module")
def installs(tmp_path_factory):
    """Gives the `damhazard` of a clean environment, installed from "wheel" or "git"."""
    folder, made = tmp_path_factory.mktemp("install"), {}
    ignored = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "dist", "demo-output")
    source = shutil.copytree(ROOT, folder / "source", ignore=ignored)
    git = ("git", "-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false")
    for step in (["init"], ["add", "."], ["commit", "-m", "The working tree"]):
        call(*git, *step, cwd=source)

    def install(way):
        if way not in made:
            call(sys.executable, "-m", "venv", folder / way)
            pip, origin = (folder / way / "bin" / "python", "-m", "pip"), f"git+{source.as_uri()}"
            if way == "wheel":
                call(*pip, "wheel", "--no-deps", "--wheel-dir", folder / "dist", source)
                (origin,) = (folder / "dist").iterdir()
            call(*pip, "install", "--no-compile", origin)
            assert call(pip[0], "-c", "import osgeo", check=False).returncode == 1
            made[way] = folder / way / "bin" / "damhazard"
        return made[way]

    return install


@pytest.fixture
def run_study(installs, tmp_path):
    def run_it(study, way="wheel", check=True):
        plain = json.loads(json.dumps({"version": 1} | study, default=str))
        (tmp_path / "study.yaml").write_text(yaml.safe_dump(plain))
        done = call(installs(way), "run", "study.yaml", "--out", "out", "--json", cwd=tmp_path, check=check)
        assert done.stderr.count("\n") == (not check), done.stderr
        return json.loads(done.stdout) if check else done.stderr

    return run_it


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_the_demo_gives_the_published_figures(installs, tmp_path, way):
    printed = call(installs(way), "demo", cwd=tmp_path).stdout
    assert all(
        text in " ".join(printed.split())
        for text in ("High Level II", "blocks 36.5", "dwellings 16.5", "age_65_up 11")
    )
    result = tmp_path / "damhazard-demo" / "result.gpkg"
    blocks, wet = open_layer(result, "par_blocks"), open_layer(result, "wet_blocks")
    assert (blocks.crs().authid(), wet.renderer().type()) == ("EPSG:32619", "graduatedSymbol")
    assert sum(column(blocks, "par")) == pytest.approx(36.5, abs=0.1)


_AFTERWARDS = """
import sys
import numba

assert damhazard.__file__.startswith(sys.prefix)
sweep = sys.modules["damhazard.algorithms.flood.shallow.compiled"].sweep
assert isinstance(sweep, numba.core.dispatcher.Dispatcher) and sweep.signatures
assert not any("numba" in finding for finding in made.findings)
print(made.par, made.life_loss, made.figures["wet_area_m2"])
"""


@pytest.fixture(scope="module")
def plugins_flood():
    outputs = {f"OUTPUT_{name}": "TEMPORARY_OUTPUT" for name in _GRIDS}
    flood = run("dambreak", DAM=SAMPLE / "dam.geojson", TERRAIN=SAMPLE / "terrain.tif", **outputs)
    return run(
        "assess", BLOCKS=SAMPLE / "blocks.geojson", **{name: flood[f"OUTPUT_{name}"] for name in _GRIDS}
    )


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_the_python_examples_run_and_their_flood_takes_the_fast_path(installs, plugins_flood, tmp_path, way):
    script, said = documented_python()
    done = call(installs(way).with_name("python"), "-c", script + _AFTERWARDS, cwd=tmp_path)
    *printed, figures = done.stdout.splitlines()
    assert (printed, done.stderr) == (said, "")
    wanted = [plugins_flood[name] for name in ("PAR", "LIFE_LOSS", "WET_AREA_M2")]
    assert [*map(float, figures.split())] == pytest.approx(wanted, rel=1e-4)
    again = call(installs(way), "run", "results/result.gpkg", "--out", "check", "--json", cwd=tmp_path)
    assert [json.loads(again.stdout)["par"]] == column(tmp_path / "results" / "result.gpkg", "par", "summary")


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_seaside_gives_the_plugins_figures(run_study, way):
    files = {
        "depth": shared("data/seaside/Tsu_500yr_Hmax.tif"),
        "velocity": shared("data/seaside/Tsu_500yr_Vmax.tif"),
        "structures": shared("data/nsi/nsi-seaside.json"),
        "roads": shared("data/seaside/evacuation/road_network.shp"),
    }
    found = run_study(files | {"units": "metres"}, way)
    plugin = run("assess", UNITS=METRES, **{name.upper(): path for name, path in files.items()})
    names = ["PAR", "LIFE_LOSS", "LIFE_LOSS_LOW", "LIFE_LOSS_HIGH", "WET_AREA_M2", "STRUCTURES_FLOODED"]
    assert [found[name.lower()] for name in names] == pytest.approx(
        [plugin[name] for name in names], rel=1e-9
    )
    assert (found["reason"], found["warnings"]) == (plugin["REASON"], plugin["WARNINGS"].splitlines())


def test_the_download_examples_give_a_class_with_no_qgis(installs, tmp_path):
    command = installs("wheel")  # before the server starts, which takes any proxy out of the environment
    with serving(tmp_path) as server:
        stock(server).fail("3dep", Reply(cut_at=-1), 1, lambda asked: asked.headers["Method"] == "HEAD")
        call(command, "new", ID, "--out", "us", cwd=tmp_path, stdin=subprocess.DEVNULL)
        sizes = ("--height", "8", "--storage", "200000", "--units", "metres")
        call(
            command, "new", "--lat", "45.5", "--lon", "10.5", *sizes, "--out", "abroad", "--yes", cwd=tmp_path
        )
    found = json.loads(call(command, "run", "us/study.yaml", "--out", "out", "--json", cwd=tmp_path).stdout)
    assert found["hazard_class"] == "High" and 36 < found["par"] < 38
    assert (tmp_path / "abroad" / "population.tif").exists()


def test_a_screening_flood_gives_the_plugins_figures(run_study):
    found = run_study(
        {
            "blocks": SAMPLE / "blocks.geojson",
            "screendam": {"dam": SAMPLE / "dam.geojson", "terrain": SAMPLE / "terrain.tif"},
        }
    )
    outputs = {f"OUTPUT_{name}": "TEMPORARY_OUTPUT" for name in _GRIDS}
    flood = run("screendam", DAM=SAMPLE / "dam.geojson", TERRAIN=SAMPLE / "terrain.tif", **outputs)
    plugin = run(
        "assess", BLOCKS=SAMPLE / "blocks.geojson", **{name: flood[f"OUTPUT_{name}"] for name in _GRIDS}
    )
    assert (found["par"], found["life_loss"]) == pytest.approx((plugin["PAR"], plugin["LIFE_LOSS"]), rel=1e-6)


def test_awkward_files_give_the_closed_form(run_study, tmp_path):
    """Half of a round block and all of a square one are under 12 ft, stored as scaled integers behind a mask."""
    depth = write_grid(tmp_path / "d.tif", np.full((10, 10), 100), units="ft", nodata=None, dtype="int16")
    file = gdal.Open(depth, gdal.GA_Update)
    file.GetRasterBand(1).SetScale(0.1), file.GetRasterBand(1).SetOffset(2)
    file.CreateMaskBand(gdal.GMF_PER_DATASET)
    file.GetRasterBand(1).GetMaskBand().WriteArray(np.tile([255] * 5 + [0] * 5, (10, 1)))
    del file
    x, y = shapely.get_coordinates(at(shapely.Point(50, 70)))[0]
    circle = f"CurvePolygon(CircularString({x - 20} {y}, {x + 20} {y}, {x - 20} {y}))"
    shapes = [circle, at(shapely.box(0, 0, 40, 40)), at(shapely.box(40, 0, 50, 10)), None]
    save_layer(
        make_layer(shapes, kind="CurvePolygon", name="=1+1", pop=[100, 30, None, 7]), tmp_path / "b.gpkg"
    )
    book = openpyxl.Workbook()
    for row in (["Times"], [], ["Name", "Share", "Occupancy"], ["=1+1", 0.25, 1], ["Day", 0.75, 0.2]):
        book.active.append(row)
    book.active["A4"].data_type = "s"
    book.save(tmp_path / "times.xlsx")
    found = run_study(
        {"depth": "d.tif", "blocks": "b.gpkg", "population_field": "POP", "times": "times.xlsx"}
    )
    assert (found["par"], found["life_loss_weighted"]) == pytest.approx((80, 80 * 0.15 * 0.4), rel=1e-5)
    cell = openpyxl.load_workbook(tmp_path / "out" / "tables.xlsx")["Scenarios"]["B2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_a_zipped_shapefile_reads_and_damaged_files_are_named(run_study, tmp_path):
    whole = write_grid(tmp_path / "d.tif", np.full((100, 100), 1.0))
    save_layer(
        make_layer([at(shapely.box(n, 0, n + 1, 9)) for n in range(50)], pop=[2] * 50), tmp_path / "b.shp"
    )
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        for path in tmp_path.glob("b.[sdp]??"):
            archive.write(path, path.name)
        archive.writestr("__MACOSX/._b.shp", "no shapefile")
    study = {"depth": whole, "blocks": "b.zip", "population_field": "pop"}
    assert run_study(study)["par"] == pytest.approx(100)
    for name, cause in {
        "b.dbf": "cannot be read",
        "b.shp": "is cut short",
        "d.tif": "cannot be read",
    }.items():
        data = (tmp_path / name).read_bytes()
        (tmp_path / name).write_bytes(data[: len(data) // 2])
        assert cause in run_study(study | {"blocks": "b.shp"}, check=False), name
        (tmp_path / name).write_bytes(data)


@pytest.mark.parametrize("name", ["b.shp", "b.geojson"])
def test_a_layer_in_windows_1252_that_does_not_say_so(run_study, tmp_path, name):
    save_in_windows_1252(tmp_path / name)
    run_study({"depth": write_grid(tmp_path / "d.tif", np.ones((4, 4))), "blocks": name})
    assert column(tmp_path / "out" / "result.gpkg", "place", "par_blocks") == ["Peña"]


def test_a_portfolio_runs_and_says_what_workers_need(installs, tmp_path):
    (tmp_path / "study.yaml").write_text(f"version: 1\nblocks: {SAMPLE / 'blocks.geojson'}\n")
    (tmp_path / "dams.csv").write_text(f"name,lat,lon,depth\nUpper,41.8073,-71.5019,{SAMPLE / 'depth.tif'}\n")
    command = (installs("wheel"), "portfolio", "dams.csv", "--study", "study.yaml", "--out", "out")
    call(*command, cwd=tmp_path)
    assert column(tmp_path / "out" / "portfolio.gpkg", "par", "dams") == [pytest.approx(36.5, abs=0.1)]
    assert "Several workers need Dask" in call(*command, "--workers", "2", cwd=tmp_path, check=False).stderr
