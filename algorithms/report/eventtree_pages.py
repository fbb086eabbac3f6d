"""Response curves and the diagrams of their event trees."""

import numpy as np

from ..output.charts import new_chart, picture, plain
from ..output.listings import listing_of, table_layer
from ..output.outcome import Outcome, Part, Picture, Section, Text
from ..output.styles import KINDS
from ..output.trees import MOST_DEPTH, MOST_LEAVES, Box, tree_picture
from ..risk.eventtree import EventTrees, Response
from ..risk.modes import BREACH, Fork, Mode
from ..words import counted, figure

MOST_DRAWN = 20
_FIELDS = {
    "mode": ("Failure mode", "text"),
    "loading": ("Loading", "text"),
    "load": ("Load", "real"),
    "probability": ("Mean probability of failure", "real"),
    "sd": ("Standard deviation", "real"),
    "p05": ("5%", "real"),
    "p50": ("Median", "real"),
    "p95": ("95%", "real"),
    "typed": ("A load of the tree (1), or one between (0)", "integer"),
}


def event_tree_outcome(trees: EventTrees, *, with_report: bool = True) -> Outcome:
    rows = [
        (each.mode.name, each.mode.loading, load if len(each.mode.levels) else None, *values)
        for each in trees.responses
        for loads in [each.mode.curve_loads]
        for load, *values in zip(
            loads, each.mode.at(loads)[0], *each.along_curve, 1 * np.isin(loads, each.mode.knots), strict=True
        )
    ]
    curves = table_layer("eventtree_response", "Response curves", _FIELDS, rows)
    sections = []
    if with_report:
        method = (
            "Means are exact. Each node is linear between its loads, so a chain of them curves: the output table "
            "has further loads that follow the curve. Deviations and percentiles come from "
            f"{trees.iterations:,} trials, in which each node keeps one percentile at every load."
        )
        typed = table_layer(curves.name, curves.title, _FIELDS, [row for row in rows if row[-1]])
        sections.append(
            Section(
                "Event trees",
                [
                    Text(_headline(trees), is_headline=True),
                    Text(method),
                    listing_of(typed, "typed", unrounded=["load"]),
                ],
            )
        )
        for each in trees.responses[:MOST_DRAWN]:
            chart = [_curve(each)] if len(each.mode.levels) > 1 else []
            sections.append(Section(each.mode.name, [diagram(each.mode), *chart]))
        if len(trees.responses) > MOST_DRAWN:
            sections.append(Section("Other modes", [Text(f"Only the first {MOST_DRAWN} modes are drawn.")]))
    return Outcome({}, {"OUTPUT": curves}, sections=sections, method_tables=trees.method_tables)


def _headline(trees: EventTrees) -> str:
    mode = max((each.mode for each in trees.responses), key=lambda mode: mode.mean.max())
    load = f" at load {mode.knots[mode.mean.argmax()]:g}" if len(mode.levels) else ""
    return (
        f"{counted(len(trees.responses), 'failure mode')}. The highest chance of failure is "
        f'{figure(mode.mean.max())}, of "{mode.name}"{load}'
    )


def diagram(mode: Mode) -> Part:
    """At the highest load where the outcome is in doubt, since the branches say most there."""
    doubtful = mode.knots[(mode.mean > 0) & (mode.mean < 1 - 1e-9)]
    load = (doubtful if len(doubtful) else mode.knots)[-1:]

    def box(at: Fork | str, reached: float, depth: int, deepest: int) -> Box:
        if not isinstance(at, Fork):
            return Box(
                at.capitalize(), figure(reached), "#fdbe85" if at == BREACH else "#ffffff", is_round=True
            )
        if depth == deepest:
            return Box(f"{at.node} (+)", f"breach {figure(reached * at.breach(load, {})[0, 0])}", "#deebf7")
        children = []
        for branch, chance, onward in zip(at.branches, at.chances(load, {}), at.onward, strict=True):
            children.append(box(onward, reached * chance[0, 0], depth + 1, deepest))
            name = branch.name or ("yes" if branch.estimate else "no")
            children[-1].way_in = f"{name[:8]}{'…' * (len(name) > 8)} {figure(chance[0, 0], 2)}"
        return Box(at.node, "", "#deebf7", children=children)

    roots = (box(mode.tree, 1.0, 1, deepest) for deepest in range(MOST_DEPTH + 2, 0, -1))
    root = next(root for root in roots if root.leaves() <= MOST_LEAVES)
    return tree_picture("Mean probabilities" + (f" at load {load[0]:g}" if len(mode.levels) else ""), root)


def _curve(response: Response) -> Picture:
    mode, axes = response.mode, new_chart(3.2)
    loads = np.union1d(mode.curve_loads, np.linspace(mode.levels[0], mode.levels[-1], 300))
    low, median, high = (np.interp(loads, mode.curve_loads, row) for row in response.along_curve[1:])
    mean = mode.at(loads)[0]
    if mode.is_uncertain:
        axes.fill_between(loads, low, high, color=KINDS[0], alpha=0.2, linewidth=0, label="5% to 95%")
        axes.plot(loads, median, color=KINDS[0], linestyle="--", linewidth=1, label="Median")
    axes.plot(loads, mean, color=KINDS[0], label="Mean")
    axes.plot(mode.levels, mode.mean, "o", color=KINDS[0], markersize=3)
    positive = mode.mean[mode.mean > 0]
    if len(positive) and positive.max() > 100 * positive.min():
        axes.set(yscale="log", ylim=(positive.min() / 10, min(1.5, 3 * positive.max())))
    axes.set(xlabel=plain(f"Load ({mode.loading})") if mode.loading else "Load")
    axes.set_ylabel("Probability of failure")
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.grid(color="#e5e5e5")
    axes.legend(loc="upper left", frameon=False, fontsize=9)
    return picture("Response curve", axes)
