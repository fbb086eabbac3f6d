from ..algorithms.consequences.categories import ferc_category
from ..algorithms.consequences.lifeloss import estimate_loss, without_warning
from ..algorithms.consequences.parlayer import LifeLossInputs, read_par_layer
from ..algorithms.inputs.features import read_features
from ..algorithms.output.outcome import Outcome
from ..algorithms.report.exposure import loss_layer
from .bridge.algorithm import DamHazardAlgorithm, Job
from .bridge.outputs import (
    FERC_CATEGORY,
    LIFE_LOSS,
    LIFE_LOSS_HIGH,
    LIFE_LOSS_LOW,
    LIFE_LOSS_UNWARNED,
    LayerOutput,
)


class LifeLoss(DamHazardAlgorithm):
    """Estimates life loss at each place of a PAR layer.

    Give one warning time for all places, or the time at which the warning is issued, if the layer was made
    with an arrival grid. Graham's low and high estimates are a judged range, not percentiles.

    People in vehicles take LifeSim's high-hazard rate, and so do the unwarned in the open who cannot stand.
    For FEMA 333, pass the loss with no warning on to
    the hazard class.
    """

    TITLE = "Life loss"
    GROUP = "consequences"
    INPUTS = LifeLossInputs
    OUTPUTS = (
        LayerOutput("OUTPUT", "Life loss", "The PAR layer, with life_loss, loss_low and loss_high."),
        LIFE_LOSS,
        LIFE_LOSS_LOW,
        LIFE_LOSS_HIGH,
        LIFE_LOSS_UNWARNED,
        FERC_CATEGORY,
    )

    def compute(self, inputs: LifeLossInputs, job: Job) -> Outcome:
        features = read_features(inputs.input, job.run)
        layers = [read_par_layer(features, job.run)]
        estimate = estimate_loss(layers, inputs, job.run, name_of=lambda _, row: features.labels()[row])
        values = {
            "LIFE_LOSS": estimate.total(),
            "LIFE_LOSS_LOW": estimate.total("loss_low"),
            "LIFE_LOSS_HIGH": estimate.total("loss_high"),
            "LIFE_LOSS_UNWARNED": estimate_loss(layers, without_warning(inputs), job.run.quiet()).total(),
            "FERC_CATEGORY": ferc_category(estimate.total()),
        }
        return Outcome(values, {"OUTPUT": loss_layer(features, estimate.columns[0])})


ALGORITHM = LifeLoss
