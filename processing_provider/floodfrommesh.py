from ..algorithms.flood.model_results import ModelResultsInputs, flood_from_model
from ..algorithms.flood.outputs import GRIDS
from ..algorithms.output.outcome import Outcome
from ..algorithms.report.model_results_pages import model_outcome
from .bridge.algorithm import DamHazardAlgorithm, Job
from .bridge.flood_outputs import flood_outputs, flood_paths
from .bridge.outputs import REPORT, Number


class FloodFromMesh(DamHazardAlgorithm):
    """Makes a flood's grids from a model's results over time: a HEC-RAS 2D, TUFLOW, FLO-2D, Telemac or ANUGA
    mesh, a folder of timed depth grids, or a stack of them.

    It gives the greatest depth and velocity, the greatest DV at one instant, the arrival, the duration and the
    rate of rise. Each grid states its unit, and goes straight into an assessment.

    With HEC-RAS, give the terrain too. Depth is then the water surface less that terrain, on its cells.
    """

    TITLE = "Flood from model results"
    GROUP = "flood"
    INPUTS = ModelResultsInputs
    OUTPUTS = (
        *flood_outputs("Flood", *GRIDS),
        REPORT,
        Number("GREATEST_DEPTH", "Greatest depth"),
        Number("TIME_STEPS", "Time steps read"),
    )

    def compute(self, inputs: ModelResultsInputs, job: Job) -> Outcome:
        return model_outcome(flood_from_model(inputs, flood_paths(job), job.run))


ALGORITHM = FloodFromMesh
