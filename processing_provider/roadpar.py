from ..algorithms.exposure.par_fields import survey_alone
from ..algorithms.exposure.road_par import RoadParInputs, RoadSurvey
from ..algorithms.flood.opening import open_flood
from ..algorithms.output.outcome import Outcome
from ..algorithms.report.exposure import exposure_layer
from .bridge.algorithm import DamHazardAlgorithm, Job
from .bridge.outputs import LIFE_LOSS, PAR, LayerOutput, Number


class RoadPar(DamHazardAlgorithm):
    """Counts the vehicles and people on roads at the flood's onset, by the Bureau of Indian Affairs'
    method (Krofta 2023).

    Vehicles = AADT / 24 / speed x the length on which the water makes a vehicle unstable, by LifeSim's
    limits. Life loss is their occupants times LifeSim's mean high-hazard rate of 0.708.

    A bridge reads as flooded by the river beneath it. Mark the high ones with a field, under Advanced.
    """

    TITLE = "Population at risk on roads"
    GROUP = "exposure"
    INPUTS = RoadParInputs
    REQUIRED = ("roads",)
    OUTPUTS = (
        LayerOutput(
            "OUTPUT",
            "People at risk by road",
            "The roads, with wet_m, hazard_m, vehicles, par and life_loss.",
            shape="line",
        ),
        Number("VEHICLES", "Vehicles at risk"),
        PAR,
        LIFE_LOSS,
    )

    def compute(self, inputs: RoadParInputs, job: Job) -> Outcome:
        flood = open_flood(inputs, job.run)
        roads = survey_alone(RoadSurvey(inputs, flood, job.run.part(0, 0.2)), flood, inputs, job.run)
        values = {name: roads.total(name.lower()) for name in ("VEHICLES", "PAR", "LIFE_LOSS")}
        return Outcome(values, {"OUTPUT": exposure_layer(roads)})


ALGORITHM = RoadPar
