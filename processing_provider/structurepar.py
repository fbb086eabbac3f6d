from ..algorithms.exposure.par_fields import survey_alone
from ..algorithms.exposure.structures import StructureParInputs, StructureSurvey
from ..algorithms.flood.opening import open_flood
from ..algorithms.output.outcome import Outcome
from ..algorithms.report.exposure import exposure_layer
from .bridge.algorithm import DamHazardAlgorithm, Job
from .bridge.outputs import LIVES_IN_JEOPARDY, LIVES_IN_JUDGEMENT, PAR, LayerOutput, Number


class StructurePar(DamHazardAlgorithm):
    """Counts the people in flooded structures.

    A point takes the cell under it, and a footprint the worst cell that it touches. A feature of several
    parts counts once. The National Structure Inventory's fields are recognised.
    """

    TITLE = "Population at risk in structures"
    GROUP = "exposure"
    INPUTS = StructureParInputs
    REQUIRED = ("structures",)
    OUTPUTS = (
        LayerOutput(
            "OUTPUT",
            "People at risk by structure",
            "The structures, with par by severity and the water at each.",
        ),
        PAR,
        Number("STRUCTURES_FLOODED", "Structures flooded"),
        Number("INHABITED_FLOODED", "Inhabited structures flooded"),
        LIVES_IN_JEOPARDY,
        LIVES_IN_JUDGEMENT,
    )

    def compute(self, inputs: StructureParInputs, job: Job) -> Outcome:
        flood = open_flood(inputs, job.run)
        structures = survey_alone(
            StructureSurvey(inputs, flood, job.run.part(0, 0.2)), flood, inputs, job.run
        )
        values = {
            "PAR": structures.total(),
            "STRUCTURES_FLOODED": (structures.columns["severity"] > 0).sum(),
            "INHABITED_FLOODED": structures.columns["inhabited"].sum(),
            "LIVES_IN_JEOPARDY": structures.total("par_danger"),
            "LIVES_IN_JUDGEMENT": structures.total("par_judge"),
        }
        return Outcome(values, {"OUTPUT": exposure_layer(structures)})


ALGORITHM = StructurePar
