from ..algorithms.flood.zones import SeverityInputs, map_severity
from ..algorithms.output.outcome import Outcome
from ..algorithms.report.flood_styles import severity_style, zones_layer
from .bridge.algorithm import DamHazardAlgorithm, Job
from .bridge.outputs import LayerOutput, RasterOutput


class FloodSeverity(DamHazardAlgorithm):
    """Maps how severe the flood is, as a raster and as polygons.

    Graham's codes are 0 dry, 1 low, 2 medium and 3 high. Medium is a depth of 10 ft or a DV of 50 ft²/s,
    or more. Graham gives no number for high: set a zone or a DV for it under Advanced.

    The Australian, Defra and ACER 11 schemes number their classes from 1 as well.
    """

    TITLE = "Flood severity"
    GROUP = "flood"
    INPUTS = SeverityInputs
    OUTPUTS = (
        RasterOutput(
            "OUTPUT", "Severity", "A code for each cell of the depth grid; 0 is dry.", optional=True
        ),
        LayerOutput("ZONES", "Severity zones", "A polygon for each patch of one severity.", True, "polygon"),
    )

    def compute(self, inputs: SeverityInputs, job: Job) -> Outcome:
        zones = map_severity(inputs, job.path("OUTPUT"), "ZONES" in job.wanted, job.run)
        return Outcome(
            layers={"ZONES": zones_layer(zones)}, raster_styles={"OUTPUT": severity_style(zones.scheme)}
        )


ALGORITHM = FloodSeverity
