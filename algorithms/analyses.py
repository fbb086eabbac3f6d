"""The analyses that a study can run after its assessment, by their keys in the study file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from .assessment.conclusion import Assessment
from .assessment.inputs import AssessInputs
from .assessment.overlays import Situation
from .assessment.sensitivity import SensitivityInputs, vary
from .consequences.damages.estimate import estimate_damages
from .consequences.damages.inputs import DamageInputs
from .consequences.valuation import Money
from .consequences.warning import FailureCause
from .evacuation.inputs import EvacuationInputs
from .evacuation.simulation import simulate_evacuation
from .flood.series import SeriesInputs
from .inputs.spec import Inputs, Parameter, parameters_of
from .report.community import as_table
from .report.damages import damage_values, damages_outcome
from .report.evacuation import evacuation_outcome
from .report.eventtree import event_tree_outcome
from .report.faulttree import fault_tree_outcome
from .report.fmeca import fmeca_outcome
from .report.outcome import Outcome
from .report.risk import as_consequences, risk_outcome
from .report.sensitivity import sensitivity_outcome
from .report.sums import SCENARIO_FIELDS, scenario_listing
from .risk.analysis import analyse_risk
from .risk.eventtree import EventTreeInputs, solve_event_trees
from .risk.faulttree import FaultTreeInputs, solve_fault_tree
from .risk.fmeca import FmecaInputs, rank_modes
from .risk.inputs import RiskInputs
from .run import InputError, Run

Own = dict[str, Any]  # the values that a section sets for itself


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


def _names(inputs: type[Inputs]) -> tuple[str, ...]:
    return tuple(parameter.name for parameter in parameters_of(inputs))


def _governing_inputs(assessment: Assessment, run: Run) -> AssessInputs:
    case = assessment.governing
    if len(assessment.cases) > 1:
        run.warn(f"This is of the governing case alone: {assessment.name_of(case)}.")
    return case.inputs


def _sensitivity(assessment: Assessment, own: Own, run: Run) -> Outcome:
    situations = [case.situation for case in assessment.cases]
    return sensitivity_outcome(vary(assessment.inputs.as_inputs(SensitivityInputs, **own), situations, run))


def _evacuation(assessment: Assessment, own: Own, run: Run) -> Outcome:
    shared = _governing_inputs(assessment, run)
    inputs = shared.as_inputs(EvacuationInputs, **own)
    if assessment.governing.no_failure:
        run.warn("This is the whole loss in the flood with failure, not only what the failure adds.")
    is_warned = shared.warning_minutes is not None or shared.failure_cause is not FailureCause.NOT_USED
    if is_warned and inputs.warning_issued is None:
        run.warn(
            "The time of the warning was sampled, and is not the assessment's. "
            "Set WARNING_ISSUED to compare the two on the same warning."
        )
    return evacuation_outcome(simulate_evacuation(inputs, run))


def with_damage(situations: Sequence[Situation], inputs: AssessInputs, own: Own, run: Run) -> list[Situation]:
    """Gives each scenario its damage, for the class and the risk. A damage that the user typed stays."""
    overlays = {}
    for name, overlay in {each.overlay.scenario.name: each.overlay for each in situations}.items():
        plain = own | {"floods": None, "injuries": None, "value_lives": False}
        found = estimate_damages(
            overlay.scenario.applied_to(inputs).as_inputs(DamageInputs, **plain), run.quiet()
        )
        values = damage_values(found)
        damage = None if values["DAMAGE"] is None else round(values["DAMAGE"])
        loss = None if values["ECONOMIC_LOSS"] is None else Money(values["ECONOMIC_LOSS"], found.price_year)
        overlays[name] = replace(overlay, damage_usd=damage, economic_loss=loss)
    return [replace(each, overlay=overlays[each.overlay.scenario.name]) for each in situations]


def _damages(assessment: Assessment, own: Own, run: Run) -> Outcome:
    inputs = _governing_inputs(assessment, run).as_inputs(
        DamageInputs, **{"life_loss": assessment.governing.loss()} | own
    )
    return damages_outcome(estimate_damages(inputs, run))


def _risk(assessment: Assessment, own: Own, run: Run) -> Outcome:
    """Its losses are those of the assessment's scenarios, unless the user gives others."""
    if not own.keys() & {"consequences", "life_loss"}:
        overlays = [case.situation.overlay for case in assessment.cases]
        losses = {each.scenario.name: each.economic_loss for each in overlays if each.economic_loss}
        for year in {loss.year for loss in losses.values() if loss.year}:
            if own.get("price_year", year) != year:
                raise InputError(
                    f"The damages are in {year} dollars, and the risk is not. Give both one PRICE_YEAR."
                )
            own = own | {"price_year": year}
        table = as_table("scenarios", scenario_listing(assessment), SCENARIO_FIELDS)
        own = own | {
            "consequences": as_consequences(table, {name: loss.usd for name, loss in losses.items()})
        }
    return risk_outcome(analyse_risk(assessment.inputs.as_inputs(RiskInputs, **own), run))


ANALYSES = {
    "sensitivity": Analysis(title="Sensitivity", inputs=SensitivityInputs, outcome=_sensitivity),
    "evacuation": Analysis(
        title="Simulated evacuation", inputs=EvacuationInputs, outcome=_evacuation, rare=_names(SeriesInputs)
    ),
    "damages": Analysis(title="Damages", inputs=DamageInputs, outcome=_damages),
    "risk": Analysis(title="Risk and tolerability", inputs=RiskInputs, outcome=_risk),
    "eventtree": Analysis(
        title="Event tree",
        inputs=EventTreeInputs,
        outcome=lambda _, own, run: event_tree_outcome(solve_event_trees(EventTreeInputs(**own), run)),
    ),
    "faulttree": Analysis(
        title="Fault tree",
        inputs=FaultTreeInputs,
        outcome=lambda _, own, run: fault_tree_outcome(solve_fault_tree(FaultTreeInputs(**own), run)),
    ),
    "fmeca": Analysis(
        title="Failure modes (FMECA)",
        inputs=FmecaInputs,
        outcome=lambda _, own, run: fmeca_outcome(rank_modes(FmecaInputs(**own), run)),
    ),
}
