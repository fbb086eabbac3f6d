"""The class that the panel shows: its doubts, how they are settled, and that a quick run equals a full one."""

from dataclasses import replace

import numpy as np
import openpyxl
import pytest
import shapely
from panel import (
    add,
    captions,
    choose,
    click,
    editor,
    follow,
    is_in_view,
    message,
    plain,
    press_run,
    refused_run,
    settle,
    shown,
    type_in,
)
from qgis.core import QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest

from damhazard.algorithms.assessment.reuse import QUICK
from damhazard.algorithms.run import Run
from damhazard.algorithms.study import pipeline
from damhazard.ui import layout
from damhazard.ui.digest import digest_of
from support import SAMPLE, at, make_layer, write_grid


def half_covered(tmp_path, people):
    """The one block stops halfway across the flood."""
    depth = write_grid(tmp_path / "d.tif", np.pad(np.full((4, 4), 1.0), 2), units="ft")
    blocks = make_layer([at(shapely.box(20, 20, 40, 60))], name="tracts", POP20=[people])
    return add(QgsRasterLayer(depth, "Depth (Max)"), blocks)


def test_undetermined_says_why_above_the_class_and_leads_to_what_settles_it(dock, tmp_path):
    half_covered(tmp_path, 0)
    assert not is_in_view(dock, "layers_complete")
    press_run(dock)
    above, _, below = shown(dock).partition("\nUndetermined\n")
    assert '50% of the flood lies outside "tracts"' in above and "Census blocks" in above
    assert "50%" not in below.partition("people at risk")[0]
    assert "50% of the flood" in captions(layout.ensure(QgsProject.instance(), dock.session.digest))
    follow(dock, "The layers are complete")
    assert dock.tabs.currentWidget() is dock.setup and is_in_view(dock, "layers_complete")
    QTest.keyClick(editor(dock, "layers_complete").widget, Qt.Key.Key_Space)
    press_run(dock)
    assert "\nLow\n" in shown(dock) and "You stated that the layers are complete" in shown(dock)


def test_complete_is_not_said_of_other_layers(dock, tmp_path):
    _, blocks = half_covered(tmp_path, 0)
    dock.setup.set_values({"layers_complete": True})
    press_run(dock)
    choose(dock, "blocks", add(blocks.clone())[0])
    assert is_in_view(dock, "layers_complete") and not editor(dock, "layers_complete").value()
    assert press_run(dock).hazard_class.label == "Undetermined"


def test_a_doubt_outlasts_a_what_if_and_a_quick_run(dock, tmp_path):
    half_covered(tmp_path, 6)
    press_run(dock)
    assert "\nAt least Significant\n" in shown(dock)
    QTest.keyClick(dock.result.what_if.choices["scheme"].widget, Qt.Key.Key_Down)
    settle(dock)
    assert "class is At least Significant" in plain(dock.result.what_if.answer.text())
    click(dock.result.what_if.keep_button)
    settle(dock)
    assert "\nAt least Significant\n" in shown(dock) and "Washington" in shown(dock)


def test_an_own_scheme_is_asked_for_and_read_from_a_named_sheet(dock, village, tmp_path):
    book = openpyxl.Workbook()
    for name, least in (("Draft", 500), ("Adopted", 50)):
        sheet = book.create_sheet(name)
        for row in (["class", "figure", "at_least"], ["Minor"], ["Major", "par", least]):
            sheet.append(row)
    book.save(tmp_path / "rules.xlsx")
    assert not is_in_view(dock, "scheme_table")
    choose(dock, "scheme", "own")
    assert message(dock) == "Still needed: Your own scheme" and is_in_view(dock, "scheme_table")
    table = editor(dock, "scheme_table")
    table.restore(str(tmp_path / "rules.xlsx"))
    assert "several sheets" in refused_run(dock) and table.sheet.isVisibleTo(dock.setup)
    QTest.keyClick(table.sheet, Qt.Key.Key_End)
    assert press_run(dock).hazard_class.label == "Major"

    dock.save_study(tmp_path / "study.yaml")
    QgsProject.instance().write(str(tmp_path / "dam.qgz"))
    QgsProject.instance().read(str(tmp_path / "dam.qgz"))
    assert table.sheet.currentText() == "Sheet: Adopted"
    dock.session.begin(None)
    dock.open_study(tmp_path / "study.yaml")
    assert press_run(dock).hazard_class.label == "Major"
    QTest.keyClick(table.sheet, Qt.Key.Key_Up)
    assert dock.session.is_stale and press_run(dock).hazard_class.label == "Minor"


def test_a_table_of_points_in_a_study_reaches_its_box(dock, tmp_path):
    write_grid(tmp_path / "d.tif", np.full((4, 4), 12), units="ft")
    (tmp_path / "homes.csv").write_text("longitude,latitude,people\n-68.9999,41.8217,3\n")
    (tmp_path / "s.yaml").write_text(
        "version: 1\ndepth: d.tif\nstructures: homes.csv\noccupant_fields: people"
    )
    dock.open_study(tmp_path / "s.yaml")
    assert press_run(dock).par == 3


def test_a_water_surface_as_a_depth_is_refused_at_its_box(dock, village, tmp_path):
    surface = write_grid(
        tmp_path / "w.tif", np.pad(np.full((4, 4), 940.0), 1, constant_values=np.nan), units="ft"
    )
    choose(dock, "depth", add(QgsRasterLayer(surface, "Peak"))[0])
    assert refused_run(dock).startswith("Stopped.") and dock.session.digest is None
    assert dock.setup.form.mark_of("depth").count("The run stopped at this.")


@pytest.mark.parametrize(
    "changes",
    [
        {"warning_issued": -90.0, "scheme": "north_carolina", "residents_from": "structures"},
        {"warning_issued": None, "warning_minutes": 20.0, "method": "dekay", "dam_name": "Mill"},
    ],
)
def test_a_quick_run_and_a_what_if_equal_a_full_run(dock, monkeypatch, changes):
    """On the sample, which has two scenarios, three times, a flood without failure and every kind of layer."""
    dock.open_study(SAMPLE / "study.yaml")
    for fold in dock.setup.analyses.values():
        fold.tick.setChecked(False)
    press_run(dock)
    first = dock.results
    assert changes.keys() <= QUICK
    dock.setup.set_values(changes)
    with monkeypatch.context() as patch:
        patch.setattr(pipeline, "survey_study", None)
        press_run(dock)
        quick = dock.results
        tried = pipeline.what_if(
            first, Run(), **{name: getattr(quick.study.inputs, name) for name in changes}
        )
    press_run(dock)  # With no change, it reads everything again.
    assert dock.results.assessment.governing.situation is not quick.assessment.governing.situation

    def seen(results):
        losses = [(case.par, case.loss(), case.hazard_class) for case in results.assessment.cases]
        return losses, vars(replace(digest_of(results), date=""))

    assert seen(first) != seen(dock.results)
    assert seen(quick) == seen(dock.results)
    assert seen(tried) == seen(dock.results)


def test_a_flood_is_made_again_only_when_what_made_it_has_changed(dock, village, tmp_path):
    def grid(name, values):
        path = write_grid(tmp_path / f"{name}.tif", np.pad(values, 1, constant_values=np.nan), units="ft")
        return QgsRasterLayer(path, name)

    surface, _ = add(grid("WSE", np.full((3, 3), 112.0)), grid("terrain", np.full((4, 4), 100.0)))
    click(dock.setup.sources["depthfromwse"])
    first, made = press_run(dock), dock.results.made
    type_in(dock, "occupancy", "2")
    assert press_run(dock).par == pytest.approx(2 * first.par) and dock.results.made is made
    other = grid("lower", np.full((3, 3), 101.0))
    other.setName(surface.name())
    choose(dock, "wse", add(other)[0], "depthfromwse")
    assert press_run(dock).loss() < first.loss() and dock.results.made is not made
