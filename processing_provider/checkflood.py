from ..algorithms.flood.checks.findings import CheckInputs, check_flood
from ..algorithms.output.outcome import Outcome
from ..algorithms.report.flood_checks import findings_outcome
from .bridge.algorithm import DamHazardAlgorithm, Job
from .bridge.outputs import REPORT, LayerOutput, Number


class CheckFlood(DamHazardAlgorithm):
    """Checks that a flood makes sense, before anyone is counted in it.

    It finds isolated wet areas, water cut off at the model's edge, implausible depths and velocities, arrival
    that runs upstream, and places where the failure flood is shallower than the same flood without failure.

    Each finding is a point at the worst cell of a place. It is a place to look at, and need not be a fault.
    """

    TITLE = "Check a flood"
    GROUP = "flood"
    INPUTS = CheckInputs
    OUTPUTS = (
        LayerOutput("OUTPUT", "Findings", "The 100 largest places of each kind.", shape="point"),
        REPORT,
        Number("FINDINGS", "Findings"),
    )

    def compute(self, inputs: CheckInputs, job: Job) -> Outcome:
        return findings_outcome(check_flood(inputs, job.run))


ALGORITHM = CheckFlood
