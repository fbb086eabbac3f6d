"""The quick half of an assessment: life loss and class for every case, and the case that governs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..consequences.classes import HIGH, LOW
from ..exposure.par_fields import TimeOfDay
from ..flood.dambreak.screening import SCREENING_NOTE
from ..inputs.spec import parameters_of
from ..inputs.unused import name_unused
from ..run import Finding, Rank, Run, hiding, ranked
from ..words import figure
from .assess_inputs import AssessInputs
from .cases import Case, work_out
from .overlays import Situation, situations
from .residents import goes_by_time
from .scenarios import KEPT_BY_ROWS, Variant


@dataclass(frozen=True)
class Place:
    source: str
    label: str
    par: float
    life_loss: float
    shape: Any  # in the flood's CRS


@dataclass(frozen=True)
class Assessment:
    inputs: AssessInputs
    cases: list[Case]
    governing: Case
    warnings: list[str]

    @property
    def is_screening(self) -> bool:
        """The note in a screening flood's grid follows it here, however the grid was given."""
        return any(SCREENING_NOTE in text for text in self.governing.warnings)

    @property
    def review(self) -> list[Finding]:
        return ranked(self.warnings, Rank.SERIOUS)

    @property
    def greatest_par(self) -> Case:
        return max([self.governing, *self.cases], key=lambda case: round(case.par, 9))

    @property
    def greatest_loss(self) -> Case:
        return max([self.governing, *self.cases], key=lambda case: round(case.loss(), 9))

    @property
    def reason(self) -> str:
        case = self.governing
        which = f" The governing case is {_name(case, self.cases)}." if len(self.cases) > 1 else ""
        added = (
            " The figures are what the failure adds to the same flood without it." if case.no_failure else ""
        )
        screening = " It rests on a screening flood." if self.is_screening else ""
        par, loss = self.greatest_par, self.greatest_loss
        if par is not case:
            which += f" The greatest population at risk is {figure(par.par)}, in {self.name_of(par)}."
        if loss is not case:
            which += f" The greatest life loss is {figure(loss.loss())}, in {self.name_of(loss)}."
        layer = f" {case.residents_note}" if case.residents_note else ""
        return case.hazard_class.reason + layer + added + which + screening

    def name_of(self, case: Case) -> str:
        return _name(case, self.cases)

    def weighted_loss(self, scenario: str) -> float:
        """Over the times of exposure, by their shares of the year."""
        return sum(
            case.situation.time.share * case.loss() for case in self.cases if case.scenario == scenario
        )

    def worst_places(self, most: int = 10) -> list[Place]:
        case, places = self.governing, []
        for source, losses in zip(case.counted, case.failure.estimate.columns, strict=True):
            exposure, shapes = (
                case.situation.failure[source],
                case.situation.overlay.failure.surveys[source].tally.shapes,
            )
            par, loss = exposure.columns["par"], losses["life_loss"]
            rows = np.flatnonzero(par > 0)
            rows = rows[np.lexsort((-par[rows], -loss[rows]))][:most]
            labels = exposure.features.labels(rows)
            places += [
                Place(source, label, par[r], loss[r], shapes[r])
                for label, r in zip(labels, rows, strict=True)
            ]
        return sorted(places, key=lambda place: (-place.life_loss, -place.par))[:most]


def conclude(
    situations: Sequence[Situation], inputs: AssessInputs, run: Run, more_warning_min: float = 0
) -> Assessment:
    """The highest class governs, and among equals the greatest loss.

    A finding of any case that could hide people puts the class in doubt, and so does one that `run` already holds.
    """
    cases = [work_out(situation, inputs, run, more_warning_min) for situation in situations]
    at = max(
        range(len(cases)),
        key=lambda at: (
            cases[at].hazard_class.rank,
            round(cases[at].loss(), 9),
            cases[at].figures.affected,
        ),
    )
    own = run.quiet()
    for text in _merged_warnings(cases) + cases[at].warnings_if_governing:
        own.warn(text)
    if cases[at].hazard_class.rank < HIGH:
        _review_other_cases(cases, cases[at], own)
        _review_other_time(cases, cases[at], inputs, own)
    _name_unused(inputs, cases, own)
    earlier = hiding(run.warnings)
    doubts = [earlier + hiding(case.warnings) for case in cases]
    doubts[at] = list(dict.fromkeys(earlier + hiding(own.warnings)))
    cases = [
        replace(case, hazard_class=case.hazard_class.doubted(texts))
        for case, texts in zip(cases, doubts, strict=True)
    ]
    for text in own.warnings:
        run.warn(text)
    return Assessment(inputs, cases, cases[at], list(dict.fromkeys([*earlier, *own.warnings])))


def _review_other_cases(cases: Sequence[Case], governing: Case, run: Run) -> None:
    """What could raise the class of any case could raise the dam's. Each kind of finding is given once."""

    def kind(text: str) -> str:
        return re.sub(r"[\d.,]+ \w+( is| are)?", "", text)

    said = set(map(kind, governing.warnings_if_governing))
    for case in cases:
        for finding in ranked(case.warnings_if_governing, Rank.SERIOUS):
            is_passed = finding.about in ("par", "property_loss") and governing.hazard_class.rank > LOW
            if not is_passed and kind(finding) not in said:
                said.add(kind(finding))
                run.about(_name(case, cases)).warn(finding)


def _review_other_time(cases: Sequence[Case], governing: Case, inputs: AssessInputs, run: Run) -> None:
    """A class goes by the worst time, so the one that was stated must not pass for it."""
    left_out = {TimeOfDay.DAY, TimeOfDay.NIGHT} - {case.inputs.time_of_day for case in cases}
    if len(left_out) != 1 or not goes_by_time(governing.situation.overlay.failure.surveys, inputs):
        return
    other = left_out.pop()
    overlays = list({case.scenario: case.situation.overlay for case in cases}.values())
    time = Variant(other.value, {"time_of_day": other})
    found = [work_out(each, inputs, run).hazard_class for each in situations(overlays, [time], inputs, run)]
    if (worst := max(found, key=lambda each: each.rank)).rank > governing.hazard_class.rank:
        run.serious(
            f"By {other.key} the class is {worst.label}, and a dam is classed by its worst time. Clear "
            f"TIME_OF_DAY, or add the {other.key} to the times of exposure.",
            "time_of_day",
        )


def _name_unused(inputs: AssessInputs, cases: Sequence[Case], run: Run) -> None:
    name_unused([case.inputs for case in cases], run)
    for parameter in parameters_of(AssessInputs):
        name = parameter.name
        is_replaced = all(getattr(case.inputs, name) != getattr(inputs, name) for case in cases)
        if is_replaced and inputs.is_set(name) and name not in KEPT_BY_ROWS:
            run.warn(f"{parameter} was not used, since every scenario or time sets its own.", name)


def _name(case: Case, cases: Sequence[Case]) -> str:
    names = [(case.scenario, {c.scenario for c in cases}), (case.time, {c.time for c in cases})]
    return ", ".join(name for name, all_names in names if len(all_names) > 1)


def _merged_warnings(cases: Sequence[Case]) -> list[str]:
    """Each warning once, with the scenarios or times that it holds for unless that is all of them."""
    merged = []
    for text in dict.fromkeys(text for case in cases for text in case.warnings):
        holders = [case for case in cases if text in case.warnings]
        names = [_name(case, cases) for case in holders]
        for part in ("time", "scenario"):
            shared = list(dict.fromkeys(getattr(case, part) for case in holders))
            if len(holders) == sum(getattr(case, part) in shared for case in cases):
                names = shared
        merged.append(text if len(holders) == len(cases) else Finding.of(text, f"{'; '.join(names)}: "))
    return merged
