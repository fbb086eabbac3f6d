"""The one way from a study to its results, which the Toolbox, the dock and the command all take."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..assessment.assess_inputs import AssessInputs
from ..assessment.conclusion import conclude
from ..assessment.overlays import survey_study
from ..assessment.reuse import QUICK, keeps_overlay
from ..assessment.scenarios import read_scenarios
from ..inputs.own_values import OwnValues
from ..inputs.unused import name_unused
from ..output.checksums import recording
from ..output.outcome import Outcome
from ..report.provenance import files_of, is_data
from ..run import InputError, Run
from ..staging import staged
from .analyses import ANALYSES, with_damage, with_series
from .definition import Study
from .downloaded_ground import with_gaps_named
from .flood_makers import FLOOD_MAKERS, MadeFlood, make_flood, shared_by_maker
from .full_report import first_page
from .publishing import MapGrid, Targets, map_grids, publish, result_layers
from .results import Results

__all__ = [
    "MapGrid",
    "Results",
    "Targets",
    "export",
    "first_page",
    "map_grids",
    "publish",
    "result_layers",
    "run_and_publish",
    "run_study",
    "what_if",
]


def run_and_publish(
    study: Study,
    targets: Targets,
    run: Run,
    earlier: Results | None = None,
    on_assessed: Callable[[Results], None] | None = None,
    flood_of: Results | None = None,
) -> tuple[Results, Outcome]:
    with staged(study.files()) as stage:
        grids = FLOOD_MAKERS[study.maker].grids if study.maker else ()
        stage.reserve(
            [*targets.files(), *(targets.geopackage.with_name(f"flood_{grid}.tif") for grid in grids)]
        )
        results = run_study(study, run.part(0, 0.8), earlier, on_assessed, flood_of)
        return results, publish(results, targets, stage, run.part(0.8, 1))


def export(results: Results, targets: Targets, run: Run, **identity: Any) -> Results:
    """Writes results that are already there, as `Results.signed` names them. Nothing is worked out again."""
    results = results.signed(**identity)
    with staged(results.study.files()) as stage:
        stage.reserve(targets.files())
        publish(results, targets, stage, run)
    return results


def what_if(results: Results, run: Run, **changes: Any) -> Results:
    """The assessment alone, with another warning, method or scheme. It writes nothing, and reads no grid or layer."""
    if others := changes.keys() - QUICK:
        raise TypeError(f"These need a new overlay: {', '.join(sorted(others))}")
    study = replace(results.study, inputs=replace(results.study.inputs, **changes))
    for text in results.made.warnings if results.made else ():
        run.warn(text)
    situations = [case.situation for case in results.assessment.cases]
    assessment = conclude(situations, replace(results.assessment.inputs, **changes), run)
    return Results(study, results.made, assessment, {}, list(run.warnings), results.read)


def run_study(
    study: Study,
    run: Run,
    earlier: Results | None = None,
    on_assessed: Callable[[Results], None] | None = None,
    flood_of: Results | None = None,
) -> Results:
    """Given `earlier` results of the same floods and layers, it makes no new flood or overlay. It writes nothing.

    `on_assessed` gets the assessment before the further analyses start. The flood that `flood_of` made is used
    again if this study would make the same. Whoever passes either must know that no layer in memory has changed.
    """
    with recording(_files_of(study), run, earlier.read if earlier else None) as read:
        if earlier and (earlier.changed_files() or not _is_still_good(earlier.study, study)):
            earlier = None
        made = earlier.made if earlier else _flood_to_keep(flood_of, study)
        results = _worked_out(study, run, made, earlier, on_assessed)
    return replace(results, read=read)


def _files_of(study: Study) -> list[Path]:
    """With the grids that its table of scenarios names."""
    with suppress(InputError):  # The overlay says what is wrong with that table.
        grids = [grid for scenario in read_scenarios(study.inputs) for grid in scenario.grids()]
        return study.files() + [path for grid in grids for path in grid.files()]
    return study.files()


def _worked_out(
    study: Study,
    run: Run,
    made: MadeFlood | None,
    earlier: Results | None,
    on_assessed: Callable[[Results], None] | None,
) -> Results:
    names = [name for name in ANALYSES if name in study.sections]
    steps = ["flood"] * bool(study.maker) + ["overlay", *names]
    parts = {step: run.part(at / len(steps), (at + 1) / len(steps)) for at, step in enumerate(steps)}
    if study.maker:
        _name_unused(study.own(study.maker), study.inputs, run)
    if study.maker and not made:
        made = make_flood(
            study.maker,
            study.inputs,
            study.sections[study.maker],
            parts["flood"],
            with_steps=_wants_steps(study),
        )
    for text in made.warnings if made else ():
        run.warn(text)
    inputs = made.applied_to(study.inputs) if made else study.inputs
    if earlier:
        situations = [case.situation for case in earlier.assessment.cases]
    else:
        situations = with_gaps_named(survey_study(inputs, parts["overlay"]), inputs)
        if "damages" in names:
            situations = with_damage(
                situations, inputs, study.sections["damages"], parts["overlay"].part(1, 1)
            )
    assessment = conclude(situations, inputs, run)
    if on_assessed:
        on_assessed(Results(study, made, assessment, {}, list(run.warnings)))
    analyses = {}
    for name in names:
        own, part = study.own(name), parts[name].quiet()
        _name_unused(own, assessment.governing.inputs, part)
        if name == "evacuation":
            source = made.series if made and made.series else study.sections.get("floodfrommesh", {})
            own = with_series(own, source, assessment)
        analyses[name] = ANALYSES[name].outcome(assessment, own, part)
        for text in part.warnings:
            if not any(said.endswith(text) for said in run.warnings):  # The flood's own need no repeat.
                run.about(ANALYSES[name].title).warn(text)
    return Results(study, made, assessment, analyses, list(run.warnings))


def _name_unused(own: OwnValues[Any], shared: AssessInputs, run: Run) -> None:
    with suppress(InputError):  # The section says what it lacks, or fills that in itself.
        name_unused([own.over(shared)], run, among=own)


def _is_still_good(earlier: Study, now: Study) -> bool:
    """Whether the earlier flood, overlay and damages hold."""

    def slow(study: Study) -> list[dict[str, object] | None]:
        return [own and _by_name(own) for own in map(study.sections.get, (study.maker, "damages"))]

    if _wants_steps(now) and not _wants_steps(earlier):
        return False
    return keeps_overlay(earlier.inputs, now.inputs) and slow(earlier) == slow(now)


def _flood_to_keep(earlier: Results | None, now: Study) -> MadeFlood | None:
    """The earlier flood, if nothing has changed that it was made from or checked against."""
    if not earlier or not earlier.made or earlier.study.maker != now.maker:
        return None

    def basis(study: Study) -> tuple[list[dict[str, object]], list[Path]]:
        given = shared_by_maker(study.maker, study.inputs), study.sections[study.maker]
        files = [
            path for each in given for value in each.values() if is_data(value) for path in files_of(value)
        ]
        return [_by_name(each) for each in given], files

    settings, files = basis(now)
    is_edited = any(Path(str(path).removesuffix("-wal")) in files for path in earlier.changed_files())
    lacks_steps = _wants_steps(now) and not earlier.made.series
    return None if is_edited or lacks_steps or basis(earlier.study) != (settings, files) else earlier.made


def _wants_steps(study: Study) -> bool:
    return "evacuation" in study.sections and bool(study.maker) and FLOOD_MAKERS[study.maker].keeps_steps


def _by_name(values: Mapping[str, Any]) -> dict[str, object]:
    """For comparing. A layer is opened anew for each run, so only its name stays the same."""
    return {key: value.name if hasattr(value, "describe") else value for key, value in values.items()}
