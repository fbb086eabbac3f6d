from ..algorithms.consequences.categories import ferc_category
from ..algorithms.consequences.classes import ClassifyInputs, classify
from ..algorithms.output.outcome import Outcome
from .bridge.algorithm import DamHazardAlgorithm, Job
from .bridge.outputs import FERC_CATEGORY, HAZARD_CLASS, REASON


class Classify(DamHazardAlgorithm):
    """Gives the dam's hazard class, and the rule that decided it.

    Give what the failure adds to the same flood without it. FEMA 333 and USACE are High where life loss is
    0.5 or more or a life is in jeopardy, and never Low where a home floods. Most states go by flooded homes
    and roads, whose figures are under Advanced. You can give your own scheme as a table.

    Your own findings on other losses, and a dam downstream, can only raise the class.
    """

    TITLE = "Hazard class"
    GROUP = "consequences"
    INPUTS = ClassifyInputs
    OUTPUTS = (HAZARD_CLASS, REASON, FERC_CATEGORY)

    def compute(self, inputs: ClassifyInputs, job: Job) -> Outcome:
        found = classify(inputs, inputs, job.run)
        found = found.doubted([line for line in inputs.earlier_review.splitlines() if line.strip()])
        category = ferc_category(inputs.life_loss or 0, inputs.damage)
        return Outcome({"HAZARD_CLASS": found.label, "REASON": found.reason, "FERC_CATEGORY": category})


ALGORITHM = Classify
