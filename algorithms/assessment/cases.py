"""The consequences of one scenario at one time: what the failure adds, with nobody counted twice."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from ..consequences.classes import HIGH, Figures, HazardClass, classify, rules_of
from ..consequences.lifeloss import Estimate, LossInputs, Method, estimate_loss, is_linear, without_warning
from ..consequences.people_groups import gather
from ..exposure.blocks import BlockSurvey
from ..exposure.completeness import doubt
from ..flood.grids import GridFlood
from ..flood.opening import MADE_ITEM, Flood
from ..run import Run, hiding
from ..words import counted, figure, listed
from .added import Added
from .assess_inputs import AssessInputs, ResidentsFrom
from .figures import OUTDOORS, RESIDENTS, class_figures, lifelines
from .overlays import Exposures, Situation
from .residents import Match
from .reviews import review_class

_TRANSIENTS = ("roads", *OUTDOORS)


@dataclass(frozen=True)
class Toll:
    """One flood's people and losses. The estimates' layers are in the order of the case's `counted`."""

    par: float
    estimate: Estimate
    unwarned: Estimate | None  # where the scheme takes no credit for warning


@dataclass(frozen=True)
class Case:
    situation: Situation
    inputs: AssessInputs
    counted: list[str]  # the layers whose people add up; any other is a cross-check
    failure: Toll
    no_failure: Toll | None  # with each place's water no worse than with the failure
    figures: Figures
    hazard_class: HazardClass
    warnings: list[str]
    warnings_if_governing: list[str]
    as_given: Toll | None = None  # of the whole flood without failure
    residents_note: str = ""  # which layer gave the class, where another would give a lower one

    @property
    def scenario(self) -> str:
        return self.situation.overlay.scenario.name

    @property
    def time(self) -> str:
        return self.situation.time.name

    @property
    def par(self) -> float:
        return self.figures.par or 0.0

    @property
    def par_worsened(self) -> float:
        return self.figures.par_worsened or 0.0

    def loss(self, name: str = "life_loss") -> float:
        """What the failure adds to the best, low or high estimate."""
        return sum(self.loss_by_source(name).values())

    def loss_by_place(self, name: str = "life_loss") -> dict[str, np.ndarray]:
        without = self.no_failure.estimate if self.no_failure else None
        return dict(zip(self.counted, _added(self.failure.estimate, without, self.inputs, name), strict=True))

    def loss_by_source(self, name: str = "life_loss") -> dict[str, float]:
        return {source: float(values.sum()) for source, values in self.loss_by_place(name).items()}

    def par_by_source(self) -> dict[str, float]:
        return {source: float(Added(self.situation, source).new().sum()) for source in self.counted}

    @property
    def warning_in_words(self) -> str:
        by = self.failure.estimate.warned_by or self.inputs
        has_arrival = self.situation.overlay.failure.flood.has_arrival
        if by.method is Method.JONKMAN:
            return "the method takes no account of warning"
        if by.warning_issued is not None and (has_arrival or by.warning_minutes is None):
            when = f"{counted(abs(by.warning_issued), 'minute')} {'before' if by.warning_issued < 0 else 'after'}"
            return f"the warning is issued {when if by.warning_issued else 'at'} the failure"
        if by.warning_minutes and by.warning_minutes > 0:
            return f"everyone has {counted(by.warning_minutes, 'minute')} of warning"
        return "nobody is warned"


def _added(
    failure: Estimate, without: Estimate | None, inputs: LossInputs, name: str = "life_loss"
) -> list[np.ndarray]:
    """Place by place. Where a method takes a community whole, the places share the difference of its totals."""
    if without is None:
        return [columns[name] for columns in failure.columns]
    added = [own[name] - other[name] for own, other in zip(failure.columns, without.columns, strict=True)]
    gains = [
        np.where(values > 1e-9 * own[name], values, 0)
        for values, own in zip(added, failure.columns, strict=True)
    ]
    if is_linear(inputs.method) or not (whole := sum(map(np.sum, gains))):
        return gains
    return [values * max(0.0, sum(map(np.sum, added))) / whole for values in gains]


def work_out(situation: Situation, study: AssessInputs, run: Run, more_warning_min: float = 0) -> Case:
    inputs, run = situation.inputs_from(study), run.quiet()
    given = [name for name in RESIDENTS if name in situation.failure]
    match = situation.overlay.match

    def case(residents: Sequence[str], witnesses: Sequence[str] = (), only: np.ndarray | None = None) -> Case:
        return _case(situation, inputs, residents, witnesses, only, more_warning_min)

    if match is None:
        found = case(given)
        if not given:
            gap = "No blocks or structures were given, so no resident was counted."
            doubt(inputs, gap, "Give one of them", "structures", run)
    elif inputs.residents_from is ResidentsFrom.BOTH:
        found = case(given)
        run.note("The structures' people were added to the blocks', as you chose.", "residents_from")
    else:
        found = _of_two_layers(situation, match, case, inputs.residents_from)
    _review_added_spread(situation, found, run)
    return replace(found, warnings=situation.warnings + run.warnings + found.warnings)


def _of_two_layers(
    situation: Situation, match: Match, case: Callable[..., Case], choice: ResidentsFrom
) -> Case:
    """The case by blocks or by structures, with what speaks against that choice."""

    @cache
    def by(*layers: str) -> Case:
        return case(layers)

    def rank(*layers: str) -> int:
        return by(*layers).hazard_class.rank

    is_auto = choice is ResidentsFrom.AUTO
    is_complete = choice is ResidentsFrom.STRUCTURES
    if is_auto and match.structures_govern:
        is_complete = not (
            match.unaccounted.any()
            and case(["blocks"], only=match.unaccounted).hazard_class.rank > rank("structures")
        )
    used = "structures" if is_complete else max(RESIDENTS, key=rank) if is_auto else choice.key
    other = next(name for name in RESIDENTS if name != used)
    found = by(used) if is_complete else case([used], [other])
    own, check = (situation.failure[name] for name in (used, other))
    if is_auto and not is_complete and rank(used) > rank(other):
        note = f'The class is that of "{own.features.name}", the higher of the two layers of residents.'
        found = replace(found, residents_note=note)

    run, found_rank = Run(warnings=found.warnings_if_governing), found.hazard_class.rank
    buildings = situation.failure["structures"].columns
    text = (
        f'"{own.features.name}" gives the residents ({figure(own.total())}). "{check.features.name}" is a '
        f"cross-check ({figure(check.total())}), and is not added."
    )
    if is_auto and used == "blocks" and not match.unaccounted.any() and rank(other) < found_rank:
        against = "It has homes enough for the blocks' people, and gives a lower class. If it is complete, choose it"
    elif not is_auto and (other == "structures" or match.unaccounted.any()) and rank(other) > found_rank:
        against = "It gives a higher class. Check your choice"
    elif (
        not is_complete
        and (buildings["par"] * (1 - buildings["is_home"])).any()
        and rank(*RESIDENTS) > found_rank
    ):
        against = (
            "Together they give a higher class. If the blocks lack its schools and workplaces, add it to them"
        )
    else:
        against = ""
    if against:
        run.serious(f"{text} {against} (RESIDENTS_FROM).", "residents_from")
    elif max(own.total(), check.total()) > 2 * min(own.total(), check.total()) + 1:
        run.warn(
            f"{text} They differ more than twofold: find out why, and choose one (RESIDENTS_FROM).",
            "residents_from",
        )
    else:
        run.note(text, "residents_from")
    return found


def _review_added_spread(situation: Situation, case: Case, run: Run) -> None:
    """The blocks have looked at the whole flood, and the failure's own part of it may be much narrower."""
    blocks = situation.overlay.failure.surveys.get("blocks")
    is_settled = case.hazard_class.rank >= HIGH or hiding(situation.warnings)
    if situation.no_failure and isinstance(blocks, BlockSurvey) and not is_settled:
        share = Added(situation, "blocks").affected("wet_share")
        blocks.review_spread(share, case.inputs, run.about("What the failure adds"))


def _case(
    situation: Situation,
    inputs: AssessInputs,
    residents: Sequence[str],
    witnesses: Sequence[str],
    only: np.ndarray | None,
    more_warning_min: float,
) -> Case:
    """`only` picks among the blocks."""
    run, if_governing, rules = Run(), Run(), rules_of(inputs)
    sources = [name for name in (*residents, *_TRANSIENTS) if name in situation.failure]

    def toll(exposures: Exposures, by: LossInputs, run: Run) -> Toll:
        layers = [_part(exposures[name].for_loss, only if name == "blocks" else None) for name in sources]

        def name_of(layer: int, row: int) -> str:
            features = exposures[sources[layer]].features
            return f'{features.labels(np.array([row]))[0]} of "{features.name}"'

        groups, unwarned = gather(layers), None
        estimate = estimate_loss(layers, by, run, more_warning_min, name_of, groups)
        if not rules.credits_warning:
            unwarned = estimate_loss(layers, without_warning(by), Run(), groups=groups)
        return Toll(float(sum(layer["par"].sum() for layer in layers)), estimate, unwarned)

    failure, no_failure, as_given = toll(situation.failure, inputs, run), None, None
    if situation.no_failure:
        by = failure.estimate.warned_by or inputs
        if inputs.no_failure_warning_minutes is None:
            run.note("Each place has the same warning without the failure as with it.")
        else:
            by = replace(by, warning_minutes=inputs.no_failure_warning_minutes, warning_issued=None)
        no_failure = toll(situation.no_failure, by, Run())
        as_given = toll(situation.as_given, by, Run()) if situation.as_given else no_failure
        if (relief := as_given.par - no_failure.par) > 0.005:
            run.warn(
                f"{counted(relief, 'person is', 'people are')} at risk only without the failure. That relief was not "
                "set against anyone else."
            )
    without = (no_failure.unwarned or no_failure.estimate) if no_failure else None
    loss = float(sum(map(np.sum, _added(failure.unwarned or failure.estimate, without, inputs))))
    added = {name: Added(situation, name, only if name == "blocks" else None) for name in sources}
    others = {name: Added(situation, name) for name in witnesses}
    figures = class_figures(situation, added, others, loss, inputs)
    found = classify(figures, inputs, if_governing)
    found = replace(found, reason=found.reason + _lifelines_in_words(situation, found))
    _review_method(inputs, situation.overlay.failure.flood, run)
    review_class(situation, added | others, figures, found.rank, inputs, if_governing)
    return Case(
        situation,
        inputs,
        sources,
        failure,
        no_failure,
        figures,
        found,
        run.warnings,
        if_governing.warnings,
        as_given,
    )


def _part(columns: dict[str, Any], only: np.ndarray | None) -> dict[str, Any]:
    if only is None:
        return columns
    return columns | {
        name: values * only for name, values in columns.items() if name.startswith(("par", "unt_"))
    }


def _lifelines_in_words(situation: Situation, found: HazardClass) -> str:
    names = [name for names in lifelines(situation).values() for name in names]
    return f" The lifelines flooded are {listed(names, 5)}." if names and found.rank < HIGH else ""


def _review_method(inputs: AssessInputs, flood: Flood, run: Run) -> None:
    rise = flood.others.get("rise_rate") if isinstance(flood, GridFlood) else None
    is_given = rise and MADE_ITEM not in rise.raster.info.metadata  # A flood of ours brings its own.
    if is_given and not (inputs.method is Method.JONKMAN or inputs.recreation or inputs.trails):
        run.note(
            "The rate of rise (RISE_RATE) was not used for the class. It serves Jonkman's method and people outdoors."
        )
    if inputs.method in (Method.JONKMAN, Method.BROWN_GRAHAM):
        for name in filter(inputs.is_set, ("high_zone", "high_dv")):
            run.warn(
                f"{inputs.method.value} takes no severity, so {name.upper()} was not used for the life loss.",
                name,
            )
