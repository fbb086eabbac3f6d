import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from strips import FERC, JONKMAN, NIGHT, blocks, grids, homes, line, spots

from damhazard.algorithms.assessment.assess_inputs import AssessInputs, NameInputs
from damhazard.algorithms.assessment.conclusion import conclude
from damhazard.algorithms.assessment.overlays import survey_study
from damhazard.algorithms.consequences.classes import Figures, SchemeInputs, classify
from damhazard.algorithms.inputs.files import FileLayer
from damhazard.algorithms.inputs.rasters import RasterSource
from damhazard.algorithms.inputs.spec import Kind, parameters_of
from damhazard.algorithms.inputs.tables import TableSource
from damhazard.algorithms.run import InputError, Run
from support import FEET, ROOT, make_layer, refusal, run, save_layer, write_grid, write_table

TEMPLATES = ROOT / "resources" / "templates"


@pytest.mark.parametrize(
    ("more", "name", "is_serious"),
    [
        (lambda _: {"RATES": TEMPLATES / "rates.csv"}, "RATES", True),
        (lambda _: {"SHARE_STAYING": 0.1, "METHOD": FERC}, "SHARE_STAYING", False),
        (lambda _: {"OBSERVERS": True}, "OBSERVERS", False),
        (lambda at: grids(at, ARRIVAL=[5, 5]) | {"WARNING_MINUTES": 90}, "ARRIVAL", True),
        (lambda _: {"HIGH_ZONE": blocks((1, 2))}, "HIGH_ZONE", True),
        (
            lambda at: grids(at, VELOCITY=[1, 1]) | {"HIGH_ZONE": blocks((0, 1)), "METHOD": JONKMAN},
            "HIGH_ZONE",
            False,
        ),
    ],
)
def test_an_input_with_no_effect_is_named(tmp_path, more, name, is_serious):
    result = run("assess", **grids(tmp_path, DEPTH=[4, 0]), **homes(100), **more(tmp_path))
    assert re.search(rf"{name}.* not used", result["REVIEW" if is_serious else "WARNINGS"])


def test_homes_without_blocks_are_refused(tmp_path):
    given = grids(tmp_path, DEPTH=[4, 0]) | homes(0, 1)
    assert "give the homes as STRUCTURES" in refusal("assess", **given, HOMES=make_layer(spots(20)))


def test_a_scenarios_warning_comes_before_a_times(tmp_path):
    given = grids(tmp_path, DEPTH=[4, 0]) | homes(100)
    scenarios = write_table(tmp_path / "s.csv", f"name,depth,warning_issued\nLate,{given.pop('DEPTH')},30")
    times = write_table(tmp_path / "t.csv", "name,share,warning_issued\nAlways,1,-15")
    result = run("assess", **given, SCENARIOS=scenarios, TIMES=times)
    assert result["LIFE_LOSS"] == pytest.approx(45)
    assert "The time's WARNING_ISSUED was not used" in result["WARNINGS"]


@pytest.mark.parametrize("units", [FEET, 0])
@pytest.mark.parametrize(
    ("typed", "depth_m", "loss"), [({"HIGH_DV": 160}, 6, 225), ({"MIN_DEPTH": 1}, 0.9, 3)]
)
def test_a_scenarios_unit_does_not_change_a_typed_threshold(tmp_path, units, typed, depth_m, loss):
    in_feet = {
        name: write_grid(tmp_path / f"{name}.tif", [[metres / 0.3048, 0]], units="ft")
        for name, metres in (("DEPTH", depth_m), ("VELOCITY", 4))
    }
    metric = grids(tmp_path, DEPTH=[depth_m, 0], VELOCITY=[4, 0])
    table = write_table(
        tmp_path / "s.csv", f"name,depth,velocity,units\nSI,{metric['DEPTH']},{metric['VELOCITY']},metres"
    )
    result = run(
        "assess", **in_feet, **homes(100), **typed, UNITS=units, SCENARIOS=table, SCENARIO_TABLE="memory:"
    )
    assert [feature["life_loss"] for feature in result["SCENARIO_TABLE"].getFeatures()] == pytest.approx(
        [loss] * 2
    )


def _outcome(inputs):
    """All that a run shows, and its findings."""
    assessment = conclude(survey_study(inputs, Run()), inputs, Run())
    shown = []
    for case in assessment.cases:
        overlaid = case.situation.overlay.failure
        shown += [case.scenario, case.time, case.hazard_class, case.figures, case.loss(), case.counted]
        shown += [overlaid.zones and (overlaid.zones.scheme, overlaid.zones.codes.tolist()), overlaid.dam]
        shown += [
            (name, field, np.asarray(values).tolist())
            for name, exposure in case.situation.failure.items()
            for field, values in exposure.columns.items()
        ]
    return repr(shown), assessment.warnings


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    """A value for each parameter that takes data or text."""
    folder = tmp_path_factory.mktemp("samples")

    def stored(name, layer):
        save_layer(layer, folder / f"{name}.gpkg")
        return FileLayer(folder / f"{name}.gpkg")

    rasters = {
        parameter.name: RasterSource.from_file(
            grids(folder, **{parameter.name.upper(): [1, 0, 1, 0]}).popitem()[1]
        )
        for parameter in parameters_of(AssessInputs)
        if parameter.kind is Kind.RASTER
    }
    fields = {"pop": [30], "other": [1]}
    areas, points = (
        stored("areas", blocks((0, 4), **fields)),
        stored("points", make_layer(spots(1), **fields, sites=[2])),
    )
    lines = stored("lines", line(0, 4, users=[9], other=[1]))
    tables = {name: TEMPLATES / f"{name}.csv" for name in ("scenarios", "times", "rates")}
    tables |= {
        "scheme_table": TEMPLATES / "scheme.csv",
        "census_table": write_table(folder / "c.csv", "GEOID,pop\n1,2"),
    }
    by_shape = {"polygon": areas, "point": points, "line": lines}
    return (
        rasters
        | {name: TableSource.from_file(Path(path)) for name, path in tables.items()}
        | {p.name: by_shape[p.shapes[0]] for p in parameters_of(AssessInputs) if p.kind is Kind.LAYER}
        | {"recreation": stored("beach", blocks((0, 4), visits=[20], open_hours=[12], rise_m_h=[300]))}
        | {"rise_rate": RasterSource.from_file(grids(folder, RISE_RATE=[600, 600, 600, 0])["RISE_RATE"])}
        | {"depth": RasterSource.from_file(grids(folder, DEPTH=[1.3, 4, 0.2, 0])["DEPTH"])}
    )


def _another(parameter, samples):
    if parameter.kind in (Kind.NUMBER, Kind.INTEGER):
        return min(parameter.maximum, 20) if parameter.default is None else (parameter.default / 2 or 0.5)
    if parameter.name == "time_of_day":
        return parameter.choices[NIGHT]
    if parameter.kind is Kind.CHOICE:
        return parameter.choices[1] if parameter.choices[1] is not parameter.default else parameter.choices[0]
    plain = {
        Kind.FLAG: not parameter.default,
        Kind.FIELD: "other",
        Kind.FIELDS: ("other",),
        Kind.TEXT: "other",
    }
    return plain[parameter.kind] if parameter.kind in plain else samples[parameter.name]


@pytest.mark.parametrize("layer", ["blocks", "structures", "recreation"])
def test_every_parameter_changes_the_result_or_is_refused_or_named(samples, layer):
    base = AssessInputs(depth=samples["depth"], **{layer: samples[layer]})
    before, ignored = _outcome(base), []
    names = {parameter.name for parameter in parameters_of(NameInputs)}  # They title the report.
    names |= {parameter.name for parameter in parameters_of(SchemeInputs) if not parameter.used}  # See below.
    for parameter in parameters_of(AssessInputs):
        if parameter.name in ("depth", layer, *names):
            continue
        try:
            shown, findings = _outcome(replace(base, **{parameter.name: _another(parameter, samples)}))
        except InputError:
            continue
        if shown == before[0] and set(findings) <= set(before[1]):
            ignored.append(parameter.name)
    assert ignored == []


@pytest.mark.parametrize(
    "parameter", [p for p in parameters_of(SchemeInputs) if not p.used][1:], ids=lambda p: p.name
)
def test_each_stated_loss_raises_the_class_of_an_empty_valley(parameter):
    value = parameter.choices[-1] if parameter.kind is Kind.CHOICE else 1e6
    assert classify(Figures(par=0), SchemeInputs(**{parameter.name: value}), Run()).rank > 1
