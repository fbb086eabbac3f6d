"""The two-dimensional flood for the engineer who knows more, and its place in a study."""

import re

import numpy as np
import pytest
import shapely
from valleys import DAM_X, MIDDLE, X, Y, dam_at, flood, valley, value_at
from windows_rule import open_files_are_locked

from damhazard.algorithms.assessment.assess_inputs import AssessInputs
from damhazard.algorithms.evacuation import series_water
from damhazard.algorithms.flood.twod import cost
from damhazard.algorithms.flood.twod.dam_flood import break_dam
from damhazard.algorithms.flood.twod.dambreak_inputs import DamBreakInputs
from damhazard.algorithms.inputs.files import FileLayer
from damhazard.algorithms.inputs.rasters import RasterSource
from damhazard.algorithms.run import Cancelled, Run
from damhazard.algorithms.study.definition import Study
from damhazard.algorithms.study.pipeline import run_study
from damhazard.cli import main
from support import (
    METRES,
    at,
    column,
    make_layer,
    read_grid,
    refusal,
    run,
    save_layer,
    write_grid,
    write_table,
)

OUTPUTS = dict.fromkeys(("OUTPUT_VELOCITY", "OUTPUT_DV", "OUTPUT_ARRIVAL"), "TEMPORARY_OUTPUT")
WALLS = 1


def test_a_starting_depth_gives_ritters_wave(tmp_path):
    depth = np.where(np.arange(600) < 250, 10.0, 0) * np.ones((3, 1))
    found = run(
        "dambreak",
        TERRAIN=write_grid(tmp_path / "flat.tif", 0 * depth + 50, cell=2),
        START_DEPTH=write_grid(tmp_path / "start.tif", depth, cell=2),
        MANNING_N=0,
        DURATION_MINUTES=0.5,
        EDGES=WALLS,
        **OUTPUTS,
    )
    depths = [value_at(found["OUTPUT_DEPTH"], 500 + x, 3) for x in (200, 400)]
    assert depths == pytest.approx([1.956, 0.475], abs=0.05) and found["VOLUME_ERROR"] < 1e-4
    assert value_at(found["OUTPUT_DV"], 500, 3) == pytest.approx(29.35, rel=0.05)
    # The wave is a foot deep where x / t = 2 sqrt(g H) - 3 sqrt(g h).
    seconds = 301 / (2 * np.sqrt(98.1) - 3 * np.sqrt(9.81 * 0.3048))
    assert value_at(found["OUTPUT_ARRIVAL"], 801, 3) * 60 == pytest.approx(seconds, rel=0.04)


@pytest.mark.parametrize("cell", [None, 20, 5])
def test_a_lake_stays_at_rest_on_any_cells(tmp_path, cell):
    bowl = 3000 + ((X - 400) ** 2 / 4 + (Y - MIDDLE) ** 2) / 2000
    found = run(
        "dambreak",
        TERRAIN=write_grid(tmp_path / "bowl.tif", bowl),
        START_DEPTH=write_grid(tmp_path / "start.tif", np.maximum(3010 - bowl, 0)),
        CELL_SIZE=cell,
        DURATION_MINUTES=2,
        **OUTPUTS,
    )
    assert np.nanmedian(read_grid(found["OUTPUT_VELOCITY"])) < 0.02
    assert np.nanmax(read_grid(found["OUTPUT_DEPTH"])) == pytest.approx(10, abs=0.06)


@pytest.mark.parametrize("breach_m", [0, 20])
def test_a_starting_pool_must_get_past_the_terrains_dam(tmp_path, breach_m):
    """A lake lies further down, and stays."""
    ground, crest = valley(), valley()[20, 40] + 9
    ground[:, :3] = ground[:, -3:] = 530
    is_dam = (np.abs(X - 405) < 20) & (np.abs(Y - MIDDLE) >= breach_m)
    ground = np.where(is_dam, np.maximum(ground, crest), ground)
    start = np.maximum(np.where(X < 385, crest - 1, 486) - ground, 0)
    found = flood(tmp_path, ground, DAM=None, START_DEPTH=write_grid(tmp_path / "start.tif", start))
    assert ("cannot get away" in found["VERDICT"]) == (not breach_m) == ("got out" in found["REVIEW"])


def flume(tmp_path, **more):
    """100 m³/s in a channel 50 m wide that falls 1 in 100. Gives the result and the depth far down."""
    ground = (500 - 0.01 * X + 10 * (np.abs(Y - MIDDLE) > 25))[:, :160]
    table = write_table(tmp_path / "inflow.csv", "Time (hours),Flow (cfs)\n0,3531.47\n0.5,3531.47")
    found = flood(tmp_path, ground, **{"INFLOW": table, "DURATION_MINUTES": 25, "CELL_SIZE": 10} | more)
    return found, value_at(found["OUTPUT_DEPTH"], 1100)


def normal_depth(n, flow=100):
    return (flow / 50 * n / 0.1) ** 0.6


def test_an_inflow_comes_to_its_normal_depth(tmp_path):
    found, depth = flume(tmp_path, MANNING_N=0.035)
    assert depth == pytest.approx(normal_depth(0.035), rel=0.05)
    assert found["PEAK_FLOW"] == pytest.approx(100, rel=1e-3)


def fed(tmp_path, rows):
    table = write_table(tmp_path / "inflow.csv", f"minutes,flow_m3_s\n{rows}")
    return flood(tmp_path, valley()[:, :120], INFLOW=table, OUTPUT_ARRIVAL="TEMPORARY_OUTPUT")


@pytest.mark.parametrize("before", ["", "0,0\n", "0,0.5\n700,0.6\n"], ids=["late", "dry", "steady"])
def test_the_hours_before_a_hydrograph_rises_are_no_time_to_warn(tmp_path, before):
    at_once = value_at(fed(tmp_path, "0,0\n10,200\n30,0")["OUTPUT_ARRIVAL"], 1000)
    found = fed(tmp_path, f"{before}1440,{0.5 * ('.' in before)}\n1450,200\n1470,0")
    assert value_at(found["OUTPUT_ARRIVAL"], 1000) == pytest.approx(at_once, abs=0.3)
    assert "starts to rise at 1,440" in found["WARNINGS"]


def test_a_wave_after_a_lull_is_measured_whole_at_the_edge(tmp_path):
    """Over 800 m of a steep valley, a peak of 200 m³/s hardly falls."""
    found = fed(tmp_path, "0,0\n5,20\n10,0\n900,0\n910,200\n930,0")
    assert 160 < float(re.search(r"carrying (\d+) m³/s", found["REVIEW"])[1]) <= 200


def test_a_hydrograph_that_stops_at_its_peak_is_doubtful(tmp_path):
    assert "only part of its hydrograph" in fed(tmp_path, "0,0\n1,100")["VERDICT"]


@pytest.mark.parametrize(("kind", "value", "n"), [(0, 0.08, 0.08), (1, 82, 0.035), (2, 10, 0.12)])
def test_roughness_comes_from_a_grid_or_from_classes(tmp_path, kind, value, n):
    grid = write_grid(tmp_path / "cover.tif", np.full((14, 60), value), cell=30, units="")
    assert flume(tmp_path, ROUGHNESS=grid, ROUGHNESS_KIND=kind)[1] == pytest.approx(normal_depth(n), rel=0.05)


def test_classes_are_not_taken_for_roughness_nor_for_another_scheme(tmp_path):
    grid = write_grid(tmp_path / "cover.tif", np.full((14, 60), 41), cell=30, units="")
    for kind in (0, 2):
        with pytest.raises(Exception, match="ROUGHNESS_KIND"):
            flume(tmp_path, ROUGHNESS=grid, ROUGHNESS_KIND=kind)


def test_a_storm_flow_also_gives_the_flood_without_failure(tmp_path):
    wanted = {"OUTPUT_NO_FAILURE_DEPTH": "TEMPORARY_OUTPUT", "OUTPUT_ARRIVAL": "TEMPORARY_OUTPUT"}
    found, depth = flume(tmp_path, BASE_FLOW=50, UNITS=METRES, **wanted)
    assert depth == pytest.approx(normal_depth(0.05, 150), rel=0.05)
    assert value_at(found["OUTPUT_NO_FAILURE_DEPTH"], 1100) == pytest.approx(normal_depth(0.05, 50), rel=0.05)
    assert 1 < value_at(found["OUTPUT_ARRIVAL"], 1100) < 6  # counted from the failure, not the storm


def test_water_does_not_cross_the_dams_line(tmp_path):
    ground = 500 - 0.001 * X + 0 * Y
    line = make_layer([at(shapely.LineString([(DAM_X, 0), (DAM_X, 410)]))])
    assert value_at(flood(tmp_path, ground, DURATION_MINUTES=40)["OUTPUT_DEPTH"], 370, 140) > 0
    depth = flood(tmp_path, ground, DURATION_MINUTES=40, DAM_LINE=line)["OUTPUT_DEPTH"]
    assert value_at(depth, 370, 140) == 0 and value_at(depth, 440, 140) > 0


def test_timed_steps_give_the_same_peaks_again(tmp_path):
    folders = {f"OUTPUT_{name}_SERIES": tmp_path / name for name in ("DEPTH", "VELOCITY")}
    found = flood(tmp_path, valley()[:, :120], **folders, **OUTPUTS)
    again = run(
        "floodfrommesh", DEPTH_SERIES=tmp_path / "DEPTH", VELOCITY_SERIES=tmp_path / "VELOCITY", **OUTPUTS
    )
    for name, error in (("OUTPUT_DEPTH", 0.1), ("OUTPUT_VELOCITY", 0.2), ("OUTPUT_ARRIVAL", 1)):
        assert value_at(again[name], 1000) == pytest.approx(value_at(found[name], 1000), abs=error)
    with pytest.raises(Exception, match="earlier run"):
        flood(tmp_path, valley(), **folders)


def test_unclear_water_is_refused(tmp_path):
    terrain = write_grid(tmp_path / "terrain.tif", valley())
    table = write_table(tmp_path / "inflow.csv", "minutes,flow\n0,1\n5,1")
    for given, cause in (
        ({}, "There is no water"),
        ({"INFLOW": table}, "needs a place"),
        ({"INFLOW": table, "DAM": dam_at()}, "flow_cfs"),
        ({"START_DEPTH": terrain, "DAM": dam_at()}, "Give one"),
        ({"START_DEPTH": terrain}, "not the water's level"),
        ({"DAM": dam_at(-500)}, "off the terrain"),
        ({"DAM": dam_at(), "CELL_SIZE": 0}, "above zero"),
        ({"DAM": dam_at(), "CELL_SIZE": 5000}, "CELL_SIZE"),
        ({"DAM": dam_at(), "CELL_SIZE": 0.001}, "CELL_SIZE"),
        ({"DAM": dam_at(), "OUTPUT_NO_FAILURE_DEPTH": "TEMPORARY_OUTPUT"}, "BASE_FLOW"),
    ):
        assert cause in refusal("dambreak", TERRAIN=terrain, **given)


def test_a_hillshade_and_a_stream_that_climbs_are_refused(tmp_path):
    shade = write_grid(tmp_path / "shade.tif", 180 + Y / 10, dtype="uint8", nodata=0, units="")
    assert "as a hillshade" in refusal("dambreak", TERRAIN=shade, DAM=dam_at(), UNITS=METRES)
    terrain = write_grid(tmp_path / "terrain.tif", valley())
    stream = make_layer([at(shapely.LineString([(50, MIDDLE), (405, MIDDLE)]))])
    assert "only climbs" in refusal("dambreak", TERRAIN=terrain, DAM=dam_at(), STREAM=stream)


def test_a_slow_run_says_so_before_it_starts_and_can_be_cancelled(tmp_path, monkeypatch):
    monkeypatch.setattr(cost, "fast_path", lambda: "No module named 'numba'")
    save_layer(dam_at(), tmp_path / "dam.gpkg")
    terrain = RasterSource.from_file(write_grid(tmp_path / "terrain.tif", valley()))
    inputs = DamBreakInputs(terrain=terrain, dam=FileLayer(tmp_path / "dam.gpkg"), cell_size=0.5)
    said = []
    with pytest.raises(Cancelled):
        watched = Run(on_warning=said.append, is_cancelled=lambda: any("hours" in text for text in said))
        break_dam(inputs, {"depth": tmp_path / "depth.tif"}, watched)
    assert any("pip install numba" in text for text in said) and not (tmp_path / "depth.tif").exists()


def study(tmp_path, text):
    homes = make_layer([at(shapely.Point(700, MIDDLE + aside)) for aside in (0, 150)], people=[4, 9])
    save_layer(homes, tmp_path / "homes.gpkg")
    write_grid(tmp_path / "terrain.tif", valley()[:, :120])
    path = tmp_path / "study.yaml"
    path.write_text(
        f"version: 1\nstructures: homes.gpkg\noccupant_fields: [people]\n{text}", encoding="utf-8"
    )
    assert main(["run", str(path), "--out", str(tmp_path / "out")]) == 0
    return tmp_path / "out"


def test_a_study_makes_its_flood_from_a_dam(tmp_path):
    save_layer(dam_at(), tmp_path / "dam.gpkg")
    out = study(tmp_path, "dambreak:\n  dam: dam.gpkg\n  terrain: terrain.tif")
    assert column(out / "result.gpkg", "par", "summary") == [4]
    assert "Two-dimensional flood" in (out / "report.html").read_text(encoding="utf-8")


def test_a_study_makes_its_flood_from_a_water_surface(tmp_path):
    write_grid(tmp_path / "wse.tif", 502 - 0.01 * X[:, :120])
    out = study(tmp_path, "depthfromwse:\n  wse: wse.tif\n  terrain: terrain.tif")
    assert column(out / "result.gpkg", "par", "summary") == [4]
    assert value_at(str(out / "flood_depth.tif"), 700) == pytest.approx(2, abs=1e-3)


def test_a_made_flood_leaves_no_grid_behind_where_open_files_are_locked(tmp_path):
    save_layer(dam_at(), tmp_path / "dam.gpkg")
    save_layer(make_layer([at(shapely.Point(700, MIDDLE))], people=[4]), tmp_path / "homes.gpkg")
    terrain = RasterSource.from_file(write_grid(tmp_path / "terrain.tif", valley()[:, :120]))
    own = {"terrain": terrain, "dam": FileLayer(tmp_path / "dam.gpkg")}
    with open_files_are_locked():
        results = run_study(
            Study(AssessInputs(structures=FileLayer(tmp_path / "homes.gpkg")), {"dambreak": own}), Run()
        )
        folder, assessment = results.made.folder.path, results.assessment
        del results
        assert assessment.cases and not folder.exists()


def test_a_studys_evacuation_runs_on_the_floods_timed_steps(tmp_path, monkeypatch):
    opened, open_series = [], series_water.open_series
    monkeypatch.setattr(
        series_water, "open_series", lambda *given: opened.append(open_series(*given)) or opened[-1]
    )
    save_layer(dam_at(), tmp_path / "dam.gpkg")
    lines = [at(shapely.LineString([(720, y), (720, y + 150)])) for y in (55, 205, 355)]
    road = make_layer(lines, highway=["residential"] * 3)
    save_layer(road, tmp_path / "roads.gpkg")
    text = "roads: roads.gpkg\nwarning_issued: 0\nevacuation: {iterations: 3, sweep_iterations: 2}\n"
    study(tmp_path, text + "dambreak:\n  dam: dam.gpkg\n  terrain: terrain.tif")
    assert opened[0].has_velocity and list(opened[0].times_min[:3]) == [0, 1, 2]
