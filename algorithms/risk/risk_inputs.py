"""The parameters of a risk analysis."""

from dataclasses import dataclass

from ..consequences.valuation import PriceInputs
from ..inputs import spec
from ..inputs.tables import TableSource
from .combination import Combination, Dependence, JointLoss
from .estimates import TrialInputs
from .nodes import LoadUnitInputs
from .tolerability import Agency


class HistoricalRate(spec.Choice):
    NOT_USED = "Not used"
    TYPICAL = "Typical, as the source rounds it"
    US_41_YEARS = "United States, 33 failures in 41 years"
    US_14_YEARS = "United States, 12 failures in 14 years"
    US_23_YEARS = "United States, 74 failures in 23 years"
    US_4500_DAM_YEARS = "United States, 1 failure in 4,500 dam-years"
    WORLD_40_YEARS = "World, 125 failures in 40 years"
    WORLD_6_YEARS = "World, 9 failures in 6 years"
    JAPAN = "Japan"
    SPAIN = "Spain"
    BRITAIN = "Britain"


_WITH_CURVES = spec.with_any("loading") & spec.with_any("response")


@dataclass(frozen=True, kw_only=True)
class _Study(spec.Inputs):
    loading: TableSource | None = spec.table(
        "Loading",
        "How often each load comes. Columns: load (such as the pool level); aep or return_period; scenario, "
        "to name an assessment's scenario at that load; loading, to tell floods from earthquakes.",
        used=spec.Use(
            "with RESPONSE, since a failure rate is annual already", lambda inputs: inputs.response
        ),
    )
    response: TableSource | None = spec.table(
        "Event tree or response curves",
        "An event tree, the output of the event tree algorithm, or plain columns mode, load and probability.",
    )
    consequences: TableSource | None = spec.table(
        "Consequences",
        "An assessment's scenario table, an evacuation's iterations, or columns load and life_loss "
        "(incremental), or else life_loss_failure and life_loss_no_failure.",
    )
    historical_rate: HistoricalRate = spec.choice(
        "Historical failure rate",
        "A first look where there is no event tree: how often dams in general have failed.",
        HistoricalRate.NOT_USED,
    )
    guideline: Agency = spec.choice(
        "Guideline", "Whose tolerable risk limits to test against.", Agency.USACE_EXISTING
    )
    repairs: TableSource | None = spec.table(
        "Repairs",
        "Options to compare. Columns: repair; mode (blank for all); probability_factor; life_loss_factor; "
        "cost; years; yearly_cost; yearly_savings.",
    )
    discount_percent: float | None = spec.number(
        "Discount rate",
        "Spreads a repair's cost over its years.",
        minimum=0,
        maximum=100,
        unit="% a year",
        used=spec.with_any("repairs"),
    )
    combination: Combination = spec.choice(
        "Combine modes as",
        "Common cause is for screening. Competing needs responses that never fall. Joint lets modes coincide.",
        Combination.COMMON_CAUSE,
        used=spec.with_any("response"),
        advanced=True,
    )
    dependence: Dependence = spec.choice(
        "Dependence between modes",
        "For common cause and joint modes. Positive gives the least chance of failure, and negative the most.",
        Dependence.INDEPENDENT,
        used=spec.with_any("response"),
        advanced=True,
    )
    joint_loss: JointLoss = spec.choice(
        "Loss when modes coincide",
        "The maximum suits floods over the same ground, and the sum separate ground.",
        JointLoss.MAXIMUM,
        used=spec.with_choice("combination", Combination.JOINT),
        advanced=True,
    )
    steps: int = spec.integer(
        "Steps in each load range",
        "1 reads each range at its middle, as a spreadsheet does. 0 follows the curves exactly, so that the "
        "spacing of your levels does not matter.",
        1,
        minimum=0,
        maximum=1000,
        used=_WITH_CURVES,
    )
    individual_fatality: float | None = spec.number(
        "Chance of death of the person most at risk",
        "If the dam fails: the share of time present, times the chance of not escaping, times the chance of "
        "dying when caught. If left blank it is 1, an upper bound.",
        minimum=0,
        maximum=1,
        advanced=True,
    )
    limits: TableSource | None = spec.table(
        "Your own limits",
        "Replace the guideline's. Columns: measure; limit; and for an F-N line slope, n_from and n_to.",
        advanced=True,
    )
    failure_rate: float | None = spec.number(
        "Your own failure rate",
        "The annual probability of failure, where there is no event tree.",
        unit="a year",
        minimum=0,
        maximum=1,
        advanced=True,
    )
    failure_scenario: str = spec.text(
        "Scenario for a failure rate",
        "Whose losses to use where there is no loading table. If left blank, the worst.",
        used=spec.without("loading") | spec.without("response"),
        advanced=True,
    )
    life_loss: float | None = spec.number(
        "Life loss",
        "The incremental life loss of any failure, in place of a table.",
        unit="lives",
        minimum=0,
        advanced=True,
    )


@dataclass(frozen=True, kw_only=True)
class RiskInputs(_Study, LoadUnitInputs, PriceInputs, TrialInputs):
    pass
