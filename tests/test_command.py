"""The `damhazard` command, and the study files that it runs."""

import codecs
import json
import os
import pty
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import shapely
import yaml
from geopackages import faults_of

from damhazard import cli
from damhazard.algorithms.study import pipeline
from support import SAMPLE, at, column, make_layer, run, save_in_windows_1252, save_layer, write_grid

STUDY = (
    "version: 1\ndam_name: Étang\ndepth: grids (max)/d é.tif\nblocks: blocks.gpkg\npopulation_field: pop\n"
)


@pytest.fixture
def study(tmp_path):
    """100 people in medium severity: 15 lives by Graham, with no warning."""
    (tmp_path / "dam" / "grids (max)").mkdir(parents=True)
    write_grid(tmp_path / "dam" / "grids (max)" / "d é.tif", np.full((4, 4), 12), units="ft")
    save_layer(make_layer([at(shapely.box(0, 0, 40, 40))], pop=[100]), tmp_path / "dam" / "blocks.gpkg")
    (tmp_path / "dam" / "study.yaml").write_text(STUDY, encoding="utf-8")
    return tmp_path / "dam" / "study.yaml"


@pytest.fixture
def command(capsys):
    """Runs a study, and gives the JSON, or else the exit code and the message."""

    def call(study, out=None):
        code = cli.main(["run", str(study), "--out", str(out or study.parent / "out"), "--json"])
        printed = capsys.readouterr()
        return (code, printed.err) if code else json.loads(printed.out)

    return call


def test_json_gives_the_figures_and_the_warnings(study, command):
    found = command(study)
    assert (found["par"], found["life_loss"], found["hazard_class"]) == (
        pytest.approx(100),
        pytest.approx(15),
        "High",
    )
    assert found["warnings"] == column(study.parent / "out" / "result.gpkg", "warning", "warnings") != []


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + STUDY.encode(),
        STUDY.encode("utf-16"),
        STUDY.encode("cp1252"),
        STUDY.replace("\n", "\r\n").encode(),
        STUDY.replace("/", "\\").encode(),
        STUDY.replace("depth:", "DEPTH:").encode(),
        (STUDY + "scheme: FEMA 333\nmethod: Graham\nunits: Feet\nvelocity:\n").encode(),
    ],
    ids=["BOM", "UTF-16", "Windows-1252", "CRLF", "backslashes", "capitals", "labels and a blank"],
)
def test_a_study_reads_the_same_however_it_is_saved(study, command, saved):
    study.write_bytes(saved)
    assert command(study)["life_loss"] == pytest.approx(15)
    assert column(study.parent / "out" / "result.gpkg", "dam_name", "summary") == ["Étang"]


@pytest.mark.parametrize("name", ["blocks.shp", "blocks.geojson"])
def test_a_layer_in_windows_1252_that_does_not_say_so(study, command, name):
    save_in_windows_1252(study.with_name(name))
    study.write_text(STUDY.replace("blocks.gpkg", name), encoding="utf-8")
    assert command(study)["par"] == pytest.approx(100)
    assert column(study.parent / "out" / "result.gpkg", "place", "par_blocks") == ["Peña"]


def test_a_study_and_its_result_run_after_their_folder_has_moved(study, command, tmp_path):
    first = command(study)
    moved = study.parent.rename(tmp_path / "elsewhere [2]")
    assert (
        command(moved / "study.yaml", tmp_path / "a")
        == command(moved / "out" / "result.gpkg", tmp_path / "b")
        == first
    )


def test_a_result_of_the_toolbox_carries_its_study_and_any_layer_that_no_file_holds(study, command, tmp_path):
    blocks = make_layer([at(shapely.box(0, 0, 40, 40))], pop=[40])
    given = {"DEPTH": study.parent / "grids (max)" / "d é.tif", "BLOCKS": blocks, "POPULATION_FIELD": "pop"}
    run("assess", OUTPUT=tmp_path / "theirs.gpkg", WARNING_MINUTES=90, UNDERSTANDING=1, **given)
    assert command(tmp_path / "theirs.gpkg")["life_loss"] == pytest.approx(40 * 0.01)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (
            "warning_minuts: 5",
            '"study.yaml": "warning_minuts" is not a known key. Did you mean "warning_minutes"?',
        ),
        (
            "terrain: a.tif",
            '"study.yaml": "terrain" is not a known key. Put it inside the section "dambreak".',
        ),
        (
            "risk: {loadng: a.csv}",
            '"study.yaml", under risk: "loadng" is not a known key. Did you mean "loading"?',
        ),
        ("scheme: washingtn", '"washingtn" is not a choice. Did you mean "washington"?'),
        ("blocks: other.gpkg", 'line 6: "blocks" is given twice. Keep one.'),
        ("roads: roads.shp", '"roads.shp" was not found'),
        ("roads: blocks.gpkg|layername=block", 'has no layer "block". Did you mean "blocks"?'),
        ("roads: study.yaml", '"study.yaml" cannot be read as a layer'),
        ("occupancy: -1", "must be at least 0, not -1."),
        ("occupancy: [1", "is not valid YAML"),
        ("floodfrommesh: {mesh: blocks.gpkg}", "is a mesh, which only QGIS can read."),
        ("floodfrommesh: {depth_series: .}", 'gives "Depth grid" (DEPTH) and also makes its flood'),
    ],
)
def test_bad_input_gives_one_line_and_leaves_the_earlier_result(study, command, more, message):
    command(study)
    before = {path.name: path.read_bytes() for path in (study.parent / "out").iterdir()}
    study.write_text(STUDY + more, encoding="utf-8")
    code, said = command(study)
    assert (code, said.count("\n")) == (1, 1) and message in said
    assert {path.name: path.read_bytes() for path in (study.parent / "out").iterdir()} == before


@pytest.mark.parametrize(
    ("first", "message"), [("version: 2", "is of version 2"), ("", 'no line "version: 1"')]
)
def test_a_study_of_another_version_is_refused(study, command, first, message):
    study.write_text(STUDY.replace("version: 1", first), encoding="utf-8")
    assert message in command(study)[1]


def test_a_fault_gives_one_line_and_keeps_the_traceback_in_a_file(study, command, monkeypatch):
    monkeypatch.setattr(pipeline, "conclude", lambda *_: 1 / 0)
    code, said = command(study)
    assert (code, said.count("\n")) == (3, 1)
    assert "Traceback" in Path(said.split()[-1].rstrip(".")).read_text()


def test_damage_feeds_the_class_and_the_risk(tmp_path, command):
    """An empty warehouse is nobody's home, so only its damage lifts the class from Low."""
    write_grid(tmp_path / "d.tif", [[3]], units="ft")
    fields = {"people": [0], "occtype": ["X"], "val_struct": [1000], "val_cont": [0], "found_ht": [0]}
    save_layer(make_layer([at(shapely.Point(5, 5))], **fields), tmp_path / "s.gpkg")
    study = {"version": 1, "depth": "d.tif", "structures": "s.gpkg", "occupant_fields": "people"}
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(study))
    assert command(tmp_path / "study.yaml")["hazard_class"] == "Low"
    curves = [
        {"type": "X", "depth_ft": feet, "structure_pct": 10 * feet, "contents_pct": 0} for feet in (0, 10)
    ]
    study |= {"damages": {"damage_curves": curves, "price_year": 2020}, "risk": {"failure_rate": 0.001}}
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(study))
    found = command(tmp_path / "study.yaml")
    assert (found["hazard_class"], found["damages"]["damage"]) == ("Significant", pytest.approx(300))
    assert found["risk"]["economic_risk"] == pytest.approx(0.3)


def test_every_analysis_runs_in_one_study(tmp_path, command):
    shutil.copytree(SAMPLE, tmp_path / "sample")
    templates, path = SAMPLE.with_name("templates"), tmp_path / "sample" / "study.yaml"
    trees = {"eventtree": "event_tree", "faulttree": "fault_tree", "fmeca": "fmeca"}
    more = {name: {"input": str(templates / f"{file}.csv")} for name, file in trees.items()} | {
        "sensitivity": {}
    }
    more["eventtree"]["load_units"] = "feet"
    path.write_text(path.read_text(encoding="utf-8") + yaml.safe_dump(more), encoding="utf-8")
    found = command(path)
    assert (
        found["faulttree"]["probability"]
        == run("faulttree", INPUT=templates / "fault_tree.csv")["PROBABILITY"]
    )
    assert found["evacuation"]["par"] == pytest.approx(36.5, abs=0.1)
    assert faults_of(path.with_name("out") / "result.gpkg") == []
    assert found["sensitivity"]["life_loss"] == found["life_loss"]
    assert command(path.with_name("out") / "result.gpkg", tmp_path / "again") == found


def test_the_demo_keeps_a_sample_that_the_user_has_edited(tmp_path, capsys):
    edited = "version: 1\ndepth: depth.tif\nblocks: blocks.geojson\n"
    (tmp_path / "sample").mkdir()
    (tmp_path / "sample" / "study.yaml").write_text(edited)
    assert cli.main(["demo", "--out", str(tmp_path)]) == 0
    assert '"study.yaml" differs from the sample as shipped' in capsys.readouterr().out
    assert (tmp_path / "sample" / "study.yaml").read_text() == edited


def test_serious_findings_come_above_the_class_and_the_rest_are_ranked(study, command, capsys, monkeypatch):
    def conclude(situations, inputs, run, real=pipeline.conclude):
        run.note("An ordinary thing."), run.warn("A doubtful thing."), run.serious("A grave thing.")
        return real(situations, inputs, run)

    monkeypatch.setattr(pipeline, "conclude", conclude)
    assert cli.main(["run", str(study), "--out", str(study.parent / "out")]) == 0
    printed = capsys.readouterr().out
    order = (
        "Serious",
        "A grave",
        "Hazard class",
        "To check (",
        "A doubtful",
        "Notes (",
        "An ordinary",
        "Written",
    )
    assert sorted(order, key=printed.index) == list(order)
    found = command(study)
    assert "A grave thing." in found["review"]
    assert dict(zip(found["warnings"], found["warning_ranks"], strict=True))["An ordinary thing."] == "note"


def test_wrong_usage_ends_with_2_and_the_help_has_examples(capsys):
    for arguments, code in (
        (["run"], 2),
        (["portfolio", "a", "--study", "b", "--out", "c", "--workers", "0"], 2),
        (["--help"], 0),
    ):
        with pytest.raises(SystemExit) as stop:
            cli.main(arguments)
        assert stop.value.code == code
    assert "damhazard run study.yaml --out results" in capsys.readouterr().out


def test_progress_shows_on_a_terminal_alone(study):
    call = [Path(sys.executable).with_name("damhazard"), "run", study, "--out", study.parent / "out"]
    assert subprocess.run(call, capture_output=True, check=True).stderr == b""
    screen, terminal = pty.openpty()
    subprocess.run(call, stdout=subprocess.DEVNULL, stderr=terminal, check=True)
    assert b"] 100%" in os.read(screen, 65536)
    os.close(screen), os.close(terminal)
