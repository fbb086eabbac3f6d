from ..algorithms.flood.dambreak.regressions import BreachInputs, estimate_breach
from ..algorithms.output.outcome import Outcome
from ..algorithms.report.breach import breach_outcome
from .bridge.algorithm import DamHazardAlgorithm, Job
from .bridge.outputs import REPORT, LayerOutput, Number


class BreachParameters(DamHazardAlgorithm):
    """Estimates an embankment dam's breach width, formation time and peak outflow.

    The regressions of Froehlich, MacDonald and Langridge-Monopolis, Von Thun and Gillette, and the Bureau of
    Reclamation stand side by side, with Wahl's 95% bands. It warns where the dam lies outside their data.
    """

    TITLE = "Breach parameters"
    GROUP = "flood"
    INPUTS = BreachInputs
    OUTPUTS = (
        LayerOutput("OUTPUT", "Breach parameters", "A row for each quantity and method.", True, "table"),
        REPORT,
        Number("BREACH_WIDTH", "Mean breach width (Froehlich 2008)"),
        Number("FAILURE_MINUTES", "Formation time in minutes (Froehlich 2008)"),
        Number("PEAK_FLOW", "Peak outflow (Froehlich 1995)"),
    )

    def compute(self, inputs: BreachInputs, job: Job) -> Outcome:
        return breach_outcome(estimate_breach(inputs, job.run), inputs.units)


ALGORITHM = BreachParameters
