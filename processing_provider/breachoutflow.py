from ..algorithms.flood.dambreak.outflow import OutflowInputs, breach_outflow
from ..algorithms.output.outcome import Outcome
from ..algorithms.report.breach import outflow_outcome
from .bridge.algorithm import DamHazardAlgorithm, Job
from .bridge.outputs import REPORT, LayerOutput, Number


class BreachOutflow(DamHazardAlgorithm):
    """Gives the peak flow through a breach by SMPDBK's formula, and a hydrograph by level-pool routing.

    Look at both: the formula can be the lower one for a small pond, which falls far while the breach grows.
    Neither allows for tailwater. For that, use the simplified dam-break flood (smpdbk).
    """

    TITLE = "Breach outflow"
    GROUP = "flood"
    INPUTS = OutflowInputs
    OUTPUTS = (
        LayerOutput("OUTPUT", "Hydrograph", "Outflow, pool and storage against time.", True, "table"),
        REPORT,
        Number("PEAK_FLOW", "Peak outflow by SMPDBK's formula"),
        Number("LEVEL_POOL_PEAK_FLOW", "Peak outflow by level-pool routing"),
        Number("LEVEL_POOL_PEAK_MINUTES", "Minutes to the level-pool peak"),
    )

    def compute(self, inputs: OutflowInputs, job: Job) -> Outcome:
        return outflow_outcome(breach_outflow(inputs, job.run), inputs.units)


ALGORITHM = BreachOutflow
