"""A made-up state. Dam n's flood is a 100 m square, n km east of the first, on a block of the same size."""

import csv
import json
import os
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import openpyxl
import psutil
import pyproj
import pytest
import shapely

from damhazard import cli
from damhazard.algorithms.inputs.features import Features
from damhazard.algorithms.portfolio import jobs, one_dam
from damhazard.algorithms.portfolio.dam_list import DamList, review_columns
from damhazard.algorithms.run import Run
from support import (
    NORTH,
    SAMPLE,
    UTM,
    WEST,
    at,
    column,
    make_layer,
    open_layer,
    refusal,
    run,
    save_layer,
    shared,
    write_grid,
    write_table,
)

HEADER = (
    "Dam Name,NID ID,Latitude,Longitude,NID Height (Ft),NID Storage (Acre-Ft),"
    "Hazard Potential Classification,Condition Assessment,depth"
)
COMMAND = Path(sys.executable).with_name("damhazard")


def place(east, south):
    return "{1:.7f},{0:.7f}".format(
        *pyproj.Transformer.from_crs(UTM, 4326, always_xy=True).transform(WEST + east, NORTH - south)
    )


def flood(folder, number, feet=12):
    transform = (WEST + 1000 * number - 10, 10, 0, NORTH + 10, 0, -10)
    write_grid(folder / f"{number}.tif", np.pad(np.full((10, 10), feet), 1), transform=transform, units="ft")
    return f"{number}.tif"


def blocks(folder, people, name="blocks.gpkg"):
    shapes = [at(shapely.box(1000 * number, 0, 1000 * number + 100, 100)) for number in range(len(people))]
    save_layer(make_layer(shapes, POP20=people), folder / name)


def state(folder, people, rows=None, name="blocks.gpkg", more=""):
    """Gives the parameters of its portfolio. Unless `rows` says otherwise, no dam lies in any flood."""
    blocks(folder, people, name)
    rows = rows or [
        f"Dam {n},XX{n},{place(1000 * n + 50, -200)},,,Low,Fair,{flood(folder, n)}"
        for n in range(len(people))
    ]
    write_table(folder / "nid.csv", "\n".join(["Data Last Updated:,2020-01-01", HEADER, *rows]))
    (folder / "study.yaml").write_text(f"version: 1\nblocks: {name}\npopulation_field: POP20\n{more}")
    files = {"DAMS": folder / "nid.csv", "STUDY": folder / "study.yaml", "OUTPUT": folder / "ranking.gpkg"}
    return files | {"SHEETS": False}


def table(path, *fields):
    return list(zip(*(column(path, field, "dams") for field in fields), strict=True))


@pytest.mark.parametrize("name", ["blocks.gpkg", "blocks.shp", "blocks.geojson"])
def test_dams_are_ranked_and_set_beside_their_listed_class(tmp_path, name):
    """Graham's rate for medium severity with no warning is 0.15."""
    listed = [("High", "Poor"), ("Low", "Fair"), ("Undetermined", ""), ("H", "Satisfactory")]
    rows = [
        f"Dam {n},XX{n},{place(1000 * n + 50, -200)},,,{hazard},{rating},{flood(tmp_path, n)}"
        for n, (hazard, rating) in enumerate(listed)
    ]
    result = run("portfolio", **state(tmp_path, [0, 20, 10, 200], rows, name))
    assert table(
        result["OUTPUT"], "rank", "dam_id", "hazard_class", "listed_class", "comparison", "inspection"
    ) == [
        (1, "XX3", "High", "H", "Agrees", "Satisfactory"),
        (2, "XX1", "High", "Low", "Listed too low", "Fair"),
        (3, "XX2", "High", "Undetermined", "No listed class", ""),
        (4, "XX0", "Low", "High", "Listed higher", "Poor"),
    ]
    assert column(result["OUTPUT"], "life_loss", "dams") == pytest.approx([30, 3, 1.5, 0])
    assert (result["DAMS_ASSESSED"], result["DAMS_LISTED_TOO_LOW"]) == (4, 1)
    assert open_layer(result["OUTPUT"], "dams").renderer().classAttribute() == "hazard_class"


def test_deep_water_that_leaves_its_grid_above_a_town_is_not_low(tmp_path):
    given = state(tmp_path, [0, 0, 50])
    write_grid(tmp_path / "0.tif", np.full((10, 10), 12), units="ft")
    found = {
        name: rest
        for name, *rest in table(run("portfolio", **given)["OUTPUT"], "dam_name", "hazard_class", "reason")
    }
    assert found["Dam 0"][0] == "Not assessed" and "Deep water leaves" in found["Dam 0"][1]
    assert found["Dam 1"][0] == "Low"


def test_a_class_passes_up_a_chain_of_dams(tmp_path):
    """Each of the first two floods holds the next dam. The fourth's holds one that cannot be assessed."""
    places = [(50, -200), (50, 50), (1120, 50), (3050, -200), (3050, 50), (1140, 50)]
    depths = [*(flood(tmp_path, n) for n in range(4)), "lost.tif", flood(tmp_path, 4)]
    rows = [
        f"Dam {n},,{place(*where)},,,{'Significant' if n == 4 else 'Low'},,{depths[n]}"
        for n, where in enumerate(places)
    ]
    result = run("portfolio", **state(tmp_path, [0, 0, 50, 0, 0], rows))
    found = {
        row[0]: row[1:]
        for row in table(
            result["OUTPUT"], "dam_name", "hazard_class", "own_class", "reaches", "reason", "review"
        )
    }
    assert found["Dam 0"][:3] == ("High", "Low", "Dam 1")
    assert found["Dam 1"][:3] == ("High", "Low", "Dam 2")  # 20 m from its flood; Dam 5 is 40 m from it
    assert found["Dam 1"][3].startswith(
        "High by FEMA 333: its flood reaches Dam 2, which is High and sets a floor."
    )
    assert found["Dam 3"][0] == "Significant" and "Dam 4, which is listed as Significant" in found["Dam 3"][3]
    assert "Dam 4, not assessed, so its class may be higher" in found["Dam 3"][4]
    assert (found["Dam 4"][0], found["Dam 5"][0]) == ("Not assessed", "Low")


def test_bad_data_marks_that_dam_alone_and_never_as_low(tmp_path):
    whole = Path(write_grid(tmp_path / "whole.tif", np.random.default_rng(1).random((200, 200)), cell=0.5))
    (tmp_path / "cut.tif").write_bytes(whole.read_bytes()[:50_000])
    write_grid(tmp_path / "unitless.tif", [[1]], units="")
    write_grid(tmp_path / "dry.tif", [[0]])
    write_grid(tmp_path / "spills.tif", np.ones((10, 30)))
    bad = {
        "lost.tif": "was not found",
        "cut.tif": "cannot be read",
        "unitless.tif": "does not state its unit",
        "dry.tif": "is dry everywhere",
        flood(tmp_path, 40): "does not seem to cover it",
        "spills.tif": '67% of the flood lies outside "blocks"',
        "": "no terrain to screen it from",
    }
    rows = [f"{name or 'Blank'},,{place(50, -200)},,,Low,,{name}" for name in (*bad, flood(tmp_path, 1))]
    result = run("portfolio", **state(tmp_path, [0, 10], rows))
    first, *others = table(result["OUTPUT"], "rank", "hazard_class", "par", "reason")
    assert first[:3] == (1, "High", pytest.approx(10))
    assert [row[:3] for row in others] == [(None, "Not assessed", None)] * len(bad)
    assert [cause for cause, row in zip(bad.values(), others, strict=True) if cause not in row[3]] == []
    assert "7 dams are not assessed" in result["WARNINGS"]


def test_a_structure_layer_must_cover_the_flood(tmp_path):
    rows = [f"Dam {n},,{place(50, -200)},,,Low,,{flood(tmp_path, n)}" for n in (0, 5, 20)]
    given = state(tmp_path, [0], rows)
    save_layer(make_layer([at(shapely.Point(50, 50))], people=[4]), tmp_path / "homes.gpkg")
    given["STUDY"].write_text("version: 1\nstructures: homes.gpkg\noccupant_fields: people\n")
    assert table(run("portfolio", **given)["OUTPUT"], "hazard_class", "par") == [
        ("High", 4),
        ("Low", 0),
        ("Not assessed", None),
    ]


def test_the_inventory_is_screened_from_the_terrain_as_one_dam_would_be(tmp_path):
    x, y = json.loads((SAMPLE / "dam.geojson").read_text())["features"][0]["geometry"]["coordinates"]
    where = place(x - WEST, NORTH - y)
    rows = [
        f'"=1+1",RI1,{where},22,55,Significant,Fair,',
        f"No height,RI2,{where},,55,Low,,",
        f"Word,RI3,{where},tall,55,Low,,",
        "Nowhere,RI4,0,0,22,55,Low,,",
        "Minutes,RI5,41°48',-71.5,22,55,Low,,",
        "Off the map,RI6,41.5,-71.5,22,55,Low,,",
    ]
    given = state(tmp_path, [0], rows)
    given["STUDY"].write_text(
        f"version: 1\nblocks: {SAMPLE / 'blocks.geojson'}\npopulation_field: population\n"
        f"depth: {SAMPLE / 'depth.tif'}\n"
        f"screendam:\n  terrain: {SAMPLE / 'terrain.tif'}\n  dam_height: 99\n"
    )
    result = run("portfolio", SPREADSHEET=tmp_path / "all.xlsx", **given)
    names = ("DEPTH", "VELOCITY", "DV", "ARRIVAL")
    dam = make_layer([shapely.Point(x, y)])
    grids = run(
        "screendam",
        DAM=dam,
        TERRAIN=SAMPLE / "terrain.tif",
        DAM_HEIGHT=22,
        STORAGE=55,
        **{f"OUTPUT_{n}": "TEMPORARY_OUTPUT" for n in names},
    )
    alone = run(
        "assess", BLOCKS=SAMPLE / "blocks.geojson", **{name: grids[f"OUTPUT_{name}"] for name in names}
    )
    first, *others = table(result["OUTPUT"], "hazard_class", "flood", "par", "life_loss", "reason")
    assert first[:2] == (alone["HAZARD_CLASS"], "screening")
    assert first[2:4] == pytest.approx((alone["PAR"], alone["LIFE_LOSS"]), rel=0.01)
    causes = [
        "height",
        'row 5, field "NID Height (Ft)"',
        "no usable place",
        "not in decimal degrees",
        "off the terrain",
    ]
    assert [(cause, row[4]) for cause, row in zip(causes, others, strict=True) if cause not in row[4]] == []
    assert "describe one dam, and were not used: depth, dam_height" in result["WARNINGS"]
    cell = openpyxl.load_workbook(result["SPREADSHEET"])["All dams"]["B2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_any_layer_will_do_for_the_dams(tmp_path):
    given = state(tmp_path, [10, 20])
    paths = [str(tmp_path / f"{n}.tif") for n in range(2)]
    dams = make_layer(
        [at(shapely.Point(1000 * n, -200)) for n in range(2)],
        DAM_NAME=["A", "B"],
        depth=paths,
        rank=["x", "y"],
    )
    result = run("portfolio", **given | {"DAMS": dams})
    assert table(result["OUTPUT"], "rank", "dam_name", "source_rank") == [(1, "B", "y"), (2, "A", "x")]


def test_a_study_with_nobody_to_count_stops(tmp_path):
    given = state(tmp_path, [1])
    given["STUDY"].write_text("version: 1\n")
    assert refusal("portfolio", **given).startswith("The study has nobody to count.")


@pytest.mark.parametrize("name", ["blocks.gpkg", "blocks.geojson"])
def test_a_second_run_redoes_only_dams_whose_inputs_changed(tmp_path, monkeypatch, name):
    given, redone, real = state(tmp_path, [10, 20, 30], name=name), [], one_dam._assessed
    monkeypatch.setattr(one_dam, "_assessed", lambda job, run: redone.append(job.row) or real(job, run))

    def again():
        redone.clear()
        return sorted(column(run("portfolio", **given)["OUTPUT"], "life_loss", "dams")), list(redone)

    assert again() == (pytest.approx([1.5, 3, 4.5]), [0, 1, 2])
    assert again() == (pytest.approx([1.5, 3, 4.5]), [])
    blocks(tmp_path, [10, 20, 60], name)
    assert again() == (pytest.approx([1.5, 3, 9]), [2])
    flood(tmp_path, 0, feet=1)
    assert again() == (pytest.approx([0.1, 3, 9]), [0])
    given["STUDY"].write_text(given["STUDY"].read_text() + "warning_minutes: 90\n")
    assert again() == (pytest.approx([0.003, 0.6, 1.8]), [0, 1, 2])


def test_a_run_with_nothing_changed_reads_no_layer(tmp_path, monkeypatch):
    rows = [f"Dam {n},,{place(50, -200)},,,Low,,{flood(tmp_path, 0)}" for n in (0, 1, 1)]
    rows.append(f"Beyond,,{place(50, -200)},,,Low,,{flood(tmp_path, 40)}")
    given = state(tmp_path, [10], rows, "blocks.geojson")
    first = run("portfolio", **given)
    before = table(first["OUTPUT"], "dam_name", "hazard_class", "life_loss", "reason")
    monkeypatch.setattr(jobs, "indexed", None)
    assert (first["DAMS_UNCHANGED"], run("portfolio", **given)["DAMS_UNCHANGED"]) == (0, 4)
    assert table(first["OUTPUT"], "dam_name", "hazard_class", "life_loss", "reason") == before


def test_an_edit_that_lies_only_in_a_geopackages_log_is_seen(tmp_path):
    given = state(tmp_path, [10])
    with closing(sqlite3.connect(tmp_path / "blocks.gpkg", isolation_level=None)) as database:
        for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            database.execute(f'DROP TRIGGER "{name}"')
        database.execute("PRAGMA journal_mode = WAL")
        run("portfolio", **given)
        database.execute("UPDATE blocks SET POP20 = 30")
        assert column(run("portfolio", **given)["OUTPUT"], "par", "dams") == pytest.approx([30])


def test_progress_of_the_first_release_opens_and_is_redone(tmp_path):
    given = state(tmp_path, [10])
    with closing(sqlite3.connect(tmp_path / "ranking.progress")) as database:
        database.executescript(
            "PRAGMA user_version = 1; CREATE TABLE findings (key TEXT PRIMARY KEY, finding TEXT);"
            """INSERT INTO findings VALUES ('a', '{"problem": "", "rank": 1}')"""
        )
    result = run("portfolio", **given)
    assert (result["DAMS_UNCHANGED"], table(result["OUTPUT"], "hazard_class")) == (0, [("High",)])


def test_a_scheme_that_needs_a_few_lives_asks_before_it_starts(tmp_path):
    given = state(tmp_path, [450, 0], more="scheme: rhode_island\n")
    assert "(FEW_LIVES)" in refusal("portfolio", **given)
    given["STUDY"].write_text(given["STUDY"].read_text() + "few_lives: 3\n")
    assert table(run("portfolio", **given)["OUTPUT"], "rank", "dam_name")[0] == (1, "Dam 0")


def test_a_scheme_of_ones_own_ranks_the_dams_by_its_classes(tmp_path):
    given = state(tmp_path, [450, 0], more="scheme: own\nscheme_table: ours.csv\n")
    rows = "class,figure,at_least,more_than\nC,,,\nB,par,1,\nA,life_loss,,few_lives\n"
    write_table(tmp_path / "ours.csv", rows)
    assert "(FEW_LIVES)" in refusal("portfolio", **given)
    given["STUDY"].write_text(given["STUDY"].read_text() + "few_lives: 3\n")
    found = table(run("portfolio", **given)["OUTPUT"], "hazard_class", "comparison")
    assert found == [("A", "Listed too low"), ("C", "Agrees")]
    write_table(tmp_path / "ours.csv", rows.replace("A,life_loss,,few_lives", "A,par,1000,"))
    assert table(run("portfolio", **given)["OUTPUT"], "hazard_class") == [("B",), ("C",)]


def test_a_listed_class_that_the_scheme_skips_is_the_one_below(tmp_path):
    write_table(tmp_path / "ours.csv", "class,rank,figure,at_least\nNot high,1,,\nHigh,3,par,1\n")
    rows = [f"Dam {n},,{place(1000 * n, -200)},,,Significant,,{flood(tmp_path, n)}" for n in range(2)]
    result = run("portfolio", **state(tmp_path, [450, 0], rows, more="scheme: own\nscheme_table: ours.csv\n"))
    assert column(result["OUTPUT"], "comparison", "dams") == ["Listed too low", "Agrees"]


def test_places_that_are_not_in_degrees_are_refused(tmp_path):
    given = state(tmp_path, [1])
    write_table(given["DAMS"], "name,Lat (ft),Lon (ft),depth\nA,41,-71,0.tif")
    assert 'gives its longitudes in "ft"' in refusal("portfolio", **given)


@pytest.mark.parametrize("upper", ["all.tif", "lost.tif"])
def test_a_dam_upstream_sets_no_floor(tmp_path, upper):
    """A weir stands 25 m below a High dam. Its own flood runs on for 70 m, short of the town."""
    write_grid(tmp_path / "all.tif", np.full((10, 110), 12), units="ft")
    write_grid(
        tmp_path / "weir.tif", np.ones((10, 7)), transform=(WEST + 30, 10, 0, NORTH, 0, -10), units="ft"
    )
    rows = [f"Dam,,{place(5, 50)},,,High,,{upper}", f"Weir,,{place(30, 50)},,,Low,,weir.tif"]
    found = table(
        run("portfolio", **state(tmp_path, [0, 50], rows))["OUTPUT"], "dam_name", "comparison", "reaches"
    )
    assert ("Weir", "Agrees", "") in found
    assert upper == "lost.tif" or found[0] == ("Dam", "Agrees", "Weir")


def test_a_flood_beyond_the_layers_gives_at_least_its_class(tmp_path):
    """Two thirds of each flood are beyond the blocks. The second holds a High dam, and the third nothing."""
    rows = []
    for n, listed in enumerate(["High", "Low", "Low"]):
        write_grid(
            tmp_path / f"w{n}.tif", np.full((10, 30), 0.2), transform=(WEST + 1000 * n, 10, 0, NORTH, 0, -10)
        )
        rows.append(f"Dam {n},,{place(1000 * n, -200)},,,{listed},,w{n}.tif")
    rows.append(f"Below,,{place(1250, 50)},,,High,,{flood(tmp_path, 3)}")
    result = run("portfolio", **state(tmp_path, [3, 0, 0, 50], rows))
    assert table(result["OUTPUT"], "dam_name", "stated_class", "comparison") == [
        ("Below", "High", "Agrees"),
        ("Dam 1", "High", "Listed too low"),
        ("Dam 0", "At least Significant", "Not settled"),
        ("Dam 2", "Not assessed", "Not assessed"),
    ]
    assert "67% of the flood lies outside" in column(result["OUTPUT"], "review", "dams")[2]
    assert "serious findings: Dam 1, Dam 0" in result["REVIEW"]


@pytest.mark.parametrize(
    ("field", "cell", "too_low", "said"),
    [("publicHazardId", "Low", 2, ""), ("publicHazardId", "2", 2, ""), ("hazard", "2", 0, 'It has only "2"')],
)
def test_the_listed_class_is_read_or_said_to_be_unread(tmp_path, field, cell, too_low, said):
    given = state(tmp_path, [10, 20])
    rows = [f"Dam {n},{place(1000 * n, -200)},{cell},Poor,{n}.tif" for n in range(2)]
    write_table(given["DAMS"], "\n".join([f"name,latitude,longitude,{field},conditionAssessId,depth", *rows]))
    result = run("portfolio", **given)
    assert result["DAMS_LISTED_TOO_LOW"] == too_low and said in result["WARNINGS"]
    assert column(result["OUTPUT"], "inspection", "dams") == ["Poor", "Poor"]


def test_a_column_that_is_nearly_a_setting_is_named_and_none_of_the_inventorys(tmp_path):
    with shared("data/replies/nid/state_header_2026.csv").open(encoding="utf-8") as file:
        names = next(csv.reader(file))
    fields = shared("data/replies/nid/feature_service_fields.csv").read_text().splitlines()
    names += [line.partition(",")[0] for line in fields]
    columns = {name: ["1"] for name in (*names, "warning_mins", "no_fail_depth")}
    dams, said = DamList(Features.build("dams", [None], columns, "EPSG:4326"), None, {}, tmp_path, ""), Run()
    review_columns(dams, said)
    assert [text.split('"')[1::2] for text in said.review] == [
        ["warning_mins", "warning_minutes"],
        ["no_fail_depth", "no_failure_depth"],
    ]


def test_each_dam_has_a_sheet_that_follows_its_standing(tmp_path):
    rows = [
        f"<b>Upper,XX0,{place(50, -200)},,,Low,,{flood(tmp_path, 0)}",
        f"Lower,XX1,{place(50, 50)},,,High,,{flood(tmp_path, 1)}",
        f"../Lost,XX2,{place(50, -900)},,,High,,lost.tif",
    ]
    given = state(tmp_path, [0, 50], rows) | {"SHEETS": True}

    def sheets():
        found = table(run("portfolio", **given)["OUTPUT"], "dam_id", "sheet")
        return {key: (tmp_path / "ranking_sheets" / file).read_text(encoding="utf-8") for key, file in found}

    first = sheets()
    assert "its flood reaches Lower, which is High" in first["XX0"] and "<b>Upper" not in first["XX0"]
    assert "XX1" in first["XX1"] and "<img" in first["XX1"] and "was not found" in first["XX2"]
    assert sheets() == first
    write_table(given["DAMS"], "\n".join([HEADER, rows[0]]))
    assert "Lower" not in sheets()["XX0"]
    assert "not in the list" in (tmp_path / "ranking_sheets" / "dam-XX1-Lower.html").read_text()


@pytest.mark.parametrize("maker", ["screendam", "dambreak"])
def test_a_real_flood_that_is_cut_short_is_never_low(tmp_path, maker):
    """Cogswell's flood leaves the terrain 300 m short of a town. Haines Canyon holds 15 acre-feet."""
    lines = shared("data/real-terrains/bigtujunga-dams.csv").read_text().splitlines()
    write_table(
        tmp_path / "dams.csv", "\n".join([lines[0], *(x for x in lines if "CA00190" in x or "CA10004" in x)])
    )
    given = {"DAMS": tmp_path / "dams.csv", "STUDY": tmp_path / "study.yaml", "SHEETS": False}

    def ranked(people):
        given["STUDY"].write_text(
            f"version: 1\nunits: metres\nblocks: {shared(f'faults/real-files/{people}.geojson')}\n"
            f"{maker}:\n  terrain: {shared('data/real-terrains/bigtujunga.tif')}\n"
        )
        result = run("portfolio", OUTPUT=tmp_path / "out.gpkg", **given)
        return {
            row[0]: row[1:]
            for row in table(result["OUTPUT"], "dam_id", "hazard_class", "life_loss", "reason", "review")
        }

    cogswell = ranked("town-beyond-the-edge")["CA00190"]
    assert cogswell[0] == "Not assessed" and "terrain" in cogswell[2]
    found = ranked("even-people")
    assert found["CA00190"][0] == "High" and "terrain" in found["CA00190"][3]
    if maker == "screendam":
        assert "cannot happen" in found["CA10004"][2]
    else:
        assert found["CA10004"][1] < found["CA00190"][1]


def kept(folder):
    try:
        with closing(sqlite3.connect(f"file:{folder / 'portfolio.progress'}?mode=ro", uri=True)) as database:
            return database.execute("SELECT count(*) FROM findings").fetchone()[0]
    except sqlite3.Error:
        return 0


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    """The command's arguments for 30 dams, less the folder, and their ranking by one process."""
    folder = tmp_path_factory.mktemp("state")
    given = state(folder, np.random.default_rng(3).integers(0, 40, 30).tolist())
    arguments = ["portfolio", str(given["DAMS"]), "--study", str(given["STUDY"]), "--no-sheets", "--out"]
    assert cli.main([*arguments, str(folder / "single")]) == 0
    return arguments, ranking(folder / "single")


def ranking(folder):
    return table(folder / "portfolio.gpkg", "rank", "dam_name", "hazard_class", "par", "life_loss", "reason")


def midway(command, folder):
    # A shell's background job ignores Ctrl-C, and so would its children.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    signal.signal(signal.SIGINT, before)
    while kept(folder) < 5:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.01)
    return process


def test_a_cluster_that_loses_a_worker_gives_the_single_process_result(many, tmp_path):
    arguments, expected = many
    process = midway([COMMAND, *arguments, tmp_path, "--workers", "2"], tmp_path)
    workers = [each for each in process.children() if "spawn_main" in " ".join(each.cmdline())]
    listening = [
        c.laddr.ip for each in (process, *workers) for c in each.net_connections() if c.status == "LISTEN"
    ]
    workers[0].kill()
    assert kept(tmp_path) < len(expected)
    _, errors = process.communicate(timeout=500)
    assert (process.returncode, errors, len(workers), set(listening)) == (0, "", 2, {"127.0.0.1"})
    assert ranking(tmp_path) == expected


def test_it_joins_a_running_cluster(many, tmp_path):
    import distributed

    arguments, expected = many
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        subprocess.run([COMMAND, *arguments, tmp_path, "--scheduler", cluster.scheduler_address], check=True)
        assert cluster.workers[0].state.executed_count == len(expected)
    assert ranking(tmp_path) == expected


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_command_resumes(many, tmp_path, capsys, blow):
    arguments, expected = many
    process = midway([COMMAND, *arguments, tmp_path], tmp_path)
    os.kill(process.pid, blow)
    _, errors = process.communicate(timeout=60)
    if blow == signal.SIGINT:
        assert (process.returncode, errors.count("\n")) == (130, 1) and "same command to resume" in errors
    with closing(
        sqlite3.connect(tmp_path / "portfolio.progress")
    ) as database:  # This undoes any half-written row.
        (done,) = database.execute("SELECT count(*) FROM findings").fetchone()
    assert 5 <= done < len(expected) and not (tmp_path / "portfolio.gpkg").exists()
    assert cli.main([*arguments, str(tmp_path)]) == 0
    assert f"Unchanged since an earlier run: {done} dams." in capsys.readouterr().out
    assert ranking(tmp_path) == expected
