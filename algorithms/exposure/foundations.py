"""The height of each structure's first floor above the ground."""

from dataclasses import dataclass

import numpy as np

from ..inputs import spec
from ..inputs.features import Features
from ..inputs.tables import header_key
from ..inputs.typed_units import factor, unit_in_name
from ..inputs.units import FOOT
from ..run import InputError

_HIGHEST_M = 30
_UNKNOWN = (-99, -901, -999, -9999)  # as inventories write it


class HeightUnits(spec.Choice):
    FEET = "Feet"
    METRES = "Metres"


@dataclass(frozen=True, kw_only=True)
class FoundationInputs(spec.Inputs):
    foundation_field: str = spec.column(
        "Foundation height field",
        "The first floor above the ground. If left blank, found_ht or FirstFloorHt is looked for.",
        of="structures",
        advanced=True,
    )
    foundation_units: HeightUnits = spec.choice(
        "Foundation height units",
        "The National Structure Inventory's are feet. A field named like floor_m is read in that unit.",
        HeightUnits.FEET,
        advanced=True,
        used=spec.with_any("structures", "homes"),
    )


def _metres_in_one(features: Features, name: str, inputs: FoundationInputs) -> float:
    """A name such as floor_m states the unit, where FOUNDATION_UNITS is only at its default."""
    chosen = FOOT if inputs.foundation_units is HeightUnits.FEET else 1
    unit = unit_in_name(header_key(name))
    stated = (unit and factor(unit, "m")) or chosen
    if stated != chosen and inputs.is_set("foundation_units"):
        raise InputError(
            f'Going by its name, "{name}" of "{features.name}" is in {unit}, but FOUNDATION_UNITS is metres. '
            "Change that, or rename the field.",
            about="foundation_units",
        )
    return stated


def foundations_m(features: Features, inputs: FoundationInputs) -> np.ndarray:
    """NaN where a height is unknown."""
    name = inputs.foundation_field or features.find("found_ht", "FirstFloorHt", "FirstFloor")
    if not name:
        return np.full(len(features), np.nan)
    heights = features.numbers(name)
    heights = np.where(np.isin(heights, _UNKNOWN), np.nan, heights) * _metres_in_one(features, name, inputs)
    for row in np.flatnonzero(np.abs(heights) > _HIGHEST_M)[:1]:
        raise InputError(
            f"{features.where(row, name)} looks like an elevation. Give the first floor's height above the ground."
        )
    return heights
