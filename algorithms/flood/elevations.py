"""The unit of a terrain's elevations."""

from ..inputs.rasters import Raster
from ..inputs.units import Units
from ..run import InputError, Run


def terrain_units(terrain: Raster, chosen: Units, others: Units, run: Run) -> Units:
    """The user's choice, else what the terrain states, else the units of the run's `others` lengths."""
    if chosen is not Units.FROM_RASTER:
        if terrain.units not in (None, chosen):
            run.serious(
                f'"{terrain.name}" states its unit as "{terrain.unit_text}", but was read in {chosen.key}, '
                "as you chose.",
                "terrain_units",
            )
        return chosen
    if terrain.units:
        return terrain.units
    if others is Units.FROM_RASTER:
        raise InputError(f'"{terrain.name}" does not state its unit. Set "Units" (UNITS) to feet or metres.')
    run.warn(
        f'"{terrain.name}" states no unit. Its elevations were read in {others.key}; if they are not, '
        'set "Units of the terrain" (TERRAIN_UNITS).'
    )
    return others
