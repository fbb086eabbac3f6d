"""Loss under other plans and other warning times, on the same random numbers as the main run."""

from dataclasses import dataclass, replace

import numpy as np

from .. import limits
from ..inputs.tables import TableSource
from ..run import InputError, Run
from .evacuation_inputs import MOST_ALTERNATIVES, MOST_MINUTES
from .iteration import Case
from .montecarlo import Tally, run_iterations
from .town import Town
from .warning_plans import Plan, checked_minutes, with_preset

LEADS_MIN = (0, 15, 30, 60, 120, 240, 480, 1440)
_CHANGES = ("warning_issued", "minutes_earlier", "diffusion", "mobilisation", "walking_share")


@dataclass(frozen=True)
class Estimate:
    """A figure in each iteration."""

    values: np.ndarray

    @property
    def mean(self) -> float:
        return float(self.values.mean())

    @property
    def standard_error(self) -> float:
        """Of the mean. One iteration gives none."""
        return float(self.values.std(ddof=1) / np.sqrt(len(self.values))) if len(self.values) > 1 else np.nan

    def quantile(self, share: float) -> float:
        return float(np.quantile(self.values, share))


@dataclass(frozen=True)
class Sweep:
    first_arrival_min: float
    tallies: dict[int, Tally]  # by the minutes from the warning to that first arrival


def read_alternatives(source: TableSource, plans: tuple[Plan, ...]) -> dict[str, Case]:
    """Cases that still lack their roads. A change applies in every zone."""
    table = source.read("name")
    table.refuse_other_columns(("name", *_CHANGES))
    limits.refuse_beyond(
        MOST_ALTERNATIVES, len(table), f'Table "{table.name}"', "alternatives", "Shorten it."
    )
    issued, earlier = (
        table.numbers("warning_issued", unit="min"),
        table.numbers("minutes_earlier", default=0, maximum=MOST_MINUTES, unit="min"),
    )
    walking = table.numbers("walking_share", minimum=0, maximum=1)
    cases: dict[str, Case] = {}
    for row, name in enumerate(table.texts("name", required=True)):
        if name in cases:
            raise InputError(f'{table.where(row)}: there are two alternatives named "{name}". Rename one.')
        own = [plan.earlier_by(earlier[row]) for plan in plans]
        if not np.isnan(issued[row]):
            minute = checked_minutes(issued[row] - earlier[row], table.where(row, "warning_issued"))
            own = [replace(plan, issued_min=minute) for plan in own]
        for kind in ("diffusion", "mobilisation"):
            own = [with_preset(plan, kind, table.texts(kind)[row], table.where(row, kind)) for plan in own]
        cases[name] = Case(tuple(own), None, None if np.isnan(walking[row]) else float(walking[row]))
    return cases


def sweep_warning(town: Town, case: Case, iterations: int, run: Run) -> Sweep | None:
    """Warns every zone at once, at each of several times before the water reaches the first structure."""
    first = town.water.first_min
    if not iterations or first is None:
        return None
    cases = [
        replace(case, plans=tuple(replace(plan, issued_min=first - lead) for plan in case.plans))
        for lead in LEADS_MIN
    ]
    runs = [(each, number) for each in cases for number in range(iterations)]
    totals = run_iterations(town, runs, run, rush_min=0).totals
    tallies = [Tally(totals[at : at + iterations]) for at in range(0, len(runs), iterations)]
    return Sweep(first, dict(zip(LEADS_MIN, tallies, strict=True)))
