"""The cost of injuries by level of the Abbreviated Injury Scale, and of deaths where the user asks for it."""

from dataclasses import dataclass

import numpy as np

from ...inputs.tables import Table, header_key
from ...methods import method_table
from ...run import InputError, Run
from ..columns import groups, refuse_misspelt, rows_of
from ..valuation import Money, dollars, published_values, value_of_life
from .damage_inputs import CasualtyInputs, InjuryValues

FATAL = 6
_TABLES = {InjuryValues.FAA: "injuries_faa", InjuryValues.US_DOT: "injuries_usdot"}


@dataclass(frozen=True)
class Victims:
    """Those at one level. The costs are for each of them."""

    ais: int
    severity: str
    count: float
    willingness_usd: float
    medical_usd: float
    legal_usd: float

    @property
    def usd(self) -> float:
        return self.count * (self.willingness_usd + self.medical_usd + self.legal_usd)


@dataclass(frozen=True)
class Casualties:
    injured: list[Victims]
    dead: Victims | None
    life: Money
    method_tables: list[str]


def value_casualties(inputs: CasualtyInputs, run: Run) -> Casualties | None:
    if not (inputs.injuries or inputs.value_lives):
        return None
    life, factor = _prices(inputs, run)
    levels = {int(row["ais"]): row for row in method_table(_TABLES[inputs.injury_values])}

    def victims(ais: int, count: float, *own_usd: float) -> Victims:
        level = levels[ais]
        usual = [factor * float(level.get(key, 0)) for key in ("medical_usd", "legal_usd")]
        costs = np.where(np.isnan(own_usd), usual, own_usd).tolist() if own_usd else usual
        return Victims(ais, level["severity"], count, float(level["fraction_of_life"]) * life.usd, *costs)

    injured = []
    if inputs.injuries:
        table = inputs.injuries.read("ais", ("count", "per_death"))
        refuse_misspelt(table, ("ais", "count", "per_death", "medical", "legal"), run, ("severity",))
        columns = _levels(table, levels), _counts(table, inputs.life_loss)
        rows = zip(*columns, dollars(table, "medical"), dollars(table, "legal"), strict=True)
        injured = sorted((victims(*row) for row in rows), key=lambda each: each.ais)
    dead = None
    if inputs.value_lives:
        if inputs.life_loss is None:
            raise InputError("The value of lives (VALUE_LIVES) needs their number. Give it (LIFE_LOSS).")
        dead = victims(FATAL, inputs.life_loss)
    agency = "FAA" if inputs.injury_values is InjuryValues.FAA else "US DOT"
    tables = [_TABLES[inputs.injury_values], *[f"value_of_life:{agency}"] * (inputs.value_of_life is None)]
    return Casualties(injured, dead, life, tables)


def _prices(inputs: CasualtyInputs, run: Run) -> tuple[Money, float]:
    """The value of a life, and what brings the published medical and legal costs to its year."""
    if inputs.injury_values is InjuryValues.US_DOT:
        return value_of_life(inputs, run), 1
    ((year, row),) = published_values("FAA").items()
    if inputs.price_year not in (None, year) and inputs.price_factor is None:
        raise InputError(
            f"The FAA's values of injuries are in {year} dollars, and your price year is {inputs.price_year}. Give "
            "the ratio of prices (PRICE_FACTOR), or choose the US DOT's values (INJURY_VALUES)."
        )
    if inputs.price_year in (None, year) and inputs.price_factor not in (None, 1):
        raise InputError(f"PRICE_FACTOR brings {year} dollars to another year. Say which (PRICE_YEAR).")
    factor = inputs.price_factor or 1
    return Money(inputs.value_of_life or factor * float(row["usd"]), inputs.price_year or year), factor


def _levels(table: Table, levels: dict[int, dict[str, str]]) -> list[int]:
    known = {key: ais for ais, row in levels.items() for key in (str(ais), f"ais_{ais}", row["severity"])}
    found = []
    for row, text in enumerate(table.texts("ais", required=True)):
        ais = None if text.startswith("-") else known.get(header_key(text))
        if ais == FATAL:
            raise InputError(
                f"{table.where(row, 'ais')}: level 6 is death. Give deaths as LIFE_LOSS, and set VALUE_LIVES to "
                "add their value."
            )
        if ais is None:
            raise InputError(
                f'{table.where(row, "ais")}: "{text}" is not a level. Give 1 to 5; levels cannot be averaged.'
            )
        found.append(ais)
    for ais, rows in groups(found).items():
        if len(rows) > 1:
            raise InputError(f"{rows_of(table, rows)} each give level {ais}. Keep one.")
    return found


def _counts(table: Table, life_loss: float | None) -> list[float]:
    counts, per_death = table.counts("count"), table.numbers("per_death", minimum=0)
    for row in np.flatnonzero(np.isnan(counts) == np.isnan(per_death))[:1]:
        raise InputError(f'{table.where(row)} needs a "count" or a "per_death", and not both.')
    if life_loss is None:
        for row in np.flatnonzero(np.isnan(counts))[:1]:
            raise InputError(
                f"{table.where(row, 'per_death')} needs the number of deaths. Give it (LIFE_LOSS)."
            )
    return np.where(np.isnan(counts), per_death * (life_loss or 0), counts).tolist()
