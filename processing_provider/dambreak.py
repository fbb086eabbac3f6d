from ..algorithms.flood.outputs import GRIDS
from ..algorithms.flood.twod.dam_flood import NO_FAILURE_GRIDS, break_dam
from ..algorithms.flood.twod.dambreak_inputs import DamBreakInputs
from ..algorithms.output.outcome import Outcome
from ..algorithms.report.dambreak import dambreak_outcome
from ..algorithms.run import InputError
from .bridge.algorithm import DamHazardAlgorithm, Job
from .bridge.flood_outputs import (
    NO_FAILURE_OUTPUTS,
    SERIES_OUTPUTS,
    flood_outputs,
    flood_paths,
    series_folders,
)
from .bridge.outputs import REPORT, LayerOutput, Number, Words


class DamBreakFlood(DamHazardAlgorithm):
    """Makes a dam's flood from its point, its height and storage, and a terrain, by solving the shallow-water
    equations in two dimensions.

    It finds which way the dam faces, drains the reservoir through a breach, opens the road banks and the noise
    that block the stream, and runs until the flood has died away. Its verdict says whether the flood is whole.
    Each grid states its unit, and goes straight into an assessment.

    If you know more, give a hydrograph in place of the breach, a grid of starting depths in place of the dam, the
    dam's line, or land cover for the roughness. With a base flow it also gives the flood without failure.
    """

    TITLE = "Dam-break flood in two dimensions"
    GROUP = "flood"
    INPUTS = DamBreakInputs
    OUTPUTS = (
        *flood_outputs("Flood", *GRIDS),
        *NO_FAILURE_OUTPUTS,
        *SERIES_OUTPUTS,
        LayerOutput(
            "OPENED", "Places opened", "Where ground that blocked the stream was cut.", True, "point"
        ),
        REPORT,
        Words("VERDICT", "Verdict"),
        Number("PEAK_FLOW", "Peak outflow"),
        Number("VOLUME_ERROR", "Share of the water made or lost"),
        Number("STORAGES", "Water on the map, each cell at its peak, over the water released"),
        Number("CELL_SIZE_USED", "Cell size"),
        Number("MINUTES_RUN", "Minutes of flood"),
    )

    def compute(self, inputs: DamBreakInputs, job: Job) -> Outcome:
        paths = flood_paths(job, [*GRIDS, *NO_FAILURE_GRIDS])
        if paths.keys() & NO_FAILURE_GRIDS and not inputs.base_flow:
            raise InputError(
                "A flood without failure needs a storm flow. Give one (BASE_FLOW), or skip those outputs.",
                about="base_flow",
            )
        return dambreak_outcome(
            break_dam(inputs, paths, job.run, series_folders(job)), "REPORT" in job.wanted
        )


ALGORITHM = DamBreakFlood
