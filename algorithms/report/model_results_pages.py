"""A flood made from a model's results, as figures and a report section."""

import math

from ..flood.model_results import ModelFlood
from ..flood.outputs import GRIDS
from ..inputs.units import ACRE, Units
from ..output.outcome import Listing, Outcome, Section, Text
from ..words import counted, figure
from .flood_grids import grid_styles

_TITLES = {
    "depth": "Depth",
    "velocity": "Velocity",
    "dv": "DV at one instant",
    "arrival": "Arrival",
    "duration": "Duration",
    "rise_rate": "Rate of rise",
}


def model_outcome(flood: ModelFlood) -> Outcome:
    units, times = flood.units, flood.times_min
    greatest = {
        name: None if math.isnan(value) else value / units.metres ** GRIDS[name][1]
        for name, value in flood.greatest.items()
    }
    area = (
        f"{figure(flood.wet_area_m2 / ACRE)} acres"
        if units is Units.FEET
        else f"{figure(flood.wet_area_m2 / 1e6)} km²"
    )
    rows = [
        (title, greatest[name], GRIDS[name][0].format(units.symbol).replace("2", "²"))
        for name, title in _TITLES.items()
    ]
    section = Section(
        f"Flood from the model's results: {flood.name}",
        [
            Text(
                f"It covers {area}, over {counted(len(times), 'time step')} from {figure(times[0])} to "
                f"{figure(times[-1])} minutes after the failure. The water has arrived when it stands "
                f"{figure(flood.arrival_depth_m / units.metres)} {units.symbol} above its starting level."
            ),
            *[Text(flood.origin)] * bool(flood.origin),
            Listing("The greatest value of each grid", ["Grid", "Greatest", "Unit"], rows),
        ],
    )
    return Outcome(
        {"GREATEST_DEPTH": greatest["depth"], "TIME_STEPS": len(times)},
        raster_styles=grid_styles(units),
        sections=[section],
        method_tables=("flood_series",),
    )
