"""Fault trees of and, or and k-of-n gates, solved exactly even where events repeat."""

import math
import re
from dataclasses import dataclass

from ..consequences.columns import refuse_misspelt
from ..consequences.frequency import probabilities
from ..inputs import spec
from ..inputs.tables import Table, TableSource
from ..limits import refuse_beyond
from ..run import InputError, Run
from ..words import counted, listed, suggestion
from .decision import CutSets, Diagram, TooManyNodes

MOST_ROWS = 5_000
MOST_NODES = 2_000_000
_COLUMNS = ("name", "gate", "inputs", "probability")
_VOTE = re.compile(r"(\d{1,6})[\s_–-]*(?:of|oo|out of|/)[\s_–-]*(\d{1,6})")


@dataclass(frozen=True, kw_only=True)
class FaultTreeInputs(spec.Inputs):
    input: TableSource = spec.table(
        "Fault tree",
        "A row for each gate and event, the top event first. Columns: name; gate (and, or, 2-of-3, or blank "
        "for an event); inputs (names, with spaces between); probability (of an event).",
        required=True,
    )
    max_cut_sets: int = spec.integer(
        "Most cut sets to list",
        "The likeliest are listed. The probability is exact however many are left out.",
        1000,
        minimum=1,
        maximum=100_000,
        advanced=True,
    )


@dataclass(frozen=True)
class Element:
    """A gate, or a basic event, which has no inputs."""

    name: str
    gate: str
    needed: int
    inputs: tuple[int, ...]  # rows
    chance: float


@dataclass(frozen=True)
class Importance:
    event: str
    probability: float
    birnbaum: float
    criticality: float  # the share of the top probability that goes if the event cannot happen
    achievement_worth: float
    reduction_worth: float  # NaN where the top event needs this one


@dataclass(frozen=True)
class FaultTree:
    elements: list[Element]  # the top event first
    probabilities: dict[int, float]  # of each element that leads to the top
    cut_sets: list[tuple[tuple[str, ...], float]]  # likeliest first
    cut_set_count: int | None  # None where there were too many to count
    importances: list[Importance]

    @property
    def probability(self) -> float:
        return self.probabilities[0]


def solve_fault_tree(inputs: FaultTreeInputs, run: Run) -> FaultTree:
    table = inputs.input.read(*_COLUMNS)
    refuse_misspelt(table, _COLUMNS, run)
    refuse_beyond(MOST_ROWS, len(table), f'Table "{table.name}"', "rows", "Solve its branches apart.")
    elements = _read(table)
    order = _inputs_first(elements, table, run)
    events = _event_order(elements, order)
    places = {row: place for place, row in enumerate(events)}
    diagram = Diagram(len(events), MOST_NODES, run)
    nodes: dict[int, int] = {}
    try:
        for done, row in enumerate(order):
            run.progress(0.6 * done / len(order))
            gate = elements[row]
            nodes[row] = (
                diagram.at_least(gate.needed, [nodes[below] for below in gate.inputs])
                if gate.inputs
                else diagram.variable(places[row])
            )
    except TooManyNodes:
        raise InputError(
            f'{table.where(row)}: the events under "{gate.name}" repeat in too many ways to solve exactly; the '
            f"limit is {MOST_NODES:,} decision nodes. Merge events that always appear together, or split the tree."
        ) from None
    names, chances = [elements[row].name for row in events], [elements[row].chance for row in events]
    values = diagram.probabilities(chances)
    slopes = diagram.slopes(nodes[0], chances, values)
    importances = [_importance(*each, values[nodes[0]]) for each in zip(names, chances, slopes, strict=True)]
    found, count = _cut_sets(diagram, nodes[0], chances, inputs.max_cut_sets, run)
    cut_sets = [
        (tuple(names[e] for e in sorted(cut, key=events.__getitem__)), math.prod(chances[e] for e in cut))
        for cut in found
    ]
    return FaultTree(
        elements,
        {row: values[node] for row, node in nodes.items()},
        sorted(cut_sets, key=lambda cut: (-cut[1], len(cut[0]), cut[0])),
        count,
        sorted(importances, key=lambda each: (-each.probability * each.birnbaum, each.event)),
    )


def _cut_sets(
    diagram: Diagram, top: int, chances: list[float], most: int, run: Run
) -> tuple[list[tuple[int, ...]], int | None]:
    try:
        sets = CutSets(diagram, top, MOST_NODES, run)
    except TooManyNodes:
        run.note(
            f"Finding the cut sets passed the limit of {MOST_NODES:,} steps, so none is listed. "
            "The probability and the importance measures are still exact."
        )
        return [], None
    count = sets.count()
    if count > most:
        run.note(
            f"The tree has {count:,} minimal cut sets. The list stops at the {most:,} likeliest "
            "(MAX_CUT_SETS). The probability is exact, and counts them all."
        )
    return sets.likeliest(chances, most), count


def _importance(name: str, chance: float, slope: float, top: float) -> Importance:
    if not top:
        return Importance(name, chance, slope, math.nan, math.nan, math.nan)
    without = top - chance * slope
    reduction = top / without if without > 1e-12 * top else math.nan
    return Importance(name, chance, slope, chance * slope / top, (without + slope) / top, reduction)


def _read(table: Table) -> list[Element]:
    names = table.texts("name", required=True)
    rows: dict[str, int] = {}
    for row, name in enumerate(names):
        if rows.setdefault(name, row) != row:
            raise InputError(
                f'{table.where(row)}: "{name}" is already defined in row {table.lines[rows[name]]}. '
                "Define it once, and name it among the inputs of every gate that it feeds."
            )
    elements = []
    chances = probabilities(table, "probability")
    for row, (gate, typed) in enumerate(zip(table.texts("gate"), table.texts("inputs"), strict=True)):
        name, where, chance = names[row], table.where(row), float(chances[row])
        gate = "" if gate.lower() in ("basic", "event", "basic event", "-") else gate.lower()
        below = _input_rows("" if typed == "-" else typed, rows, where)
        if below and not gate:
            raise InputError(f'{where}: "{name}" has inputs but no gate. Give it and, or, or such as 2-of-3.')
        if not gate and math.isnan(chance):
            raise InputError(f'{where}: the event "{name}" has no probability. Give it one from 0 to 1.')
        if gate and not below:
            raise InputError(f'{where}: the gate "{name}" has no inputs. Name them, with spaces between.')
        if gate and not math.isnan(chance):
            raise InputError(f'{where}: "{name}" is a gate, whose probability is worked out. Leave it blank.')
        needed = _needed(gate, below, where) if gate else 0
        shown = gate if gate in ("", "and", "or") else f"{needed}-of-{len(below)}"
        elements.append(Element(name, shown, needed, below, chance))
    return elements


def _input_rows(typed: str, rows: dict[str, int], where: str) -> tuple[int, ...]:
    """Names that hold spaces can be listed with commas or semicolons between them."""
    pieces = [piece.strip() for piece in re.split("[,;]", typed)]
    names = [name for piece in pieces for name in ([piece] if piece in rows else piece.split())]
    for name in names:
        if name not in rows:
            spaced = any(" " in known and name in known.split() for known in rows)
            remedy = "Put commas between names that hold spaces." if spaced else suggestion(name, rows)
            raise InputError(f'{where}: the input "{name}" has no row of its own. {remedy}')
    return tuple(rows[name] for name in names)


def _needed(gate: str, below: tuple[int, ...], where: str) -> int:
    if gate in ("and", "or"):
        return len(below) if gate == "and" else 1
    vote = _VOTE.fullmatch(gate)
    if not vote:
        raise InputError(f'{where}: "{gate}" is not a gate. Write and, or, or a vote such as 2-of-3.')
    needed, count = int(vote[1]), int(vote[2])
    if count != len(below):
        raise InputError(
            f"{where}: the gate is {gate}, but has {counted(len(below), 'input')}. Make them agree."
        )
    if not 1 <= needed <= count:
        raise InputError(f"{where}: the gate {gate} must need from 1 to {count} of its inputs. Correct it.")
    if len(set(below)) < count:
        raise InputError(f"{where}: the gate {gate} names an input twice. Give each component its own name.")
    return needed


def _inputs_first(elements: list[Element], table: Table, run: Run) -> list[int]:
    """The rows that lead to the top event, each after its inputs. Stops at a cycle anywhere."""
    finished: dict[int, None] = {}
    used: list[int] = []
    for start in range(len(elements)):
        path = {} if start in finished else {start: iter(elements[start].inputs)}
        while path:
            row = next(reversed(path))
            below = next((each for each in path[row] if each not in finished), None)
            if below is None:
                finished[path.popitem()[0]] = None
            elif below in path:
                loop = [elements[each].name for each in [*list(path)[list(path).index(below) :], below]]
                shown = loop if len(loop) < 12 else [*loop[:5], "...", *loop[-5:]]
                raise InputError(
                    f"{table.where(row)}: the tree has a cycle, {' > '.join(shown)}. Remove one of those inputs."
                )
            else:
                path[below] = iter(elements[below].inputs)
        used = used or list(finished)
    for row, element in enumerate(elements):
        if 0 in element.inputs:
            raise InputError(
                f'{table.where(row)}: "{element.name}" takes the first row, "{elements[0].name}", as an input. '
                "Put the top event in the first row."
            )
    if unused := [elements[row].name for row in sorted(finished.keys() - set(used))]:
        run.warn(
            f'Table "{table.name}": left out {counted(len(unused), "row")} with no way to the top event, '
            f'"{elements[0].name}": {listed(unused)}.'
        )
    return used


def _event_order(elements: list[Element], order: list[int]) -> list[int]:
    """Depth first, and a gate's own events before those further down, which keeps the diagram small."""
    seen: dict[int, None] = {}
    pending = [order[-1]]
    while pending:
        row = pending.pop()
        if row not in seen:
            seen[row] = None
            pending += sorted(elements[row].inputs, key=lambda below: bool(elements[below].inputs))[::-1]
    return [row for row in seen if not elements[row].inputs]
