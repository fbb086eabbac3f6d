"""Compares repairs by the risk that they remove and the cost of each statistical life saved."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..consequences.columns import groups, matching, names_in, refuse_misspelt, rows_of
from ..consequences.valuation import dollars
from ..inputs.tables import Table, TableSource
from ..inputs.typed_units import SHARE
from ..limits import refuse_beyond
from ..methods import method_table
from ..run import InputError, Run
from ..words import counted
from .annual_risk import AnnualRisk, Factors

MOST_REPAIRS = 100
_FACTORS = ("probability_factor", "life_loss_factor")
_COSTS = ("cost", "years", "yearly_cost", "yearly_savings")


@dataclass(frozen=True)
class Repair:
    name: str
    factors: Factors
    yearly_usd: float  # the capital cost as an annuity, plus upkeep, less operating savings


@dataclass(frozen=True)
class Appraisal:
    name: str
    probability: float
    life_loss: float
    lives_saved: float  # a year
    yearly_usd: float
    damage_avoided_usd: float  # a year
    usd_per_life: float  # NaN where no life is saved
    disproportion: float
    verdict: str
    fn_curve: tuple[np.ndarray, np.ndarray]

    def justification(self, position: str) -> str:
        bands = [row for row in method_table("alarp_bands") if row["position"] == position]
        reached = [row["justification"] for row in bands if self.disproportion >= float(row["ratio_from"])]
        return reached[-1] if reached else "saves no life"


def annuity(rate: float, years: float) -> float:
    """The share of a capital cost to pay each year: the capital recovery factor."""
    return rate / -math.expm1(-years * math.log1p(rate)) if rate else 1 / years


def read_repairs(source: TableSource, modes: list[str], percent: float | None, run: Run) -> list[Repair]:
    table = source.read("repair", _FACTORS, ("cost", "yearly_cost"))
    refuse_misspelt(table, ("repair", "mode", *_FACTORS, *_COSTS), run)
    by_name = groups(names_in(table, "repair", required=True))
    refuse_beyond(MOST_REPAIRS, len(by_name), f'Table "{table.name}"', "repairs", "Compare fewer at once.")
    if percent is None and (count := int((dollars(table, "cost") > 0).sum())):
        run.warn(
            f"No discount rate (DISCOUNT_PERCENT) is given, so {counted(count, 'capital cost')} bore no interest. "
            "That understates the cost of a life saved."
        )
    if percent and percent < 0.2:
        run.warn(f"The discount rate is {percent:g}% a year. If you meant {100 * percent:g}%, type that.")
    return [
        Repair(name, _factors(table.take(rows), modes), _yearly_usd(table.take(rows), (percent or 0) / 100))
        for name, rows in by_name.items()
    ]


def _factors(table: Table, modes: list[str]) -> Factors:
    """A blank mode stands for every mode. Factors on one mode multiply."""
    found: list[dict[str, float]] = [{}, {}]
    columns = [table.numbers(column, minimum=0, maximum=10, unit=SHARE) for column in _FACTORS]
    if np.isnan(columns).all():
        raise InputError(f'{table.where(0)} changes nothing. Give a "{_FACTORS[0]}" or a "{_FACTORS[1]}".')
    for row, typed in enumerate(table.texts("mode")):
        for mode in [matching(typed, modes, table.where(row, "mode"), "a failure mode")] if typed else modes:
            for factors, values in zip(found, columns, strict=True):
                factors[mode] = factors.get(mode, 1) * np.nan_to_num(values[row], nan=1)
    return Factors(*found)


def _yearly_usd(table: Table, rate: float) -> float:
    costs = {}
    for column in _COSTS:
        values = table.numbers(column, minimum=0) if column == "years" else dollars(table, column)
        given = np.flatnonzero(~np.isnan(values))
        if len(set(values[given]) if column == "years" else given) > 1:
            raise InputError(
                f'{rows_of(table, given.tolist())} each give a "{column}" for one repair. Give it in one row only.'
            )
        costs[column] = float(values[given[0]]) if len(given) else None
    if costs["cost"] is None and costs["yearly_cost"] is None:
        raise InputError(f'{table.where(0)} has no "cost" or "yearly_cost". Give one, or 0 if it is free.')
    if costs["cost"] and not costs["years"]:
        raise InputError(f'{table.where(0)} has a cost but no "years". Give the life of the repair.')
    capital = costs["cost"] * annuity(rate, costs["years"]) if costs["cost"] and costs["years"] else 0
    return capital + (costs["yearly_cost"] or 0) - (costs["yearly_savings"] or 0)


def appraise(
    repair: Repair,
    before: AnnualRisk,
    after: AnnualRisk,
    life_usd: float,
    verdict: Callable[[AnnualRisk], str],
) -> Appraisal:
    saved, avoided_usd = before.incremental - after.incremental, before.damage_usd - after.damage_usd
    is_saving = saved > 1e-9 * abs(before.incremental)
    per_life = max(0, repair.yearly_usd - avoided_usd) / saved if is_saving else math.nan
    return Appraisal(
        repair.name,
        after.probability,
        after.incremental,
        saved,
        repair.yearly_usd,
        avoided_usd,
        per_life,
        per_life / life_usd,
        verdict(after),
        after.fn_curve,
    )
