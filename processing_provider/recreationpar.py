from ..algorithms.exposure.par_fields import survey_alone
from ..algorithms.exposure.recreation import RecreationParInputs, RecreationSurvey
from ..algorithms.flood.opening import open_flood
from ..algorithms.output.outcome import Outcome
from ..algorithms.report.exposure import exposure_layer
from .bridge.algorithm import DamHazardAlgorithm, Job
from .bridge.outputs import LIVES_IN_JEOPARDY, PAR, LayerOutput, Number


class RecreationPar(DamHazardAlgorithm):
    """Counts the people at campgrounds, at day-use areas and on trails who are in the flood.

    A campground holds sites x occupancy x party_size. A day-use area holds visits x stay_hours /
    open_hours. A trail is a road at walking speed. Areas and trails count by their flooded part.

    Given a rate of rise, those who can walk to dry ground before the water is 2 ft deep are set apart.
    Campers at night are not. The rest are in jeopardy where an adult cannot stand.
    """

    TITLE = "Population at risk at recreation areas"
    GROUP = "exposure"
    INPUTS = RecreationParInputs
    REQUIRED = ("recreation",)
    OUTPUTS = (
        LayerOutput(
            "OUTPUT", "People at risk by recreation area", "The places, with par by severity and par_escape."
        ),
        PAR,
        Number("PAR_ESCAPING", "People who can walk away"),
        LIVES_IN_JEOPARDY,
    )

    def compute(self, inputs: RecreationParInputs, job: Job) -> Outcome:
        flood = open_flood(inputs, job.run)
        survey = RecreationSurvey("recreation", inputs.recreation, flood, job.run.part(0, 0.2))
        places = survey_alone(survey, flood, inputs, job.run)
        return Outcome(
            {
                "PAR": places.total(),
                "PAR_ESCAPING": places.total("par_escape"),
                "LIVES_IN_JEOPARDY": places.total("par_danger"),
            },
            {"OUTPUT": exposure_layer(places)},
        )


ALGORITHM = RecreationPar
