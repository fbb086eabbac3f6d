"""Draws layers on a map from their own styles, with their names and a legend of what is in view."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ..inputs.features import single_parts
from ..inputs.gis import gis
from ..inputs.units import Units
from .canvas import INK, Box, Canvas, fitted, text_width
from .layers import ResultLayer
from .map_frame import LEFT, MAP_WIDTH, SMALL, TOP, Key, framed, furnish
from .map_view import View, backdrop
from .outcome import Picture
from .styles import Class, Style

_MOST_LABELS = 24  # of one layer
_MOST_TRIED = 150
_FEW = 8  # names in view, above which those out of the flood are left off
_THRONG = (
    0.012,
    0.004,
    0.012,
)  # points, lines and polygons to a pixel, above which they would hide the water


@dataclass(frozen=True)
class _Group:
    """One class of a layer in one dimension."""

    item: Class
    dimension: int
    parts: np.ndarray
    bounds: np.ndarray  # of each part

    def runs(self, inside: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """The points of the parts that are marked, and each one's line or ring."""
        if not self.dimension:
            return self.bounds[inside, :2], None
        parts = self.parts[inside]
        runs = shapely.get_rings(shapely.normalize(parts)) if self.dimension == 2 else parts
        return shapely.get_coordinates(runs, return_index=True)


@dataclass(frozen=True)
class Drawn:
    """Shapes in the map's CRS, ready for any number of views. Without `values`, all are of the first class."""

    title: str
    shapes: np.ndarray
    style: Style
    values: np.ndarray | None = None
    names: np.ndarray | None = None  # Of two that would overlap, the earlier is written.
    has_background: bool = False  # Its first class is only a setting for the others.
    may_go: bool = False  # It is left off a map on which it would be a blur.
    name_colour: str = INK
    is_contours: bool = False  # If so, each line is named, and has a white edge to show on dark water.

    @classmethod
    def of(cls, layer: ResultLayer, style: Style, **options: Any) -> "Drawn":
        values, names = (
            np.asarray(layer.columns[key]) if key else None for key in (style.field, style.label_field)
        )
        return cls(layer.title, np.asarray(layer.shapes), style, values, names, **options)

    @cached_property
    def bounds(self) -> np.ndarray:
        return shapely.bounds(self.shapes).reshape(-1, 4)

    @cached_property
    def groups(self) -> list[_Group]:
        (parts, owner), found = single_parts(self.shapes), []
        bounds = shapely.bounds(parts)
        dimensions = np.where(np.isnan(bounds[:, 0]), -1, shapely.get_dimensions(parts))
        for item in self.style.classes:
            is_held = True if self.values is None else item.holds(self.values)[owner]
            for dimension in range(3):
                if len(own := np.flatnonzero(is_held & (dimensions == dimension))):
                    found.append(_Group(item, dimension, parts[own], bounds.take(own, 0)))
        return found

    def seen_in(self, view: View) -> list[tuple[_Group, np.ndarray]] | None:
        """Where there are too many to tell apart, the background goes first. None if that is not enough."""
        seen = [(group, inside) for group in self.groups if (inside := view.meets(group.bounds)).any()]
        weighty = [
            each for each in seen if not (self.has_background and each[0].item is self.style.classes[0])
        ]
        return next((some for some in (seen, weighty) if self._may_be_drawn(some, view)), None)

    def _may_be_drawn(self, seen: Sequence[tuple[_Group, np.ndarray]], view: View) -> bool:
        pixels = sum(inside.sum() / _THRONG[group.dimension] for group, inside in seen)
        return not self.may_go or pixels <= view.width * view.height


def compose(
    title: str,
    view: View,
    under: Any,
    layers: Sequence[Drawn],
    keys: Sequence[Key],
    units: Units,
    small_print: str,
) -> Picture:
    """The first layer is on top, and all lie over the picture `under`, which `keys` explain."""
    found = [(layer, layer.seen_in(view)) for layer in layers]
    seen = [(layer, groups) for layer, groups in found if groups]
    if blurs := [layer.title.lower() for layer, groups in found if groups is None]:
        small_print = f"The {' and '.join(blurs)} are too many to show at this scale. {small_print}"
    keys = list(keys)
    for layer, groups in seen:
        named = {group.item: group.dimension for group, _ in groups if group.item.label}
        keys += [Key(layer.title, layer.style, list(named), max(named.values()))] if named else []
    canvas = framed(view, title, keys, small_print)
    canvas.pixels[TOP : TOP + view.height, LEFT : LEFT + view.width] = np.asarray(under.convert("RGBA"))
    canvas.clip = (LEFT, TOP, LEFT + view.width, TOP + view.height)
    for layer, groups in reversed(seen):
        for group, inside in groups:
            _draw(canvas, view, layer, group, inside, sum(int(each.sum()) for _, each in groups))
    canvas.clip = None
    taken = furnish(canvas, view, units)
    for layer, _ in seen:
        if layer.names is not None:
            _name(canvas, view, layer, layer.names, taken)
    return Picture(title, canvas.jpeg(), is_map=True)


def _draw(canvas: Canvas, view: View, layer: Drawn, group: _Group, inside: np.ndarray, crowd: int) -> None:
    """The more of a layer there is in view, the finer it is drawn, so that the water still shows."""
    item, outline, (points, owner) = group.item, layer.style.outline, group.runs(inside)
    points = view.to_pixels(points) + np.array([LEFT, TOP])
    fineness = float(np.clip((150 / crowd) ** 0.3, 0.25, 1))
    if group.dimension == 0:
        across = 8 * item.size * fineness
        canvas.markers(
            points, layer.style.marker, across, item.colour, outline * (across > 3.5), 0.9 * fineness
        )
    elif group.dimension == 1:
        width = 2 * item.size * max(0.35, fineness**1.5)
        if layer.is_contours:
            canvas.paths(points, owner, line="#ffffff", width=width + 2)
        canvas.paths(points, owner, line=item.colour, width=width)
    else:
        width = item.size * fineness
        canvas.paths(points, owner, fill=item.colour, opacity=item.opacity, line=outline, width=width)


def _name(canvas: Canvas, view: View, layer: Drawn, names: np.ndarray, taken: list[Box]) -> None:
    """Writes each name once, where it covers no other."""
    rows = np.flatnonzero(view.meets(layer.bounds) & names.astype(object).astype(bool))[: 20 * _MOST_TRIED]
    if layer.has_background and layer.values is not None and len(rows) > _FEW:
        rows = rows[~layer.style.classes[0].holds(layer.values[rows])]
    written: set[Any] = set()
    frame = shapely.box(LEFT, TOP, LEFT + view.width, TOP + view.height)
    blocked, tried = list(shapely.box(*np.array(taken).T)), 0
    for row in rows:
        text = fitted(str(names[row]), 230, SMALL) if names[row] not in written else ""
        if not text:
            continue
        if len(written) == _MOST_LABELS or (tried := tried + 1) > _MOST_TRIED:
            break
        shape = shapely.transform(layer.shapes[row], lambda at: view.to_pixels(at) + np.array([LEFT, TOP]))
        half = text_width(text, SMALL) / 2 + 3
        for centre, along in _places(shapely.clip_by_rect(shape, *frame.bounds), half):
            side = 9 * np.array([-along[1], along[0]])
            room = shapely.Polygon(
                [centre + a * half * along + b * side for a, b in ((1, 1), (1, -1), (-1, -1), (-1, 1))]
            )
            if frame.contains(room) and not shapely.intersects(room, blocked).any():
                degrees = -math.degrees(math.atan2(along[1], along[0]))
                canvas.text(centre, text, SMALL, "mm", colour=layer.name_colour, halo=2, degrees=degrees)
                blocked.append(room)
                taken.append(room.bounds)
                written.add(row if layer.is_contours else names[row])
                break


def _places(shape: Any, half: float) -> list[tuple[np.ndarray, np.ndarray]]:
    """Where a name that is twice `half` long may go, best first, and which way it would run."""
    if shape.is_empty:
        return []
    if shapely.get_dimensions(shape) != 1:
        at = shapely.get_coordinates(shapely.point_on_surface(shape))[0]
        offsets = [(0, 0)] * bool(shape.area) + [(0, -18), (0, 18), (half + 9, 0), (-half - 9, 0)]
        return [(at + offset, np.array([1.0, 0])) for offset in offsets]
    line = max(shapely.get_parts(shape), key=shapely.length)
    places = []
    for middle in line.length * np.array([0.5, 0.3, 0.7, 0.15, 0.85] * (line.length > 0.7 * half)):
        spots = np.clip([middle - half / 2, middle, middle + half / 2], 0, line.length)
        start, at, end = shapely.get_coordinates(shapely.line_interpolate_point(line, spots))
        if length := math.dist(start, end):
            along = (end - start) / length * (1 if end[0] >= start[0] else -1)
            places.append((at + 9 * np.array([along[1], -along[0]]), along))
    return places


def draw_map(title: str, layers: Sequence[ResultLayer], bounds: Sequence[float], crs: str) -> Picture:
    """The layers' shapes are in `crs`, and the first is on top. The view takes in `bounds`."""
    view = View.around(crs, bounds, MAP_WIDTH, 500, 1000)
    drawn = [Drawn.of(layer, layer.style) for layer in layers if layer.style and layer.shapes is not None]
    return compose(
        title, view, backdrop(view, None, None)[0], drawn, [], Units.METRES, gis().crs_info(crs).name
    )
