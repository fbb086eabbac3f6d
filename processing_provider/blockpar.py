from ..algorithms.exposure.blocks import BlockParInputs, BlockSurvey
from ..algorithms.exposure.par_fields import survey_alone
from ..algorithms.flood.opening import open_flood
from ..algorithms.output.outcome import Outcome
from ..algorithms.report.exposure import exposure_layer
from .bridge.algorithm import DamHazardAlgorithm, Job
from .bridge.outputs import LIVES_IN_JEOPARDY, LIVES_IN_JUDGEMENT, PAR, LayerOutput, Number


class BlockPar(DamHazardAlgorithm):
    """Counts the people of census blocks who are in the flood.

    Each block gives its people times its wet share: the exact area of its wet cells over its whole area.
    Dwellings and other counts are shared out the same way. Where there is no census, give a grid of people per
    cell, such as GHS-POP or WorldPop: each of its cells is a block.

    That spreads people evenly over a block. Where homes keep to the high ground or crowd the river, give
    the homes or a land-cover grid under Advanced.
    """

    TITLE = "Population at risk in census blocks"
    GROUP = "exposure"
    INPUTS = BlockParInputs
    OUTPUTS = (
        LayerOutput(
            "OUTPUT",
            "People at risk by block",
            "The blocks, with par by severity and wet_share.",
            shape="polygon",
        ),
        PAR,
        Number("STRUCTURES_FLOODED", "Dwellings flooded"),
        LIVES_IN_JEOPARDY,
        LIVES_IN_JUDGEMENT,
    )

    def compute(self, inputs: BlockParInputs, job: Job) -> Outcome:
        flood = open_flood(inputs, job.run)
        blocks = survey_alone(BlockSurvey(inputs, flood, job.run.part(0, 0.2)), flood, inputs, job.run)
        values = {
            "PAR": blocks.total(),
            "STRUCTURES_FLOODED": blocks.total(blocks.homes_column) if blocks.homes_column else None,
            "LIVES_IN_JEOPARDY": blocks.total("par_danger"),
            "LIVES_IN_JUDGEMENT": blocks.total("par_judge"),
        }
        return Outcome(values, {"OUTPUT": exposure_layer(blocks)})


ALGORITHM = BlockPar
