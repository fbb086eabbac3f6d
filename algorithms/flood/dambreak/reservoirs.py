"""A reservoir, and the breach through which it empties."""

import math
from dataclasses import dataclass

from ...inputs.dams import DamRecord, DamType, dam_fields, dam_record
from ...inputs.units import FOOT, HOUR
from ...methods import constants
from ...run import InputError, Run
from ...words import figure
from .measures import Measures

__all__ = ["DamRecord", "DamType", "Failure", "dam_fields", "dam_record", "default_breach", "reservoir"]


@dataclass(frozen=True)
class Failure:
    head_m: float  # from the pool to the breach's final floor
    storage_m3: float
    area_m2: float
    width_m: float  # the finished breach's mean width
    failure_s: float
    base_m3_s: float = 0.0

    def __post_init__(self) -> None:
        """These bounds lie far beyond any dam, so only a slip in a figure or its unit passes them."""
        for what, value, unit, least, most in (
            ("head", self.head_m, "m", 0.01, 1000),
            ("storage", self.storage_m3, "m³", 0.01, 1e13),
            ("reservoir's area", self.area_m2, "m²", 0.01, 1e12),
            ("breach's width", self.width_m, "m", 0.01, 1e5),
            ("failure time", self.failure_s / HOUR, "hours", 0, 1000),
        ):
            if not least <= value <= most:
                raise InputError(
                    f"The {what} comes to {figure(value)} {unit}, which no dam has. Check it and its unit."
                )


def reservoir(
    head_m: float, storage_m3: float | None, area_m2: float | None, shown: Measures, run: Run
) -> tuple[float, float]:
    """Storage and area, of which one must be given. SMPDBK takes the other from V = A H / 2."""
    volume, area = shown.volume, shown.area
    if storage_m3 is None:
        storage_m3 = (area_m2 or math.nan) * head_m / 2
        run.warn(
            f"The storage was taken as half the area times the head: {figure(storage_m3 / volume.si)} "
            f"{volume.symbol}. Set STORAGE if you know it."
        )
    elif area_m2 is None:
        area_m2 = 2 * storage_m3 / head_m
        run.note(
            f"The reservoir's area was taken as twice the storage over the head: {figure(area_m2 / area.si)} "
            f"{area.symbol}. Set SURFACE_AREA if you know it."
        )
    area_m2 = area_m2 or math.nan
    fullness = storage_m3 / (area_m2 * head_m)
    if not constants("dam_screening")["least_reservoir_fullness"] <= fullness <= 1 + 1e-9:
        run.warn(
            f"The storage is {figure(100 * fullness)}% of the area times the head, where a third to a half "
            "is usual and over 100% is impossible. Check all three, and their units."
        )
    return storage_m3, area_m2


def default_breach(kind: DamType, head_m: float, valley_m: float) -> tuple[float, float]:
    """SMPDBK's breach width (m) and failure time (s). `valley_m` is the top width at the dam."""
    given = constants("smpdbk")
    key = "earth" if kind is DamType.NOT_STATED else kind.key
    width_m = (
        given["arch_width_per_valley"] * valley_m
        if kind is DamType.ARCH
        else given[f"{key}_width_per_head"] * head_m
    )
    return width_m, 60 * head_m / FOOT / given[f"{key}_head_ft_per_minute"]
