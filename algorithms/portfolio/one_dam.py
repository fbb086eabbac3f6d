"""One dam of a portfolio, from its flood to its figures. A job can be sent to another process."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import shapely

from ... import __version__
from ..assessment.assess_inputs import AssessInputs
from ..assessment.conclusion import Assessment, conclude
from ..assessment.overlays import survey_study
from ..exposure.completeness import doubt
from ..flood.checks.findings import EDGE, WALL
from ..flood.opening import open_flood
from ..inputs.features import Features, LayerSource, LoadedLayer
from ..inputs.files import FileLayer
from ..inputs.units import TimeUnits
from ..methods import constants
from ..report.assessment import assessment_values
from ..run import Cancelled, InputError, Run
from ..run import Finding as Said
from ..study.definition import Study
from ..study.flood_makers import make_flood
from ..study.pipeline import Results
from ..words import counted
from . import surroundings
from .sheets import draft_sheet


@dataclass(frozen=True)
class Finding:
    """Plain values alone, since it is stored as JSON. With a `problem`, the dam is not assessed."""

    problem: str = ""
    is_screened: bool = False
    rank: int = 0
    values: dict[str, Any] = field(default_factory=dict)  # as the outputs of assess, in lower case
    warnings: list[str] = field(default_factory=list)
    review: str = ""
    flooded: str = ""  # the flood's outline in degrees, as hexadecimal WKB
    bounds: list[float] = field(default_factory=list)  # of what was read round the flood, in degrees
    digest: str = ""  # of that
    stamp: str = ""  # of the files that it was read from
    warning_ranks: list[int] = field(default_factory=list)
    is_floor: bool = False  # People may have been missed. At the lowest rank that is also the `problem`.
    is_lasting: bool = False  # The same inputs would give it again, as a file that cannot be read may not.
    has_sheet: bool = False
    sheet: str = ""


@dataclass(frozen=True)
class Job:
    row: int
    key: str  # changes with any input but the statewide layers
    inputs: AssessInputs  # without those layers
    layers: Mapping[str, FileLayer]
    screening: dict[str, Any] | None  # the values for `maker`; None where the dam has its own flood
    earlier: Finding | None = None  # from a job of the same key
    version: str = __version__
    maker: str = "screendam"
    dam: LayerSource | None = None  # for its sheet
    with_sheet: bool = False
    lacks_roads: bool = False  # Its people were downloaded, and nobody chose to leave the roads out.


def assess_dam(job: Job, run: Run | None = None) -> Finding:
    """Whatever goes wrong with one dam must not stop the others."""
    run, is_screened = run.quiet() if run else Run(), job.screening is not None
    if job.version != __version__:
        return Finding(f"A worker has DamHazard {__version__}, not {job.version}. Install the same on all.")
    try:
        earlier = job.earlier
        if (
            earlier
            and earlier.digest
            and earlier.digest
            == surroundings.digest(surroundings.excerpts(job.layers, tuple(earlier.bounds)))
        ):
            return earlier
        return _assessed(job, run)
    except Cancelled:
        raise
    except InputError as error:
        return Finding(str(error), is_screened, is_lasting=error.__context__ is None)
    except OSError as error:
        return Finding(str(error), is_screened)
    except Exception as error:
        return Finding(f"A fault in DamHazard: {error!r}.", is_screened)


def _assessed(job: Job, run: Run) -> Finding:
    inputs, made = job.inputs, None
    if job.screening is not None:
        made = make_flood(job.maker, inputs, job.screening, run, with_report=False)
        inputs = replace(made.applied_to(inputs), arrival_units=TimeUnits.MINUTES, dam=None)
        for text in made.warnings:
            run.warn(text)
    flood = open_flood(inputs, run.quiet())
    bounds = surroundings.on_earth(shapely.envelope(flood.outline), flood.crs).bounds
    found = surroundings.excerpts(job.layers, bounds)
    surroundings.refuse_uncovered(job.layers, found, bounds)
    if job.lacks_roads:
        gap = "A portfolio downloads no roads, so nobody on a road was counted."
        doubt(inputs, gap, "Give the study a layer of them (ROADS)", "roads", run)
    layers, assessment, said = _assessed_among(found, inputs, run)
    if made is None and _may_reach_others(assessment):
        bounds = surroundings.widened(bounds, constants("completeness")["furthest_beyond_edge_m"]).bounds
        found = surroundings.excerpts(job.layers, bounds)
        layers, assessment, said = _assessed_among(found, inputs, run)
    run = said
    zones = assessment.governing.situation.overlay.failure.zones
    if zones is None or not len(zones.shapes):
        raise InputError(
            f'"{flood.name}" is dry everywhere. Check that it is the flood of this dam\'s failure.'
        )
    flooded = surroundings.on_earth(shapely.union_all(shapely.make_valid(zones.shapes)), flood.crs)
    sheet = ""
    if job.with_sheet:
        sections = {} if job.screening is None else {job.maker: job.screening}
        study = Study(replace(job.inputs, dam=job.dam, **layers), sections)
        sheet = draft_sheet(Results(study, made, assessment, {}, run.warnings))
    return replace(
        _figures(assessment, made is not None, run),
        flooded=shapely.to_wkb(flooded, hex=True, output_dimension=2),
        bounds=list(bounds),
        digest=surroundings.digest(found),
        has_sheet=job.with_sheet,
        sheet=sheet,
    )


def _assessed_among(
    found: Mapping[str, Features], inputs: AssessInputs, run: Run
) -> tuple[dict[str, Any], Assessment, Run]:
    """The run that it gives has the findings so far, and those of this assessment."""
    layers: dict[str, Any] = {name: LoadedLayer(features, features.name) for name, features in found.items()}
    inputs, own = replace(inputs, **layers), run.quiet()
    for text in run.warnings:
        own.warn(text)
    return layers, conclude(survey_study(inputs, own), inputs, own), own


def _may_reach_others(assessment: Assessment) -> bool:
    """Whether people beyond the flood's grid, who were not read, could put its class in doubt."""
    found = assessment.governing.hazard_class
    checked = [case.situation.overlay.findings for case in assessment.cases]
    is_cut = any(one.count for each in checked if each for one in each.made if one.check in (EDGE, WALL))
    return is_cut and not (found.is_top or found.is_floor or assessment.inputs.layers_complete)


def _figures(assessment: Assessment, is_screened: bool, run: Run) -> Finding:
    found, reviews = assessment.governing.hazard_class, list(map(str, run.review))
    checks = assessment.governing.situation.overlay.findings
    if not is_screened and checks and checks.count:
        reviews.append(f"The checks of its flood found {counted(checks.count, 'place')} to look at.")
    doubts = " ".join(text for text in run.review if text.hides_people)
    values = {name.lower(): value for name, value in assessment_values(assessment).items()}
    return Finding(
        f"People may have been missed. {doubts}" if doubts and found.rank == 1 else "",
        is_screened,
        found.rank,
        {name: value.item() if hasattr(value, "item") else value for name, value in values.items()},
        list(map(str, run.warnings)),
        " ".join(reviews),
        warning_ranks=[int(Said.of(text).rank) for text in run.warnings],
        is_floor=bool(doubts),
        is_lasting=True,
    )
