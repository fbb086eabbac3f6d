"""The tables from which a reviewer can redo each total of an assessment by hand."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..assessment.cases import Case
from ..assessment.conclusion import Assessment
from ..assessment.scenarios import GRIDS
from ..consequences.lifeloss import Estimate
from ..exposure.people import Exposure
from ..flood.cells import SEVERITIES
from ..inputs.spec import parameters_of
from ..inputs.units import KMH
from .exposure import source_name
from .outcome import Listing
from .provenance import shown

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


def _total(label: str, rows: Sequence[Sequence[Any]], width: int, summed: Sequence[int]) -> list[Any]:
    return [label, *(float(sum(row[at] for row in rows)) if at in summed else None for at in range(1, width))]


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
    return Listing(title, header, [*rows, _total("Total", rows, 5, range(5))], has_total=True)


def loss_listing(title: str, estimate: Estimate) -> Listing:
    rows = [
        [s.who, s.warning, s.par, s.loss / s.par if s.par else None, s.loss, s.low, s.high]
        for s in estimate.steps
    ]
    header = ["People", "Warning", "PAR", "Rate", "Life loss", "Low estimate", "High estimate"]
    return Listing(title, header, [*rows, _total("Total", rows, 7, (2, 4, 5, 6))], has_total=True)


def scenario_listing(assessment: Assessment) -> Listing:
    rows = [
        [
            case.scenario,
            case.time,
            case.situation.time.share,
            case.par,
            case.failure.estimate.total(),
            case.failure.estimate.total() - case.loss() if case.no_failure else 0.0,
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
    titles = titles | {"par": "PAR", "warn_min": "Warning (min)", "life_loss": "Life loss"}
    titles = {field: title for field, title in titles.items() if field in columns}
    rows = np.flatnonzero(sum(columns.get(field, 0) for field in ("par", "par_area", "par_escape")) > 0)
    rows = rows[np.lexsort((-columns["par"][rows], -columns.get("life_loss", columns["par"])[rows]))]
    cells = list(
        zip(
            exposure.features.take(rows).labels(),
            *(columns[field][rows].tolist() for field in titles),
            strict=True,
        )
    )
    total = ["Total", *(float(columns[field].sum()) if field in _ADDED_UP else None for field in titles)]
    title = source_name(exposure) + ("" if losses else " (cross-check)")
    return Listing(title, ["Place", *titles.values()], [*cells, total], has_total=True, most_shown=20)
