"""The analyses that a study can run after its assessment, by their keys in the study file."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from .assessment.cases import Case
from .assessment.conclusion import Assessment
from .assessment.inputs import AssessInputs
from .assessment.overlays import Situation
from .assessment.sensitivity import SensitivityInputs, vary
from .consequences.damages.estimate import estimate_damages
from .consequences.damages.inputs import DamageInputs
from .consequences.valuation import Money
from .evacuation.inputs import EvacuationInputs
from .evacuation.simulation import Evacuation, simulate_evacuation
from .flood.series import SERIES, SeriesInputs
from .inputs.spec import Inputs, Parameter, parameters_of
from .report.damages import damage_values, damages_outcome
from .report.evacuation import evacuation_outcome
from .report.eventtree import event_tree_outcome
from .report.faulttree import fault_tree_outcome
from .report.fmeca import fmeca_outcome
from .report.outcome import Outcome
from .report.risk import as_consequences, risk_outcome
from .report.sensitivity import sensitivity_outcome
from .report.sums import scenarios_table
from .risk.analysis import analyse_risk
from .risk.eventtree import EventTreeInputs, solve_event_trees
from .risk.faulttree import FaultTreeInputs, solve_fault_tree
from .risk.fmeca import FmecaInputs, rank_modes
from .risk.inputs import RiskInputs
from .run import InputError, Run
from .words import counted, figure

Own = dict[str, Any]  # the values that a section sets for itself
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


def _names(inputs: type[Inputs]) -> tuple[str, ...]:
    return tuple(parameter.name for parameter in parameters_of(inputs))


def _governing_inputs(assessment: Assessment, run: Run) -> AssessInputs:
    case = assessment.governing
    if len(assessment.cases) > 1:
        run.note(f"This is of the governing case alone: {assessment.name_of(case)}.")
    return case.inputs


def _sensitivity(assessment: Assessment, own: Own, run: Run) -> Outcome:
    situations = [case.situation for case in assessment.cases]
    return sensitivity_outcome(vary(assessment.inputs.as_inputs(SensitivityInputs, **own), situations, run))


def with_series(
    name: str, sections: Mapping[str, Own], assessment: Assessment, kept: Own | None = None
) -> Own:
    """A section's own values. The evacuation also gets the time series that the study's flood came from, or kept."""
    own, made = sections[name], kept or sections.get("floodfrommesh", {})
    if name != "evacuation":
        return own
    series = {key: value for key, value in made.items() if key in (*_names(SeriesInputs), "min_depth")}
    if own.keys() & SERIES:
        is_same = all(own.get(key) == series.get(key) for key in SERIES)
        return {key: value for key, value in series.items() if is_same or key == "units"} | own
    is_other_flood = "depth" in own or "depth" in assessment.governing.situation.overlay.scenario.changes
    return own if is_other_flood else series | own


def _evacuation(assessment: Assessment, own: Own, run: Run) -> Outcome:
    case = assessment.governing
    inputs = _governing_inputs(assessment, run).as_inputs(EvacuationInputs, **own)
    if own.keys() & {
        "warning_minutes",
        "failure_cause",
        "identified_at",
    }:  # Its own warning replaces the study's.
        defaults = {p.name: p.default for p in parameters_of(EvacuationInputs)}
        inputs = replace(
            inputs,
            **{
                key: defaults[key]
                for key in {"warning_issued", "warning_minutes", "failure_cause"} - own.keys()
            },
        )
    if case.no_failure:
        run.note("This is the whole loss in the flood with failure, not only what the failure adds.")
    has_own_people = own.keys() & {"structures", "blocks", "population_grid", "occupant_fields"}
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
        table = scenarios_table(assessment)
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
