from ..algorithms.output.outcome import Outcome
from ..algorithms.report.faulttree_pages import fault_tree_outcome
from ..algorithms.risk.faulttree import FaultTreeInputs, solve_fault_tree
from .bridge.algorithm import DamHazardAlgorithm, Job
from .bridge.outputs import REPORT, LayerOutput, Number


class FaultTree(DamHazardAlgorithm):
    """Finds the exact probability of a top event from and, or and k-of-n gates, even where events repeat.

    It also gives the minimal cut sets, the importance of each event, and a diagram in the report.
    Basic events are taken as independent: give a common cause its own event.

    Start from resources/templates/fault_tree.csv in the plugin's folder.
    """

    TITLE = "Fault tree"
    GROUP = "risk"
    INPUTS = FaultTreeInputs
    OUTPUTS = (
        LayerOutput(
            "OUTPUT",
            "Minimal cut sets",
            "The smallest sets of events that cause the top one.",
            False,
            "table",
        ),
        LayerOutput("IMPORTANCE", "Importance measures", "A row for each basic event.", True, "table"),
        REPORT,
        Number("PROBABILITY", "Probability of the top event"),
        Number("CUT_SETS", "Number of minimal cut sets"),
    )

    def compute(self, inputs: FaultTreeInputs, job: Job) -> Outcome:
        return fault_tree_outcome(solve_fault_tree(inputs, job.run), with_report="REPORT" in job.wanted)


ALGORITHM = FaultTree
