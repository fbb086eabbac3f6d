"""The one way from a study to its results, which the Toolbox, the dock and the command all take."""

import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from .analyses import ANALYSES, with_damage, with_series
from .assessment.conclusion import Assessment, conclude
from .assessment.inputs import AssessInputs
from .assessment.overlays import survey_study
from .assessment.reuse import keeps_overlay
from .flood_makers import MadeFlood, make_flood
from .inputs.unused import name_unused
from .report import geopackage, html
from .report.assessment import assessment_outcome
from .report.layers import ResultLayer
from .report.outcome import Outcome, Section
from .report.provenance import inputs_section, sources_section, warnings_section
from .report.spreadsheet import write_spreadsheet
from .run import Finding, InputError, Rank, Run, ranked
from .staging import Stage, staged
from .study import SECTIONS, Study, study_text


@dataclass(frozen=True)
class Results:
    study: Study
    made: MadeFlood | None
    assessment: Assessment
    analyses: dict[str, Outcome] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @property
    def review(self) -> list[Finding]:
        """The serious findings, of the further analyses too."""
        return ranked(self.warnings, Rank.SERIOUS)

    @property
    def further_layers(self) -> set[str]:
        """Those of the further analyses, which would hide the assessment's on a map."""
        return {layer.name for outcome in self.analyses.values() for layer in outcome.layers.values()}

    @property
    def title(self) -> str:
        name = self.study.inputs.dam_name
        kind = "Dam failure screening" if self.assessment.is_screening else "Dam failure assessment"
        return f"{kind}: {name}" if name else kind


@dataclass(frozen=True)
class Targets:
    """Where the results go. Only QGIS can lay out a PDF, so whoever asks for one brings the writer."""

    geopackage: Path
    report: Path | None = None
    spreadsheet: Path | None = None
    pdf: Path | None = None
    write_pdf: Callable[[Path, str, Sequence[Section]], None] | None = None

    @classmethod
    def inside(cls, folder: Path) -> "Targets":
        return cls(folder / "result.gpkg", folder / "report.html", folder / "tables.xlsx")

    def files(self) -> list[Path]:
        return [path for path in (self.geopackage, self.report, self.pdf, self.spreadsheet) if path]


def run_and_publish(
    study: Study,
    targets: Targets,
    run: Run,
    earlier: Results | None = None,
    on_assessed: Callable[[Results], None] | None = None,
) -> tuple[Results, Outcome]:
    with staged(study.files()) as stage:
        stage.reserve(targets.files())
        results = run_study(study, run.part(0, 0.8), earlier, on_assessed)
        return results, publish(results, targets, stage, run.part(0.8, 1))


def run_study(
    study: Study,
    run: Run,
    earlier: Results | None = None,
    on_assessed: Callable[[Results], None] | None = None,
) -> Results:
    """Given `earlier` results of the same floods and layers, it makes no new flood or overlay.

    `on_assessed` gets the assessment before the further analyses start.
    """
    if earlier and not _is_still_good(earlier.study, study):
        earlier = None
    names = [name for name in ANALYSES if name in study.sections]
    steps = ["flood"] * bool(study.maker) + ["overlay", *names]
    parts = {step: run.part(at / len(steps), (at + 1) / len(steps)) for at, step in enumerate(steps)}
    made = earlier.made if earlier else None
    if study.maker:
        _name_unused_in(study.maker, study, study.inputs, run)
    if study.maker and not made:
        made = make_flood(study.maker, study.inputs, study.sections[study.maker], parts["flood"])
    for text in made.warnings if made else ():
        run.warn(text)
    inputs = made.applied_to(study.inputs) if made else study.inputs
    if earlier:
        situations = [case.situation for case in earlier.assessment.cases]
    else:
        situations = survey_study(inputs, parts["overlay"])
        if "damages" in names:
            situations = with_damage(
                situations, inputs, study.sections["damages"], parts["overlay"].part(1, 1)
            )
    assessment = conclude(situations, inputs, run)
    if on_assessed:
        on_assessed(Results(study, made, assessment, {}, list(run.warnings)))
    analyses = {}
    for name in names:
        own = parts[name].quiet()
        _name_unused_in(name, study, assessment.governing.inputs, own)
        analyses[name] = ANALYSES[name].outcome(
            assessment, with_series(name, study.sections, assessment), own
        )
        for text in own.warnings:
            if not any(said.endswith(text) for said in run.warnings):  # The flood's own need no repeat.
                run.about(ANALYSES[name].title).warn(text)
    return Results(study, made, assessment, analyses, list(run.warnings))


def _name_unused_in(section: str, study: Study, shared: AssessInputs, run: Run) -> None:
    own = study.sections[section]
    with suppress(InputError):  # The section says what it lacks, or fills that in itself.
        name_unused([shared.as_inputs(SECTIONS[section], **own)], run, among=own)


def _is_still_good(earlier: Study, now: Study) -> bool:
    """Whether the earlier flood, overlay and damages hold."""

    def slow(study: Study) -> list[dict[str, object] | None]:
        sections = (study.sections.get(name) for name in (study.maker, "damages"))
        return [
            own and {key: getattr(value, "name", value) for key, value in own.items()} for own in sections
        ]

    return keeps_overlay(earlier.inputs, now.inputs) and slow(earlier) == slow(now)


def publish(results: Results, targets: Targets, stage: Stage, run: Run) -> Outcome:
    """Writes to the stage. The outcome has the assessment's figures and every layer, by its table's name."""
    study, made = results.study, results.made
    scenarios = [case.situation.overlay.scenario for case in results.assessment.cases]
    grids = list(dict.fromkeys((each.name, grid) for each in scenarios for grid in each.grids()))
    stage.protect([*study.files(), *(path for _, grid in grids for path in grid.files())])
    for path in made.files() if made else ():
        shutil.copyfile(path, stage.path_for(targets.geopackage.with_name(path.name)))
    wants_report = bool(targets.report or targets.spreadsheet or targets.pdf)
    outcome = assessment_outcome(results.assessment, wants_report)
    others = [*([made.outcome] if made else []), *results.analyses.values()]
    layers = outcome.layers | {layer.name: layer for other in others for layer in other.layers.values()}
    layers["warnings"] = ResultLayer(
        "warnings",
        "Warnings",
        {
            "warning": [*map(str, results.warnings)],
            "rank": [Finding.of(text).rank.label for text in results.warnings],
        },
        types={"warning": "text", "rank": "text"},
    )
    text, copies = study_text(study, targets.geopackage.parent, targets.geopackage, run.quiet())
    geopackage.write_result(
        stage, targets.geopackage, [*layers.values(), *copies], {"study": text}, run.part(0.2, 0.8)
    )
    if wants_report:
        result, flood_map, *details = outcome.sections
        sections = [
            result,
            flood_map,
            warnings_section(results.warnings),
            *details,
            *(section for other in others for section in other.sections),
            sources_section([table for each in (outcome, *others) for table in each.method_tables]),
            inputs_section([results.assessment.inputs, *map(study.inputs_of, study.sections)], grids),
        ]
        if targets.report:
            stage.path_for(targets.report).write_text(html.page(results.title, sections), encoding="utf-8")
        if targets.spreadsheet:
            write_spreadsheet(stage.path_for(targets.spreadsheet), results.title, sections)
        if targets.pdf and targets.write_pdf:
            targets.write_pdf(stage.path_for(targets.pdf), results.title, sections)
    run.progress(1)
    return replace(outcome, layers=layers, sections=[])
