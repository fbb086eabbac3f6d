"""What a failure costs at each load: from a stage table, an assessment's scenarios or evacuation iterations."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from ..consequences.classes import UNDETERMINED
from ..consequences.columns import (
    folded,
    groups,
    matching,
    names_in,
    refuse_misspelt,
    refuse_unless_whole,
    rows_of,
)
from ..consequences.frequency import probabilities
from ..consequences.valuation import dollars
from ..inputs.tables import TableSource
from ..limits import refuse_beyond
from ..run import InputError, Run
from ..words import counted, figure, listed
from .estimates import Triangles, interpolate
from .loading import EVERY_YEAR, Loading
from .nodes import LoadUnits, read_loads

_LIVES = ("life_loss", "life_loss_failure")
_COLUMNS = (
    *("loading", "mode", "load", "scenario", "time", "time_share", "iteration"),
    *(*_LIVES, "life_loss_no_failure", "low", "high", "damage", "doubt"),
)


@dataclass(frozen=True)
class _Spread:
    """The rows that hold at one load, each for a share of the time."""

    rows: np.ndarray
    shares: np.ndarray


@dataclass(frozen=True)
class Losses:
    """The losses of one loading's modes. A state is a time of day or an iteration, and holds at every load."""

    table: "LossTable"
    shares: np.ndarray  # of each state
    curves: list[tuple[np.ndarray, np.ndarray]]  # for each mode: levels, and table rows by state and level

    def _at(self, loads: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.stack([interpolate(loads, levels, values[:, rows]) for levels, rows in self.curves], axis=1)

    def lives(self, loads: np.ndarray, draws: np.ndarray | None = None) -> np.ndarray:
        """Incremental life loss by trial, mode, state and load."""
        lives = self.table.lives
        return self._at(loads, lives.mean[None] if draws is None else lives.quantiles(draws))

    def background(self, loads: np.ndarray) -> np.ndarray:
        """Life loss without failure, by mode, state and load."""
        return self._at(loads, self.table.background[None])[0]

    def background_gap(self, loading: Loading) -> str:
        """Why the loss without failure is not known at the loads that `loading` describes, if so."""
        table, (levels, rows) = self.table, self.curves[0]
        name, losses = f'"{table.table.name}"', self.shares @ table.background[rows]
        if loading is EVERY_YEAR:
            return "with no loading table (LOADING), nothing says how often the floods without failure come"
        if not table.has_background.any():
            return f"{name} gives no life loss without failure"
        for level in levels[~table.has_background[rows].all(axis=0) & (losses.cumsum() > losses)][:1]:
            return (
                f"{name} gives no life loss without failure at load {level:g}, though a lower load has some"
            )
        if losses[0] > 0 and len(levels) == 1 and len(loading.levels) > 1:
            return f'{name} gives one life loss without failure for all the loads of "{loading.name}"'
        if losses[0] > 0 and len(levels) > 1 and levels[0] > loading.levels[0]:
            return (
                f"{name} starts at load {levels[0]:g}, where a flood without failure already costs "
                f"{figure(losses[0])} lives, and does not say what the more frequent floods cost"
            )
        return ""

    @property
    def rows(self) -> np.ndarray:
        """Those of the table that are used."""
        return np.unique(np.concatenate([rows.ravel() for _, rows in self.curves]))

    def damage_usd(self, loads: np.ndarray) -> np.ndarray:
        return self._at(loads, self.table.damage_usd[None])


class LossTable:
    def __init__(self, source: TableSource, run: Run, units: LoadUnits = LoadUnits.NOT_STATED) -> None:
        self.table = table = source.read(_LIVES)
        if not (table.has("hazard_class") or table.has("iteration")):  # other algorithms' tables hold more
            refuse_misspelt(table, _COLUMNS, run, ("par",))
        self.background = self._background(run)
        self.lives = self._lives(run)
        self.has_damage = not np.isnan(dollars(table, "damage")).all()
        self.damage_usd = dollars(table, "damage", default=None if self.has_damage else 0)
        self._loads, self._shares = read_loads(table, units), probabilities(table, "time_share")
        self._modes, self._loadings, self._scenarios, self._times, self._iterations = (
            names_in(table, column) for column in ("mode", "loading", "scenario", "time", "iteration")
        )
        self._means = self.lives.mean

    def _background(self, run: Run) -> np.ndarray:
        values = self.table.numbers("life_loss_no_failure", minimum=0)
        self.has_background = ~np.isnan(values)
        if blank := int(np.isnan(values).sum()):
            is_total = any(compress(self.table.texts("life_loss_failure"), np.isnan(values)))
            scenarios = np.array(self.table.texts("scenario"))
            named = list(dict.fromkeys(filter(None, scenarios[np.isnan(values)].tolist())))
            # A first scenario that alone has no flood without failure is the sunny day.
            is_sunny_day = named == [scenarios[0]] and self.has_background.any()
            rows = counted(blank, "row") + f" ({listed(named)})" * bool(named)
            (run.warn if is_total and not is_sunny_day else run.note)(
                f'"{self.table.name}" gives no life loss without failure in {rows}. It was taken '
                "as 0 there, so all the loss counts as incremental. That is right only where nobody would die "
                "if the dam held."
            )
        return np.nan_to_num(values)

    def _lives(self, run: Run) -> Triangles:
        table = self.table
        incremental, failure = table.numbers("life_loss"), table.numbers("life_loss_failure", minimum=0)
        is_total = np.isnan(incremental)
        typed = np.where(is_total, failure, incremental)
        for row in np.flatnonzero(np.isnan(typed))[:1]:
            raise InputError(f'{table.where(row)} has no life loss. Give "life_loss" or "life_loss_failure".')
        ranges = Triangles.read(table, table.numbers("low"), typed, table.numbers("high"))
        less = np.where(is_total, self.background, 0)
        lives = Triangles(ranges.low - less, ranges.likely - less, ranges.high - less)
        for row in np.flatnonzero(lives.low + self.background < -1e-9)[:1]:
            raise InputError(f"{table.where(row)}: the life loss is negative. Correct it.")
        checks = {
            "failure costs fewer lives than no failure. That negative increment was kept, and lowers the risk": (
                lives.likely < 0
            ),
            '"life_loss" is not the loss with failure less the loss without. It was taken as the increment': (
                (np.abs(failure - self.background - incremental) > 0.01 * np.maximum(failure, 0.1))
                & (not table.has("hazard_class"))  # An assessment compares the two place by place.
            ),
            '"life_loss" was taken as incremental. If it includes the loss without failure, head it '
            '"life_loss_failure"': np.isnan(failure) & (self.background > 0),
        }
        for text, found in checks.items():
            if found.any():
                run.warn(f"{rows_of(table, np.flatnonzero(found).tolist())}: {text}.")
        return lives

    def goes_by_scenario(self, loading: Loading) -> bool:
        return bool(loading.scenarios) and any(self._scenarios)

    def check_names(self, modes: list[str], loadings: list[Loading]) -> None:
        """A row under a misspelt name would be passed over without a word."""
        for column, names, known in (
            ("mode", self._modes, modes),
            ("loading", self._loadings * (loadings[0] is not EVERY_YEAR), [each.name for each in loadings]),
        ):
            for name, rows in groups(names).items():
                if name:
                    matching(name, known, self.table.where(rows[0], column), f"a {column} of this study")
        unplaced = [
            r for r in np.flatnonzero(~np.isnan(self._loads)) if not self._loadings[r] + self._modes[r]
        ]
        if unplaced and sum(not self.goes_by_scenario(loading) for loading in loadings) > 1:
            raise InputError(
                f"{self.table.where(unplaced[0])} has a load, but there are several loadings "
                f'({listed(loading.name for loading in loadings)}). Say which in a column "loading".'
            )

    def doubts(self, used: list[Losses], loadings: list[Loading]) -> list[str]:
        """Why the losses that are used may be far too low. Stops at a row that was passed over by a slip."""
        table, rows = self.table, np.unique(np.concatenate([each.rows for each in used]))
        classes, texts = table.texts("hazard_class"), table.texts("doubt")
        found = [
            f'The losses in "{table.name}" may be too low. {texts[row] or "Their class is Undetermined."}'
            for row in rows
            if texts[row] or folded(classes[row]) == folded(UNDETERMINED)
        ]
        unused = np.setdiff1d(np.arange(len(table)), rows).tolist()
        self._refuse_unnamed(rows, unused)
        if any(map(self.goes_by_scenario, loadings)):
            found += self._worse_scenarios(rows, unused)
        return list(dict.fromkeys(found))

    def _refuse_unnamed(self, used: np.ndarray, unused: list[int]) -> None:
        for column, names in (("mode", self._modes), ("scenario", self._scenarios)):
            blank = [row for row in unused if not names[row]]
            if blank and all(names[row] for row in used):
                raise InputError(
                    f'{rows_of(self.table, blank)}: with no "{column}", these losses would be left out. Name it '
                    "in every row, since a blank does not repeat the row above."
                )

    def _worse_scenarios(self, used: np.ndarray, unused: list[int]) -> list[str]:
        known, most = {self._scenarios[row] for row in used}, self._means[used].max()
        worse = [row for row in unused if self._scenarios[row] not in known and self._means[row] > most]
        if not worse:
            return []
        return [
            f"No load stands for {listed(dict.fromkeys(self._scenarios[row] for row in worse))}, so a loss of up to "
            f"{figure(self._means[worse].max())} lives is left out, where the worst that is used is {figure(most)}. "
            'Name each scenario at its load, in the loading table\'s column "scenario".'
        ]

    def losses(self, loading: Loading, modes: list[str], scenario: str, run: Run) -> Losses:
        """`scenario` chooses the losses where there is no loading table."""
        own = [
            row
            for row, name in enumerate(self._loadings)
            if loading is EVERY_YEAR or folded(name) in ("", folded(loading.name))
        ]
        by_mode = {folded(name): rows for name, rows in groups(self._modes, own).items()}
        keys = [folded(mode) if folded(mode) in by_mode else "" for mode in modes]
        if "" in keys and "" not in by_mode:
            raise InputError(
                f'Table "{self.table.name}" has no losses for the mode "{modes[keys.index("")]}". '
                "Add rows for it, or rows with a blank mode, which hold for all the others."
            )
        spreads = {key: self._by_load(by_mode[key], loading, scenario, run) for key in dict.fromkeys(keys)}
        every = [spread for by_load in spreads.values() for spread in by_load.values()]
        # States are slices of the unit interval, so spreads of different lengths still pair off in order.
        cuts = np.unique(np.round(np.concatenate([[0], *(each.shares.cumsum() for each in every)]), 12))
        middles = (cuts[:-1] + cuts[1:]) / 2
        remedy = "Give fewer iterations or load levels."
        refuse_beyond(20_000_000, len(middles) * len(every), f'Table "{self.table.name}"', "cases", remedy)
        curves = {}
        for key, by_load in spreads.items():
            levels = sorted(by_load)
            rows = [
                by_load[x].rows[np.searchsorted(by_load[x].shares.cumsum()[:-1], middles)] for x in levels
            ]
            curves[key] = np.array(levels), np.column_stack(rows)
        return Losses(self, np.diff(cuts), [curves[key] for key in keys])

    def _by_load(self, rows: list[int], loading: Loading, scenario: str, run: Run) -> dict[float, _Spread]:
        table, by_scenario = self.table, groups(self._scenarios, rows)
        named = [name for name in by_scenario if name]
        if loading is EVERY_YEAR:
            return {0.0: self._without_loads(rows, scenario, run)}
        if loading.scenarios and named:
            chosen = {
                level: matching(name, named, where, f'a scenario in "{table.name}"')
                for level, (name, where) in loading.scenarios.items()
            }
            if unnamed := len(loading.levels) - len(chosen):
                run.note(
                    f'"{loading.name}" names no scenario at {counted(unnamed, "load level")}. Losses there are '
                    "interpolated between the scenarios by load, and held level beyond them."
                )
            return {level: self._spread(by_scenario[name], run) for level, name in chosen.items()}
        if not np.isnan(self._loads[rows]).all():
            for row in np.array(rows)[np.isnan(self._loads[rows])][:1]:
                raise InputError(f"{table.where(row, 'load')} is blank. Give it a number.")
            by_load = groups(self._loads.tolist(), rows)
            if len(by_load) == 1 and len(loading.levels) > 1:
                run.warn(
                    f"{rows_of(table, rows)}: the losses are given at one load only, so they were used at all "
                    f'{len(loading.levels):,} levels of "{loading.name}".'
                )
            return {load: self._spread(own, run) for load, own in by_load.items()}
        if len(by_scenario) > 1:
            raise InputError(
                f'Table "{table.name}" has several scenarios ({listed(named)}), and "{loading.name}" names none. '
                'Add a column "scenario" to the loading table, and name one at each load that it stands for.'
            )
        if len(loading.levels) > 1:
            run.warn(
                f'"{table.name}" does not vary with the load, so the same losses were used at all '
                f'{len(loading.levels):,} levels of "{loading.name}".'
            )
        return {0.0: self._spread(rows, run)}

    def _without_loads(self, rows: list[int], scenario: str, run: Run) -> _Spread:
        if scenario:
            by_scenario = groups(self._scenarios, rows)
            what = f'a scenario in "{self.table.name}"'
            rows = by_scenario[matching(scenario, filter(None, by_scenario), "FAILURE_SCENARIO", what)]
        labels = [
            " ".join(filter(None, parts))
            for parts in zip(self._scenarios, self._loadings, self.table.texts("load"), strict=True)
        ]
        spreads = {label: self._spread(own, run) for label, own in groups(labels, rows).items()}
        means = {label: self._means[each.rows] @ each.shares for label, each in spreads.items()}
        worst = max(means, key=means.__getitem__)
        if len(means) > 1:
            run.warn(
                f'With no loading table, the worst of the {len(means):,} cases in "{self.table.name}" was used: '
                f"{worst}, with a life loss of {figure(means[worst])}. FAILURE_SCENARIO chooses a scenario."
            )
        return spreads[worst]

    def _spread(self, rows: list[int], run: Run) -> _Spread:
        """Times in order of name, and within a time its iterations in order of loss."""
        times = [own for _, own in sorted(groups(self._times, rows).items())]
        for own in times:
            for same in groups(self._iterations, own).values():
                if len(same) > 1:
                    raise InputError(
                        f"{rows_of(self.table, same)} give the losses of one case. Keep one, or tell them apart "
                        "by load, scenario, mode, time or iteration."
                    )
        firsts = [own[0] for own in times]
        shares = self._shares[firsts]
        if np.isnan(shares).all():
            shares = np.full(len(times), 1 / len(times))
            if len(times) > 1:
                run.warn(f'"{self.table.name}" has no "time_share", so its {len(times)} times count equally.')
        for row in np.array(firsts)[np.isnan(shares)][:1]:
            raise InputError(f"{self.table.where(row, 'time_share')} is blank. Give it a share of the year.")
        refuse_unless_whole(self.table, firsts, shares.sum(), "the shares of time")
        sizes = [len(own) for own in times]
        ordered = [row for own in times for row in sorted(own, key=self._means.__getitem__)]
        return _Spread(np.array(ordered), np.repeat(shares / shares.sum() / sizes, sizes))
