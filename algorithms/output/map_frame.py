"""What stands round a map: its title, coordinates, scale, north arrow, legend and small print."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..inputs.gis import gis
from ..inputs.ground import project
from ..inputs.units import FOOT, MILE, Units
from .canvas import INK, Box, Canvas, fitted, text_width
from .map_view import View
from .styles import Class, Style

PICTURE_WIDTH = 1080  # pixels, at 150 to an inch of the page
LEFT, TOP = 22, 30
MAP_WIDTH = PICTURE_WIDTH - LEFT - 2
SMALL, _LINE, _GREY = 13, 21, "#555555"
_SECONDS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 18000, 36000)


@dataclass(frozen=True)
class Key:
    """One group of a legend."""

    title: str
    style: Style
    classes: Sequence[Class]
    dimension: int


def framed(view: View, title: str, keys: Sequence[Key], small_print: str) -> Canvas:
    """A canvas with room for the view at LEFT and TOP, and with all that lies outside it."""
    below = TOP + view.height + 36
    entries = _flowed(keys, below)
    foot = entries[-1][1] + _LINE if entries else below
    canvas = Canvas(PICTURE_WIDTH, int(foot) + 10)
    canvas.text((LEFT, TOP / 2 - 1), fitted(title, MAP_WIDTH, 17, True), 17, is_bold=True)
    for x, y, key, item in entries:
        if item is None:
            canvas.text((x, y), key.title, SMALL + 1, is_bold=True)
        else:
            _swatch(canvas, x, y, key, item)
            canvas.text((x + 25, y), item.label, SMALL + 1)
    canvas.text((LEFT, foot), fitted(small_print, MAP_WIDTH, SMALL - 1), SMALL - 1, colour=_GREY)
    return canvas


def _flowed(keys: Sequence[Key], y: float) -> list[tuple[float, float, Key, Class | None]]:
    """Where each heading and entry goes. A group that does not fit on what is left of a line starts the next."""
    entries: list[tuple[float, float, Key, Class | None]] = []
    x: float = LEFT
    for key in keys:
        widths = [text_width(key.title, SMALL + 1, True) + 10 * bool(key.title)]
        widths += [text_width(item.label, SMALL + 1) + 38 for item in key.classes]
        for at, (item, width) in enumerate(zip([None, *key.classes], widths, strict=True)):
            if x > LEFT and x + (width if at else sum(widths)) > PICTURE_WIDTH + 10:
                x, y = LEFT, y + _LINE
            entries.append((x, y, key, item))
            x += width
        x += 12
    return entries


def _swatch(canvas: Canvas, x: float, y: float, key: Key, item: Class) -> None:
    if key.dimension == 0:
        canvas.markers([(x + 12, y)], key.style.marker, 8 * item.size, item.colour, key.style.outline)
    elif key.dimension == 1:
        canvas.paths([(x + 1, y), (x + 19, y)], line=item.colour, width=2 * item.size)
    else:
        look = {"fill": item.colour, "opacity": item.opacity, "line": key.style.outline or "#999999"}
        canvas.box((x, y - 6, x + 20, y + 7), width=0.7, **look)


def furnish(canvas: Canvas, view: View, units: Units) -> list[Box]:
    """Draws the border and what stands on it and inside it. Gives the places that labels must keep off."""
    canvas.box((LEFT, TOP, LEFT + view.width, TOP + view.height), line=INK, width=1.2)
    is_on_earth = gis().crs_info(view.crs).is_on_earth
    _coordinates(canvas, view, is_on_earth)
    return [_scale_bar(canvas, view, units), *([_north_arrow(canvas, view)] if is_on_earth else [])]


def _round_down(length: float) -> float:
    power = 10 ** math.floor(math.log10(length))
    return max(step for step in (1, 2, 5) if step * power <= length * (1 + 1e-9)) * power


def _in_degrees(seconds: float, step: float, sides: str) -> str:
    degrees, rest = divmod(round(abs(seconds)), 3600)
    return f"{degrees}°{rest // 60:02}′" + f"{rest % 60:02}″" * (step < 60) + sides[int(seconds < 0)]


def _coordinates(canvas: Canvas, view: View, is_on_earth: bool) -> None:
    """Longitudes along the foot and latitudes up the side, or else the CRS's own numbers."""
    along, bottom = np.linspace(0, 1, 9), TOP + view.height
    edges = ((along * view.width, np.full(9, view.height)), (np.zeros(9), along * view.height))
    for axis, edge in enumerate(edges):
        places = view.grid().to_map(*edge)
        values = 3600 * project(*places, view.crs, "EPSG:4326")[axis] if is_on_earth else places[axis]
        if not (np.isfinite(values).all() and abs(np.sign(np.diff(values)).sum()) == 8):
            continue
        rough, order = np.ptp(values) * (190, 140)[axis] / edge[axis][-1], np.argsort(values)
        step = (
            next((s for s in _SECONDS if s >= 0.8 * rough), rough) if is_on_earth else _round_down(2 * rough)
        )
        for value in np.arange(math.ceil(values.min() / step), values.max() / step) * step:
            at = float(np.interp(value, values[order], edge[axis][order]))
            text = _in_degrees(value, step, ("EW", "NS")[axis]) if is_on_earth else f"{value:,.10g}"
            if not 45 < at < edge[axis][-1] - 45:
                continue
            if axis:
                canvas.paths([(LEFT - 3, TOP + at), (LEFT + 8, TOP + at)], line=INK)
                canvas.text((LEFT - 12, TOP + at), text, SMALL, colour=_GREY, degrees=90)
            else:
                canvas.paths([(LEFT + at, bottom - 8), (LEFT + at, bottom + 3)], line=INK)
                canvas.text((LEFT + at, bottom + 13), text, SMALL, "mm", colour=_GREY)


def _scale_bar(canvas: Canvas, view: View, units: Units) -> Box:
    room = 0.22 * view.width * view.metres
    small, large = ((FOOT, "ft"), (MILE, "mi")) if units is Units.FEET else ((1, "m"), (1000, "km"))
    metres, unit = large if room >= large[0] else small
    count = _round_down(room / metres)
    length, left, y, text = (
        count * metres / view.metres,
        LEFT + 18,
        TOP + view.height - 22,
        f"{count:,g} {unit}",
    )
    plate = (left - 7, y - 12, left + length + text_width(text, SMALL) + 14, y + 12)
    canvas.box(plate, fill="#ffffff", opacity=0.85)
    for at, fill in enumerate((INK, "#ffffff")):
        canvas.box((left + at * length / 2, y - 3, left + (at + 1) * length / 2, y + 3), fill=fill, line=INK)
    canvas.text((left + length + 7, y), text, SMALL)
    return plate


def _north_arrow(canvas: Canvas, view: View) -> Box:
    lon, lat = project(view.plane.origin[:1], view.plane.origin[1:], view.crs, "EPSG:4326")
    east, north = view.plane.points(np.column_stack(project(lon, lat + 1e-3, "EPSG:4326", view.crs)))[0]
    up = np.array([east, -north]) / math.hypot(east, north)
    side, centre = np.array([-up[1], up[0]]), np.array([LEFT + view.width - 34, TOP + 46])
    corners = [
        centre + ahead * up + aside * side
        for ahead, aside in ((16, 0), (-16, 9), (-8, 0), (-16, -9), (16, 0))
    ]
    canvas.paths(corners, fill=INK, line="#ffffff", width=1.2)
    canvas.text(centre + 27 * up, "N", SMALL + 2, "mm", is_bold=True, halo=2)
    return (centre[0] - 22, centre[1] - 40, centre[0] + 22, centre[1] + 22)
