from ..algorithms.flood.dambreak.smpdbk import SmpdbkInputs, smpdbk
from ..algorithms.output.outcome import Outcome
from ..algorithms.report.routing_pages import smpdbk_outcome
from .bridge.algorithm import DamHazardAlgorithm, Job
from .bridge.outputs import REPORT, LayerOutput, Number


class Smpdbk(DamHazardAlgorithm):
    """Routes a dam-break flood through cross-sections by the National Weather Service's simplified method.

    It gives the peak flow, elevation, depth, velocity and times at each section, with the tailwater correction.
    The first section is at the dam, the beds must fall, and each section needs the same number of levels.

    With a terrain grid and no surveyed sections, use the screening flood (screendam).
    """

    TITLE = "Simplified dam-break flood (SMPDBK)"
    GROUP = "flood"
    INPUTS = SmpdbkInputs
    OUTPUTS = (
        LayerOutput("OUTPUT", "Peaks at the sections", "A row for each cross-section.", shape="table"),
        REPORT,
        Number("PEAK_FLOW", "Peak outflow"),
    )

    def compute(self, inputs: SmpdbkInputs, job: Job) -> Outcome:
        return smpdbk_outcome(smpdbk(inputs, job.run), inputs.units)


ALGORITHM = Smpdbk
