"""Solves a fault tree of 300 events, some repeated, and runs RMC-TotalRisk's published cases.

QUICK=1 solves two of the five trees.
"""

import csv
import itertools
import os
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np

from damhazard.algorithms.inputs.tables import TableSource
from damhazard.algorithms.risk.faulttree import FaultTreeInputs, solve_fault_tree
from damhazard.algorithms.run import Run

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "tests"))
from totalrisk import MEASURES, annual_risk  # noqa: E402

REFERENCE = ROOT.parent / "shared" / "reference" / "risk"
QUICK = os.environ.get("QUICK") == "1"
EVENTS, REPEATED = 300, 12


def large_tree(seed):
    """Gates, inputs first, as (name, needed, inputs), and the events' probabilities.

    The repeated events, such as a loss of power, each feed three more gates anywhere in the tree.
    """
    random = np.random.default_rng(seed)
    events = {f"e{at}": p for at, p in enumerate(10 ** random.uniform(-3, -1, EVENTS))}
    level, gates = list(events), []
    for depth in itertools.count():
        groups = [list(map(str, group)) for group in np.array_split(level, max(1, len(level) // 4))]
        level = [f"g{depth}_{at}" for at in range(len(groups))]
        gates += [(name, depth, inputs) for name, inputs in zip(level, groups, strict=True)]
        if len(level) == 1:
            break
    for name in map(str, random.choice(list(events), REPEATED, replace=False)):
        free = [inputs for _, depth, inputs in gates if depth == 0 and name not in inputs]
        for at in random.choice(len(free), 3, replace=False):
            free[at].append(name)
    needs = [int(random.choice([1, 2, len(inputs)], p=[0.6, 0.3, 0.1])) for _, _, inputs in gates]
    return [(name, needed, inputs) for (name, _, inputs), needed in zip(gates, needs, strict=True)], events


def as_table(gates, events):
    rows = [
        [name, {1: "or", len(inputs): "and"}.get(k, f"{k}-of-{len(inputs)}"), " ".join(inputs), None]
        for name, k, inputs in reversed(gates)
    ]
    rows += [[name, "", "", p] for name, p in events.items()]
    return TableSource("tree", rows=[["name", "gate", "inputs", "probability"], *rows])


def by_conditioning(gates, events):
    """Another exact way: with every repeated event fixed as true or false, gate-by-gate arithmetic holds."""
    uses = Counter(name for _, _, inputs in gates for name in inputs)
    repeated = [name for name in events if uses[name] > 1]
    chances, weights = dict(events), 1.0
    for at, name in enumerate(repeated):
        chances[name] = (np.arange(2 ** len(repeated)) >> at) & 1
        weights = weights * np.where(chances[name], events[name], 1 - events[name])
    for name, needed, inputs in gates:
        counts = [1.0]
        for p in map(chances.get, inputs):
            counts = [
                same * (1 - p) + fewer * p for same, fewer in zip([*counts, 0], [0, *counts], strict=True)
            ]
        chances[name] = sum(counts[needed:])
    return float(np.sum(weights * chances[gates[-1][0]]))


def fault_trees():
    print(f"Fault trees of {EVENTS} events, {REPEATED} of which each feed four gates")
    print(
        f"{'seed':>4} {'seconds':>8} {'probability':>14} {'against conditioning':>21} {'cut sets':>16} {'listed':>7}"
    )
    worst = 0.0
    for seed in range(2 if QUICK else 5):
        gates, events = large_tree(seed)
        started = time.perf_counter()
        tree = solve_fault_tree(FaultTreeInputs(input=as_table(gates, events)), Run())
        seconds, error = (
            time.perf_counter() - started,
            abs(tree.probability / by_conditioning(gates, events) - 1),
        )
        count = "not counted" if tree.cut_set_count is None else f"{tree.cut_set_count:,}"
        print(
            f"{seed:4} {seconds:8.2f} {tree.probability:14.6e} {error:21.1e} {count:>16} {len(tree.cut_sets):7,}"
        )
        worst = max(worst, error)
    return worst <= 1e-12


def published_cases():
    if not REFERENCE.exists():
        print("RMC-TotalRisk's cases are skipped: they are not in ../shared/reference.")
        return True
    cases, functions = (
        list(csv.DictReader((REFERENCE / f"totalrisk_{name}.csv").read_text().splitlines()))
        for name in ("cases", "inputs")
    )
    started, errors = time.perf_counter(), {}
    for case in filter(lambda case: case["total"], cases):
        found = annual_risk(case, functions)
        errors[case["case"]] = max(abs(getattr(found, key) / float(case[key]) - 1) for key in MEASURES)
    worst = max(errors, key=errors.get)
    print(
        f"RMC-TotalRisk: {len(errors)} cases of five risks each in {time.perf_counter() - started:.1f} s; "
        f"the greatest difference is {errors[worst]:.2%}, in case {worst} (target 0.5%)"
    )
    return errors[worst] <= 0.005


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    passed = [fault_trees(), published_cases()]
    print(f"Load average: {os.getloadavg()[0]:.1f}")
    sys.exit(0 if all(passed) else "The answers disagree.")
