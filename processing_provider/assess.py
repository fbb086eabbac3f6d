from dataclasses import replace

from ..algorithms.assessment.assess_inputs import AssessInputs
from ..algorithms.output.outcome import Outcome
from ..algorithms.study.definition import Study
from ..algorithms.study.pipeline import Targets, publish, run_study
from .bridge import outputs
from .bridge.algorithm import DamHazardAlgorithm, Job
from .bridge.loading import group_name, load_when_done
from .bridge.outputs import FileOutput, LayerOutput, Number, Words
from .bridge.pdf import write_pdf


class Assess(DamHazardAlgorithm):
    """Goes the whole way from a flood to a hazard class, into one GeoPackage and a report.

    Give a depth grid and at least one layer of people: census blocks, structures, roads or recreation
    areas. Everything else is optional. Structures give the residents where they hold at least half of the
    people of the flooded blocks. Otherwise the layer with the higher class gives them. People on roads and
    outdoors are added. Where people may have been missed, the lowest class becomes Undetermined.

    With a flood without failure, PAR and life loss are what the failure adds. With several scenarios or
    times of exposure, the figures and layers are those of the case that governs.
    """

    TITLE = "Assess a dam"
    GROUP = "assess"
    INPUTS = AssessInputs
    ADVANCED = (
        "population_grid",
        "dwellings_field",
        "aadt_field",
        "recreation",
        "facilities",
        "dam",
        "method",
        "severity_scheme",
    )
    NAMES_UNUSED = False
    OUTPUTS = (
        outputs.RESULT_LAYERS,
        outputs.REPORT,
        FileOutput(
            "REPORT_PDF", "Report as PDF", "The same report, in pages.", True, "PDF files (*.pdf)", False
        ),
        outputs.SPREADSHEET,
        LayerOutput(
            "SCENARIO_TABLE",
            "Scenario table",
            "A row for each scenario and time, for the risk analysis.",
            True,
            "table",
            False,
        ),
        outputs.HAZARD_CLASS,
        outputs.REASON,
        outputs.PAR,
        Number("PAR_WORSENED", "People who are wet anyway, but worse off"),
        Number("PAR_GREATEST", "Greatest population at risk of any case"),
        outputs.LIFE_LOSS,
        Number("LIFE_LOSS_GREATEST", "Greatest life loss of any case"),
        outputs.LIFE_LOSS_LOW,
        outputs.LIFE_LOSS_HIGH,
        Number("LIFE_LOSS_WEIGHTED", "Life loss, weighted over the times of exposure"),
        Number("PAR_FAILURE", "Population at risk with failure"),
        Number("PAR_NO_FAILURE", "Population at risk without failure"),
        Number("LIFE_LOSS_FAILURE", "Life loss with failure"),
        Number("LIFE_LOSS_NO_FAILURE", "Life loss without failure"),
        Number("STRUCTURES_FLOODED", "Inhabited structures flooded"),
        Number("STRUCTURES_WORSENED", "Inhabited structures that are wet anyway, but worse off"),
        Number("GREATEST_RISE_M", "Greatest rise at an inhabited structure (m)"),
        outputs.LIVES_IN_JEOPARDY,
        Number("WET_AREA_M2", "Flooded area (m²)"),
        outputs.FERC_CATEGORY,
        Number("FINDINGS", "Findings of the flood checks"),
        Words("SCENARIO", "Governing scenario"),
    )

    def compute(self, inputs: AssessInputs, job: Job) -> Outcome:
        results = run_study(Study(inputs), job.run.part(0, 0.75))
        targets = Targets(
            job.finals["OUTPUT"],
            job.finals.get("REPORT"),
            job.finals.get("SPREADSHEET"),
            job.finals.get("REPORT_PDF"),
            write_pdf,
        )
        outcome = publish(results, targets, job.stage, job.run.part(0.75, 1))
        load_when_done(
            job.context, targets.geopackage, list(outcome.layers.values()), group_name(inputs.dam_name)
        )
        return replace(outcome, layers={"SCENARIO_TABLE": outcome.layers["scenarios"]})


ALGORITHM = Assess
