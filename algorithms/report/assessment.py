"""An assessment as figures, layers and a report, with the result first."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..assessment.assess_inputs import AssessInputs
from ..assessment.cases import Case
from ..assessment.conclusion import Assessment
from ..consequences.categories import ferc_category
from ..consequences.lifeloss import METHOD_TABLES
from ..consequences.warning_times import FailureCause
from ..flood.ratings import SeverityScheme
from ..inputs.units import Units
from ..output.layers import ResultLayer
from ..output.listings import as_table
from ..output.outcome import Listing, Outcome, Part, Placing, Section, Text
from ..words import lives
from .community_pages import TABLE_FIELDS, community_listings, community_sections
from .flood_checks import CHECK_TABLES, findings_section
from .inundation import Atlas
from .result_map import losses_of, map_layers
from .sums import (
    added_listing,
    cases_listing,
    changes_listing,
    loss_listing,
    par_listing,
    place_listing,
    scenarios_table,
    weighted_listing,
)

_SCHEME_TABLES = {SeverityScheme.AUSTRALIAN: ["aidr_classes"], SeverityScheme.DEFRA: ["defra"]}


def assessment_values(assessment: Assessment) -> dict[str, Any]:
    """The governing case's. With a flood without failure, PAR and the losses are what the failure adds."""
    case = assessment.governing
    without = case.as_given or case.no_failure
    damage = max((each.inputs.damage or 0 for each in assessment.cases), default=0)
    return {
        "PAR": case.par,
        "PAR_WORSENED": case.par_worsened,
        "PAR_GREATEST": assessment.greatest_par.par,
        "LIFE_LOSS_GREATEST": assessment.greatest_loss.loss(),
        "LIFE_LOSS": case.loss(),
        "LIFE_LOSS_LOW": case.loss("loss_low"),
        "LIFE_LOSS_HIGH": case.loss("loss_high"),
        "LIFE_LOSS_WEIGHTED": assessment.weighted_loss(case.scenario),
        "PAR_FAILURE": case.failure.par,
        "PAR_NO_FAILURE": without and without.par,
        "LIFE_LOSS_FAILURE": case.failure.estimate.total(),
        "LIFE_LOSS_NO_FAILURE": without and without.estimate.total(),
        "STRUCTURES_FLOODED": case.figures.structures_flooded,
        "STRUCTURES_WORSENED": case.figures.structures_worsened or 0.0,
        "GREATEST_RISE_M": case.figures.building_rise_m,
        "LIVES_IN_JEOPARDY": case.figures.lives_in_jeopardy,
        "WET_AREA_M2": case.situation.overlay.failure.extent.wet_area_m2,
        "FERC_CATEGORY": ferc_category(assessment.greatest_loss.loss(), damage),
        "FINDINGS": findings.count if (findings := case.situation.overlay.findings) else None,
        "HAZARD_CLASS": case.hazard_class.label,
        "REASON": assessment.reason,
        "SCENARIO": case.scenario,
    }


def assessment_outcome(assessment: Assessment, with_report: bool = True) -> Outcome:
    case, values = assessment.governing, assessment_values(assessment)
    inputs, on_map = case.inputs, map_layers(case)
    community = _community(case)
    summary = {name.lower(): [value] for name, value in {"dam_name": inputs.dam_name, **values}.items()}
    tables = [
        ResultLayer("summary", "Summary", summary),
        scenarios_table(assessment),
        *(
            as_table(name, community[name], fields)
            for name, fields in TABLE_FIELDS.items()
            if name in community
        ),
    ]
    layers = {layer.name: layer for layer in [*on_map.values(), *tables]}
    if not with_report:
        return Outcome(values, layers)
    result, *details = assessment_sections(assessment)
    wet = {name: layer for name, layer in on_map.items() if name.startswith("wet_")}
    flood_map = Section("Map", [Atlas(case, wet, case.scenario, Units.METRES).front()])
    return Outcome(
        values, layers, sections=[result, flood_map, *details], method_tables=cited_tables(assessment)
    )


def _community(case: Case) -> dict[str, Listing]:
    counts = [case.inputs.dwellings_field, *case.inputs.count_fields]
    return community_listings(case.situation.failure, case.inputs.road_class_field, counts)


def assessment_sections(assessment: Assessment) -> list[Section]:
    case = assessment.governing
    findings = case.situation.overlay.findings
    return [
        _result_section(assessment),
        *_scenario_sections(assessment),
        _sums_section(case),
        *community_sections(_community(case), case.inputs.occupancy),
        _places_section(case),
        *([replace(findings_section(findings), placing=Placing.APPENDIX)] if findings else []),
    ]


def cited_tables(assessment: Assessment) -> list[str]:
    checks = CHECK_TABLES if assessment.governing.situation.overlay.findings else ()
    return [*method_tables([case.inputs for case in assessment.cases]), *checks]


def loss_in_words(case: Case) -> str:
    spread = f" ({lives(case.loss('loss_low'))} to {lives(case.loss('loss_high'))})"
    return lives(case.loss()) + spread * case.failure.estimate.has_range


def _result_section(assessment: Assessment) -> Section:
    case, values = assessment.governing, assessment_values(assessment)
    figures, extent = case.figures, case.situation.overlay.failure.extent
    added, has_range = " added by the failure" * bool(case.no_failure), case.failure.estimate.has_range
    is_many, depth = len(assessment.cases) > 1, extent.greatest_depth_m
    rows = [
        (f"Population at risk{added}", case.par, True),
        ("People who are wet anyway, but worse off", case.par_worsened, case.no_failure),
        ("Greatest population at risk of any case", values["PAR_GREATEST"], is_many),
        ("People whose lives are in jeopardy", figures.lives_in_jeopardy or 0, True),
        (
            f"Inhabited structures flooded{' only by the failure' * bool(added)}",
            figures.structures_flooded,
            True,
        ),
        (f"Life loss{added}", case.loss(), True),
        ("Life loss, low estimate", case.loss("loss_low"), has_range),
        ("Life loss, high estimate", case.loss("loss_high"), has_range),
        ("Life loss with no warning, for the class", figures.life_loss or 0, case.failure.unwarned),
        ("Greatest life loss of any case", values["LIFE_LOSS_GREATEST"], is_many),
        ("Time-weighted life loss", values["LIFE_LOSS_WEIGHTED"], case.inputs.times),
        ("FERC consequence category", values["FERC_CATEGORY"] or None, True),
        ("Flooded area (km²)", extent.wet_area_m2 / 1e6, True),
        ("Greatest depth (m)", depth, np.isfinite(depth)),
    ]
    shown = [(label, value) for label, value, applies in rows if applies and value is not None]
    return Section("Result", [Text(assessment.reason), Listing("Key figures", ["Figure", "Value"], shown)])


def _scenario_sections(assessment: Assessment) -> list[Section]:
    if len(assessment.cases) == 1:
        return []
    weighted = [weighted_listing(assessment)] if assessment.inputs.times else []
    tables = [cases_listing(assessment), *weighted, changes_listing(assessment)]
    return [Section("Scenarios", [table for table in tables if table.rows])]


def _sums_section(case: Case) -> Section:
    parts: list[Part] = [
        Text("Life loss is the population at risk (PAR) times the rate, summed over the rows.")
    ]
    if case.no_failure:
        parts += [
            Text(
                "Without the failure, no place is given worse water than with it, so that relief cancels no loss. "
                "The people worse off are among the PAR without failure, and bear part of the added loss."
            ),
            added_listing(case),
        ]
    with_failure = " with failure" * bool(case.no_failure)
    for toll, suffix in ((case.failure, with_failure), (case.no_failure, " without failure")):
        if toll:
            parts += [
                par_listing(case, no_failure=toll is not case.failure),
                loss_listing(f"Life loss{suffix}", toll.estimate),
            ]
            if toll.unwarned and toll.unwarned.steps != toll.estimate.steps:
                parts.append(loss_listing(f"Unwarned loss{suffix}", toll.unwarned))
    return Section("People and life loss", parts)


def _places_section(case: Case) -> Section:
    exposures = {name: each for name, each in case.situation.failure.items() if "par" in each.columns}
    notes = {
        "blocks": "A block's PAR is its people times its wet share."
        if not (case.inputs.homes or case.inputs.land_cover)
        else "A block's PAR is its people times the flooded share of its homes. The estimate by area is beside it.",
        "roads": "A road's vehicles are its vehicles an hour, times the hours in which one drives its two lengths.",
    }
    if case.inputs.population_grid:
        notes["blocks"] = notes["blocks"].replace("block", "cell") + " A cell is named by its row and column."
    said = [notes[name] for name in exposures if name in notes]
    if case.no_failure:
        said.insert(0, "These are the whole figures with the failure, and not only what it adds.")
    parts: list[Part] = [Text(" ".join(said))]
    for name, each in exposures.items():
        listing = place_listing(each, losses_of(case, name))
        parts.append(listing if len(listing.rows) > 1 else Text(f"{listing.title}: nobody is at risk."))
    return Section("Place by place", parts, Placing.APPENDIX)


def method_tables(of_cases: Sequence[AssessInputs]) -> list[str]:
    inputs = of_cases[0]
    tables = [
        "severity",
        "people",
        "acer11_curves",
        *METHOD_TABLES[inputs.method],
        f"hazard_classes:{inputs.scheme.key}",
    ]
    tables += _SCHEME_TABLES.get(inputs.severity_scheme, [])
    if any(each.failure_cause is not FailureCause.NOT_USED for each in of_cases):
        tables.append("graham_warning_start")
    tables += ["vehicles", "road_defaults"] * bool(inputs.roads) + ["walking"] * bool(
        inputs.recreation or inputs.trails
    )
    tables += ["increment"] * any(each.no_failure_depth for each in of_cases)
    return [*tables, *["population_grid"] * bool(inputs.population_grid), "completeness"]
