"""Business interruption and loss of use: one-off losses, plus a loss a day times the days it lasts."""

import re
from dataclasses import dataclass

import numpy as np

from ...inputs.tables import TableSource
from ...run import InputError, Run
from ..columns import groups, names_in, refuse_misspelt, refuse_totals, rows_of
from ..valuation import dollars
from .building_damage import Buildings
from .depth_damage import percents

_COLUMNS = ("item", "type", "from_damage_pct", "days", "loss_per_day", "one_off")
_EVERY_TYPE = "ALL"


@dataclass(frozen=True)
class IndirectLoss:
    item: str
    lump_usd: float
    by_structure_usd: np.ndarray


class IndirectTable:
    """A row with a type is charged for each damaged structure of that type, and one without it once."""

    def __init__(self, source: TableSource, buildings: Buildings | None, run: Run) -> None:
        table = source.read("item", ("loss_per_day", "one_off"))
        refuse_misspelt(table, _COLUMNS, run)
        refuse_totals(table, "item")
        days, daily, once = (
            table.numbers("days", minimum=0),
            dollars(table, "loss_per_day"),
            dollars(table, "one_off"),
        )
        for row in np.flatnonzero((np.isnan(days) != np.isnan(daily)) | (np.isnan(daily) & np.isnan(once)))[
            :1
        ]:
            raise InputError(
                f'{table.where(row)} needs both "loss_per_day" and "days", or a "one_off" alone.'
            )
        self._usd = np.nan_to_num(days * daily) + np.nan_to_num(once)
        self._from = percents(table, "from_damage_pct", run, 0) / 100
        self._types = [text.upper() for text in table.texts("type")]
        self._items, self._buildings = groups(names_in(table, "item", required=True)), buildings
        keys = list(zip(self._types, self._from, strict=True))
        for item, rows in self._items.items():
            for (kind, start), same in groups(keys, rows).items():
                if start and not kind:
                    raise InputError(
                        f'{table.where(same[0])} has a "from_damage_pct", which needs a "type". Give one.'
                    )
                if kind and len(same) > 1:
                    raise InputError(
                        f'{rows_of(table, same)} charge "{item}" twice to one structure. Remove one.'
                    )
        for kind, rows in groups(self._types).items():
            if kind and buildings is None:
                raise InputError(f"{table.where(rows[0], 'type')} needs structures. Give them (STRUCTURES).")
            if kind and buildings and not any(_covers(kind, each) for each in buildings.kinds):
                run.warn(
                    f'{rows_of(table, rows)}: no structure is of the type "{kind}", so nothing was charged.'
                )

    def losses(self, shares: np.ndarray) -> list[IndirectLoss]:
        """`shares` is each structure's damage. The most exact type holds, and its highest step that is reached."""
        found = []
        for item, rows in self._items.items():
            by_type, charged = groups(self._types, rows), np.zeros(len(shares))
            lump_usd = float(self._usd[by_type.pop("", [])].sum())
            for kind in sorted(by_type, key=lambda kind: (kind != _EVERY_TYPE, len(kind))):
                is_covered = self._covered(kind) & (shares > 0)
                charged[is_covered] = 0
                for row in sorted(by_type[kind], key=self._from.__getitem__):
                    charged[is_covered & (shares >= self._from[row] - 1e-9)] = self._usd[row]
            found.append(IndirectLoss(item, lump_usd, charged))
        return found

    def _covered(self, kind: str) -> np.ndarray:
        kinds, codes = (self._buildings.kinds, self._buildings.codes) if self._buildings else ([], [])
        return np.array([_covers(kind, each) for each in kinds], dtype=bool)[codes]


def _covers(start: str, kind: str) -> bool:
    """RES covers RES1-1SNB and RES2, but COM1 does not cover COM10."""
    return start == _EVERY_TYPE or bool(re.match(re.escape(start) + r"(?!\d)" * start[-1].isdigit(), kind))
