"""Results keep to the GeoPackage standard, although their rows are written by hand."""

import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
import shapely
from geopackages import faults_of
from inputs.town import ALGORITHMS, parameters, query, town_grids

from damhazard import cli
from damhazard.algorithms.output import geopackage
from damhazard.algorithms.output.layers import ResultLayer
from damhazard.algorithms.run import InputError, Run
from damhazard.algorithms.staging import staged
from support import ROOT, SAMPLE, UTM, run


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_an_algorithm_s_result_is_valid_and_stays_so_when_replaced(tmp_path, algorithm):
    output = {"ZONES" if algorithm == "floodseverity" else "OUTPUT": tmp_path / "out.gpkg"}
    for _ in range(2):
        run(algorithm, **parameters(algorithm, town_grids(tmp_path)) | output)
        assert faults_of(tmp_path / "out.gpkg") == []


def test_a_portfolio_s_result_is_valid(tmp_path):
    (tmp_path / "study.yaml").write_text(f"version: 1\nblocks: {SAMPLE / 'blocks.geojson'}\n")
    (tmp_path / "dams.csv").write_text(
        f"name,lat,lon,depth\nA,41.8073,-71.5019,{SAMPLE / 'depth.tif'}\nB,,,\n"
    )
    asked = ["portfolio", tmp_path / "dams.csv", "--study", tmp_path / "study.yaml", "--out", tmp_path]
    assert cli.main(list(map(str, asked))) == 0
    assert faults_of(tmp_path / "portfolio.gpkg") == []


def test_times_are_in_utc_and_heights_are_optional(tmp_path):
    times = [
        "2024-05-01T12:00:00Z",
        "2024-05-01 12:00:00",
        "2024-05-01T14:00:00+02",
        "2024-05-01T06:30:00.25-0530",
    ]
    shapes = np.array([shapely.Point(0, 0, 1), shapely.Point(1, 1), shapely.Point(2, 2), None, None])
    with staged() as stage:
        layer = ResultLayer("seen", "Seen", {"at": [*times, None]}, shapes, UTM, types={"at": "datetime"})
        geopackage.write_layer(stage, tmp_path / "out.gpkg", layer, Run())
    assert faults_of(tmp_path / "out.gpkg") == []
    stored = [text for (text,) in query(tmp_path / "out.gpkg", "SELECT at FROM seen")]
    assert stored == [*["2024-05-01T12:00:00.000Z"] * 3, "2024-05-01T12:00:00.250Z", None]


@pytest.mark.parametrize(
    ("version", "words"), [("1.0", ""), ("2.0", "a later DamHazard"), ("x", "no format")]
)
def test_a_result_s_format_version_is_read_or_named(tmp_path, version, words):
    path = tmp_path / "result.gpkg"
    shutil.copyfile(ROOT / "tests" / "releases" / "format_1" / "result.gpkg", path)
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE damhazard SET value = ? WHERE key = 'format_version'", [version])
    if words:
        with pytest.raises(InputError, match=words):
            geopackage.read_study(path)
    else:
        assert "depth" in geopackage.read_study(path)
