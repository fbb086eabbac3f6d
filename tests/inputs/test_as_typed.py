"""Workbooks, rows of a study, tables of points and names are read as their owner meant them."""

import datetime
import json
import zipfile

import numpy as np
import openpyxl
import pytest
import shapely
from qgis.core import QgsCoordinateTransformContext

from damhazard import cli
from damhazard.algorithms.inputs.study_file import parse_study
from damhazard.algorithms.inputs.tables import TableSource, decode
from damhazard.algorithms.run import InputError, Run
from damhazard.algorithms.study.definition import load_study
from damhazard.algorithms.study.pipeline import run_study
from damhazard.processing_provider.bridge.reading import qgis_reading
from support import at, make_layer, run, save_layer, shared, write_grid

HOMES = ["name,longitude,latitude,people", "Home 1,-68.9999,41.8217,3", "Home 2,-68.9998,41.8217,3"]
POINTS = {
    "plain": "\n".join(HOMES).encode(),
    "a title": "\n".join(["Homes below the dam", "", *HOMES]).encode(),
    "Excel's sep": "\n".join(["sep=,", *HOMES]).encode(),
    "UTF-16": "\n".join(HOMES).replace(",", "\t").encode("utf-16"),
    "decimal commas": "\n".join(HOMES).replace(",", ";").replace(".", ",").encode(),
    "degrees": "\n".join(["name,Longitude (°),Latitude [deg],people", *HOMES[1:]]).encode(),
    "a total": "\n".join([*HOMES, "Total,,,6"]).encode(),
    "a total of every column": "\n".join([*HOMES, "Total,-137.9997,83.6434,6"]).encode(),
}


@pytest.fixture
def command(tmp_path, capsys):
    """Runs more lines of a study of 100 people in medium severity. Gives the JSON, or the refusal."""
    write_grid(tmp_path / "d.tif", np.full((4, 4), 12), units="ft")
    save_layer(make_layer([at(shapely.Point(5, 5))], people=[100], few=[10]), tmp_path / "s.gpkg")

    def call(more, start="structures: s.gpkg\n"):
        (tmp_path / "study.yaml").write_text(
            f"version: 1\ndepth: d.tif\noccupant_fields: people\n{start}{more}"
        )
        found = []
        for study, out in (("study.yaml", "out"), ("out/result.gpkg", "out/again/deeper")):
            code = cli.main(["run", str(tmp_path / study), "--out", str(tmp_path / out), "--json"])
            printed = capsys.readouterr()
            if code == cli.BAD_INPUT and not found:
                return printed.err
            assert code == 0, printed.err
            found.append(json.loads(printed.out))
        assert found[0]["life_loss_weighted"] == found[1]["life_loss_weighted"]
        return found[0]

    return call


def workbook(path, hidden=(), formats=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
        for cell, code in formats:
            sheet[cell].number_format = code
    book.save(path)
    return path


def times(occupancy):
    return [["name", "share", "occupancy"], ["Day", 1, occupancy]]


def test_the_visible_sheet_gives_the_fault_tree():
    assert run("faulttree", INPUT=shared("faults/inputs/two_sheets.xlsx"))["PROBABILITY"] == pytest.approx(
        0.55
    )


def test_a_sheet_is_the_one_visible_that_fits_or_is_named(tmp_path, command):
    workbook(tmp_path / "t.xlsx", hidden=["Old"], Old=times(0.1), Notes=[["Read me"]], New=times(0.5))
    assert command("times: t.xlsx")["par"] == pytest.approx(50)
    workbook(tmp_path / "t.xlsx", Old=times(0.1), New=times(0.5))
    assert 'several sheets that could be this table: "Old", "New"' in command("times: t.xlsx")
    assert command("times: t.xlsx|layername=New")["par"] == pytest.approx(50)
    assert 'no sheet "Nw". Did you mean "New"?' in command("times: t.xlsx|layername=Nw")


@pytest.mark.parametrize("stored", [b"<v />", b"<v>0</v>"])
def test_a_formula_that_was_never_worked_out_is_refused(tmp_path, command, stored):
    with zipfile.ZipFile(workbook(tmp_path / "raw.xlsx", A=times("=1+1"))) as raw:
        parts = {name: raw.read(name) for name in raw.namelist()}
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w") as book:
        for name, data in parts.items():
            book.writestr(name, data.replace(b"<v></v>", b"<v />").replace(b"<v />", stored))
    assert "the formula in C2 has no stored value" in command("times: t.xlsx")


def test_a_cell_is_read_as_the_sheet_shows_it(tmp_path):
    rows = [["AEP (%)", "minutes"], [0.01125, datetime.time(1, 30)], [2, 5]]
    table = TableSource.from_file(workbook(tmp_path / "t.xlsx", formats=[("A2", "0.000%")], A=rows)).read(
        "aep"
    )
    assert table.numbers("aep", maximum=1).tolist() == [0.01125, 0.02]
    with pytest.raises(InputError, match='"01:30:00" is not a number'):
        table.numbers("minutes")


@pytest.mark.parametrize(
    ("more", "par"),
    [
        ("times: [{name: Day, share: 1, occupant_fields: [people, few]}]", 110),
        ("times: [{name: Day, share: 50%, occupancy: 50%}, {name: Night, share: 50%, occupancy: 20%}]", 50),
        ("times: [&n {name: Night, share: 0.5, occupancy: 0.3}, {<<: *n, name: Day}]", 30),
        ('scenarios: [{name: A, depth: {path: d.tif, crs: "EPSG:32619", nodata: [[99, .inf]]}}]', 100),
        ("scenarios: [{name: A, depth: 'GTIFF_DIR:1:d.tif', warning_minutes: N/A}]", 100),
    ],
)
def test_a_row_takes_what_the_top_level_takes(command, more, par):
    assert command(more)["par"] == pytest.approx(par)


def test_a_value_that_would_be_dropped_is_refused(tmp_path, command):
    (tmp_path / "t.csv").write_text("name,,occupancy\nA,90,1\n")
    assert '"column 2 with no name" is not a column' in command("scenarios: t.csv")
    (tmp_path / "t.csv").write_text("name,Depth (m)\nA,d.tif\n")
    assert 'the "m" of its header cannot be applied' in command("scenarios: t.csv")
    assert '"none" is not a number' in command(
        "warning_minutes: 90\nscenarios: [{name: A, warning_minutes: none}]"
    )


@pytest.mark.parametrize("form", POINTS)
def test_a_table_of_points_reads_alike_everywhere(tmp_path, command, form):
    (tmp_path / "homes.csv").write_bytes(POINTS[form])
    assert command("structures: homes.csv", start="")["par"] == 6
    study = load_study(tmp_path / "study.yaml", qgis_reading(tmp_path, QgsCoordinateTransformContext()))
    assert run_study(study, Run()).assessment.governing.par == 6
    given = {"DEPTH": tmp_path / "d.tif", "STRUCTURES": tmp_path / "homes.csv", "OCCUPANT_FIELDS": ["people"]}
    assert run("structurepar", **given)["PAR"] == 6


def test_a_row_whose_coordinates_do_not_fit_is_named(tmp_path, command):
    (tmp_path / "homes.csv").write_text("\n".join([*HOMES, "Home 3,500005,4629995,3"]))
    assert "row 4: 500005, 4629995 is no longitude" in command("structures: homes.csv", start="")


@pytest.mark.parametrize(
    ("line", "value"),
    [
        ("dam_name: Cedar Creek Dam #2", "Cedar Creek Dam #2"),
        ("dam_name: Cedar Creek Dam # 2  # as the state has it", "Cedar Creek Dam # 2"),
        ("dam_name: #2 Dam", "#2 Dam"),
        ("dam_name: Cedar Creek Dam # as the state has it", "Cedar Creek Dam"),
        ("depth: Dam #2/depth.tif", "Dam #2/depth.tif"),
        ("depth: depth.tif #2 was old.tif", "depth.tif"),
        ("warning_minutes: 30 #2 sirens", "30"),
    ],
)
def test_a_number_sign_in_a_name_is_kept(line, value):
    assert list(parse_study(f"version: 1\n{line}\n", "s").values()) == [value]


def test_a_key_that_unfolds_without_end_is_refused():
    levels = ["&a0 [x,x,x,x,x,x,x,x,x]", *(f"&a{n} [{','.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 11))]
    with pytest.raises(InputError, match="line 2: a key must be a word"):
        parse_study(f"version: 1\n? [{', '.join(levels)}]\n: 1", "s")


def test_one_windows_byte_leaves_the_other_accents():
    assert decode("Étang, Peña, ".encode() + "Côte’s".encode("cp1252")) == "Étang, Peña, Côte’s"


@pytest.mark.parametrize(
    ("field", "key", "table"),
    [
        ("GISJOIN", "G09000100101011000", "GISJOIN,STATE,pop\nG09000100101011000,Connecticut,40"),
        ("GEOID20", "090010101011000", "GISJOIN,pop\nGIS Join Match Code,Total\nG09000100101011000,40"),
        ("GEOID20", "090010101011000", "pop,state,county,tract,block\n40,09,001,010101,1000"),
        ("GEOID", "090010101011", "pop,state,county,tract,block group\n40,9,1,10101,1"),
    ],
)
def test_a_census_table_joins_as_its_publishers_key_it(tmp_path, field, key, table):
    (tmp_path / "p1.csv").write_text(table)
    given = {"DEPTH": write_grid(tmp_path / "d.tif", np.ones((4, 4))), "CENSUS_TABLE": tmp_path / "p1.csv"}
    blocks = make_layer([at(shapely.box(0, 0, 40, 40))], **{field: [key]})
    assert run("blockpar", BLOCKS=blocks, POPULATION_FIELD="pop", **given)["PAR"] == pytest.approx(40)
