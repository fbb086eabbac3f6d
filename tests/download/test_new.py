"""From a dam's ID, its place or a flood to a class, by the command and the Toolbox."""

import html
import io
import json
import sys

import numpy as np
import pytest
import shapely
import yaml
from loopback import Reply, as_json, dam, feature, way, zipped
from made_up_valley import (
    ABROAD,
    CELL,
    HOMES,
    ID,
    IN_THE_US,
    NAME,
    PEOPLE_A_HOME,
    grid_bytes,
    ground,
    place,
    terrain_bytes,
)
from qgis.core import QgsCoordinateTransformContext

from damhazard.algorithms.inputs import remote
from damhazard.algorithms.run import Run
from damhazard.algorithms.study.definition import load_study
from damhazard.algorithms.study.pipeline import run_study
from damhazard.processing_provider.bridge.reading import qgis_reading
from support import FEET, METRES, make_layer, read_grid, refusal, run, save_layer, shared, write_grid

SIZES = ("--height", 8, "--storage", 200_000, "--units", "metres")
FIGURES = ("hazard_class", "par", "life_loss", "life_loss_low", "life_loss_high", "lives_in_jeopardy")


def study_of(folder):
    return yaml.safe_load((folder / "study.yaml").read_text(encoding="utf-8"))


def save(features, path, **more):
    columns = {key: [each["properties"][key] for each in features] for key in features[0]["properties"]}
    shapes = [shapely.geometry.shape(each["geometry"]) for each in features]
    save_layer(make_layer(shapes, crs="EPSG:4326", **columns | more), path)


def test_an_id_gives_the_class_and_figures_of_the_same_data_as_files(valley, command, result, tmp_path):
    out, own = tmp_path / "new", tmp_path / "own"
    code, printed = command("new", ID, "--out", out)
    assert code == 0 and "26 ft (7.92 m) high, 160 acre-ft" in printed
    order = list(dict.fromkeys(request.service for request in valley.requests))
    assert order == ["nid", "3dep", "worldcover", "blocks", "nsi", "osm", "hpms"]
    assert not list(out.glob(".*"))

    valley.requests.clear()
    found = result(out / "study.yaml")
    assert valley.requests == [] and found["hazard_class"] == "High"
    assert HOMES * PEOPLE_A_HOME < found["par"] < HOMES * PEOPLE_A_HOME + 2
    report = html.unescape((out / "results" / "report.html").read_text(encoding="utf-8"))
    for said in (
        f"{valley.address}/nsi",
        "Census of 2020",
        "© OpenStreetMap contributors",
        "3D Elevation",
        NAME,
    ):
        assert said in report

    own.mkdir()
    (own / "ground.tif").write_bytes(valley.tiles["3dep/n36w080"])
    (own / "cover.tif").write_bytes(valley.tiles["worldcover/N33W081"])
    save([feature(shapely.Point(IN_THE_US), DAM_HEIGHT=26, NID_STORAGE=160)], own / "dam.gpkg")
    save(valley.blocks[1:], own / "blocks.gpkg")
    save(valley.structures[1:], own / "homes.gpkg")
    save(valley.counts[1:], own / "roads.gpkg", highway=["secondary"])
    (own / "study.yaml").write_text(
        "version: 1\ndam: dam.gpkg\nblocks: blocks.gpkg\npopulation_field: POP100\ndwellings_field: HU100\n"
        "structures: homes.gpkg\nroads: roads.gpkg\ndambreak: {terrain: ground.tif, terrain_units: metres, "
        "units: feet, roughness: cover.tif, roughness_kind: worldcover}\n"
    )
    as_files = result(own / "study.yaml")
    assert {key: found[key] for key in FIGURES} == pytest.approx(
        {key: as_files[key] for key in FIGURES}, rel=1e-3
    )


def test_abroad_the_surface_is_named_in_the_run_and_bars_the_lowest_class(valley, command, result, tmp_path):
    (tmp_path / "nobody.tif").write_bytes(grid_bytes(np.zeros((240, 240)), 10.4, 45.6, 1 / 1200))
    valley.tiles["ghs_pop/R5_C20"] = zipped(tmp_path / "nobody.tif")
    valley.elements[:] = [way(1, [place(0, 900, ABROAD), place(900, 900, ABROAD)], highway="residential")]
    out = tmp_path / "new"
    assert command("new", "--lon", ABROAD[0], "--lat", ABROAD[1], *SIZES, "--out", out)[0] == 0
    assert {request.service for request in valley.requests} == {"copernicus", "worldcover", "ghs_pop", "osm"}
    found = result(out / "study.yaml")
    assert (found["hazard_class"], found["par"]) == ("Undetermined", 0)
    assert "trees and buildings" in found["review"][0] and "trees and buildings" in found["reason"]
    report = (out / "results" / "report.html").read_text(encoding="utf-8")
    assert "trees and buildings" in report and "Airbus Defence and Space" in report


def test_the_terrain_grows_towards_a_flood_that_runs_off_it(valley, command, tmp_path):
    def longer(east, north):
        return ground(east, north) - np.clip(east - 1500, 0, 2500) * 0.04

    valley.tiles["3dep/n36w080"] = terrain_bytes(shape=longer)
    code, printed = command("new", ID, "--out", tmp_path / "new")
    assert code == 0 and "runs off the terrain" in printed and "cut short" not in printed
    (terrain,) = (tmp_path / "new").glob("terrain*.tif")
    covers = json.loads(terrain.with_name(terrain.name + ".source.json").read_text())["covers"]
    west, _, east, _ = shapely.from_wkt(covers).bounds
    assert west > place(-3300, 0)[0] and east > place(6000, 0)[0]
    assert study_of(tmp_path / "new")["dambreak"]["terrain"] == terrain.name == "terrain.tif"


def test_a_flood_of_ones_own_gets_its_people_and_a_rerun_requests_nothing(
    valley, command, result, flood, tmp_path
):
    asked = ("new", "--depth", flood(), "--out", tmp_path / "new")
    assert command(*asked)[0] == 0
    assert {request.service for request in valley.requests} == {"blocks", "nsi", "osm", "hpms"}
    assert len(valley.asked("osm")) == 1
    assert 0 < result(tmp_path / "new" / "study.yaml")["par"] - HOMES * PEOPLE_A_HOME < 2  # the road's
    valley.requests.clear()
    files = set((tmp_path / "new").iterdir())
    assert command(*asked)[0] == 0
    assert valley.requests == [] and set((tmp_path / "new").iterdir()) == files


def test_a_study_keeps_what_it_has_and_no_file_is_replaced(valley, command, flood, tmp_path):
    save(valley.structures[1:3], tmp_path / "homes.gpkg")
    text = f"version: 1\ndepth: {flood()}\nstructures: homes.gpkg\nwarning_minutes: 20\n"
    (tmp_path / "study.yaml").write_text(text)
    (tmp_path / "roads.geojson").write_text("mine")
    assert command("new", "--study", tmp_path / "study.yaml", "--out", tmp_path)[0] == 0
    assert (tmp_path / "study.yaml").read_text() == text and (
        tmp_path / "roads.geojson"
    ).read_text() == "mine"
    filled = yaml.safe_load((tmp_path / "study_2.yaml").read_text())
    assert (filled["structures"], filled["roads"], filled["warning_minutes"]) == (
        "homes.gpkg",
        "roads_2.geojson",
        20,
    )
    assert {request.service for request in valley.requests} == {"osm", "hpms"}


def test_a_valley_that_is_truly_empty_is_low_until_the_flood_outgrows_the_download(
    valley, command, result, flood, tmp_path
):
    valley.blocks[2]["properties"] |= {"POP100": 0, "HU100": 0}
    del valley.structures[1:]
    code, printed = command("new", "--depth", flood(cells=10), "--out", tmp_path)
    assert code == 0 and "structures.gpkg (nothing there)" in printed
    assert result(tmp_path / "study.yaml")["hazard_class"] == "Low"
    flood(start_m=-3000, cells=140)
    found = result(tmp_path / "study.yaml")
    assert found["hazard_class"] == "Undetermined" and "beyond the ground for which" in found["review"][0]


def test_a_flood_cut_off_above_a_town_that_was_not_downloaded_is_not_low(valley, command, result, tmp_path):
    west, north = place(-1500, 120)
    depth = np.pad(np.full((4, 10), 2.0), ((2, 2), (2, 0)))
    write_grid(tmp_path / "cut.tif", depth, transform=(west, CELL, 0, north, 0, -CELL), crs="EPSG:4326")
    valley.elements.append(way(7, [place(-1500, 500), place(-1000, 500)], highway="residential"))
    assert command("new", "--depth", tmp_path / "cut.tif", "--out", tmp_path)[0] == 0
    found = result(tmp_path / "study.yaml")
    assert found["hazard_class"] == "Undetermined" and "were not downloaded" in found["review"][0]


@pytest.mark.parametrize(
    ("how", "said"),
    [
        ("no structures", "may not cover this place"),
        ("no map", "has no road or path near the flood"),
        ("map off", "OpenStreetMap was turned off"),
        ("campsite", "no value in sites"),
    ],
)
def test_what_is_not_covered_is_never_low(valley, command, result, flood, tmp_path, how, said):
    if how == "no structures":
        del valley.structures[1:]
    elif how == "no map":
        del valley.elements[1:]
    elif how == "map off":
        valley.write_table(valley.table, osm="off")
    else:
        lon, lat = place(200, 0)
        valley.elements.append(
            {"type": "node", "id": 5, "lon": lon, "lat": lat, "tags": {"tourism": "camp_site"}}
        )
    assert command("new", "--depth", flood(start_m=50, cells=10), "--out", tmp_path)[0] == 0
    found = result(tmp_path / "study.yaml")
    assert found["hazard_class"] == "Undetermined" and [said in text for text in found["review"]] == [True]


def test_qgis_reads_an_empty_download_and_blocks_of_mixed_shapes(valley, command, flood, tmp_path):
    parts = [
        shapely.geometry.shape(valley.blocks[1]["geometry"]),
        shapely.box(*place(0, 4000), *place(90, 4090)),
    ]
    valley.blocks[1]["geometry"] = shapely.MultiPolygon(parts).__geo_interface__
    del valley.structures[1:], valley.elements[1:]
    assert command("new", "--depth", flood(start_m=50, cells=10), "--out", tmp_path)[0] == 0
    study = load_study(tmp_path / "study.yaml", qgis_reading(tmp_path, QgsCoordinateTransformContext()))
    found = run_study(study, Run())
    assert found.figures["hazard_class"] == "Undetermined" and len(found.review) == 2


def test_a_download_under_a_flood_somewhere_else_is_refused(valley, command, flood, tmp_path):
    assert command("new", "--depth", flood(), "--out", tmp_path)[0] == 0
    said = refusal("structurepar", STRUCTURES=tmp_path / "structures.geojson", DEPTH=flood(at=ABROAD))
    assert "does not overlap the flood" in said


@pytest.mark.parametrize("is_island", [False, True])
def test_where_the_census_does_not_reach_the_grid_takes_its_place(
    valley, command, result, flood, tmp_path, is_island
):
    uncounted = feature(shapely.box(-79.6, 35.4, -79.4, 35.6), GEOID="660109501001000", POP100=0, HU100=0)
    valley.blocks[1:] = [uncounted] * is_island
    (tmp_path / "tile.tif").write_bytes(grid_bytes(np.full((240, 240), 9), -79.6, 35.6, 1 / 1200))
    valley.tiles["ghs_pop/R6_C11"] = zipped(tmp_path / "tile.tif")
    assert command("new", "--depth", flood(start_m=50, cells=10), "--out", tmp_path / "new")[0] == 0
    assert not valley.asked("nsi") and not valley.asked("hpms") and not list(tmp_path.glob("new/blocks*"))
    found = result(tmp_path / "new" / "study.yaml")
    assert found["par"] == pytest.approx(40, rel=1e-4)  # 40 cells of 1", at 9 people to a cell of 3"


def test_the_recorded_structures_come_through_whole(server, command, result, flood, tmp_path):
    """Its six records hold 19 people by night and 20 by day, and two share a point."""
    server.fail(
        "nsi", Reply(shared("data/replies/nsi/structures_2026.json").read_bytes(), states_length=False)
    )
    server.blocks.append(
        feature(shapely.box(-90.2, 29.9, -90.1, 30), GEOID="220710127003006", POP100=19, HU100=9)
    )
    assert command("new", "--depth", flood(-200, 12, at=(-90.1213, 29.9489)), "--out", tmp_path)[0] == 0
    assert result(tmp_path / "study.yaml")["par"] == 20


def test_nothing_is_requested_for_a_plan_or_after_a_no(valley, command, tmp_path, monkeypatch):
    code, printed = command("new", ID, "--out", tmp_path / "new", "--plan")
    assert code == 0 and "USGS 3DEP terrain (127.0.0.1:" in printed and "In all about" in printed
    assert "not yet been run against the live services" in printed

    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stdin", Terminal("n\n"))
    assert "Nothing was requested" in command("new", ID, "--out", tmp_path / "new")[1]
    assert "WorldCover" in run("download", DAM_ID=ID, PLAN_ONLY=True, OUTPUT=tmp_path / "new")["PLAN"]
    assert valley.requests == []
    monkeypatch.setattr(sys, "stdin", Terminal("y\nn\n"))
    assert "Is this the dam?" in command("new", ID, "--out", tmp_path / "new")[1]
    assert {request.service for request in valley.requests} == {"nid"} and not (tmp_path / "new").exists()


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ((), "Give a dam's ID"),
        (("--lat", 45), "both --lat and --lon"),
        (("--lat", 45.5, "--lon", 10.5, "--height", 8), "--units"),
        (("--lat", 45.5, "--lon", 10.5), "height unknown, storage unknown"),
        (("--lat", 145, "--lon", 10, *SIZES), "No place has latitude 145"),
        (("--lat", "nan", "--lon", 10, *SIZES), "No place has latitude nan"),
        (("--lat", 45.5, "--lon", 10.5, "--height", 0, *SIZES[2:]), "above zero"),
        (("--lat", 45.5, "--lon", 10.5, "--height", 800, *SIZES[2:]), "more than any dam's"),
        (("--lat", 10.5, "--lon", 45.5, *SIZES), "not swapped"),
        (("NC00000",), 'has no dam "NC00000"'),
        (("NC00862",), "height unknown"),
        (("--depth", "nowhere.tif"), "was not found"),
    ],
)
def test_bad_input_is_named_and_writes_no_study(valley, command, tmp_path, arguments, said):
    code, printed = command("new", *arguments, "--out", tmp_path / "new")
    assert code == 1 and said in printed.splitlines()[-1]
    assert not list(tmp_path.glob("new/*.yaml")) and not list(tmp_path.glob("new/*.tif"))


def test_a_dike_under_the_same_id_is_named_and_two_dams_are_for_the_user_to_choose(
    valley, command, result, flood, tmp_path
):
    dike = dam(
        *place(-300, 900), NIDID=ID, FEDERAL_ID=f"{ID}S001", NAME="North Dike", IS_ASSOCIATED_STRUCTURE="Yes"
    )
    valley.dams.insert(0, dike)
    assert command("new", ID, "--depth", flood(start_m=50, cells=10), "--out", tmp_path / "one")[0] == 0
    assert study_of(tmp_path / "one")["dam_name"] == NAME
    found = result(tmp_path / "one" / "study.yaml")
    assert found["hazard_class"] == "Undetermined" and "North Dike (NC99001S001)" in found["review"][0]
    assert command("new", f"{ID}S001", "--depth", flood(), "--out", tmp_path / "dike")[0] == 0
    assert study_of(tmp_path / "dike")["dam_name"] == "North Dike"
    dike["properties"]["IS_ASSOCIATED_STRUCTURE"] = "No"
    code, printed = command("new", ID, "--out", tmp_path / "two")
    assert code == 1 and "2 structures match" in printed and not (tmp_path / "two").exists()


def test_the_toolbox_writes_a_study_from_a_name_or_a_point(valley, result, flood, tmp_path):
    found = run("download", DAM_ID=NAME.lower(), DEPTH=flood(), OUTPUT=tmp_path / "by name")
    assert ID in found["DAM_FOUND"] and result(tmp_path / "by name" / "study.yaml")["hazard_class"] == "High"
    point = make_layer([shapely.Point(ABROAD)], crs="EPSG:4326", name="clicked")
    typed = {"DAM": point, "DAM_HEIGHT": 26, "STORAGE": 160, "OUTPUT": tmp_path / "point"}
    assert "no unit" in refusal("download", **typed)
    with remote.shut_off():  # as in a portfolio
        found = run("download", **typed, SIZE_UNITS=FEET, UNITS=METRES)
    assert "(7.92 m) high" in found["DAM_FOUND"] and "trees and buildings" in found["REVIEW"]
    assert found["STUDY_FILE"] == str(tmp_path / "point" / "study.yaml")
    assert np.nanmax(read_grid(tmp_path / "point" / "population.tif")) == 2
    made = run("dambreak", TERRAIN=tmp_path / "point" / "terrain.tif", DAM=tmp_path / "point" / "dam.geojson")
    people = tmp_path / "point" / "population.tif"
    assert (
        "trees and buildings" in run("assess", DEPTH=made["OUTPUT_DEPTH"], POPULATION_GRID=people)["REVIEW"]
    )
    valley.fail("nid", as_json({"error": {"code": 500, "message": "Down"}}))
    assert 'reported an error ("Down")' in refusal("download", DAM_ID=ID)
