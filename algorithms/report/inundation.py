"""A case's inundation maps: depth, arrival, severity and people, with a series of sheets for a long valley."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from ..assessment.cases import Case
from ..assessment.overlays import Overlaid
from ..flood.sketch import Sketch
from ..inputs.features import centres
from ..inputs.gis import gis
from ..inputs.grid import Grid
from ..inputs.rasters import Raster
from ..inputs.units import Units
from ..output.layers import ResultLayer
from ..output.map import Drawn, compose
from ..output.map_frame import MAP_WIDTH, Key
from ..output.map_sheets import sheets_over
from ..output.map_view import BaseMap, Bounds, View, backdrop
from ..output.outcome import Picture
from ..output.styles import GREY, KINDS, SOONEST_FIRST, Class, Style, ramp, rgb
from ..run import Run
from .arrival_lines import LINE_STYLE, arrival_lines, main_times, on_grid, time_in_words
from .flood_styles import depth_style, severity_style, zones_layer
from .result_map import BLOCK_STYLE, DAM_STYLE, ROAD_STYLE, WET_ROAD_STYLE, name_field
from .wet_parts import wet_stretches

_WATER_OPACITY = 215  # of 255
_CONTOUR_PIXELS = 4
_MOST_NAMED = 3  # lines of one time
_STRUCTURES = Style(
    "", [Class("Dry", "#8a8a8a", 0, size=0.55), Class("Flooded", "#ffd400", 1, size=0.9)], "#3a3000", "square"
)
_FACILITIES = Style(
    "",
    [Class("Dry", "#ffffff", 0, size=1.3), Class("Flooded", "#ff5fa2", 1, size=1.5)],
    "#000000",
    "triangle",
)
_OUTDOORS = Style("", [Class("Recreation or trail", KINDS[2], size=0.9, opacity=0.12)], KINDS[2], "diamond")


@dataclass(frozen=True)
class Theme:
    """One way to colour the water: each cell's place among the classes, from 1."""

    key: Key
    codes: np.ndarray


class Atlas:
    """`wet` holds the wet parts of the roads and blocks. `subject` names the dam and the flood on every map."""

    def __init__(
        self,
        case: Case,
        wet: Mapping[str, ResultLayer],
        subject: str,
        units: Units,
        terrain: Raster | None = None,
        base_map: BaseMap | None = None,
    ) -> None:
        self._exposures, self._wet, self._subject, self._units = case.situation.failure, wet, subject, units
        self._overlaid: Overlaid = case.situation.overlay.failure
        self._terrain, self._base_map, self._crs = terrain, base_map, self._overlaid.flood.crs
        self._zones = self._overlaid.zones
        self._time = f" ({case.time})" * bool(case.situation.time.changes)
        self._sketch = self._zones.sketch if self._zones and self._zones.sketch else None

    def _shapes(self, source: str) -> np.ndarray:
        return self._overlaid.surveys[source].tally.shapes

    @cached_property
    def _places(self) -> list[Drawn]:
        """What goes on every map, from the top down."""
        exposures, drawn = self._exposures, []
        if self._overlaid.dam is not None:
            drawn.append(
                Drawn("", self._overlaid.dam, DAM_STYLE, names=np.full(len(self._overlaid.dam), "Dam"))
            )
        if found := exposures.get("facilities"):
            order = np.argsort(-found.columns["flooded"], kind="stable")
            names = found.features.texts(field)[order] if (field := name_field(found.features)) else None
            shapes, flooded = (
                shapely.centroid(self._shapes("facilities")[order]),
                found.columns["flooded"][order],
            )
            drawn.append(Drawn("Facilities", shapes, _FACILITIES, flooded, names, has_background=True))
        if wet := self._wet.get("wet_roads"):
            drawn.append(replace(Drawn.of(wet, WET_ROAD_STYLE), title="Roads", may_go=True))
        if found := exposures.get("structures"):
            shapes = centres(self._shapes("structures"))
            flooded = (found.columns["severity"] > 0).astype(int)
            drawn.append(Drawn("Structures", shapes, _STRUCTURES, flooded, has_background=True, may_go=True))
        if found := exposures.get("roads"):
            order = np.lexsort((-shapely.length(self._shapes("roads")), found.columns["wet_m"] <= 0))
            names = found.features.texts(field)[order] if (field := name_field(found.features)) else None
            style = replace(ROAD_STYLE, classes=[replace(ROAD_STYLE.classes[0], label="")])
            look: dict[str, Any] = {"has_background": True, "may_go": True, "name_colour": "#444444"}
            drawn.append(Drawn("", self._shapes("roads")[order], style, names=names, **look))
        if found := exposures.get("routes"):
            cut = wet_stretches(self._overlaid, "routes", found.columns["flooded"] > 0)[0]
            drawn.append(Drawn("Evacuation routes", cut, Style("", [Class("Cut", "#ff5fa2", size=4.5)])))
            drawn.append(Drawn("", self._shapes("routes"), Style("", [Class("Route", "#a8dcc8", size=3.2)])))
        if outdoors := [self._shapes(name) for name in ("recreation", "trails") if name in exposures]:
            drawn.append(Drawn("", np.concatenate(outdoors), _OUTDOORS))
        return drawn

    @cached_property
    def _depth(self) -> Theme:
        style = depth_style(self._units)
        bounds = [item.up_to * self._units.metres for item in style.classes[:-1]]
        depths = self._sketch.depth_m if self._sketch else np.empty(0)
        codes = sum((depths > bound for bound in bounds), np.ones(len(depths), dtype=np.uint8))
        return Theme(Key("Greatest depth", replace(style, outline=""), style.classes, 2), codes)

    @cached_property
    def _levels(self) -> list[float]:
        return main_times(self._sketch) if self._sketch else []

    def _arrival(self, sketch: Sketch) -> Theme:
        levels = self._levels
        labels = [f"{time_in_words(low)} to {time_in_words(high)}" for low, high in pairwise(levels)]
        labels = [f"Within {time_in_words(levels[0])}", *labels, f"After {time_in_words(levels[-1])}"]
        classes = [*map(Class, labels, ramp(SOONEST_FIRST, len(labels))), Class("Not known", GREY)]
        codes = np.searchsorted(levels, sketch.arrival_min) + 1
        codes[np.isnan(sketch.arrival_min)] = len(classes)
        return Theme(Key("Arrival", Style("", classes, ""), classes, 2), codes.astype(np.uint8))

    def _flooded(self, view: View, under: Any, theme: Theme | None) -> tuple[Any, list[Key]]:
        """The backdrop with the water on it, and the classes that are in view."""
        from PIL import Image

        if not (theme and self._sketch):
            return under, []
        water = Image.fromarray(on_grid(self._sketch, theme.codes, view.grid(), 0))
        counts, mask = water.histogram(), water.point([0] + [_WATER_OPACITY] * 255)
        water.putpalette([0, 0, 0, *(part for item in theme.key.classes for part in rgb(item.colour))])
        shown = [item for code, item in enumerate(theme.key.classes, 1) if counts[code]]
        shown = [replace(item, opacity=_WATER_OPACITY / 255) for item in shown]
        return Image.composite(water.convert("RGB"), under, mask), [replace(theme.key, classes=shown)] * bool(
            shown
        )

    def _fronts(self, view: View, is_sheet: bool = False) -> list[Drawn]:
        """Lines of equal arrival. A sheet picks its own times."""
        if not (self._sketch and self._levels):
            return []
        levels = None if is_sheet else self._levels
        lines = arrival_lines(self._sketch, view.grid(_CONTOUR_PIXELS), levels)
        names = lines.columns["label"].copy()
        for name in set(names):
            names[np.flatnonzero(names == name)[_MOST_NAMED:]] = ""
        drawn = Drawn.of(lines, LINE_STYLE, name_colour=LINE_STYLE.classes[0].colour, is_contours=True)
        return [replace(drawn, title="", names=names)]

    def _draw(
        self,
        title: str,
        view: View,
        ground: tuple[Any, str],
        theme: Theme | None,
        over: Sequence[Drawn] = (),
        beneath: Sequence[Drawn] = (),
    ) -> Picture:
        under, keys = self._flooded(view, ground[0], theme)
        if self._zones and not self._sketch and not beneath:
            beneath = [Drawn.of(zones_layer(self._zones), severity_style(self._zones.scheme))]
        today, crs = f"{datetime.now().astimezone():%Y-%m-%d}", gis().crs_info(self._crs).name
        small_print = f"DamHazard, {today}. The flood's edge is approximate. {ground[1]} Drawn in {crs}."
        layers = [*over, *self._places, *beneath]
        return compose(f"{title}: {self._subject}", view, under, layers, keys, self._units, small_print)

    @property
    def _main_title(self) -> str:
        return "Greatest depth" if self._sketch else "Flooded area"

    def _backdrop(self, view: View) -> tuple[Any, str]:
        return backdrop(view, self._terrain, self._base_map)

    @cached_property
    def _bounds(self) -> Bounds:
        """The flood's, with the dam."""
        dam = [] if self._overlaid.dam is None else self._overlaid.dam
        return shapely.total_bounds([shapely.box(*self._overlaid.wet_bounds), *dam])

    @cached_property
    def _met(self) -> np.ndarray:
        """The dam, and whatever floods."""
        met = [np.asarray(layer.shapes) for layer in self._wet.values()]
        for source in self._exposures.keys() - {"blocks", "roads"}:
            met.append(self._shapes(source)[self._overlaid.surveys[source].tally.wet > 0])
        return np.concatenate([*met, [] if self._overlaid.dam is None else self._overlaid.dam])

    def focus(self) -> Bounds:
        """Where the flood meets anything, if that is a small part of it, as of a coast's."""
        if len(self._met) < 20:
            return self._bounds
        focus = shapely.total_bounds(self._met)
        return focus if shapely.box(*focus).area < 0.5 * shapely.box(*self._bounds).area else self._bounds

    def front(self) -> Picture:
        """For the first page."""
        focus = self.focus()
        view = View.around(self._crs, focus, MAP_WIDTH, 400, 600)
        title = self._main_title + " where people are" * (focus is not self._bounds)
        return self._draw(title, view, self._backdrop(view), self._depth)

    @cached_property
    def _whole(self) -> View:
        return View.around(self._crs, self._bounds, MAP_WIDTH, 480, 1000)

    @cached_property
    def sheets(self) -> list[View]:
        """From upstream down. With no dam, a flood mostly beyond the layers, as a sea is, is cut to what it meets."""
        if sketch := self._sketch:
            some = sketch.where(slice(None, None, 1 + len(sketch) // 20_000))
            points, times = (
                np.column_stack(sketch.grid.to_map(some.col + 0.5, some.row + 0.5)),
                some.arrival_min,
            )
        else:
            points, times = _spread_over(self._overlaid.flood.outline, self._whole.grid(8)), np.empty(0)
        if not len(points):
            return []
        if np.isfinite(times).any():
            order = np.nan_to_num(times, nan=np.nanmax(times))
        elif self._overlaid.dam is not None:
            order = np.hypot(*(points - shapely.get_coordinates(self._overlaid.dam)[0]).T)
        else:
            order = -points[:, 1]
        known = np.concatenate([self._overlaid.surveys[source].tally.bounds for source in self._exposures]).T
        low = [np.fmin.reduce(side, initial=np.inf) for side in known[:2]]
        high = [np.fmax.reduce(side, initial=-np.inf) for side in known[2:]]
        is_near = ((points >= low) & (points <= high)).all(axis=1)
        wanted = points
        if self._overlaid.dam is None and is_near.mean() < 0.5 and len(self._met):
            wanted = shapely.get_coordinates(self._met)
            wanted = wanted[:: 1 + len(wanted) // 20_000]
        views = sheets_over(wanted, self._whole)
        within = [order[view.meets(np.tile(points, 2))] for view in views]
        return [views[at] for at in np.argsort([np.median(each) if len(each) else np.inf for each in within])]

    def overviews(self, run: Run) -> list[Picture]:
        view, sketch = self._whole, self._sketch
        ground, index = self._backdrop(view), []
        if self.sheets:
            frames = np.array([sheet.grid().outline for sheet in self.sheets])
            names = np.array([f"Sheet {number}" for number in range(1, len(frames) + 1)])
            index = [
                Drawn(
                    "",
                    frames,
                    Style("", [Class("Sheet", "#ffffff", size=1.6, opacity=0)], "#000000"),
                    None,
                    names,
                )
            ]
        title = self._main_title + ", and index of sheets" * bool(index)
        maps: list[tuple[str, Theme | None, list[Drawn], list[Drawn]]] = [(title, self._depth, index, [])]
        if sketch and self._levels:
            maps.append(("Arrival after the failure", self._arrival(sketch), self._fronts(view), []))
        if sketch and self._zones:
            style, scheme = severity_style(self._zones.scheme), self._zones.scheme.value.partition(" (")[0]
            maps.append(
                (f"Severity ({scheme})", Theme(Key("Severity", style, style.classes, 2), sketch.code), [], [])
            )
        if (wet := self._wet.get("wet_blocks")) and wet.style:
            unit = "cell" if self._exposures["blocks"].is_of_cells else "block"
            blocks = [
                Drawn("", self._shapes("blocks"), BLOCK_STYLE, has_background=True, may_go=True),
                replace(Drawn.of(wet, wet.style), title=f"At risk in a {unit}"),
            ]
            pale = Key("", Style("", [], ""), [Class("Flooded, with nobody", "#cfe0f0")], 2)
            water = Theme(pale, np.ones(len(sketch), dtype=np.uint8)) if sketch else None
            maps.append((f"People at risk{self._time}", water, [], blocks))
        pictures = []
        for title, theme, over, beneath in maps:
            run.check()
            pictures.append(self._draw(title, view, ground, theme, over, beneath))
        return pictures

    def sheet(self, number: int) -> Picture:
        view = self.sheets[number - 1]
        title = f"{self._main_title}, sheet {number} of {len(self.sheets)}"
        return self._draw(title, view, self._backdrop(view), self._depth, self._fronts(view, True))


def _spread_over(outline: Any, grid: Grid) -> np.ndarray:
    """Points on a polygon's edge and inside it, about a cell apart."""
    rows, cols = np.nonzero(grid.centres_in(outline))
    edge = shapely.get_coordinates(shapely.segmentize(outline, grid.cell_area**0.5))
    return np.vstack([edge, np.column_stack(grid.to_map(cols + 0.5, rows + 0.5))])
