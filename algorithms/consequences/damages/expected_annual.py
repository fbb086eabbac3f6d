"""Expected annual damage from several floods."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...flood.flood_inputs import FloodInputs
from ...inputs.tables import Table, TableSource
from ...inputs.units import Units
from ...inputs.values import Reading
from ...limits import refuse_beyond
from ...run import InputError, Run
from ...words import figure
from ..columns import refuse_misspelt, rows_of
from ..frequency import FREQUENCY_COLUMNS, annual_exceedance
from ..valuation import dollars

MOST_FLOODS = 1000
_FLOOD_COLUMNS = ("depth", "velocity", "dv", "units")


@dataclass(frozen=True)
class AnnualDamage:
    """From the most frequent flood to the rarest."""

    names: list[str]
    aep: np.ndarray
    damage_usd: np.ndarray

    @property
    def parts_usd(self) -> np.ndarray:
        """Linear in probability between the floods, and level beyond both ends, as in RMC-TotalRisk.

        The first part is from floods more frequent than any given, and the last from rarer ones.
        """
        damages = np.concatenate([self.damage_usd[:1], self.damage_usd, self.damage_usd[-1:]])
        return -np.diff(self.aep, prepend=1, append=0) * (damages[:-1] + damages[1:]) / 2

    @property
    def expected_usd(self) -> float:
        return float(self.parts_usd.sum())


@dataclass(frozen=True)
class FloodTable:
    """From the most frequent flood to the rarest. Each has grids or a stated damage."""

    table: Table
    names: list[str]
    aep: np.ndarray
    floods: list[FloodInputs | None]

    @classmethod
    def read(cls, source: TableSource, main: FloodInputs, run: Run) -> "FloodTable":
        table = source.read(FREQUENCY_COLUMNS, ("depth", "damage"))
        refuse_beyond(MOST_FLOODS, len(table), f'Table "{table.name}"', "floods", "Give fewer.")
        refuse_misspelt(table, ("name", *FREQUENCY_COLUMNS, *_FLOOD_COLUMNS, "damage"), run)
        if len(table) < 2:
            raise InputError(
                f'Table "{table.name}" has one flood. Expected annual damage needs several: add more.'
            )
        table = table.take(np.argsort(-annual_exceedance(table), kind="stable"))
        aep = annual_exceedance(table)
        for at in np.flatnonzero(np.diff(aep) == 0)[:1]:
            raise InputError(f"{rows_of(table, [at, at + 1])} have the same frequency. Remove one.")
        reading, floods = Reading(table.folder, decimal_mark=table.decimal_mark), list[FloodInputs | None]()
        for row, stated in enumerate(dollars(table, "damage")):
            cells = {key: table.values(key)[row] for key in _FLOOD_COLUMNS if table.texts(key)[row]}
            if ("depth" in cells) != np.isnan(stated):
                raise InputError(f'{table.where(row)} needs a "depth" grid or a "damage", and not both.')
            high_dv = main.high_dv if cells.keys() & {"velocity", "dv"} else None
            own = reading.values(FloodInputs, cells, table.where(row))
            units = own.get("units", main.units)
            # The thresholds were typed in the main units, whatever those of this row's grids.
            scale = 1 if Units.FROM_RASTER in (units, main.units) else main.units.metres / units.metres
            usual = FloodInputs(
                units=main.units,
                min_depth=main.min_depth * scale,
                high_dv=high_dv and high_dv * scale**2,
                high_zone=main.high_zone,
            )
            floods.append(replace(usual, **own) if "depth" in cells else None)
        names = [name or f"1 in {figure(1 / p)}" for name, p in zip(table.texts("name"), aep, strict=True)]
        return cls(table, names, aep, floods)

    def annual(self, damage_of: Callable[[FloodInputs, Run], float], run: Run) -> AnnualDamage:
        damages = dollars(self.table, "damage")
        for row, (name, flood) in enumerate(zip(self.names, self.floods, strict=True)):
            if flood:
                part = run.part(row / len(damages), (row + 1) / len(damages)).about(name)
                try:
                    damages[row] = damage_of(flood, part)
                except InputError as error:
                    raise InputError(f"{self.table.where(row)}: {error}") from None
        for at in np.flatnonzero(damages[1:] < 0.99 * damages[:-1])[:1]:
            raise InputError(
                f'{self.table.where(at + 1)}: "{self.names[at + 1]}" does less damage (${damages[at + 1]:,.0f}) than '
                f'the more frequent "{self.names[at]}" (${damages[at]:,.0f}). Check their frequencies and grids.'
            )
        found = AnnualDamage(self.names, self.aep, damages)
        first, last = found.parts_usd[[0, -1]] / (found.expected_usd or 1)
        if first:
            (run.serious if first > 0.5 else run.warn)(
                f'The most frequent flood, "{self.names[0]}", already does damage, which was charged to every more '
                f"frequent year. That is {figure(100 * first, 2)}% of the expected annual damage, and overstates it. "
                "Add a row with a damage of 0."
            )
        if last > 0.1:
            run.warn(
                f'{last:.0%} of the expected annual damage is from floods rarer than "{self.names[-1]}", which were '
                "given its damage. That may understate it. Add a rarer flood."
            )
        return found
