"""A fault tree's cut sets, importance measures and diagram."""

from collections import Counter, deque
from dataclasses import astuple

from ..output.listings import listing_of, table_layer
from ..output.outcome import Outcome, Part, Section, Text
from ..output.trees import MOST_DEPTH, MOST_LEAVES, Box, tree_picture
from ..risk.faulttree import FaultTree
from ..words import figure


def fault_tree_outcome(tree: FaultTree, *, with_report: bool = True) -> Outcome:
    cut_sets = table_layer(
        "faulttree_cut_sets",
        "Minimal cut sets",
        {
            "rank": ("Rank", "integer"),
            "events": ("Events", "text"),
            "size": ("Number of events", "integer"),
            "probability": ("Probability", "real"),
        },
        [
            (rank, (", " if any(" " in name for name in names) else " ").join(names), len(names), chance)
            for rank, (names, chance) in enumerate(tree.cut_sets, 1)
        ],
    )
    importance = table_layer(
        "faulttree_importance",
        "Importance of each event",
        {
            "event": ("Event", "text"),
            "probability": ("Probability", "real"),
            "birnbaum": ("Birnbaum", "real"),
            "criticality": ("Criticality (Fussell-Vesely)", "real"),
            "raw": ("Risk achievement worth", "real"),
            "rrw": ("Risk reduction worth", "real"),
        },
        map(astuple, tree.importances),
    )
    count = None if tree.cut_set_count is None else float(min(tree.cut_set_count, 10**308))
    values = {"PROBABILITY": tree.probability, "CUT_SETS": count}
    layers = {"OUTPUT": cut_sets, "IMPORTANCE": importance}
    if not with_report:
        return Outcome(values, layers)
    sets = "too many to count" if count is None else f"{tree.cut_set_count:,}"
    parts: list[Part] = [
        Text(f"{tree.elements[0].name}: probability {figure(tree.probability, 4)}", is_headline=True),
        Text(
            f"That is exact for independent events, also where one feeds several gates. Minimal cut sets: {sets}."
        ),
        *_diagram(tree),
        *([listing_of(cut_sets)] if tree.cut_sets else []),
        listing_of(importance),
        Text(
            "Birnbaum is the top probability with the event certain less that with it impossible. Criticality is "
            "the share that goes if it is impossible. The two worths are the factors by which the top probability "
            "rises and falls; the second is blank where it would fall to nothing."
        ),
    ]
    return Outcome(values, layers, sections=[Section("Fault tree", parts)])


def _diagram(tree: FaultTree) -> list[Part]:
    """Opens gates from the top, level by level, for as long as they fit."""
    uses = Counter(below for row in tree.probabilities for below in tree.elements[row].inputs)

    def box(row: int) -> Box:
        element = tree.elements[row]
        colour = "#fee391" if uses[row] > 1 else "#deebf7" if element.inputs else "#ffffff"
        return Box(element.name, figure(tree.probabilities[row]), colour, is_round=not element.inputs)

    root, leaves, opened, closed = box(0), 1, set(), set()
    waiting = deque([(0, root, 1)])
    while waiting:
        row, drawn, depth = waiting.popleft()
        element = tree.elements[row]
        if not element.inputs:
            continue
        if row in opened:
            drawn.figure += " (repeat)"
        elif depth == MOST_DEPTH or leaves + len(element.inputs) - 1 > MOST_LEAVES:
            drawn.figure += " (+)"
            closed.add(row)
        else:
            opened.add(row)
            leaves += len(element.inputs) - 1
            drawn.gate, drawn.children = element.gate, [box(below) for below in element.inputs]
            waiting += [
                (below, child, depth + 1) for below, child in zip(element.inputs, drawn.children, strict=True)
            ]
    key = "Rounded boxes are basic events. Yellow marks what feeds more than one gate."
    if closed - opened:
        key += f" Gates marked (+) are not opened, for want of room: {len(closed - opened):,}."
    return [tree_picture("The tree", root), Text(key)]
