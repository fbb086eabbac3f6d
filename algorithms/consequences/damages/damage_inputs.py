"""The parameters of a damage estimate."""

from dataclasses import dataclass

from ...exposure.foundations import FoundationInputs
from ...exposure.structures import StructureLayerInputs
from ...flood.no_failure import FloodPairInputs
from ...inputs import spec
from ...inputs.adjusted import adjusted
from ...inputs.features import LayerSource
from ...inputs.tables import TableSource
from ..valuation import PriceInputs


class TotalLoss(spec.Choice):
    HIGH = "In high severity (swept bare)"
    MEDIUM = "In medium or high severity (homes destroyed)"
    NEVER = "Never: use the curves alone"


class InjuryValues(spec.Choice):
    FAA = "FAA 2001: willingness to pay, medical and legal costs"
    US_DOT = "US DOT: willingness to pay alone"


_STRUCTURES, _CASUALTIES = spec.with_any("structures"), spec.with_any("injuries", "value_lives")
_NEVER = spec.Use(
    "by other analyses: the timing of a flood has no bearing on its damage", lambda inputs: False
)


@dataclass(frozen=True, kw_only=True)
class BuildingInputs(StructureLayerInputs, FoundationInputs):
    type_field: str = spec.column(
        "Structure type field",
        "Picks each structure's curves: RES1-1SNB, COM1 and so on. If left blank, occtype is looked for.",
        of="structures",
        advanced=True,
    )
    default_type: str = spec.text(
        "Type for the others",
        "Whose curves to use for a structure with no type, or one that has no curve: RES1-1SNB, for example.",
        used=_STRUCTURES,
        advanced=True,
    )
    value_field: str = spec.column(
        "Structure value field",
        "In dollars, without the land. If left blank, val_struct is looked for.",
        of="structures",
    )
    contents_field: str = spec.column(
        "Contents value field",
        "If left blank, val_cont is looked for; without it, contents are a set share of the structure's value.",
        of="structures",
        advanced=True,
    )
    damage_curves: TableSource | None = spec.table(
        "Your own depth-damage curves",
        "They add to USACE's, or replace those of the same type. Columns: type; depth_ft or depth_m, above "
        "the first floor; structure_pct; contents_pct.",
        used=_STRUCTURES,
        advanced=True,
    )
    total_loss: TotalLoss = spec.choice(
        "Structures are a total loss",
        "Depth-damage curves are of slow floods, and know nothing of collapse.",
        TotalLoss.HIGH,
        used=_STRUCTURES,
        advanced=True,
    )


@dataclass(frozen=True, kw_only=True)
class CasualtyInputs(PriceInputs):
    injuries: TableSource | None = spec.table(
        "Injuries",
        "What the failure adds. Columns: ais (1 to 5); count, or per_death; and your own medical and legal "
        "costs for each victim, if you have them.",
    )
    life_loss: float | None = spec.number(
        "Life loss",
        "The incremental life loss, for FERC's category and for injuries given per death.",
        unit="lives",
        minimum=0,
    )
    injury_values: InjuryValues = spec.choice(
        "Values of injuries",
        "Whose fractions of the value of a life to use.",
        InjuryValues.FAA,
        used=_CASUALTIES,
        advanced=True,
    )
    price_factor: float | None = spec.number(
        "Prices against 2001",
        "Multiplies the FAA's 2001 dollars to bring them to your price year. Take it from a price index.",
        used=_CASUALTIES & spec.with_choice("injury_values", InjuryValues.FAA),
        minimum=0.01,
        maximum=100,
        advanced=True,
    )
    value_lives: bool = spec.flag(
        "Add the value of lives to the total", "Otherwise lives are never turned into money.", advanced=True
    )


@adjusted(
    advanced=("arrival", "arrival_units", "dv", "severity", "no_failure_velocity", "value_field"),
    used=dict.fromkeys(("arrival", "arrival_units", "rise_rate"), _NEVER),
)
@dataclass(frozen=True, kw_only=True)
class DamageInputs(FloodPairInputs, BuildingInputs, CasualtyInputs):
    indirect_losses: TableSource | None = spec.table(
        "Business interruption and loss of use",
        "Columns: item; loss_per_day and days, or one_off; type, to charge it for each damaged structure of "
        "that type (RES, COM1, all); from_damage_pct, for longer repairs after worse damage.",
    )
    habitat: LayerSource | None = spec.layer(
        "Habitat", "Wetlands, critical habitat and the like. Gives their flooded area.", "polygon"
    )
    protected_land: LayerSource | None = spec.layer(
        "Protected land", "Parks, reserves and the like. Gives their flooded area.", "polygon"
    )
    floods: TableSource | None = spec.table(
        "Floods, for expected annual damage",
        "A row for each. Columns: aep or return_period; and the paths of depth and velocity, or else a damage "
        "in dollars that you already have.",
    )
