from ..algorithms.output.outcome import Outcome
from ..algorithms.report.fmeca_pages import fmeca_outcome
from ..algorithms.risk.fmeca import FmecaInputs, rank_modes
from .bridge.algorithm import DamHazardAlgorithm, Job
from .bridge.outputs import REPORT, LayerOutput, Words


class Fmeca(DamHazardAlgorithm):
    """Ranks failure modes by severity and then criticality, and places them in the criticality matrix.

    Severity runs from 1 (minor) to 4 (catastrophic), and probability levels from A (0.2 or more) to E (under
    0.001). Categories are I (significant), II (lesser), III (too little is known) and IV (ruled out).

    Start from resources/templates/fmeca.csv in the plugin's folder.
    """

    TITLE = "Failure modes and criticality (FMECA)"
    GROUP = "risk"
    INPUTS = FmecaInputs
    OUTPUTS = (
        LayerOutput(
            "OUTPUT", "Ranked modes", "A row for each mode, the most critical first.", False, "table"
        ),
        REPORT,
        Words("MOST_CRITICAL", "Most critical mode"),
    )

    def compute(self, inputs: FmecaInputs, job: Job) -> Outcome:
        return fmeca_outcome(rank_modes(inputs, job.run), with_report="REPORT" in job.wanted)


ALGORITHM = Fmeca
