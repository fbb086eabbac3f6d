"""An assessment as figures, layers and a report, with the result first."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..assessment.added import Added
from ..assessment.cases import Case
from ..assessment.conclusion import Assessment
from ..assessment.inputs import AssessInputs
from ..consequences.categories import ferc_category
from ..consequences.lifeloss import METHOD_TABLES
from ..consequences.warning import FailureCause
from ..flood.ratings import SeverityScheme
from ..inputs.units import FOOT, MILE
from ..words import figure
from .community import TABLE_FIELDS, as_table, community_listings, community_sections
from .exposure import exposure_layer
from .flood import zones_layer
from .flood_checks import CHECK_TABLES, findings_layer, findings_section
from .layers import ResultLayer
from .map import draw_map
from .outcome import Listing, Outcome, Part, Picture, Section, Text
from .styles import Class, Style
from .sums import (
    SCENARIO_FIELDS,
    changes_listing,
    loss_listing,
    par_listing,
    place_listing,
    scenario_listing,
    weighted_listing,
)

_TOP_DOWN = (
    "dam",
    "findings",
    "facilities",
    "structures",
    "recreation",
    "trails",
    "routes",
    "roads",
    "zones",
    "blocks",
)
_DAM_STYLE = Style("", [Class("The dam", "#000000", size=1.6)], "#ffffff", "diamond")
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
    inputs, on_map = case.inputs, _map_layers(case)
    community = community_listings(
        case.situation.failure, inputs.road_class_field, [inputs.dwellings_field, *inputs.count_fields]
    )
    summary = {name.lower(): [value] for name, value in {"dam_name": inputs.dam_name, **values}.items()}
    tables = [
        ResultLayer("summary", "Summary", summary),
        as_table("scenarios", scenario_listing(assessment), SCENARIO_FIELDS),
        *(
            as_table(name, community[name], fields)
            for name, fields in TABLE_FIELDS.items()
            if name in community
        ),
    ]
    layers = {layer.name: layer for layer in [*on_map.values(), *tables]}
    if not with_report:
        return Outcome(values, layers)
    sections = [
        _result_section(assessment),
        Section("Map", [_map(case, on_map)]),
        *_scenario_sections(assessment),
        _sums_section(case),
        _places_section(case),
        *community_sections(community),
    ]
    cited = method_tables([case.inputs for case in assessment.cases])
    if findings := case.situation.overlay.findings:
        sections.append(findings_section(findings))
        cited += CHECK_TABLES
    return Outcome(values, layers, sections=sections, method_tables=cited)


def _losses(case: Case, source: str) -> dict[str, np.ndarray]:
    return case.failure.estimate.columns[case.counted.index(source)] if source in case.counted else {}


def _map_layers(case: Case) -> dict[str, ResultLayer]:
    """The governing case's, from the top down."""
    situation, layers = case.situation, {}
    for source, exposure in situation.failure.items():
        columns = exposure.columns | _losses(case, source)
        if situation.no_failure and case.no_failure and source in case.counted:
            columns["par_nofail"] = situation.no_failure[source].columns["par"]
            columns["loss_nofail"] = case.no_failure.estimate.columns[case.counted.index(source)]["life_loss"]
            added = Added(situation, source)
            columns |= {"par_added": added.new(), "par_worse": added.worsened()}
            columns["loss_added"] = case.loss_by_place()[source]
        layers[source] = layer = exposure_layer(replace(exposure, columns=columns))
        if "par" in columns and source not in case.counted:
            layers[source] = replace(layer, title=f"{layer.title} (cross-check)")
    if (dam := situation.overlay.failure.dam) is not None:
        layers["dam"] = ResultLayer(
            "dam",
            "Dam",
            {"name": [case.inputs.dam_name]},
            dam,
            situation.overlay.failure.flood.crs,
            _DAM_STYLE,
        )
    if zones := situation.overlay.failure.zones:
        layers["zones"] = zones_layer(zones)
    if (findings := situation.overlay.findings) and findings.count:
        layers["findings"] = findings_layer(findings)
    return {name: layers[name] for name in _TOP_DOWN if name in layers}


def _map(case: Case, layers: dict[str, ResultLayer]) -> Picture:
    overlaid = case.situation.overlay.failure
    placed = [
        replace(layer, shapes=overlaid.surveys[name].tally.shapes) if name in overlaid.surveys else layer
        for name, layer in layers.items()
        if name != "findings"
    ]
    return draw_map(f"Inundation map: {case.scenario}", placed, overlaid.wet_bounds, overlaid.flood.crs)


def loss_in_words(case: Case) -> str:
    spread = (
        f" ({figure(case.loss('loss_low'))} to {figure(case.loss('loss_high'))})"
        if case.failure.estimate.has_range
        else ""
    )
    return figure(case.loss()) + spread


def _result_section(assessment: Assessment) -> Section:
    case = assessment.governing
    figures, extent = case.figures, case.situation.overlay.failure.extent
    added = " added by the failure" if case.no_failure else ""
    category = assessment_values(assessment)["FERC_CATEGORY"]
    rows = [
        (f"Population at risk{added}", figure(case.par)),
        ("Wet anyway, but worse off", figure(case.par_worsened) if case.no_failure else ""),
        (f"Life loss{added}, by {case.inputs.method.value}", loss_in_words(case)),
        (
            "Life loss with no warning, for the class",
            figure(figures.life_loss or 0) if case.failure.unwarned else "",
        ),
        (
            "Time-weighted life loss",
            figure(assessment.weighted_loss(case.scenario)) if case.inputs.times else "",
        ),
        (
            f"Inhabited structures flooded{' only by the failure' * bool(added)}",
            "" if figures.structures_flooded is None else figure(figures.structures_flooded),
        ),
        ("Lives in jeopardy", figure(figures.lives_in_jeopardy or 0)),
        ("FERC consequence category", str(category or "below the table")),
        (
            "Flooded area",
            f"{figure(extent.wet_area_m2 / 1e6)} km² ({figure(extent.wet_area_m2 / MILE**2)} sq mi)",
        ),
    ]
    if np.isfinite(depth := extent.greatest_depth_m):
        rows.append(("Greatest depth", f"{figure(depth)} m ({figure(depth / FOOT)} ft)"))
    return Section(
        "Result",
        [
            Text(f"{case.hazard_class.headline} ({case.inputs.scheme.value})", is_headline=True),
            Text(assessment.reason),
            Listing("Key figures", ["Figure", "Value"], [row for row in rows if row[1]]),
        ],
    )


def _scenario_sections(assessment: Assessment) -> list[Section]:
    if not (assessment.inputs.scenarios or assessment.inputs.times):
        return []
    return [
        Section(
            "Scenarios", [make(assessment) for make in (scenario_listing, weighted_listing, changes_listing)]
        )
    ]


def _sums_section(case: Case) -> Section:
    parts: list[Part] = [Text("Life loss is PAR times the rate, summed over the rows.")]
    if case.no_failure:
        parts.append(
            Text(
                "Without the failure, no place is given worse water than with it, so that relief cancels no loss."
            )
        )
    for toll, suffix in ((case.failure, ""), (case.no_failure, " without failure")):
        if toll:
            parts += [
                par_listing(case, no_failure=bool(suffix)),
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
        "roads": "A road's vehicles are its vehicles an hour, over 3,600, over its speed, times its two lengths added.",
    }
    parts: list[Part] = [Text(" ".join(notes[name] for name in exposures if name in notes))]
    for name, each in exposures.items():
        listing = place_listing(each, _losses(case, name))
        parts.append(listing if len(listing.rows) > 1 else Text(f"{listing.title}: nobody is at risk."))
    return Section("Place by place", parts)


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
    return [*tables, "completeness"]
