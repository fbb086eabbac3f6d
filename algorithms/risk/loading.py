"""How often each load comes: a frequency curve cut into ranges, or a list of load states."""

from dataclasses import dataclass, field

import numpy as np

from ..consequences.columns import groups, names_in, refuse_misspelt, refuse_unless_whole, rows_of
from ..consequences.frequency import FREQUENCY_COLUMNS, annual_exceedance, probabilities
from ..inputs.tables import Table, TableSource
from ..limits import refuse_beyond
from ..run import InputError, Run
from .nodes import LoadUnits, read_loads

MOST_LEVELS = 10_000
# In place of a number of steps: the integral along the curves, and a rougher one for the many trials.
FOLLOW, FOLLOW_ROUGHLY = 0, -1
_FINENESS = {FOLLOW: (0.1, 200), FOLLOW_ROUGHLY: (1.0, 20)}  # a step's most fall in ln AEP; the least steps
_COLUMNS = ("loading", "load", *FREQUENCY_COLUMNS, "probability", "scenario")


@dataclass(frozen=True)
class Slices:
    """The loads at which the risk is worked out, rising, with their annual probabilities, which sum to 1."""

    loads: np.ndarray
    weights: np.ndarray
    ranges: np.ndarray  # each one's place in Loading.bounds


@dataclass(frozen=True)
class Loading:
    name: str
    levels: np.ndarray  # rising
    chances: np.ndarray  # of exceeding each level in a year, or of each state
    is_curve: bool
    scenarios: dict[float, tuple[str, str]] = field(default_factory=dict)  # by level: a name, and its row

    @property
    def bounds(self) -> np.ndarray:
        """From and to for each range. NaN is an open end."""
        if not self.is_curve:
            return np.column_stack([self.levels, self.levels])
        return np.column_stack([np.append(np.nan, self.levels), np.append(self.levels, np.nan)])

    def slices(self, steps: int) -> Slices:
        """Each range is read at the middles of its steps, and the two open ranges at their one bound."""
        count = len(self.levels)
        if not self.is_curve:
            return Slices(self.levels, self.chances, np.arange(count))
        places = np.arange((count - 1) * steps + 1) / steps
        edges = np.interp(places, np.arange(count), self.levels)
        exceeded = np.exp(np.interp(places, np.arange(count), np.log(self.chances)))
        exceeded[::steps] = self.chances
        return Slices(
            np.concatenate([edges[:1], (edges[:-1] + edges[1:]) / 2, edges[-1:]]),
            np.maximum(0, -np.diff(exceeded, prepend=1, append=0)),
            np.concatenate([[0], np.repeat(np.arange(1, count), steps), [count]]),
        )

    def following(self, bends: np.ndarray, fineness: int) -> Slices:
        """For the integral of curves that are smooth between `bends`: Gauss's two points in each small step."""
        if not self.is_curve or len(self.levels) == 1:
            return self.slices(1)
        levels, log_aep, (most_fall, least) = self.levels, np.log(self.chances), _FINENESS[fineness]
        edges = np.union1d(levels, bends[(bends > levels[0]) & (bends < levels[-1])])
        falls = -np.diff(np.interp(edges, levels, log_aep))
        counts = np.ceil(np.maximum(falls / most_fall, least / len(falls))).astype(int)
        edges = np.interp(np.arange(counts.sum() + 1), np.append(0, counts.cumsum()), edges)
        loads = edges[:-1, None] + np.diff(edges)[:, None] * (0.5 + np.array([-1, 1]) / np.sqrt(12))
        exceeded = np.exp(np.interp(edges, levels, log_aep))
        density = np.exp(np.interp(loads, levels, log_aep) - np.log(exceeded[:-1, None]))
        weights = np.maximum(0, -np.diff(exceeded))[:, None] * density / density.sum(axis=1, keepdims=True)
        within = np.searchsorted(levels, edges[:-1], "right").clip(max=len(levels) - 1)
        return Slices(
            np.concatenate([levels[:1], loads.ravel(), levels[-1:]]),
            np.concatenate([1 - self.chances[:1], weights.ravel(), self.chances[-1:]]),
            np.concatenate([[0], np.repeat(within, 2), [len(levels)]]),
        )


# For failure probabilities that are annual already.
EVERY_YEAR = Loading("Any load", np.array([0.0]), np.array([1.0]), is_curve=False)


def read_loadings(source: TableSource, run: Run, units: LoadUnits = LoadUnits.NOT_STATED) -> list[Loading]:
    table = source.read("load", (*FREQUENCY_COLUMNS, "probability"))
    refuse_beyond(MOST_LEVELS, len(table), f'Table "{table.name}"', "rows", "Give fewer load levels.")
    refuse_misspelt(table, _COLUMNS, run)
    names = names_in(table, "loading", required=any(table.texts("loading")))
    loads = read_loads(table, units, None)
    return [
        _loading(name or "Flood", table.take(sorted(rows, key=loads.__getitem__)), np.sort(loads[rows]))
        for name, rows in groups(names).items()
    ]


def _loading(name: str, table: Table, levels: np.ndarray) -> Loading:
    for at in np.flatnonzero(np.diff(levels) == 0)[:1]:
        raise InputError(f"{rows_of(table, [at, at + 1])} both give the load {levels[at]:g}. Remove one.")
    scenarios = {
        float(levels[row]): (scenario, table.where(row, "scenario"))
        for row, scenario in enumerate(table.texts("scenario"))
        if scenario
    }
    if not np.isnan(probabilities(table, "probability")).all():
        if any(text for column in FREQUENCY_COLUMNS for text in table.texts(column)):
            raise InputError(
                f'Table "{table.name}": "{name}" has both probabilities of load states and a frequency curve. Keep one.'
            )
        chances = probabilities(table, "probability", required=True)
        what = 'the probabilities of the load states (for a frequency curve, name the column "aep")'
        refuse_unless_whole(table, range(len(table)), chances.sum(), what)
        return Loading(name, levels, chances, False, scenarios)
    aep = annual_exceedance(table)
    for at in np.flatnonzero(np.diff(aep) > 0)[:1]:
        raise InputError(
            f"{table.where(at + 1)}: the frequency curve rises. Load {levels[at + 1]:g} has an AEP of "
            f"{aep[at + 1]:g}, but the lower load {levels[at]:g} has {aep[at]:g}. A higher load must be rarer."
        )
    return Loading(name, levels, aep, True, scenarios)
