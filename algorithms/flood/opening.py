"""Turns the flood parameters into a flood in SI units, or says why they do not make one."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import shapely

from ..inputs.features import LayerSource, keep_dimension, read_features, warn_of_shapeless
from ..inputs.ground import CellSizes, Ground, describe_extent, project
from ..inputs.rasters import Raster
from ..inputs.units import Units, time_units
from ..run import InputError, Run
from .cells import HIGH, SEVERITIES
from .flood_inputs import FloodInputs, StatedSeverity
from .grids import Extent, GridFlood, Scaled

# A grid's metadata item whose text, such as "This is a screening flood", follows it into every result.
NOTE_ITEM = "DAMHAZARD_NOTE"
# One whose lines are the serious findings on a flood of ours, such as that it is cut short.
REVIEW_ITEM = "DAMHAZARD_REVIEW"
# One on each grid of a flood that DamHazard wrote. It is SOLVED unless the water came from another's model.
MADE_ITEM, SOLVED = "DAMHAZARD_MADE", "solved"


@dataclass(frozen=True)
class PolygonFlood:
    """A flood known only by its outline and the severity that the user states."""

    name: str
    crs: str
    outline: Any
    zones: dict[int, Any]  # by severity code; they do not overlap
    has_velocity = False
    has_arrival = False

    @property
    def extent(self) -> Extent:
        return Extent(float(Ground(self.crs).areas_m2(shapely.get_parts(self.outline)).sum()), np.nan)


Flood = GridFlood | PolygonFlood


def open_flood(inputs: FloodInputs, run: Run) -> Flood:
    if inputs.depth and inputs.inundation:
        raise InputError("Give a depth grid (DEPTH) or inundation polygons (INUNDATION), not both.")
    return _open_polygons(inputs, inputs.inundation, run) if inputs.inundation else open_grids(inputs, run)


def open_grids(inputs: FloodInputs, run: Run) -> GridFlood:
    if inputs.depth is None:
        other = "" if inputs.inundation else ", or inundation polygons (INUNDATION) where the analysis allows"
        raise InputError(f"There is no depth grid. Give one (DEPTH){other}.")
    _refuse_repeats(inputs)
    depth = Raster(inputs.depth, run)
    sizes = CellSizes(depth.grid, depth.name)
    units = units_of(depth, inputs.units, run)
    metres = units.metres
    for name, unit in (("min_depth", units.symbol), ("high_dv", f"{units.symbol}²/s")):
        if inputs.units is Units.FROM_RASTER and inputs.is_set(name):
            run.note(
                f'{name.upper()} was read as {getattr(inputs, name):g} {unit}, in the unit of "{depth.name}".',
                name,
            )
    for line in depth.info.metadata.get(REVIEW_ITEM, "").splitlines():
        run.serious(line, "depth", hides_people=True)
    if note := depth.info.metadata.get(NOTE_ITEM):
        run.warn(note)
    others = {}
    for name, power in (("velocity", 1), ("dv", 2), ("rise_rate", 1), ("arrival", 0)):
        if source := getattr(inputs, name):
            raster = Raster(source, run)
            refuse_off(depth, raster)
            if power:
                others[name] = Scaled(raster, units_of(raster, inputs.units, run, depth).metres ** power)
            else:
                others[name] = Scaled(raster, _minutes_of(raster, inputs, run))
    high_dv = None if inputs.high_dv is None else inputs.high_dv * metres**2
    high_zone = _high_zone(inputs, depth.name, depth.grid.outline, depth.grid.crs, run)
    flood = GridFlood(Scaled(depth, metres), sizes, others, inputs.min_depth * metres, high_dv, high_zone)
    if not flood.has_velocity:
        if high_dv is not None:
            raise InputError(
                "High severity from DV (HIGH_DV) needs a velocity or DV grid. Give one, or clear it."
            )
        run.warn(
            f'There is no velocity grid for "{depth.name}", so severity and danger rest on depth alone. '
            "That understates them where the water is fast."
        )
    elif "dv" not in others:
        run.note(
            "DV is peak depth times peak velocity. That is an upper bound, since the peaks may not coincide."
        )
    elif "velocity" not in others:
        run.note("There is no velocity grid, so velocity is DV over depth. That is a lower bound.")
    return flood


def _refuse_repeats(inputs: FloodInputs) -> None:
    seen: dict[tuple[str, int], str] = {}
    for name in ("depth", "velocity", "dv", "arrival", "rise_rate"):
        source = getattr(inputs, name)
        if source and (first := seen.setdefault((source.path, source.band), name)) != name:
            raise InputError(
                f'"{source.name}" is given as both {first.upper()} and {name.upper()}. Choose the right grid for each.',
                about=name,
            )


def units_of(raster: Raster, chosen: Units, run: Run, depth: Raster | None = None) -> Units:
    """The user's choice, else what the raster states, else what its `depth` grid states."""
    stated = raster.units
    if chosen is not Units.FROM_RASTER:
        if raster.unit_text and stated is not chosen:
            run.serious(
                f'"{raster.name}" states its unit as "{raster.unit_text}", but was read in '
                f"{chosen.value.lower()}, as you chose. Check which is right.",
                "units",
            )
        return chosen
    if stated:
        return stated
    if depth and depth.units and not raster.unit_text:
        run.warn(
            f'"{raster.name}" states no unit. It was read in {depth.units.value.lower()}, like the depth.'
        )
        return depth.units
    says = f'states its unit as "{raster.unit_text}"' if raster.unit_text else "does not state its unit"
    raise InputError(f'"{raster.name}" {says}. Set "Units" (UNITS) to feet or metres.', about="units")


def _minutes_of(raster: Raster, inputs: FloodInputs, run: Run) -> float:
    stated = time_units(raster.unit_text)
    if stated and stated is not inputs.arrival_units:
        raise InputError(
            f'"{raster.name}" states that it is in {stated.value.lower()}, but "Arrival units" '
            f"(ARRIVAL_UNITS) is {inputs.arrival_units.value.lower()}. Make the two agree.",
            about="arrival_units",
        )
    return inputs.arrival_units.minutes


class Placed(Protocol):
    """A grid, a flood or a time series."""

    @property
    def name(self) -> str: ...

    @property
    def crs(self) -> str: ...

    @property
    def outline(self) -> Any: ...


def refuse_off(flood: Placed, other: Placed) -> None:
    refuse_apart(other.name, other.outline, other.crs, flood.name, flood.outline, flood.crs)


def refuse_apart(name: str, shape: Any, crs: str, flood_name: str, outline: Any, flood_crs: str) -> None:
    """Stops where a layer's extent and the flood's do not meet, which would read as nobody at risk."""
    across, up = np.linspace(shape.bounds[:2], shape.bounds[2:], 33).T
    x, y = project(np.tile(across, len(up)), np.repeat(up, len(across)), crs, flood_crs)
    placed = np.isfinite(x) & np.isfinite(y)
    west, south, east, north = outline.bounds
    if not all((placed & side).any() for side in (x >= west, y >= south, x <= east, y <= north)):
        raise InputError(
            f'"{name}" does not overlap the flood. {describe_extent(name, shape.bounds, crs)}; '
            f"{describe_extent(flood_name, outline.bounds, flood_crs)}. "
            "Check that both are of this place, and that each has the right CRS."
        )


def _union(source: LayerSource, crs: str, run: Run) -> Any:
    shapes = read_features(source, run).shapes_in(crs, run, "polygon")
    warn_of_shapeless(source.name, shapely.is_missing(shapes).sum(), run)
    union = keep_dimension(shapes, 2)
    if union is None:
        raise InputError(f'"{source.name}" has no polygon with any area. Choose another layer.')
    return union


def _high_zone(inputs: FloodInputs, flood_name: str, outline: Any, crs: str, run: Run) -> Any:
    if inputs.high_zone is None:
        return None
    zone = _union(inputs.high_zone, crs, run)
    refuse_apart(inputs.high_zone.name, zone, crs, flood_name, outline, crs)
    return zone


def _open_polygons(inputs: FloodInputs, source: LayerSource, run: Run) -> PolygonFlood:
    for name in ("velocity", "dv", "arrival", "rise_rate", "high_dv"):
        if getattr(inputs, name) is not None:
            raise InputError(
                f"{name.upper()} needs a depth grid. Clear it, or give DEPTH in place of INUNDATION."
            )
    crs = read_features(source, run).crs
    outline = _union(source, crs, run)
    stated = inputs.severity.key
    if inputs.severity is StatedSeverity.NOT_STATED:
        stated = "medium"
        run.serious(
            f'"{source.name}" gives no depths and you stated no severity, so all of it was taken as medium '
            "(homes destroyed). Life loss and the class rest on that: set SEVERITY.",
            "severity",
        )
    zones = {SEVERITIES[stated]: outline}
    high = _high_zone(inputs, source.name, outline, crs, run)
    if high is not None and not outline.intersection(high).area:
        run.serious(
            "The high-severity zone (HIGH_ZONE) lies outside the flood, so it was not used. Draw it over the flood.",
            "high_zone",
        )
    elif high is not None and stated != "high":
        parts = {SEVERITIES[stated]: outline.difference(high), HIGH: outline.intersection(high)}
        zones = {code: keep_dimension([part], 2) for code, part in parts.items() if part.area}
    return PolygonFlood(source.name, crs, outline, zones)
