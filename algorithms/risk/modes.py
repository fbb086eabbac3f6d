"""Failure modes as event trees: chains of nodes, some of which branch. A response curve is a chain of one."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..consequences.columns import (
    folded,
    groups,
    matching,
    names_in,
    refuse_misspelt,
    refuse_totals,
    refuse_unless_whole,
    rows_of,
)
from ..inputs.tables import Table, TableSource
from ..limits import refuse_beyond
from ..run import InputError, Run
from ..words import counted, listed
from .estimates import Estimate, strata
from .nodes import LoadUnits, NodeCells

MOST_ROWS = 50_000
MOST_MODES = 100
MOST_NODES = 100  # of one mode
MOST_FORKS = 5_000  # of one mode, once every branch is followed
_MOST_ADDED_LOADS = 400  # to one mode's curve
_STRAIGHT = (0.005, 1e-10)  # how far a straight line may lie from a curve: a share of it, plus a probability
BREACH, NO_BREACH, CONTINUE = "breach", "no breach", "continue"
_COLUMNS = ("mode", "loading", "node", "branch", "given", "then", "load", "probability", "low", "high", "sd")
_PLAIN_BRANCHES = {"": CONTINUE, "yes": CONTINUE, "no": NO_BREACH, BREACH: BREACH, NO_BREACH: NO_BREACH}

Draws = Mapping[int, np.ndarray]  # by the row of a branch


@dataclass(frozen=True)
class Branch:
    name: str
    rows: list[int]
    estimate: Estimate | None  # None for the rest
    then: str


@dataclass(frozen=True)
class Fork:
    """A node as one path meets it. Each branch leads to another fork, BREACH or NO_BREACH."""

    node: str
    branches: list[Branch]
    onward: list["Fork | str"]

    def chances(self, loads: np.ndarray, draws: Draws) -> list[np.ndarray]:
        stated = {
            at: branch.estimate.at(loads, draws.get(branch.rows[0]))
            for at, branch in enumerate(self.branches)
            if branch.estimate
        }
        rest = np.maximum(0, 1 - sum(stated.values()))
        return [stated.get(at, rest) for at in range(len(self.branches))]

    def breach(self, loads: np.ndarray, draws: Draws) -> np.ndarray:
        total = np.zeros((1, len(loads)))
        for chance, onward in zip(self.chances(loads, draws), self.onward, strict=True):
            total = total + chance * (
                onward.breach(loads, draws) if isinstance(onward, Fork) else onward == BREACH
            )
        return total

    def walk(self) -> Iterator["Fork"]:
        yield self
        for onward in self.onward:
            if isinstance(onward, Fork):
                yield from onward.walk()


@dataclass(frozen=True)
class Mode:
    name: str
    loading: str
    where: str  # its first row, for messages
    tree: Fork

    @cached_property
    def estimates(self) -> dict[int, Estimate]:
        return {b.rows[0]: b.estimate for fork in self.tree.walk() for b in fork.branches if b.estimate}

    @cached_property
    def levels(self) -> np.ndarray:
        """Every load at which a node is given. Empty where the load makes no difference."""
        return np.unique(np.concatenate([estimate.levels for estimate in self.estimates.values()]))

    @property
    def knots(self) -> np.ndarray:
        return self.levels if len(self.levels) else np.zeros(1)

    @property
    def is_uncertain(self) -> bool:
        return any(estimate.is_uncertain for estimate in self.estimates.values())

    def at(self, loads: np.ndarray, draws: Draws | None = None) -> np.ndarray:
        """A row for each trial, or one of exact means: nodes are independent, so their means multiply.

        Each node is linear between its loads, so their product is not, and must never be interpolated.
        """
        return np.minimum(1, self.tree.breach(loads, draws or {}))

    @cached_property
    def mean(self) -> np.ndarray:
        """At the knots."""
        return self.at(self.knots)[0]

    @cached_property
    def curve_loads(self) -> np.ndarray:
        """The knots, and enough loads between them for straight lines to follow the mean response."""
        loads, quarters = self.knots, np.array([[0.25], [0.5], [0.75]])
        while (room := len(self.knots) + _MOST_ADDED_LOADS - len(loads)) > 0 and len(loads) > 1:
            ends, within = self.at(loads)[0], loads[:-1] + quarters * np.diff(loads)
            true = self.at(within.ravel()).reshape(within.shape)
            off = np.abs(ends[:-1] + quarters * np.diff(ends) - true) / (_STRAIGHT[0] * true + _STRAIGHT[1])
            bent = np.flatnonzero((off.max(axis=0) > 1) & (np.diff(loads) > 1e-9 * np.abs(loads).max()))
            if not len(bent):
                break
            loads = np.union1d(loads, within[1, bent[:room]])
        return loads

    def draws(self, random: np.random.Generator, count: int) -> Draws:
        return {row: strata(random, count) for row, each in self.estimates.items() if each.is_uncertain}

    def sampled(self, loads: np.ndarray, draws: Draws, count: int, run: Run) -> np.ndarray:
        """As `at`, in batches."""
        curves = np.empty((count, len(loads)))
        batch = max(1, 100_000 // max(len(loads), len(self.knots)))
        for start in range(0, count, batch):
            run.check()
            part = slice(start, start + batch)
            curves[part] = self.at(loads, {row: each[part] for row, each in draws.items()})
        return curves

    def trials(self, random: np.random.Generator, count: int, run: Run) -> np.ndarray:
        """The response at the knots, a row for each trial."""
        return self.sampled(self.knots, self.draws(random, count), count, run)


@dataclass(frozen=True)
class Modes:
    modes: list[Mode]
    method_tables: list[str] = field(default_factory=list)

    def draws(self, count: int, random: np.random.Generator) -> list[Draws]:
        remedy = "Lower ITERATIONS, or give fewer load levels."
        sizes = [len(mode.knots) + len(mode.estimates) for mode in self.modes if mode.is_uncertain]
        refuse_beyond(50_000_000, count * sum(sizes), "The simulation", "values to keep", remedy)
        work = sum(len(m.knots) * len(list(m.tree.walk())) for m in self.modes if m.is_uncertain)
        refuse_beyond(2_000_000_000, count * work, "The simulation", "nodes to work out", remedy)
        return [mode.draws(random, count) for mode in self.modes]

    def trials(self, count: int, random: np.random.Generator, run: Run) -> list[np.ndarray]:
        """Each mode's response at its knots."""
        return [
            mode.sampled(mode.knots, own, count if own else 1, run)
            for mode, own in zip(self.modes, self.draws(count, random), strict=True)
        ]


def read_modes(source: TableSource, units: LoadUnits, run: Run) -> Modes:
    table = source.read("mode", "probability")
    subject = f'Table "{table.name}"'
    refuse_beyond(MOST_ROWS, len(table), subject, "rows", "Give fewer load levels.")
    refuse_misspelt(table, _COLUMNS, run, ("p05", "p50", "p95", "typed"))
    refuse_totals(table, "mode")
    refuse_totals(table, "node")
    by_mode = groups(names_in(table, "mode", required=True))
    refuse_beyond(MOST_MODES, len(by_mode), subject, "failure modes", "Leave out those that were ruled out.")
    reader, loadings = _TreeReader(table, NodeCells(table, units, run), run), names_in(table, "loading")
    modes = []
    for name, rows in by_mode.items():
        named = [loading for loading in groups(loadings, rows) if loading]
        if len(named) > 1:
            raise InputError(
                f'{rows_of(table, rows)}: "{name}" has more than one loading ({listed(named)}). '
                "Make it a mode of its own under each."
            )
        modes.append(Mode(name, "".join(named), table.where(rows[0]), reader.tree(name, rows)))
    return Modes(modes, sorted(reader.cells.method_tables))


class _TreeReader:
    def __init__(self, table: Table, cells: NodeCells, run: Run) -> None:
        self.table, self.cells, self.run = table, cells, run
        self.nodes = names_in(table, "node", required=table.has("node"))
        self.branches, self.givens, self.thens = (names_in(table, key) for key in ("branch", "given", "then"))

    def tree(self, mode: str, rows: list[int]) -> Fork:
        by_node = groups(self.nodes, rows)
        refuse_beyond(MOST_NODES, len(by_node), f'The mode "{mode}"', "nodes", "Merge some.")
        followed = {folded(self.givens[row]) for row in rows} - {""}
        chain: list[tuple[str, dict[str, list[Branch]]]] = []
        earlier: list[str] = []
        for node, own in by_node.items():
            cases = {}
            for given, case in groups(self.givens, own).items():
                where = self.table.where(case[0], "given")
                given = given and matching(given, earlier, where, "a branch of an earlier node of this mode")
                if earlier.count(given) > 1:
                    raise InputError(f'{where}: two earlier nodes have a branch "{given}". Name them apart.')
                cases[given] = self._branches(node, case, followed)
            chain.append((node or "Failure", cases))
            earlier += [name for name in groups(self.branches, own) if name]
        self._forks, self._skipped = 0, dict[str, None]()
        tree = self._follow(mode, chain, frozenset())
        if self._skipped:
            self.run.warn(
                f'"{mode}": some paths pass by {counted(len(self._skipped), "node")} given only on other '
                f"branches ({listed(self._skipped)}), and go on towards breach. Check the diagram."
            )
        if not isinstance(tree, Fork):
            raise InputError(f'{self.table.where(rows[0])}: "{mode}" has no first node. Clear its "given".')
        met = {row for fork in tree.walk() for branch in fork.branches for row in branch.rows}
        if unmet := [row for row in rows if row not in met]:
            raise InputError(
                f'{rows_of(self.table, unmet)}: no path of "{mode}" comes here, so this would be left out. '
                'Fill in "given" in every row that it holds for, check "then" above, or remove what is not needed.'
            )
        return tree

    def _follow(
        self, mode: str, chain: list[tuple[str, dict[str, list[Branch]]]], taken: frozenset[str]
    ) -> Fork | str:
        if not chain:
            return BREACH
        node, cases = chain[0]
        fitting = [given for given in cases if given in taken] or [given for given in cases if not given]
        if not fitting:
            self._skipped[node] = None
            return self._follow(mode, chain[1:], taken)
        if len(fitting) > 1:
            raise InputError(
                f"{rows_of(self.table, [cases[given][0].rows[0] for given in fitting])}: one path takes the "
                f'branches {listed(fitting)}, and "{node}" is given for each. Make it depend on one node only.'
            )
        self._forks += 1
        if self._forks > MOST_FORKS:
            raise InputError(
                f'The mode "{mode}" forks more than {MOST_FORKS:,} times, the limit. Merge branches.'
            )
        branches = cases[fitting[0]]
        onward = [
            self._follow(mode, chain[1:], taken | {b.name} - {""}) if b.then == CONTINUE else b.then
            for b in branches
        ]
        return Fork(node, branches, onward)

    def _branches(self, node: str, rows: list[int], followed: set[str]) -> list[Branch]:
        by_name = groups(self.branches, rows)
        branches = [
            Branch(name, own, self.cells.estimate(own), self._then(name, own, followed))
            for name, own in by_name.items()
        ]
        stated = [branch.estimate for branch in branches if branch.estimate]
        where = rows_of(self.table, rows)
        if "" in by_name and len(by_name) > 1:
            raise InputError(f'{where}: only some rows of "{node}" name a branch. Name it in all or in none.')
        if not stated or len(branches) - len(stated) > 1:
            raise InputError(f'{where}: "rest" is for one branch of a node whose others have probabilities.')
        if "" in by_name:
            return [*branches, Branch("", rows, None, NO_BREACH)]
        has_rest = len(stated) < len(branches)
        if not has_rest and any(estimate.is_uncertain for estimate in stated):
            raise InputError(
                f'{where}: the branches of "{node}" have ranges, so they would not sum to 1 in every trial. '
                'Write "rest" as the probability of one of them.'
            )
        loads = np.unique(np.concatenate([estimate.levels for estimate in stated]))
        highs = [np.where(each.deviations > 0, 1, each.values.high) for each in stated]
        knots = loads if len(loads) else np.zeros(1)
        totals = np.sum([each.spread(high, knots) for each, high in zip(stated, highs, strict=True)], axis=0)
        for load, total in zip(knots, totals, strict=True):
            place = f" at load {load:g}" if len(loads) else ""
            if not has_rest:
                refuse_unless_whole(self.table, rows, total, f'the branches of "{node}"{place}')
            elif total > 1 + 1e-9:
                raise InputError(
                    f'{where}: the branches of "{node}"{place} can sum to {total:.7g}, which leaves no rest. '
                    "Lower them."
                )
        return branches

    def _then(self, branch: str, rows: list[int], followed: set[str]) -> str:
        """Where a branch leads. A guess here would add a harmless path to the breach, so none is made."""
        typed = [then for then in groups(self.thens, rows) if then]
        where = self.table.where(rows[0], "then")
        if len(typed) > 1:
            raise InputError(f"{rows_of(self.table, rows)}: one branch leads to {listed(typed)}. Keep one.")
        if typed:
            then = matching(typed[0], (CONTINUE, BREACH, NO_BREACH), where, "a way on")
            if not branch and then != CONTINUE:
                raise InputError(f'{where}: "{then}" is for a named branch. Name the branches of this node.')
            if then != CONTINUE and folded(branch) in followed:
                raise InputError(
                    f'{where}: "{branch}" ends here, but a later node is given on it. Clear one.'
                )
            return then
        if folded(branch) in followed:
            return CONTINUE
        if folded(branch) not in _PLAIN_BRANCHES:
            raise InputError(
                f'{where}: nothing says where the branch "{branch}" leads. Write continue, breach or no breach.'
            )
        return _PLAIN_BRANCHES[folded(branch)]
