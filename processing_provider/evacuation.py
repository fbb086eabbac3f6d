from dataclasses import replace

from ..algorithms.evacuation.evacuation_inputs import EvacuationInputs
from ..algorithms.evacuation.simulation import simulate_evacuation
from ..algorithms.output.outcome import Outcome
from ..algorithms.report.evacuation import evacuation_outcome
from .bridge.algorithm import DamHazardAlgorithm, Job
from .bridge.outputs import PAR, REPORT, LayerOutput, Number


class Evacuation(DamHazardAlgorithm):
    """Simulates the warning, the drive or walk to safety and the water that meets those who are late, many times
    over. It shows what a siren, an earlier order or a second road would save.

    Give a time series, or peak grids with arrival times, and structures, census blocks or campgrounds. With
    roads, traffic queues and can be caught. Without them, all who set out in time are safe.

    It follows the published method of USACE's LifeSim, and is not LifeSim. Where a figure of LifeSim's is not
    published, a note names the stand-in and the parameter that replaces it.
    """

    TITLE = "Simulate evacuation"
    GROUP = "consequences"
    INPUTS = EvacuationInputs
    ADVANCED = ("recreation", "population_grid")
    OUTPUTS = (
        LayerOutput(
            "OUTPUT",
            "Life loss by structure",
            "Of the people who start there, wherever the water meets them.",
        ),
        LayerOutput(
            "OUTPUT_ROADS",
            "Life loss by road",
            "The network, with its traffic and those caught on it.",
            True,
            "line",
        ),
        LayerOutput(
            "OUTPUT_DESTINATIONS", "Arrivals", "The people who reach each destination.", True, "point"
        ),
        LayerOutput("PLAYBACK", "Playback", "One iteration, for the temporal controller.", True, "point"),
        LayerOutput("ITERATION_TOTALS", "Totals of each iteration", "For the risk analysis.", True, "table"),
        LayerOutput("TIMELINE", "People through time", "Warned, set out, safe and caught.", True, "table"),
        LayerOutput("WARNING_TIMES", "Life loss by warning time", "From no warning to a day.", True, "table"),
        LayerOutput(
            "COMPARISON", "Comparison of alternatives", "With the lives that each saves.", True, "table"
        ),
        REPORT,
        PAR,
        Number("LIFE_LOSS", "Life loss, mean"),
        Number("LIFE_LOSS_LOW", "Life loss, 5%"),
        Number("LIFE_LOSS_HIGH", "Life loss, 95%"),
        Number("LIFE_LOSS_ERROR", "Standard error of the mean"),
        Number("STRUCTURES_CUT_OFF", "Structures that reach no destination"),
    )

    def compute(self, inputs: EvacuationInputs, job: Job) -> Outcome:
        if not job.wanted & {"REPORT", "WARNING_TIMES"}:
            inputs = replace(inputs, sweep_iterations=0)
        result = simulate_evacuation(inputs, job.run, playback="PLAYBACK" in job.wanted)
        return evacuation_outcome(result, with_report="REPORT" in job.wanted)


ALGORITHM = Evacuation
