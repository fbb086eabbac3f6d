"""The parameters that describe a flood, in every algorithm that takes one."""

from dataclasses import dataclass

from ..inputs import spec
from ..inputs.features import LayerSource
from ..inputs.rasters import RasterSource
from ..inputs.units import TimeUnits, Units


class StatedSeverity(spec.Choice):
    NOT_STATED = "Not stated"
    LOW = "Low"
    MEDIUM = "Medium"
    HIGH = "High"


@dataclass(frozen=True, kw_only=True)
class FloodInputs(spec.Inputs):
    depth: RasterSource | None = spec.raster(
        "Depth grid", "The greatest depth of water above the ground. Nodata and negative cells are dry."
    )
    units: Units = spec.choice(
        "Units",
        "Of depth, velocity (a second), DV, rate of rise and the thresholds typed here. "
        "The run stops if you leave it to a raster that states none.",
        Units.FROM_RASTER,
        used=spec.without("inundation"),
    )
    velocity: RasterSource | None = spec.raster(
        "Velocity grid", "The greatest speed of the water. Without it, severity rests on depth alone."
    )
    arrival: RasterSource | None = spec.raster(
        "Arrival grid", "When the water arrives, counted from the failure. Gives each place its own warning."
    )
    arrival_units: TimeUnits = spec.choice(
        "Arrival units", "Of the arrival grid.", TimeUnits.MINUTES, used=spec.with_any("arrival")
    )
    dv: RasterSource | None = spec.raster(
        "DV grid",
        "The greatest depth times velocity at one instant. Without it the two peaks are multiplied, "
        "which can only overstate it.",
        advanced=True,
    )
    inundation: LayerSource | None = spec.layer(
        "Inundation polygons", "The flooded area, where there is no depth grid.", "polygon", advanced=True
    )
    severity: StatedSeverity = spec.choice(
        "Severity of the polygons",
        "Graham's severity inside the inundation polygons. If not stated, it is taken as medium.",
        StatedSeverity.NOT_STATED,
        advanced=True,
        used=spec.with_any("inundation"),
    )
    min_depth: float = spec.number(
        "Dry up to this depth",
        "A cell is wet where it is deeper than this.",
        0,
        minimum=0,
        advanced=True,
        unit=("ft", "m"),
        used=spec.without("inundation"),
    )
    high_zone: LayerSource | None = spec.layer(
        "High-severity zone",
        "Where a near-instant failure would sweep the ground bare. Its wet part has high severity.",
        "polygon",
        advanced=True,
    )
    high_dv: float | None = spec.number(
        "High severity from this DV",
        "In square feet or square metres a second, as the units say. Graham gives no number for it.",
        minimum=0,
        unit=("ft²/s", "m²/s"),
        advanced=True,
    )
    rise_rate: RasterSource | None = spec.raster(
        "Rate-of-rise grid",
        "How fast the water rises, in feet or metres an hour. For Jonkman's method and for who can walk away.",
        advanced=True,
    )
