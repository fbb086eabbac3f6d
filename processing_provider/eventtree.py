from ..algorithms.output.outcome import Outcome
from ..algorithms.report.eventtree_pages import event_tree_outcome
from ..algorithms.risk.eventtree import EventTreeInputs, solve_event_trees
from .bridge.algorithm import DamHazardAlgorithm, Job
from .bridge.outputs import REPORT, LayerOutput


class EventTree(DamHazardAlgorithm):
    """Turns each failure mode's chain of nodes into a response curve: the chance of failure at each load.

    A node is a number, a triangular range (low, probability, high), or words from "virtually impossible" to
    "virtually certain". For overtopping, write such as "overtopping 2H:1V under 6 h" and give the crest
    level as the load. The columns branch, given and then let a node fork.

    The report draws each tree and curve. Start from resources/templates/event_tree.csv in the plugin's folder.
    """

    TITLE = "Event tree"
    GROUP = "risk"
    INPUTS = EventTreeInputs
    OUTPUTS = (
        LayerOutput(
            "OUTPUT", "Response curves", "Each mode's mean and percentiles at each load.", False, "table"
        ),
        REPORT,
    )

    def compute(self, inputs: EventTreeInputs, job: Job) -> Outcome:
        return event_tree_outcome(solve_event_trees(inputs, job.run), with_report="REPORT" in job.wanted)


ALGORITHM = EventTree
