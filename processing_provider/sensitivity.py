from ..algorithms.assessment.conclusion import conclude
from ..algorithms.assessment.overlays import survey_study
from ..algorithms.assessment.sensitivity import SensitivityInputs, vary
from ..algorithms.output.outcome import Outcome
from ..algorithms.report.sensitivity_pages import sensitivity_outcome
from .assess import Assess
from .bridge.algorithm import DamHazardAlgorithm, Job
from .bridge.outputs import HAZARD_CLASS, LIFE_LOSS, REPORT, LayerOutput, Number, Words


class Sensitivity(DamHazardAlgorithm):
    """Varies the warning time, occupancy, traffic, speed, depth, velocity and method of an assessment, one at a time.

    It draws a tornado chart of the life loss, says whether the class holds, and searches beyond your ranges
    for the nearest value that would change it. The default ranges are a start, not a published standard.
    """

    TITLE = "Sensitivity of an assessment"
    GROUP = "assess"
    INPUTS = SensitivityInputs
    ADVANCED = (*Assess.ADVANCED, "dam_name", "no_failure_depth", "traffic_range", "velocity_range")
    NAMES_UNUSED = False
    OUTPUTS = (
        LayerOutput(
            "OUTPUT",
            "Sensitivity",
            "A row for each value tried, and each that flips the class.",
            shape="table",
        ),
        REPORT,
        HAZARD_CLASS,
        Number("CLASS_HOLDS", "The class holds (1) or not (0)"),
        Words("VERDICT", "Verdict"),
        LIFE_LOSS,
        Number("LIFE_LOSS_LEAST", "Least life loss"),
        Number("LIFE_LOSS_GREATEST", "Greatest life loss"),
    )

    def compute(self, inputs: SensitivityInputs, job: Job) -> Outcome:
        situations = survey_study(inputs, job.run.part(0, 0.2))
        conclude(situations, inputs, job.run)  # for its warnings
        return sensitivity_outcome(vary(inputs, situations, job.run.part(0.2, 1)))


ALGORITHM = Sensitivity
