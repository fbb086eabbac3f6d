"""How a flood's grids look on the map."""

from dataclasses import replace

from ..inputs.units import Units
from ..output.styles import ORANGES, PURPLES, SOONEST_FIRST, Style, graduated
from .flood_styles import depth_style

ARRIVAL_BOUNDS_MIN = (0, 5, 15, 30, 60, 120)


def _for_values_of(style: Style, size: float) -> Style:
    """For a grid whose one unit is `size` of the style's."""
    classes = [replace(each, above=each.above / size, up_to=each.up_to / size) for each in style.classes]
    return replace(style, classes=classes)


def depth_style_in(units: Units, metres: float) -> Style:
    """Labelled in `units`, for a grid whose own unit is so many metres."""
    return _for_values_of(depth_style(units), metres / units.metres)


def arrival_style(minutes: float = 1.0) -> Style:
    """For a grid whose unit is so many minutes."""
    return _for_values_of(Style("", graduated(ARRIVAL_BOUNDS_MIN, SOONEST_FIRST, "minutes")), minutes)


def grid_styles(units: Units) -> dict[str, Style]:
    """By the name of the output."""
    in_feet, symbol = units is Units.FEET, units.symbol
    classes = {
        "VELOCITY": graduated(
            (0, 1, 3, 6, 10, 20) if in_feet else (0, 0.3, 1, 2, 3, 6), ORANGES, f"{symbol}/s"
        ),
        "DV": graduated((0, 3, 10, 50, 160) if in_feet else (0, 0.3, 1, 4.6, 15), ORANGES, f"{symbol}²/s"),
        "ARRIVAL": arrival_style().classes,
        "DURATION": graduated((0, 30, 60, 180, 720, 1440), PURPLES, "minutes"),
        "RISE_RATE": graduated(
            (0, 1.5, 3, 12, 30) if in_feet else (0, 0.5, 1, 4, 10), ORANGES, f"{symbol}/h"
        ),
    }
    return {"OUTPUT_DEPTH": depth_style(units)} | {
        f"OUTPUT_{name}": Style("", found) for name, found in classes.items()
    }
