from ..algorithms.output.outcome import Outcome
from ..algorithms.report.risk import risk_outcome
from ..algorithms.risk.analysis import analyse_risk
from ..algorithms.risk.risk_inputs import RiskInputs
from .bridge.algorithm import DamHazardAlgorithm, Job
from .bridge.outputs import REPORT, LayerOutput, Number, Words


class Risk(DamHazardAlgorithm):
    """Multiplies how often each load comes, how likely the dam is to fail under it, and the lives lost.

    It gives the annual failure probability and risk, the share of each mode and load range, F-N and f-N
    charts against a guideline, and the cost of each statistical life that a repair saves.

    With no event tree, choose a historical failure rate. Filled tables to start from are in
    resources/templates in the plugin's folder. Some limits are unconfirmed, and the charts say which.
    """

    TITLE = "Risk and tolerability"
    GROUP = "risk"
    INPUTS = RiskInputs
    OUTPUTS = (
        LayerOutput(
            "OUTPUT", "Risk by failure mode", "Each mode's probability, risk and shares.", False, "table"
        ),
        LayerOutput("LOAD_RANGES", "Risk by load range", "The same for each range of loads.", True, "table"),
        LayerOutput(
            "FN_CURVE", "F-N curve", "The annual probability of N or more lives lost.", True, "table"
        ),
        LayerOutput("REPAIR_TABLE", "Repairs compared", "Written where repairs are given.", True, "table"),
        REPORT,
        Number("FAILURE_PROBABILITY", "Annual failure probability"),
        Number("FAILURE_PROBABILITY_LOW", "Annual failure probability, 5%"),
        Number("FAILURE_PROBABILITY_HIGH", "Annual failure probability, 95%"),
        Number("INCREMENTAL_RISK", "Incremental risk, lives a year"),
        Number("INCREMENTAL_RISK_LOW", "Incremental risk, 5%"),
        Number("INCREMENTAL_RISK_HIGH", "Incremental risk, 95%"),
        Number("BACKGROUND_RISK", "Background risk, lives a year"),
        Number("TOTAL_RISK", "Total risk, lives a year"),
        Number("INDIVIDUAL_RISK", "Individual risk, a year"),
        Number("ECONOMIC_RISK", "Economic risk, dollars a year"),
        Words("TOLERABILITY", "Tolerability"),
    )

    def compute(self, inputs: RiskInputs, job: Job) -> Outcome:
        return risk_outcome(analyse_risk(inputs, job.run), with_report="REPORT" in job.wanted)


ALGORITHM = Risk
