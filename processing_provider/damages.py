from ..algorithms.consequences.damages.damage_inputs import DamageInputs
from ..algorithms.consequences.damages.estimate import estimate_damages
from ..algorithms.output.outcome import Outcome
from ..algorithms.report.damages import damages_outcome
from .bridge.algorithm import DamHazardAlgorithm, Job
from .bridge.outputs import FERC_CATEGORY, REPORT, LayerOutput, Number


class Damages(DamHazardAlgorithm):
    """Puts a price on a flood: structures and contents, business interruption, loss of use and injuries.

    Damage comes from USACE's depth-damage curves, or your own, and the National Structure Inventory's fields are
    recognised. It also measures flooded habitat and protected land, and gives the expected annual damage of
    several floods. Given the flood without failure, every sum is what the failure adds.

    Lives are added to the money only if you ask. Filled tables to start from are in resources/templates in the
    plugin's folder.
    """

    TITLE = "Damages"
    GROUP = "consequences"
    INPUTS = DamageInputs
    OUTPUTS = (
        LayerOutput(
            "OUTPUT", "Damage by structure", "The structures, with the water and the damage at each."
        ),
        LayerOutput("SUMMARY", "Money losses", "A row for each kind of loss.", True, "table", False),
        LayerOutput(
            "FLOODED_LAND",
            "Flooded land",
            "Written where habitat or protected land is given.",
            True,
            "polygon",
        ),
        LayerOutput(
            "DAMAGE_CURVE", "Damage by flood", "Written where several floods are given.", True, "table"
        ),
        REPORT,
        Number("DAMAGE", "Property damage (structures and contents), dollars"),
        Number("STRUCTURE_DAMAGE", "Damage to structures, dollars"),
        Number("CONTENTS_DAMAGE", "Damage to contents, dollars"),
        Number("STRUCTURES_DAMAGED", "Structures damaged"),
        Number("INDIRECT_LOSS", "Business interruption and loss of use, dollars"),
        Number("ECONOMIC_LOSS", "Property damage and indirect loss, dollars"),
        Number("INJURY_COST", "Cost of injuries, dollars"),
        Number("LIFE_COST", "Value of the lives lost, if asked for, dollars"),
        Number("MONEY_TOTAL", "All money losses, dollars"),
        Number("EXPECTED_ANNUAL_DAMAGE", "Expected annual property damage, dollars"),
        Number("HABITAT_FLOODED_M2", "Habitat flooded, m²"),
        Number("PROTECTED_FLOODED_M2", "Protected land flooded, m²"),
        FERC_CATEGORY,
        Number("DOLLAR_YEAR", "Price year of the dollars"),
    )

    def compute(self, inputs: DamageInputs, job: Job) -> Outcome:
        return damages_outcome(estimate_damages(inputs, job.run), with_report="REPORT" in job.wanted)


ALGORITHM = Damages
