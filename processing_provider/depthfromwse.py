from ..algorithms.flood.depth import DepthInputs, depth_from_wse
from ..algorithms.output.outcome import Outcome
from ..algorithms.report.flood_styles import depth_style
from .bridge.algorithm import DamHazardAlgorithm, Job
from .bridge.outputs import RasterOutput


class DepthFromWse(DamHazardAlgorithm):
    """Subtracts the terrain from a water surface to give a depth grid.

    The grids may differ in cell size, extent and CRS. The result has the finer grid's cells and the
    water surface's extent and unit. The coarser grid is interpolated bilinearly.
    """

    TITLE = "Depth from water surface"
    GROUP = "flood"
    INPUTS = DepthInputs
    OUTPUTS = (RasterOutput("OUTPUT", "Depth", "Depth of water, with nodata where dry."),)

    def compute(self, inputs: DepthInputs, job: Job) -> Outcome:
        units = depth_from_wse(inputs, job.stage.path_for(job.finals["OUTPUT"]), job.run)
        return Outcome(raster_styles={"OUTPUT": depth_style(units)})


ALGORITHM = DepthFromWse
