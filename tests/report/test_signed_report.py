"""The report and the workbook, as the regulator who gets them would read them."""

import hashlib
import json
import re
import shutil
import subprocess
from dataclasses import replace
from datetime import date

import openpyxl
import pytest
import shapely
from osgeo import ogr
from qgis.core import QgsCoordinateTransformContext

from damhazard.algorithms.output.outcome import Listing, Section
from damhazard.algorithms.output.spreadsheet import write_spreadsheet
from damhazard.algorithms.report.headline import headline
from damhazard.algorithms.run import Finding, Rank, Run
from damhazard.algorithms.study.definition import load_study, study_from
from damhazard.algorithms.study.pipeline import Targets, export, first_page, result_layers, run_study, what_if
from damhazard.processing_provider.bridge.pdf import write_pdf
from damhazard.processing_provider.bridge.reading import qgis_reading
from support import SAMPLE, at, make_layer, save_layer, shared, write_grid


def study_in(folder, **keys):
    return study_from(keys, qgis_reading(folder, QgsCoordinateTransformContext()), "the study")


def pages_of(pdf):
    text = subprocess.run(
        ["pdftotext", "-layout", pdf, "-"], check=True, capture_output=True, text=True
    ).stdout
    text = text.replace("ﬁ", "fi").replace("ﬂ", "fl").replace("ﬀ", "ff").replace("ﬃ", "ffi")
    return [" ".join(page.split()) for page in text.split("\f")[:-1]]


def words_of(report):
    return re.sub(r"<style>.*?</style>|<[^>]*>", " ", report.read_text(encoding="utf-8"), flags=re.S)


def rows_of(workbook, sheet):
    return list(openpyxl.load_workbook(workbook)[sheet].values)


@pytest.fixture(scope="module")
def sample():
    study = load_study(SAMPLE / "study.yaml", qgis_reading(SAMPLE, QgsCoordinateTransformContext()))
    study.sections["evacuation"] |= {"iterations": 20, "sweep_iterations": 2}
    return run_study(study, Run())


@pytest.fixture(scope="module")
def written(sample, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    targets = replace(Targets.inside(folder), pdf=folder / "report.pdf", write_pdf=write_pdf)
    export(sample, targets, Run(), dam_owner="<b>Mill & Co</b>", prepared_by="The author", checked_by="=1+1")
    return targets


def test_the_first_page_stands_alone(written):
    first, second, *_ = pages_of(written.pdf)
    for words in (
        "RI04221",
        "<b>Mill & Co</b>",
        "41.8073° N, 71.5019° W",
        "22 ft high, stores 55 acre-ft",
        str(date.today()),
        "Hazard class: High Level II",
        "this class covers 31 to 300",
        "37 people are at risk",
        "the structures put 67",
        "warning is issued at the",
        "Above the guideline",
        "reconstruction from",
        "Prepared by The author Signature",
        "Checked by =1+1 Signature",
    ):
        assert words in first
    assert not re.search(r"36\.5|16\.5|37 \(31", first)
    assert second.startswith("Contents")
    assert "<b>Mill" not in written.report.read_text(encoding="utf-8")


def test_the_contents_give_each_headings_page(written):
    pages = pages_of(written.pdf)
    entries = re.findall(r"((?:\d+|Appendix [A-Z])\. \D+?) (\d+)(?= (?:\d+|Appendix [A-Z])\. )", pages[1])
    assert len(entries) > 12
    for heading, page in entries:
        assert pages[int(page) - 1].count(heading) == 1 + (page == "2"), heading


def test_a_study_in_feet_has_no_metres_no_parameter_names_and_no_idle_digits(written):
    text = re.sub(r"\(typed as .*?\)", "", words_of(written.report))
    assert re.findall(r"[\d(] ?(?:m|km|m²|km²|m³|m/s|m²/s|km/h)(?![\w/])", text) == []
    assert re.findall(r"\b[A-Z]{3,}_[A-Z_]+\b|acer11_curves", text) == []
    assert (
        re.findall(r"\d\.\d+ (?:people|residents)|\$\d{1,3}(?:,\d{3})*,(?!000)\d{3},(?!000)\d{3}", text) == []
    )
    assert "Life loss is the people at risk times a fatality rate" in text


def test_the_workbook_has_numbers_that_redo_the_total(written):
    figures = dict(rows_of(written.spreadsheet, "Key figures")[1:])
    assert figures["Population at risk"] == pytest.approx(36.5, abs=0.1)
    assert figures["Flooded area (sq mi)"] == pytest.approx(0.04, abs=0.005)
    _, *rows, total = rows_of(written.spreadsheet, "Life loss")
    assert sum(row[2] * row[3] for row in rows) == pytest.approx(total[4]) == figures["Life loss"]
    book = openpyxl.load_workbook(written.spreadsheet)
    assert [row[0] for row in book["Contents"].values][1:] == book.sheetnames[1:]
    assert "Risk" in book.sheetnames and not any(name.endswith(" i") for name in book.sheetnames)
    assert all(sheet.freeze_panes == "A2" and sheet["A1"].font.b for sheet in book)
    assert book["Key figures"]["B2"].number_format == "#,##0.0"
    assert book["Key figures"].column_dimensions["A"].width > 30
    assert {cell.data_type for row in book["Notes"] for cell in row if cell.value == "=1+1"} == {"s"}


def test_gdal_reads_a_workbook_of_awkward_names(tmp_path):
    titles = ["a/b: 'c' [d]", "A B  c d", "x" * 40, "x" * 41, ""]
    tables = [Listing(title, ["Name", "PAR"], [("\x01<&>", 1.5), ("b", float("nan"))]) for title in titles]
    write_spreadsheet(tmp_path / "t.xlsx", "T", [Section("S", tables)])
    book = ogr.Open(str(tmp_path / "t.xlsx"))
    assert len({layer.GetName().lower() for layer in book}) == 7
    assert [*next(iter(book.GetLayer(2))).items().values()] == [" <&>", 1.5]


def test_the_greatest_population_at_risk_stays_in_the_headline_whatever_the_warning(sample):
    warned = what_if(sample, Run(), warning_issued=-90)
    said = headline(warned.assessment, warned.warnings, warned.wording)
    assert said.people.startswith("37 people are at risk in the case with the most")
    assert any("90 minutes before the failure" in text for text in said.assumptions)
    with pytest.raises(TypeError, match="min_depth"):
        what_if(sample, Run(), min_depth=1)


def test_warning_saves_lives_in_the_samples_evacuation(written):
    header, *rows = rows_of(written.spreadsheet, "Alternatives")
    losses = {row[0]: row[header.index("Life loss")] for row in rows}
    assert losses["As it stands"] > 2 * losses["Both"] and losses["As it stands"] > 1


def test_serious_findings_stand_above_the_class_on_one_page_however_many(sample, tmp_path):
    serious = [Finding(f"Fault {n}. " + "It is long. " * 25, Rank.SERIOUS) for n in range(9)]
    write_pdf(tmp_path / "one.pdf", sample.title, first_page(replace(sample, warnings=serious)))
    (page,) = pages_of(tmp_path / "one.pdf")
    assert page.index("Fault 0") < page.index("4 more serious findings") < page.index("Hazard class:")


@pytest.mark.parametrize("word", ["Liquefaction", "q" * 300])
def test_a_word_is_broken_only_where_it_would_run_off_the_page(tmp_path, word):
    table = Listing(
        "T", ["A", "B", *["A long heading of short words"] * 7], [["a", f"{word} of it", *[1] * 7]]
    )
    write_pdf(tmp_path / "t.pdf", "T", [Section("S", [table])])
    text = " ".join(pages_of(tmp_path / "t.pdf"))
    assert word in text if len(word) < 20 else text.count("q") == len(word)


def test_seaside_splits_the_loss_by_source_and_names_the_default_traffic():
    keys = {"depth": "Tsu_500yr_Hmax.tif", "velocity": "Tsu_500yr_Vmax.tif", "units": "metres"}
    keys |= {"structures": "../nsi/nsi-seaside.json", "roads": "evacuation/road_network.shp"}
    results = run_study(
        study_in(shared("data/seaside"), **keys, warning_minutes=30, time_of_day="night"), Run()
    )
    said = headline(results.assessment, results.warnings, results.wording)
    assert [row[0] for row in said.by_source] == ["Structures", "Roads"]
    assert said.by_source[0][1:3] == pytest.approx((3918, 0.007 * 3366 + 0.04 * 552))
    assert "Roads have one rate, with no range" in said.loss
    assert any("traffic" in text for text in said.assumptions + said.serious)


@pytest.fixture
def town(tmp_path):
    write_grid(tmp_path / "depth.tif", [[2.0, 2.0]])
    save_layer(make_layer([at(shapely.box(0, 0, 20, 10))], pop=[10]), tmp_path / "blocks.shp")
    return lambda **keys: study_in(tmp_path, depth="depth.tif", blocks="blocks.shp", **keys)


def said_of(study):
    results = run_study(study, Run())
    return headline(results.assessment, results.warnings, results.wording)


def test_a_count_that_may_miss_people_is_a_floor_and_none_counted_is_not_nobody(town, tmp_path):
    save_layer(make_layer([at(shapely.box(0, 0, 10, 10))], pop=[40]), tmp_path / "blocks.shp")
    half = said_of(town(scheme="washington"))
    assert half.hazard_class == "At least High Level II" and half.serious[0] not in half.rule
    assert half.people.startswith("At least 40 people are") and half.loss.startswith("Among those counted")
    save_layer(make_layer([at(shapely.box(0, 0, 10, 10))], pop=[0]), tmp_path / "blocks.shp")
    none = said_of(town())
    assert (none.hazard_class, none.people) == ("Undetermined", "Of those counted, no person is at risk.")


def test_a_reviewer_can_redo_what_the_failure_adds(town, tmp_path):
    """Five people a cell. One cell goes from low severity to medium, and the other from dry to low."""
    write_grid(tmp_path / "depth.tif", [[4.0, 1.0]])
    write_grid(tmp_path / "anyway.tif", [[1.0, 0.0]])
    results = run_study(town(no_failure_depth="anyway.tif"), Run())
    export(results, targets := Targets.inside(tmp_path / "out"), Run())
    total = rows_of(targets.spreadsheet, "What the failure adds")[-1]
    assert total[1:] == pytest.approx((10, 5, 5, 5, 0.75 + 0.05, 0.05, 0.75))
    assert "5 people whom the flood reaches anyway would be worse off" in words_of(targets.report)


def test_the_greatest_people_and_the_greatest_loss_are_each_given_with_their_case(town, tmp_path):
    write_grid(tmp_path / "deep.tif", [[4.0, 0.0]])
    said = said_of(town(scenario_name="Wide", scenarios=[{"name": "Deep", "depth": "deep.tif"}]))
    assert "worst of 2 cases: Deep" in said.rule and "estimated at 0.75" in said.loss
    assert "10 people are at risk in the case with the most (Wide), and 5 in this one" in said.people


def test_a_loss_without_failure_that_was_not_worked_out_is_blank(sample):
    scenarios = result_layers(sample)["scenarios"].columns
    blank = [loss is None for loss in scenarios["life_loss_no_failure"]]
    assert blank == [name == "Sunny day" for name in scenarios["scenario"]]


def test_every_field_that_the_assessment_adds_has_an_alias(sample):
    layers = result_layers(sample)
    for source, exposure in sample.assessment.governing.situation.failure.items():
        layer = layers.get(f"par_{source}") or layers[f"flooded_{source}"]
        assert exposure.columns.keys() <= layer.aliases.keys()


def test_a_default_that_every_time_of_exposure_replaces_is_not_listed(written):
    labels = [row[0] for row in rows_of(written.spreadsheet, "Settings")]
    assert "People in a vehicle" in labels and not {"Time of day", "Land use"} & {*labels}


def test_checksums_are_of_what_was_read(town, tmp_path):
    table = tmp_path / "blocks.dbf"
    before = hashlib.sha256(table.read_bytes()).hexdigest()
    results = run_study(town(warning_minutes=10), Run())
    assert results.changed_files() == []
    save_layer(make_layer([at(shapely.box(0, 0, 20, 10))], pop=[100]), tmp_path / "blocks.shp")
    assert table in results.changed_files()
    export(results, targets := Targets.inside(tmp_path / "old"), Run())
    assert dict(rows_of(targets.spreadsheet, "Checksums"))["blocks.dbf (changed since it was read)"] == before
    again = run_study(town(warning_minutes=12), Run(), earlier=results)
    assert again.assessment.governing.par == pytest.approx(100)
    assert again.read[table].sha256 == hashlib.sha256(table.read_bytes()).hexdigest() != before


def test_a_file_that_changes_during_the_run_gets_no_checksum(town, tmp_path):
    def swap(_):
        shutil.copyfile(write_grid(tmp_path / "other.tif", [[9.0, 9.0, 9.0]]), tmp_path / "depth.tif")

    assert run_study(town(), Run(), on_assessed=swap).read[tmp_path / "depth.tif"].sha256 == ""


def test_only_used_settings_are_listed_and_a_download_gets_its_credit(town, tmp_path):
    source = {
        "address": "https://example.org/blocks",
        "date": "2026-01-02",
        "edition": "2020",
        "credit": "=A <b>bureau</b>",
    }
    (tmp_path / "blocks.shp.source.json").write_text(json.dumps(source))
    (tmp_path / "depth.tif.source.json").write_text("[")
    export(run_study(town(min_depth=0.25), Run()), targets := Targets.inside(tmp_path / "out"), Run())
    settings = {row[0]: row[1:] for row in rows_of(targets.spreadsheet, "Settings")}
    assert settings["Dry up to this depth"] == ("0.25 m", "the study")
    assert not [label for label in settings if re.search("bus|vehicle|traffic|Arrival", label)]
    downloads = {row[0]: row[1:] for row in rows_of(targets.spreadsheet, "Downloaded data")}
    assert downloads["blocks.shp"] == tuple(source.values())
    words = words_of(targets.report)
    assert "=A &lt;b&gt;bureau" in words and "depth.tif.source.json&quot; is damaged" in words
