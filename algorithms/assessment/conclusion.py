"""The quick half of an assessment: life loss and class for every case, and the case that governs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..flood.dambreak.screening import SCREENING_NOTE
from ..inputs.spec import parameters_of
from ..inputs.unused import name_unused
from ..run import Finding, Rank, Run, ranked
from ..words import figure
from .cases import Case, work_out
from .inputs import AssessInputs
from .overlays import Situation
from .scenarios import KEPT_BY_ROWS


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
            labels = exposure.features.take(rows).labels()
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
            cases[at].par + cases[at].par_worsened,
        ),
    )
    own = run.quiet()
    for text in _merged_warnings(cases) + cases[at].warnings_if_governing:
        own.warn(text)
    _name_unused(inputs, cases, own)
    earlier = _doubts(run.warnings)
    doubts = [earlier + _doubts(case.warnings) for case in cases]
    doubts[at] = list(dict.fromkeys(earlier + _doubts(own.warnings)))
    cases = [
        replace(case, hazard_class=case.hazard_class.doubted(texts))
        for case, texts in zip(cases, doubts, strict=True)
    ]
    for text in own.warnings:
        run.warn(text)
    return Assessment(inputs, cases, cases[at], list(dict.fromkeys([*earlier, *own.warnings])))


def _doubts(findings: Sequence[str]) -> list[str]:
    return [finding for finding in map(Finding.of, findings) if finding.hides_people]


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
