from ..algorithms.flood.dambreak.screening import screen_dam
from ..algorithms.flood.dambreak.screening_inputs import ScreeningInputs
from ..algorithms.output.outcome import Outcome
from ..algorithms.report.routing_pages import screening_outcome
from .bridge.algorithm import DamHazardAlgorithm, Job
from .bridge.flood_outputs import flood_outputs, flood_paths
from .bridge.outputs import REPORT, LayerOutput, Number, Words


class ScreenDam(DamHazardAlgorithm):
    """Makes a screening flood from a dam point, its height and storage, and a terrain.

    It traces the valley, cuts cross-sections, routes the breach's peak by SMPDBK and maps the water that is
    connected to the channel. Move, add or delete sections in the result, or change their manning_n, and run it
    again with them.

    The method is one-dimensional. Where it maps more water than the reservoir can supply, as it does on wide
    valleys, lakes and fans, the run stops. The two-dimensional dam-break flood holds there.
    """

    TITLE = "Screening flood from a dam and a terrain"
    GROUP = "flood"
    INPUTS = ScreeningInputs
    OUTPUTS = (
        *flood_outputs("Screening", "depth", "velocity", "dv", "arrival"),
        LayerOutput("SECTIONS", "Screening cross-sections", "With the peak at each.", True, "line"),
        REPORT,
        Number("PEAK_FLOW", "Peak outflow (screening)"),
        Words("VERDICT", "Verdict on the flood"),
        Number("STORAGES", "Volume of the peak depths, over the water released"),
    )

    def compute(self, inputs: ScreeningInputs, job: Job) -> Outcome:
        return screening_outcome(screen_dam(inputs, flood_paths(job), job.run), "REPORT" in job.wanted)


ALGORITHM = ScreenDam
