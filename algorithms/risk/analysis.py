"""A whole risk analysis: the annual risk, its uncertainty, its tolerability and the repairs."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..consequences.valuation import Money, value_of_life
from ..limits import refuse_beyond
from ..run import InputError, Run
from ..words import figure
from .alarp import Appraisal, appraise, read_repairs
from .annual_risk import MOST_CASES, AnnualRisk, Hazard
from .estimates import strata
from .loading import FOLLOW, FOLLOW_ROUGHLY
from .risk_inputs import RiskInputs
from .risk_tables import Study, read_study
from .tolerability import (
    INDIVIDUAL,
    PROBABILITY,
    Finding,
    Guideline,
    findings,
    read_guideline,
    verdict,
    warn_of_small_losses,
)

MOST_EFFORT = 2_000_000_000
_GRAVE = 2  # the factor by which a sum in steps must miss the integral to be serious
_NOTABLE = 0.1  # the share of a result at which a coarse or short loading table is worth a warning


@dataclass(frozen=True)
class Risk:
    hazards: list[Hazard]
    annual: AnnualRisk
    individual: float
    is_individual_bound: bool  # It is the failure probability, for want of a chance of death.
    trials: np.ndarray | None  # two rows: failure probability and incremental life loss
    guideline: Guideline
    findings: list[Finding]
    repairs: list[Appraisal]  # the cheapest for each life saved first
    life_value: Money | None  # where there are repairs
    price_year: int | None
    has_damage: bool
    method_tables: list[str]
    followed: AnnualRisk | None = None  # the integral along the curves, where `annual` was read in steps
    doubts: tuple[str, ...] = ()  # why the risk may be far higher

    @property
    def verdict(self) -> str:
        return verdict(self.findings, bool(self.doubts))


def analyse_risk(inputs: RiskInputs, run: Run) -> Risk:
    study = read_study(inputs, run)
    guideline = read_guideline(inputs.guideline, inputs.limits, run)
    names = [mode.name for mode in study.modes.modes]
    repairs = read_repairs(inputs.repairs, names, inputs.discount_percent, run) if inputs.repairs else []
    life_value = value_of_life(inputs, run) if repairs else None
    is_uncertain = study.losses.lives.is_uncertain or any(mode.is_uncertain for mode in study.modes.modes)
    steps = inputs.steps or (FOLLOW if _is_affordable(study.hazards, FOLLOW) else FOLLOW_ROUGHLY)
    effort = sum(
        (1 + len(repairs)) * hazard.effort(steps)
        + inputs.iterations * is_uncertain * hazard.effort(inputs.steps or FOLLOW_ROUGHLY)
        for hazard in study.hazards
    )
    remedy = "Lower ITERATIONS or STEPS, or give fewer load levels or joint modes."
    refuse_beyond(MOST_EFFORT, effort, "The analysis", "operations", remedy)
    annual = AnnualRisk.of(study.hazards, steps)
    _review(study.hazards, annual, run)
    warn_of_small_losses(annual, guideline, run)
    fatality = 1.0 if inputs.individual_fatality is None else inputs.individual_fatality
    if inputs.individual_fatality is None:
        effect = ", and is tested as such" if guideline.on(INDIVIDUAL) else ""
        (run.warn if effect else run.note)(
            f"Individual risk is its upper bound, the failure probability{effect}. Set INDIVIDUAL_FATALITY."
        )

    def judged(risk: AnnualRisk) -> list[Finding]:
        return findings(risk, fatality * risk.probability, guideline)

    doubts = study.losses.doubts([h.losses for h in study.hazards], [h.loading for h in study.hazards])
    for text, missed in _higher_loads(study.hazards, annual.probability):
        most = annual.probability + missed
        passed = [most > each.value >= annual.probability for each in guideline.on(PROBABILITY)]
        passed += [
            fatality * most > each.value >= fatality * annual.probability for each in guideline.on(INDIVIDUAL)
        ]
        if any(passed):
            doubts.append(text)
        else:
            run.warn(text)
    for text in doubts:
        run.serious(text)

    followed = _followed(study.hazards, steps)
    if followed:
        _review_steps(study.hazards, annual, followed, lambda risk: verdict(judged(risk)), run)
    appraisals = []
    for repair in repairs:
        run.check()
        after = AnnualRisk.of(study.hazards, steps, repair.factors)
        life_usd = life_value.usd if life_value else math.nan
        appraisals.append(
            appraise(repair, annual, after, life_usd, lambda risk: verdict(judged(risk), bool(doubts)))
        )
    if repairs and not study.losses.has_damage:
        run.warn(
            'The consequences have no "damage", so no avoided damage was set against the cost of repairs.'
        )
    return Risk(
        study.hazards,
        annual,
        fatality * annual.probability,
        inputs.individual_fatality is None,
        _trials(study, inputs, run) if is_uncertain else None,
        guideline,
        judged(annual),
        sorted(
            appraisals, key=lambda each: (np.nan_to_num(each.usd_per_life, nan=math.inf), -each.lives_saved)
        ),
        life_value,
        inputs.price_year,
        study.losses.has_damage,
        study.modes.method_tables + ["value_of_life:US DOT"] * bool(repairs and not inputs.value_of_life),
        followed,
        tuple(doubts),
    )


def _trials(study: Study, inputs: RiskInputs, run: Run) -> np.ndarray:
    random = np.random.default_rng(inputs.seed)
    drawn = study.modes.draws(inputs.iterations, random)
    curves = {mode.name: own for mode, own in zip(study.modes.modes, drawn, strict=True)}
    draws, totals = strata(random, inputs.iterations), np.zeros((2, inputs.iterations))
    for done, hazard in enumerate(study.hazards):
        part = run.part(done / len(study.hazards), (done + 1) / len(study.hazards))
        own = [curves[mode.name] for mode in hazard.modes]
        totals += hazard.trials(inputs.steps or FOLLOW_ROUGHLY, own, draws, part)
    return totals


def _is_affordable(hazards: list[Hazard], steps: int) -> bool:
    return all(max(hazard.cases(steps), hazard.effort(steps)) <= MOST_CASES // 10 for hazard in hazards)


def _followed(hazards: list[Hazard], steps: int) -> AnnualRisk | None:
    """The integral, to hold a sum in steps against."""
    if steps > 0 and any(hazard.loading.is_curve for hazard in hazards):
        for fineness in (FOLLOW, FOLLOW_ROUGHLY):
            if _is_affordable(hazards, fineness):
                return AnnualRisk.of(hazards, fineness)
    return None


def _review_steps(
    hazards: list[Hazard],
    annual: AnnualRisk,
    followed: AnnualRisk,
    verdict_of: Callable[[AnnualRisk], str],
    run: Run,
) -> None:
    remedy = "Set STEPS to 0, or add levels."
    for what, name in (("failure probability", "probability"), ("life-loss risk", "life_loss")):
        stepped, finer = (
            np.array([getattr(p, name).sum() for p in risk.parts]) for risk in (annual, followed)
        )
        if abs(finer.sum() - stepped.sum()) > _NOTABLE * abs(stepped.sum()):
            widest = hazards[int(np.abs(finer - stepped).argmax())].loading
            low, high = sorted((abs(stepped.sum()), abs(finer.sum())))
            (run.serious if high >= _GRAVE * low else run.warn)(
                f'The load ranges of "{widest.name}" are too wide: the {what} is {stepped.sum():.2e} a year, '
                f"but {finer.sum():.2e} when the curves are followed within each. {remedy}",
                "steps",
            )
    if verdict_of(followed) != verdict_of(annual):
        run.serious(
            f'The finding "{verdict_of(annual)}" comes from reading each load range in coarse steps. When the '
            f'curves are followed it is "{verdict_of(followed)}". {remedy}',
            "steps",
        )


def _review_background(hazard: Hazard, run: Run) -> None:
    loading = hazard.loading
    first = float(hazard.losses.shares @ hazard.losses.background(loading.levels[:1])[0, :, 0])
    if hazard.background_gap:
        run.note(f"The background and total risk are left blank: {hazard.background_gap}.")
    elif loading.is_curve and first > 0 and loading.chances[0] < 1:
        run.warn(
            f'"{loading.name}" starts at an AEP of {loading.chances[0]:g}, where a flood without failure already '
            f"costs {figure(first)} lives. More frequent floods are left out of the background and total risk, "
            "which understates them. Extend the tables down to a flood that harms nobody."
        )


def _review(hazards: list[Hazard], annual: AnnualRisk, run: Run) -> None:
    """Warns where the answer hangs on where the tables end."""
    if len(hazards) > 1 and annual.probability > _NOTABLE:
        text = f"The loadings' failure probabilities sum to {figure(annual.probability)} a year."
        if annual.probability > 1:
            raise InputError(f"{text} Check that each mode is under the loading that drives it.")
        run.warn(f"{text} At that size, adding them overstates the risk.")
    for hazard, part in zip(hazards, annual.parts, strict=True):
        loading = hazard.loading
        _review_background(hazard, run)
        if not loading.is_curve:
            continue
        measures = [("failure probability", part.probability, annual.probability)]
        measures += [("life-loss risk", part.life_loss, annual.incremental)] * (annual.incremental > 0)
        for at, side, effect in (
            (0, "below its first", "overstates"),
            (-1, "above its last", "may understate"),
        ):
            share, what = max((values[:, at].sum() / (total or 1), what) for what, values, total in measures)
            if share > _NOTABLE:
                run.warn(
                    f'{share:.0%} of the {what} comes from loads of "{loading.name}" {side} level, '
                    f"{loading.levels[at]:g}. They were read at that level, which {effect} it. Extend the curve."
                )


def _higher_loads(hazards: list[Hazard], probability: float) -> Iterator[tuple[str, float]]:
    """A mode that starts above the end of the loading curve adds nothing, so no share shows that it is missed.

    Gives each in words, with the most that it could add to the failure probability.
    """
    for hazard in (each for each in hazards if each.loading.is_curve):
        top, aep = hazard.loading.levels[-1], hazard.loading.chances[-1]
        for mode in hazard.modes:
            at_top = mode.at(np.array([top]))[0, 0]
            missed = aep * (mode.mean[mode.knots > top].max(initial=at_top) - at_top)
            if missed > _NOTABLE * probability:
                text = (
                    f'The response of "{mode.name}" goes on rising above load {top:g}, where "{hazard.loading.name}" '
                    f"ends. Up to {missed:.1e} a year of failure probability is left out. Extend the curve."
                )
                yield text, missed
