"""Turns the cells of a population grid round a flood into blocks, so that every rule for blocks holds for them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from .. import limits
from ..flood.grids import GridFlood
from ..flood.opening import Flood
from ..inputs.features import Features
from ..inputs.grid import Grid
from ..inputs.ground import Ground, describe_extent, project_shapes
from ..inputs.rasters import Raster, RasterSource
from ..methods import constants, method_table
from ..run import InputError, Run
from ..words import counted, figure
from .cells_near import GridCells, boxes_over, cell_ranges, flooded_boxes, read_cells
from .completeness import CompleteInputs, doubt, review_block_cover
from .overlay import Tally

FIELD = "people"
_ABOUT = "population_grid"
_MOST_CELLS = 3_000_000
_STRAIGHT_M = 500  # A longer side of a cell may curve in another CRS.
_USUAL_NODATA = (255, 9999, 32767, 65535, 99999)
_PER_AREA = re.compile(
    r"(/|\bper\b).*(km|kilomet|\bha\b|hectare|acre|mi\b|mile|m2|m²|m\^2|sq)|km\^?-2|densit", re.I
)
_NAMED_DENSITY = re.compile(r"densit|(^|_)(pd|pph)(_|$)", re.I)  # The last two are WorldPop's.


@dataclass(frozen=True)
class PopulationCells:
    raster: Raster
    features: Features  # the cells that hold people, in the grid's CRS
    empty: np.ndarray  # runs of cells that hold 0
    blank: np.ndarray  # runs of cells with no value
    side_m: float

    def peopled_in(self, polygons: Sequence[Any], crs: str, run: Run) -> np.ndarray:
        """Ground with people, in and close to polygons that may lie far from the flood."""
        grid = self.raster.grid
        cells = read_cells(self.raster, cell_ranges(grid, boxes_over(polygons), crs), run)
        return project_shapes(_runs(grid, self.side_m, cells, cells.values > 0), grid.crs, crs)


def read_population(
    source: RasterSource, floods: Sequence[Flood], run: Run, also: np.ndarray | None = None
) -> PopulationCells:
    """Floods that are compared place by place need the same cells. They, and the polygons `also`, share a CRS."""
    flood = floods[0]
    raster = Raster(source, run, has_classes=True)
    _refuse_by_label(raster, flood)
    grid = raster.grid
    if not len(cell_ranges(grid, boxes_over([flood.outline]), flood.crs)):
        raise InputError(
            f'"{raster.name}" does not overlap the flood. '
            f"{describe_extent(raster.name, grid.outline.bounds, grid.crs)}; "
            f"{describe_extent(flood.name, flood.outline.bounds, flood.crs)}. "
            "Check that both are of this place, and that each has the right CRS.",
            about=_ABOUT,
        )
    boxes = [flooded_boxes(each, run.part(0, 0.7)) for each in floods]
    wanted = cell_ranges(grid, np.vstack([*boxes, boxes_over([] if also is None else also)]), flood.crs)
    cells = read_cells(raster, wanted, run.part(0.7, 0.9))
    middle = np.array([np.median(each) + 0.5 if len(each) else 0.5 for each in (cells.col, cells.row)])
    cell_m2 = grid.cell_area * float(Ground(grid.crs).area_scale(*grid.to_map(middle[:1], middle[1:]))[0])
    _refuse_by_values(raster, cells, cell_m2)
    if _NAMED_DENSITY.search(raster.name):
        run.serious(
            f'"{raster.name}" is named like a density, but was read as people per cell. If it holds people per '
            "km² or per hectare, give the grid of counts. If not, rename it.",
            _ABOUT,
            hides_people=cell_m2 > 1e4,
        )
    return _as_polygons(raster, cells, cell_m2**0.5)


def _drawn(grid: Grid, side_m: float, left: np.ndarray, right: np.ndarray, top: np.ndarray) -> np.ndarray:
    pieces = min(64, int(np.ceil(side_m / _STRAIGHT_M)))
    return grid.shapes_to_map(shapely.segmentize(shapely.box(left, top, right, top + 1), 1.000001 / pieces))


def _runs(grid: Grid, side_m: float, cells: GridCells, chosen: np.ndarray) -> np.ndarray:
    """The chosen cells, joined along the rows."""
    col, row = cells.col[chosen], cells.row[chosen]
    goes_on = (np.diff(col) == 1) & (np.diff(row) == 0)
    first, last = (~each[: len(col)] for each in (np.r_[False, goes_on], np.r_[goes_on, False]))
    return _drawn(grid, side_m, col[first], col[last] + 1, row[first])


def _as_polygons(raster: Raster, cells: GridCells, side_m: float) -> PopulationCells:
    name, grid, holds = raster.name, raster.grid, cells.values > 0
    limits.refuse_beyond(
        _MOST_CELLS, holds.sum(), f'"{name}"', "peopled cells round the flood", "Sum them into larger cells."
    )
    col, row = cells.col[holds], cells.row[holds]
    names = [f"Cell {down + 1}:{across + 1}" for down, across in zip(row.tolist(), col.tolist(), strict=True)]
    columns, types = {"name": names, FIELD: cells.values[holds].tolist()}, {"name": "text", FIELD: "real"}
    features = Features.build(name, _drawn(grid, side_m, col, col + 1, row), columns, grid.crs, types)
    empty, blank = (_runs(grid, side_m, cells, each) for each in (cells.values == 0, ~(cells.values >= 0)))
    return PopulationCells(raster, replace(features, is_excerpt=True), empty, blank, side_m)


def _not_people(raster: Raster, cause: str, remedy: str = "") -> InputError:
    remedy = remedy or "Choose a grid of counts, such as GHS-POP or WorldPop's."
    return InputError(f'"{raster.name}" cannot be people per cell: {cause}. {remedy}', about=_ABOUT)


def _refuse_by_label(raster: Raster, flood: Flood) -> None:
    own = [flood.depth, *flood.others.values()] if isinstance(flood, GridFlood) else []
    if (raster.source.path, raster.source.band) in [
        (g.raster.source.path, g.raster.source.band) for g in own
    ]:
        raise _not_people(raster, "it is one of the flood's own grids")
    if raster.info.is_picture:
        raise _not_people(raster, "it is a picture, or a map of classes")
    if raster.info.bands > 1:
        raise InputError(
            f'"{raster.name}" has {raster.info.bands} bands, and one of them may hold only some of the people. '
            "Add up bands of ages or sexes, or save the one that holds everybody as a grid of its own.",
            about=_ABOUT,
        )
    if raster.units or _PER_AREA.search(raster.unit_text):
        raise _not_people(raster, f'it states its unit as "{raster.unit_text}"')


def _refuse_by_values(raster: Raster, cells: GridCells, cell_m2: float) -> None:
    values = cells.values
    c, counts = constants("population_grid"), values[values > 0]
    if len(np.unique(values[values < 0])) > 2:  # One or two are marks for nodata.
        raise _not_people(
            raster,
            "it has many different values below 0",
            "Give the counts as they were published, without resampling.",
        )
    if not len(counts):
        return
    distinct, times = np.unique(counts, return_counts=True)
    commonest, most = distinct[times.argmax()], distinct[-1]
    if (is_mark := commonest in _USUAL_NODATA and times.max() >= c["cells_to_judge"]) or (
        most >= _USUAL_NODATA[1] and most > c["densest_cell_per_m2"] * cell_m2
    ):
        raise _not_people(
            raster,
            f"it has {commonest if is_mark else most:,.7g} in cells about {figure(cell_m2**0.5, 2)} m wide",
            "If that value means no data, set it as nodata in the layer's properties.",
        )
    if counts.sum() > c["town_people"] and np.median(counts) > c["densest_town_per_m2"] * cell_m2:
        raise _not_people(
            raster, f"half of its cells would hold over {np.median(counts) / cell_m2 * 1e6:,.0f} people a km²"
        )
    is_fine_and_dense = cell_m2 < c["smooth_cell_m"] ** 2 and np.median(counts) > c["smooth_per_m2"] * cell_m2
    if (
        is_fine_and_dense
        and counts.sum() > c["smooth_people"]
        and 0 < _usual_step(cells) < c["smooth_step_share"]
    ):
        raise _not_people(
            raster, "its values are large and change little from cell to cell, as elevations do"
        )
    if raster.info.cell_bytes == 1 and len(counts) >= c["cells_to_judge"]:
        if most == 1:
            raise _not_people(raster, "it holds only 0 and 1, as a mask of settlements does")
        codes = [float(row["code"]) for row in method_table("land_cover")]
        if len(distinct) > 1 and np.isin(distinct, codes).all():
            raise _not_people(raster, "its values are the codes of land-cover classes")


def _usual_step(cells: GridCells) -> float:
    """Between peopled neighbours in a row, as a share of their values. It is 0 where there are few."""
    left, right = cells.values[:-1], cells.values[1:]
    pairs = (np.diff(cells.col) == 1) & (np.diff(cells.row) == 0) & (left > 0) & (right > 0)
    if pairs.sum() < constants("population_grid")["cells_to_judge"]:
        return 0.0
    return float(np.median(np.abs(left - right)[pairs] / np.maximum(left, right)[pairs]))


class GridCover:
    """What the grid says of the flooded ground on which it has no people: 0, no value, or nothing at all."""

    def __init__(self, cells: PopulationCells, flood: Flood, peopled: np.ndarray) -> None:
        """The tally must join the flood's overlay. `peopled` are the cells' shapes in its CRS."""
        self._cells, self._flood = cells, flood
        others = project_shapes(np.append(cells.blank, cells.empty), cells.features.crs, flood.crs)
        self.tally = Tally(flood, np.concatenate([others, peopled]))
        self.tally.watches_overlaps = True

    def review(self, inputs: CompleteInputs, run: Run) -> None:
        cells, flood, tally = self._cells, self._flood, self.tally
        if not isinstance(flood, GridFlood):
            tally.clip(flood, run)
        review_block_cover(flood, cells.features, tally, inputs, run, _ABOUT)
        blank = slice(len(cells.blank))
        if (blank_m2 := float(tally.wet[blank] @ Ground(flood.crs).areas_m2(tally.shapes[blank]))) >= 1:
            gap = (
                f'"{cells.features.name}" has no value on {figure(blank_m2 / 1e4)} ha of the flood, where nobody '
                "was counted. That can mean sea or unsettled land, but also another country or a missing tile."
            )
            doubt(inputs, gap, "Use a grid that has 0 where nobody lives", _ABOUT, run)

    def review_size(self, people: np.ndarray, wet: np.ndarray, inputs: CompleteInputs, run: Run) -> None:
        """Of the people who were spread by area, and the wet share of each cell."""
        c = constants("population_grid")
        is_whole = wet >= c["flooded_whole_share"]
        par, sure, most = float(people @ wet), float(people @ (wet * is_whole)), float(people @ (wet > 1e-9))
        may_hide = par < constants("people")["persons_a_residence"] and most >= 1
        if par - sure <= c["coarse_par_share"] * par and not (may_hide and most - par >= 1):
            return
        text = (
            f'The cells of "{self._cells.features.name}", about {figure(self._cells.side_m, 2)} m wide, are coarse '
            f"for this flood. By area it holds {counted(par, 'person', 'people')}, but as the homes lie within "
            f"the cells it could hold from {figure(sure)} to {figure(most)}."
        )
        remedy = "Give the homes (HOMES), or a finer grid"
        if may_hide:
            doubt(inputs, text, remedy, _ABOUT, run)
        else:
            run.warn(f"{text} {remedy}.", _ABOUT)
