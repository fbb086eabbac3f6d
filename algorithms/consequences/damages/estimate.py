"""A whole damage estimate: what one failure adds, and the expected annual damage of several floods."""

from dataclasses import dataclass, replace

import numpy as np

from ...exposure.overlay import overlay
from ...flood.flood_inputs import FloodInputs
from ...flood.no_failure import open_no_failure
from ...flood.opening import Flood, open_flood
from ...inputs.features import Features, read_features
from ...run import InputError, Run
from ...words import counted
from .building_damage import BuildingDamage, Buildings
from .casualties import Casualties, value_casualties
from .damage_inputs import DamageInputs
from .expected_annual import AnnualDamage, FloodTable
from .habitat import FloodedLand, LandSurvey
from .indirect import IndirectLoss, IndirectTable

LAND_LAYERS = ("habitat", "protected_land")


@dataclass(frozen=True)
class FloodDamage:
    crs: str
    buildings: BuildingDamage | None
    land: dict[str, FloodedLand]


@dataclass(frozen=True)
class Damages:
    """Sums are of what the failure adds, place by place, and None where nothing was given to count."""

    inputs: DamageInputs
    buildings: Buildings | None
    failure: FloodDamage | None
    no_failure: FloodDamage | None
    indirect: list[IndirectLoss] | None
    casualties: Casualties | None
    annual: AnnualDamage | None

    @property
    def price_year(self) -> int | None:
        return self.inputs.price_year or (self.casualties.life.year if self.casualties else None)

    def added_usd(self, part: str) -> np.ndarray | None:
        """For each structure. The part is structure_usd or contents_usd."""
        if not (self.failure and self.failure.buildings):
            return None
        without = getattr(self.no_failure.buildings, part) if self.no_failure else 0
        return np.maximum(0, getattr(self.failure.buildings, part) - without)

    def added_m2(self, layer: str) -> float | None:
        if not (self.failure and layer in self.failure.land):
            return None
        without = self.no_failure.land[layer].total_m2 if self.no_failure else 0
        return max(0.0, self.failure.land[layer].total_m2 - without)

    @property
    def parts_usd(self) -> dict[str, float | None]:
        structure, contents = self.added_usd("structure_usd"), self.added_usd("contents_usd")
        injured, dead = (self.casualties.injured, self.casualties.dead) if self.casualties else ([], None)
        indirect = [each.lump_usd + each.by_structure_usd.sum() for each in self.indirect or []]
        return {
            "structure": None if structure is None else float(structure.sum()),
            "contents": None if contents is None else float(contents.sum()),
            "indirect": float(sum(indirect)) if indirect else None,
            "injuries": sum(each.usd for each in injured) if injured else None,
            "lives": dead.usd if dead else None,
        }

    def sum_usd(self, *parts: str) -> float | None:
        known = [usd for part, usd in self.parts_usd.items() if part in parts and usd is not None]
        return sum(known) if known else None


def estimate_damages(inputs: DamageInputs, run: Run) -> Damages:
    layers = {name: getattr(inputs, name) for name in LAND_LAYERS if getattr(inputs, name)}
    has_money = bool(inputs.structures or inputs.indirect_losses or inputs.floods)
    casualties = value_casualties(inputs, run)
    if not (has_money or layers or casualties):
        raise InputError(
            "There is nothing to count. Give structures, land, injuries, indirect losses or floods."
        )
    if has_money and not inputs.price_year:
        if casualties:
            raise InputError(
                "Injuries and lives are valued in the dollars of one year, and cannot be added to dollars of no "
                "stated year. Give the year of your values (PRICE_YEAR)."
            )
        run.note("No price year (PRICE_YEAR) is stated, so the money is in dollars of an unknown year.")
    table = FloodTable.read(inputs.floods, inputs, run) if inputs.floods else None
    grids = [flood for flood in table.floods if flood] if table else []
    if grids and not inputs.structures:
        raise InputError("The depth grids of the floods (FLOODS) need structures. Give them (STRUCTURES).")
    floods = _open_floods(inputs, table, run) if inputs.structures or layers else []
    buildings = None
    if inputs.structures:
        buildings = Buildings(read_features(inputs.structures, run.part(0, 0.2)), inputs, run)
    indirect = IndirectTable(inputs.indirect_losses, buildings, run) if inputs.indirect_losses else None
    land = {name: read_features(source, run.part(0.2, 0.2)) for name, source in layers.items()}
    step = 0.8 / max(1, len(floods) + len(grids))
    found: list[FloodDamage | None] = [None, None]
    for at, flood in enumerate(floods):
        part = run.part(0.2 + at * step, 0.2 + (at + 1) * step)
        found[at] = _survey(flood, buildings, land, part.quiet() if at else part)
    failure, no_failure = found
    _compare(failure, no_failure, run)

    def damage_of(flood: FloodInputs, part: Run) -> float:
        own = _survey(open_flood(flood, part), buildings, {}, part).buildings
        return float(own.usd.sum()) if own else 0.0

    annual = table.annual(damage_of, run.part(0.2 + len(floods) * step, 1)) if table else None
    losses = _added_indirect(indirect, failure, no_failure) if indirect else None
    return Damages(inputs, buildings, failure, no_failure, losses, casualties, annual)


def _open_floods(inputs: DamageInputs, table: FloodTable | None, run: Run) -> list[Flood]:
    """The failure, and then the flood without it. Their timing has no bearing on damage, so it is not read."""
    main: FloodInputs = replace(inputs, arrival=None, rise_rate=None)
    if table and not (inputs.depth or inputs.inundation):
        for name, flood in [pair for pair in zip(table.names, table.floods, strict=True) if pair[1]][-1:]:
            run.note(
                f'There is no DEPTH, so the figures of a single flood are those of the rarest, "{name}".'
            )
            main = flood or main
    failure = open_flood(main, run)
    no_failure = open_no_failure(inputs, failure, run.about("Without failure"))
    return [failure, no_failure] if no_failure else [failure]


def _survey(flood: Flood, buildings: Buildings | None, land: dict[str, Features], run: Run) -> FloodDamage:
    surveys = {name: LandSurvey(features, flood, run) for name, features in land.items()}
    tallies = [buildings.tally(flood, run)] if buildings else []
    overlay(flood, [*tallies, *(survey.tally for survey in surveys.values())], run)
    damage = buildings.damage(tallies[0], run) if buildings else None
    return FloodDamage(flood.crs, damage, {name: survey.flooded() for name, survey in surveys.items()})


def _compare(failure: FloodDamage | None, no_failure: FloodDamage | None, run: Run) -> None:
    if failure and failure.buildings and no_failure and no_failure.buildings:
        excess = no_failure.buildings.usd - failure.buildings.usd
        if (is_worse := excess > 0.5).any():
            run.warn(
                f"The damage is worse without the failure at {counted(is_worse.sum(), 'structure')}, by "
                f"${excess[is_worse].sum():,.0f}. What the failure adds there was set to zero. Check that the grids "
                "are not swapped."
            )


def _added_indirect(
    table: IndirectTable, failure: FloodDamage | None, no_failure: FloodDamage | None
) -> list[IndirectLoss]:
    with_it = table.losses(failure.buildings.share if failure and failure.buildings else np.zeros(0))
    if not (no_failure and no_failure.buildings):
        return with_it
    return [
        replace(one, by_structure_usd=np.maximum(0, one.by_structure_usd - other.by_structure_usd))
        for one, other in zip(with_it, table.losses(no_failure.buildings.share), strict=True)
    ]
