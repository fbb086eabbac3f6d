"""The analyses that a study can run after its assessment, by their keys in the study file."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from ..assessment.assess_inputs import AssessInputs
from ..assessment.cases import Case
from ..assessment.conclusion import Assessment
from ..assessment.overlays import Situation
from ..assessment.sensitivity import SensitivityInputs, vary
from ..consequences.damages.damage_inputs import DamageInputs
from ..consequences.damages.estimate import estimate_damages
from ..consequences.valuation import Money
from ..consequences.warning_times import FailureCause
from ..evacuation.evacuation_inputs import EvacuationInputs
from ..evacuation.simulation import Evacuation, simulate_evacuation
from ..flood.series import SERIES, SeriesInputs
from ..inputs.own_values import OwnValues
from ..inputs.spec import Inputs, Parameter, parameters_of
from ..output.outcome import Outcome
from ..report.damages import damage_values, damages_outcome
from ..report.evacuation import evacuation_outcome
from ..report.eventtree_pages import event_tree_outcome
from ..report.faulttree_pages import fault_tree_outcome
from ..report.fmeca_pages import fmeca_outcome
from ..report.risk import as_consequences, risk_outcome
from ..report.sensitivity_pages import sensitivity_outcome
from ..report.sums import scenarios_table
from ..risk.analysis import analyse_risk
from ..risk.eventtree import EventTreeInputs, solve_event_trees
from ..risk.faulttree import FaultTreeInputs, solve_fault_tree
from ..risk.fmeca import FmecaInputs, rank_modes
from ..risk.risk_inputs import RiskInputs
from ..run import InputError, Run
from ..words import counted, figure

T = TypeVar("T", bound=Inputs)
Own = dict[str, Any]  # a section's own values, as a caller gives them
_NOT_SIMULATED = {"roads": "in ordinary traffic on the roads", "trails": "on the trails"}


@dataclass(frozen=True, kw_only=True)
class StudySection:
    """It takes from the assessment every parameter that the two share by name, unless it sets its own."""

    title: str
    inputs: type[Inputs]
    also_own: tuple[str, ...] = ()  # shared parameters that the dock shows here too
    rare: tuple[str, ...] = ()  # parameters that the dock folds away, though the Toolbox does not

    def own_parameters(self) -> list[Parameter]:
        shared = {parameter.name for parameter in parameters_of(AssessInputs)} - set(self.also_own)
        own = [parameter for parameter in parameters_of(self.inputs) if parameter.name not in shared]
        return [replace(p, advanced=True) if p.name in self.rare else p for p in own]


@dataclass(frozen=True, kw_only=True)
class Analysis(StudySection):
    outcome: Callable[[Assessment, Own, Run], Outcome]


def _analysis(
    title: str,
    inputs: type[T],
    outcome: Callable[[Assessment, OwnValues[T], Run], Outcome],
    rare: tuple[str, ...] = (),
) -> Analysis:
    return Analysis(
        title=title,
        inputs=inputs,
        rare=rare,
        outcome=lambda assessment, own, run: outcome(assessment, OwnValues(inputs, own), run),
    )


def _names(inputs: type[Inputs]) -> tuple[str, ...]:
    return tuple(parameter.name for parameter in parameters_of(inputs))


def _governing_inputs(assessment: Assessment, run: Run) -> AssessInputs:
    case = assessment.governing
    if len(assessment.cases) > 1:
        run.note(f"This is of the governing case alone: {assessment.name_of(case)}.")
    return case.inputs


def _sensitivity(assessment: Assessment, own: OwnValues[SensitivityInputs], run: Run) -> Outcome:
    situations = [case.situation for case in assessment.cases]
    return sensitivity_outcome(vary(own.over(assessment.inputs), situations, run))


def with_series(own: OwnValues[T], source: Mapping[str, Any], assessment: Assessment) -> OwnValues[T]:
    """The evacuation's own values, with the time series that the study's flood came from or kept: its `source`."""
    series = {key: value for key, value in source.items() if key in (*_names(SeriesInputs), "min_depth")}
    if own.sets_any(*SERIES):
        is_same = all(own.get(key) == series.get(key) for key in SERIES)
        return own.or_else(**{key: value for key, value in series.items() if is_same or key == "units"})
    is_other_flood = (
        own.sets_any("depth") or "depth" in assessment.governing.situation.overlay.scenario.changes
    )
    return own if is_other_flood else own.or_else(**series)


def _evacuation(assessment: Assessment, own: OwnValues[EvacuationInputs], run: Run) -> Outcome:
    case = assessment.governing
    if own.sets_any("warning_minutes", "failure_cause", "identified_at"):  # They replace the study's warning.
        own = own.or_else(warning_issued=None, warning_minutes=None, failure_cause=FailureCause.NOT_USED)
    inputs = own.over(_governing_inputs(assessment, run))
    if case.no_failure:
        run.note("This is the whole loss in the flood with failure, not only what the failure adds.")
    has_own_people = own.sets_any("structures", "blocks", "population_grid", "occupant_fields")
    result = simulate_evacuation(inputs, run, residents=() if has_own_people else case.counted)
    return evacuation_outcome(result, left_out=_left_out(case, result, run))


def _left_out(case: Case, result: Evacuation, run: Run) -> str:
    """Accounts for everyone whom the assessment has at risk."""
    par = {name: case.situation.failure[name].total() for name in case.counted}
    missing = [
        f"{counted(par[name], 'person', 'people')} {where}"
        for name, where in _NOT_SIMULATED.items()
        if par.get(name)
    ]
    said = [f"Left out of the simulation, though the assessment has them at risk: {' and '.join(missing)}."]
    said *= bool(missing)
    expected = sum(people for name, people in par.items() if name not in _NOT_SIMULATED)
    if abs(result.par - expected) > max(0.5, 0.02 * expected):
        said.append(
            f"The simulation has {figure(result.par)} residents and visitors at risk, where the assessment has "
            f"{figure(expected)}, so their losses are not of the same people."
        )
    for sentence in said:
        run.warn(sentence)
    return " ".join(said)


def with_damage(situations: Sequence[Situation], inputs: AssessInputs, own: Own, run: Run) -> list[Situation]:
    """Gives each scenario its damage, for the class and the risk. A damage that the user typed stays."""
    overlays = {}
    plain = OwnValues(DamageInputs, own).changed(floods=None, injuries=None, value_lives=False)
    for name, overlay in {each.overlay.scenario.name: each.overlay for each in situations}.items():
        found = estimate_damages(plain.over(overlay.scenario.applied_to(inputs)), run.quiet())
        values = damage_values(found)
        damage = None if values["DAMAGE"] is None else round(values["DAMAGE"])
        loss = None if values["ECONOMIC_LOSS"] is None else Money(values["ECONOMIC_LOSS"], found.price_year)
        overlays[name] = replace(overlay, damage_usd=damage, economic_loss=loss)
    return [replace(each, overlay=overlays[each.overlay.scenario.name]) for each in situations]


def _damages(assessment: Assessment, own: OwnValues[DamageInputs], run: Run) -> Outcome:
    inputs = own.or_else(life_loss=assessment.governing.loss()).over(_governing_inputs(assessment, run))
    return damages_outcome(estimate_damages(inputs, run))


def _risk(assessment: Assessment, own: OwnValues[RiskInputs], run: Run) -> Outcome:
    """Its losses are those of the assessment's scenarios, unless the user gives others."""
    if not own.sets_any("consequences", "life_loss"):
        overlays = [case.situation.overlay for case in assessment.cases]
        losses = {each.scenario.name: each.economic_loss for each in overlays if each.economic_loss}
        for year in {loss.year for loss in losses.values() if loss.year}:
            if own.get("price_year", year) != year:
                raise InputError(
                    f"The damages are in {year} dollars, and the risk is not. Give both one PRICE_YEAR."
                )
            own = own.changed(price_year=year)
        dollars = {name: loss.usd for name, loss in losses.items()}
        own = own.changed(consequences=as_consequences(scenarios_table(assessment), dollars))
    return risk_outcome(analyse_risk(own.over(assessment.inputs), run))


ANALYSES = {
    "sensitivity": _analysis("Sensitivity", SensitivityInputs, _sensitivity),
    "evacuation": _analysis("Simulated evacuation", EvacuationInputs, _evacuation, _names(SeriesInputs)),
    "damages": _analysis("Damages", DamageInputs, _damages),
    "risk": _analysis("Risk and tolerability", RiskInputs, _risk),
    "eventtree": _analysis(
        "Event tree",
        EventTreeInputs,
        lambda _, own, run: event_tree_outcome(solve_event_trees(own.alone(), run)),
    ),
    "faulttree": _analysis(
        "Fault tree",
        FaultTreeInputs,
        lambda _, own, run: fault_tree_outcome(solve_fault_tree(own.alone(), run)),
    ),
    "fmeca": _analysis(
        "Failure modes (FMECA)", FmecaInputs, lambda _, own, run: fmeca_outcome(rank_modes(own.alone(), run))
    ),
}
