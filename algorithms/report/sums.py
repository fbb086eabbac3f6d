"""The tables from which a reviewer can redo each total of an assessment by hand."""

from dataclasses import replace

import numpy as np

from ..assessment.added import Added
from ..assessment.cases import Case
from ..assessment.conclusion import Assessment
from ..assessment.scenarios import GRIDS
from ..consequences.lifeloss import Estimate
from ..exposure.par_fields import Exposure
from ..flood.cells import SEVERITIES
from ..inputs.spec import parameters_of
from ..inputs.units import KMH
from ..output.layers import ResultLayer
from ..output.listings import as_table, with_total, without_columns
from ..output.outcome import Listing
from .exposure import source_name
from .provenance import shown
from .result_map import losses_of

_BY_SEVERITY = [f"par_{name}" for name in SEVERITIES]
_PLACE_FIELDS = {  # what stands between a place's name and its PAR
    "blocks": {"present": "People", "wet_share": "Wet share", "par_area": "PAR by area"},
    "structures": {"present": "People", "depth_m": "Depth (m)", "dv_m2_s": "DV (m²/s)"},
    "roads": {
        "veh_per_h": "Vehicles an hour",
        "speed_m_s": "Speed (km/h)",
        "hazard_m": "Unstable (m)",
        "stopping_m": "Stopping (m)",
        "vehicles": "Vehicles",
    },
    "recreation": {"use": "Use", "present": "People", "wet_share": "Wet share", "par_escape": "Walk away"},
    "trails": {"present": "People", "wet_share": "Wet share", "par_escape": "Walk away"},
}
_ADDED_UP = ("vehicles", "par_area", "par_escape", *_BY_SEVERITY, "par", "life_loss")
SCENARIO_FIELDS = (
    "scenario",
    "time",
    "time_share",
    "par",
    "life_loss_failure",
    "life_loss_no_failure",
    "life_loss",
    "hazard_class",
)


def par_listing(case: Case, no_failure: bool = False) -> Listing:
    exposures = (no_failure and case.situation.no_failure) or case.situation.failure
    rows = [
        [source_name(exposures[name]), *map(exposures[name].total, [*_BY_SEVERITY, "par"])]
        for name in case.counted
    ]
    title = "Population at risk" + (
        " without failure" if no_failure else " with failure" if case.no_failure else ""
    )
    header = ["Source", "Low severity", "Medium", "High", "All"]
    return with_total(title, header, rows, range(5))


def loss_listing(title: str, estimate: Estimate) -> Listing:
    rows = [
        [s.who, s.warning, s.par, s.loss / s.par if s.par else None, s.loss, s.low, s.high]
        for s in estimate.steps
    ]
    header = ["People", "Warning", "PAR", "Rate", "Life loss", "Low estimate", "High estimate"]
    return with_total(title, header, rows, (2, 4, 5, 6))


def scenario_listing(assessment: Assessment) -> Listing:
    rows = [
        [
            case.scenario,
            case.time,
            case.situation.time.share,
            case.par,
            case.failure.estimate.total(),
            case.failure.estimate.total() - case.loss() if case.no_failure else None,
            case.loss(),
            case.hazard_class.label,
        ]
        for case in assessment.cases
    ]
    header = [
        "Scenario",
        "Time",
        "Share of the year",
        "Added PAR",
        "Loss with failure",
        "Loss without",
        "Added loss",
        "Class",
    ]
    return Listing("Scenarios", header, rows)


def scenarios_table(assessment: Assessment) -> ResultLayer:
    table = as_table("scenarios", scenario_listing(assessment), SCENARIO_FIELDS)
    doubt = next((str(finding) for finding in assessment.review if finding.hides_people), "")
    return replace(
        table,
        columns=table.columns | {"doubt": [doubt] * len(table)},
        aliases=table.aliases | {"doubt": "Why the loss may be too low"},
        types={"life_loss_no_failure": "real"},
    )


def cases_listing(assessment: Assessment) -> Listing:
    """The scenarios as the report shows them, without the columns that say nothing of this study."""
    cases, listing = assessment.cases, scenario_listing(assessment)
    rows = [
        [*row[:4], case.figures.par_worsened, *row[4:-1], case.hazard_class.headline]
        for row, case in zip(listing.rows, cases, strict=True)
    ]
    listing = replace(
        listing, header=[*listing.header[:4], "People worse off", *listing.header[4:]], rows=rows
    )
    if not assessment.inputs.times:
        listing = without_columns(listing, "Share of the year")
    if any(case.no_failure for case in cases):
        return listing
    listing = without_columns(listing, "People worse off", "Loss with failure", "Loss without")
    plain = {"Added PAR": "PAR", "Added loss": "Life loss"}
    return replace(listing, header=[plain.get(text, text) for text in listing.header])


def added_listing(case: Case) -> Listing:
    """From the two floods' totals to the figures of the first page."""
    rows, losses = [], case.loss_by_source()
    for source, par in case.par_by_source().items():
        whole, loss = case.situation.failure[source].total(), losses_of(case, source)["life_loss"].sum()
        worse = Added(case.situation, source).worsened().sum()
        rows.append(
            [
                source_name(case.situation.failure[source]),
                whole,
                whole - par,
                par,
                worse,
                loss,
                loss - losses[source],
                losses[source],
            ]
        )
    header = [
        "Source",
        *("PAR with failure", "PAR without", "Added PAR", "People worse off"),
        *("Loss with failure", "Loss without", "Added loss"),
    ]
    return with_total("What the failure adds", header, rows, range(8))


def weighted_listing(assessment: Assessment) -> Listing:
    names = dict.fromkeys(case.scenario for case in assessment.cases)
    rows = [(name, assessment.weighted_loss(name)) for name in names]
    return Listing("Time-weighted loss", ["Scenario", "Added loss times share, summed"], rows)


def changes_listing(assessment: Assessment) -> Listing:
    labels = {parameter.name: parameter.label for parameter in parameters_of(type(assessment.inputs))}
    variants = {
        v.name: v for case in assessment.cases for v in (case.situation.overlay.scenario, case.situation.time)
    }
    rows = [
        (
            name,
            "; ".join(
                f"{labels[key]}: {value.name if key in GRIDS else shown(value)}"
                for key, value in v.changes.items()
            ),
        )
        for name, v in variants.items()
        if v.changes
    ]
    return Listing("What each changes", ["Scenario or time", "Settings"], rows)


def place_listing(exposure: Exposure, losses: dict[str, np.ndarray]) -> Listing:
    """Every place with someone at risk, the worst first."""
    columns = exposure.columns | losses
    if "speed_m_s" in columns:
        columns["speed_m_s"] = columns["speed_m_s"] / KMH
    titles = _PLACE_FIELDS[exposure.source]
    if exposure.source != "roads":
        titles = titles | dict(zip(_BY_SEVERITY, ("Low", "Medium", "High"), strict=True))
    titles = titles | {"par": "PAR", "warn_min": "Least warning (min)", "life_loss": "Life loss"}
    titles = {field: title for field, title in titles.items() if field in columns}
    rows = np.flatnonzero(sum(columns.get(field, 0) for field in ("par", "par_area", "par_escape")) > 0)
    rows = rows[np.lexsort((-columns["par"][rows], -columns.get("life_loss", columns["par"])[rows]))]
    cells = list(
        zip(
            exposure.features.labels(rows),
            *(columns[field][rows].tolist() for field in titles),
            strict=True,
        )
    )
    total = ["Total", *(float(columns[field].sum()) if field in _ADDED_UP else None for field in titles)]
    title = source_name(exposure) + ("" if losses else " (cross-check)")
    return Listing(title, ["Place", *titles.values()], [*cells, total], has_total=True, most_shown=20)
