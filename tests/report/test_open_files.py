"""Outputs are all new or all old, whatever holds one open and wherever a move fails."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import shapely
from osgeo import gdal
from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsRasterLayer
from windows_rule import open_files, open_files_are_locked

from damhazard import cli
from damhazard.algorithms.inputs.paths import same_file
from damhazard.algorithms.inputs.rasters import Raster, RasterSource
from damhazard.algorithms.run import InputError
from damhazard.algorithms.staging import staged
from damhazard.processing_provider.bridge.sinks import destination_file
from support import ROOT, SAMPLE, at, column, make_layer, open_layer, refusal, run, write_grid

SCREENING = f"""version: 1
blocks: {SAMPLE / "blocks.geojson"}
screendam: {{dam: {SAMPLE / "dam.geojson"}, terrain: {SAMPLE / "terrain.tif"}, dam_height: HEIGHT}}
"""


def contents(folder):
    return {path.name: path.is_dir() or path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def windows():
    with open_files_are_locked():
        yield


def test_a_grid_on_the_map_is_refused_before_the_work(tmp_path, windows):
    given = {f"OUTPUT_{name}": tmp_path / f"{name}.tif" for name in ("DEPTH", "VELOCITY", "DV", "ARRIVAL")}
    given |= {"DAM": SAMPLE / "dam.geojson", "TERRAIN": SAMPLE / "terrain.tif"}
    run("screendam", DAM_HEIGHT=20, **given)
    on_the_map, before, feedback = (
        gdal.Open(str(given["OUTPUT_VELOCITY"])),
        contents(tmp_path),
        QgsProcessingFeedback(),
    )
    message = refusal("screendam", feedback=feedback, DAM_HEIGHT=30, **given)
    assert 'VELOCITY.tif" is in use' in message and "Remove its layer from the map" in message
    assert (feedback.progress(), contents(tmp_path)) == (0, before)
    del on_the_map
    run("screendam", DAM_HEIGHT=30, **given)
    assert contents(tmp_path)["VELOCITY.tif"] != before["VELOCITY.tif"]


def test_a_study_s_flood_on_the_map_leaves_the_whole_earlier_result(tmp_path, windows, capsys, monkeypatch):
    def screen(height):
        (tmp_path / "study.yaml").write_text(SCREENING.replace("HEIGHT", str(height)))
        return cli.main(["run", str(tmp_path / "study.yaml"), "--out", str(tmp_path / "out")])

    assert screen(20) == 0
    monkeypatch.setattr(
        "damhazard.algorithms.study.pipeline.run_study", lambda *_: pytest.fail("The work began.")
    )
    on_the_map, before = QgsRasterLayer(str(tmp_path / "out" / "flood_depth.tif")), contents(tmp_path / "out")
    assert on_the_map.isValid() and screen(30) == 1
    assert 'flood_depth.tif" is in use' in capsys.readouterr().err
    assert contents(tmp_path / "out") == before


@pytest.mark.parametrize("name", ["par.shp", "par.gpkg"])
def test_a_layer_on_the_map_is_kept_whole_or_replaced_whole(tmp_path, windows, name):
    given = {"DEPTH": write_grid(tmp_path / "d.tif", np.ones((4, 4))), "OCCUPANT_FIELDS": ["people"]}
    given["OUTPUT"] = output = tmp_path / "out" / name
    run("structurepar", STRUCTURES=make_layer([at(shapely.Point(5, 5))], people=[2]), **given)
    on_the_map, before = open_layer(output), contents(output.parent)
    given["STRUCTURES"] = make_layer([shapely.Point(-68.9999, 41.8217)], crs="EPSG:4326", people=[5])
    if name == "par.shp":
        assert "is in use" in refusal("structurepar", **given)
        assert contents(output.parent) == before
    else:
        run("structurepar", **given)
        assert column(output, "people") == [5]
    assert on_the_map.isValid()


@pytest.mark.parametrize("has_links", [True, False])
@pytest.mark.parametrize("failure", [PermissionError, KeyboardInterrupt])
def test_whichever_move_fails_all_is_as_it_was(tmp_path, monkeypatch, has_links, failure):
    for name in ("a.tif", "a.tif.aux.xml", "b.shp", "b.prj", "c.html"):
        (tmp_path / name).write_text("old")
    before, replace, left = contents(tmp_path), os.replace, [0]

    def failing(*paths):
        left[0] -= 1
        if left[0] == 0:
            raise failure
        replace(*paths)

    monkeypatch.setattr(os, "replace", failing)
    if not has_links:
        monkeypatch.setattr(os, "link", lambda *paths: os.stat("/no such file"))  # noqa: PTH116
    for moves in range(1, 20):
        left[0] = moves
        try:
            with staged() as stage:
                for name in ("a.tif", "new.xlsx", "b.shp", "c.html"):
                    stage.path_for(tmp_path / name).write_text("new")
        except (InputError, KeyboardInterrupt):
            assert contents(tmp_path) == before
        else:
            break
    assert moves > 6
    assert contents(tmp_path) == dict.fromkeys(("a.tif", "new.xlsx", "b.shp", "c.html"), b"new")


def test_results_are_made_in_a_folder_with_the_usual_rights(tmp_path):
    (tmp_path / "usual").mkdir()
    with staged() as stage:
        made = stage.path_for(tmp_path / "report.html")
        assert {folder.stat().st_mode for folder in made.parents[:2]} == {(tmp_path / "usual").stat().st_mode}


def test_an_earlier_run_s_input_can_be_replaced(tmp_path, windows):
    grids = {name: write_grid(tmp_path / f"{name}.tif", [[z]]) for name, z in (("WSE", 3), ("TERRAIN", 1))}
    for _ in range(2):
        depth = run("depthfromwse", OUTPUT=tmp_path / "d.tif", **grids)["OUTPUT"]
        assert run("assess", DEPTH=depth, STRUCTURES=make_layer([at(shapely.Point(5, 5))]))["PAR"] > 0


def test_a_closed_grid_holds_no_file(tmp_path):
    path = write_grid(tmp_path / "d.tif", [[1]])
    grid = Raster(RasterSource.from_file(path))
    assert path in open_files()
    grid.close()
    assert path not in open_files()


def test_a_terminated_run_leaves_nothing(tmp_path):
    (tmp_path / "study.yaml").write_text(SCREENING.replace("HEIGHT", "20"))
    (temporary := tmp_path / "temporary").mkdir()
    (tmp_path / "damhazard").symlink_to(ROOT)
    command = [sys.executable, "-c", "import sys, damhazard.cli as c; sys.exit(c.main())"]
    with subprocess.Popen(
        [*command, "run", "study.yaml", "--out", "out"],
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(temporary)},
    ) as running:
        while running.poll() is None and not any(temporary.glob("*/*.tif")):
            time.sleep(0.01)
        running.send_signal(signal.SIGTERM)
    assert running.returncode == cli.INTERRUPTED
    assert [*temporary.iterdir(), *(tmp_path / "out").iterdir()] == []


def test_a_typed_path_stays_as_it_is():
    share, context = r"\\server\dams\out.gpkg", QgsProcessingContext()
    assert destination_file(f"{share}|layername=par", context) == (Path(share), "par")
    escaped = share.replace("\\", "\\\\")
    assert destination_file(f"ogr:dbname='{escaped}' table=\"par\" (geom)", context) == (Path(share), "par")


def test_files_are_compared_not_their_spellings(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path)
    assert same_file(tmp_path / "link" / "new.gpkg", f"{tmp_path}//./new.gpkg")
    assert not same_file(tmp_path / "a", tmp_path / "b") and not same_file("", "")
