"""Tells the two sides of a dam apart: where its reservoir lies, and which way the water will go."""

import math
from dataclasses import dataclass

import numpy as np

from ...methods import constants
from .digging import Digs, beside, chainage
from .ground_tiles import Land, around, without_pits
from .model_cells import Cell

_LEVEL_M = 0.01  # Cells this close in height are one sheet of water.
_RADIUS_CELLS = (150, 500)


@dataclass(frozen=True)
class Sides:
    dam: Cell  # moved to the dam, if the point was behind it
    heading: np.ndarray | None  # in rows and columns, of length 1; None where no ground is lower
    reservoir: np.ndarray  # the cells of a level sheet beside the dam
    lead: np.ndarray | None = None  # the cells from the dam to the first ground that is clearly below it


def toe_cells(land: Land, height_m: float) -> float:
    """How far from its point a dam may reach, in cells."""
    c = constants("dambreak")
    return max(c["toe_per_height"] * height_m / land.plane.cell_m, c["toe_terrain_cells"] * land.plane.grain)


def find_sides(land: Land, point: Cell, height_m: float, area_m2: float) -> Sides:
    """Downstream is where the ground falls most for the least digging, without crossing the reservoir."""
    radius = int(np.clip(4 * toe_cells(land, height_m), *_RADIUS_CELLS))
    sides = _within(radius, land, point, height_m, area_m2)
    if sides.heading is None and len(sides.reservoir) and radius < _RADIUS_CELLS[1]:  # a weir in a slow river
        return _within(_RADIUS_CELLS[1], land, point, height_m, area_m2)
    return sides


def _within(radius: int, land: Land, point: Cell, height_m: float, area_m2: float) -> Sides:
    c, cell_m, toe = constants("dambreak"), land.plane.cell_m, toe_cells(land, height_m)
    ground, grain = land.read(around(point, radius)), land.plane.grain
    rows, cols = np.ogrid[-radius : radius + 1, -radius : radius + 1]
    away = np.hypot(rows, cols)
    sheet = _reservoir(ground, away <= toe + c["outlet_terrain_cells"] * grain, area_m2 / cell_m**2, grain)
    drained = np.where(sheet, ground, _drained(ground, away <= toe, max(height_m / 2, land.noise_m)))
    lowest = np.nanmin(drained[(away <= toe) | sheet])
    is_pool = beside(sheet, math.ceil(grain)) & (ground >= ground[sheet].min(initial=np.inf))
    is_costly = is_pool & (away * cell_m > c["stray_point_m"]) if sheet[radius, radius] else is_pool
    digs = Digs(cell_m * (1 + np.maximum(ground - lowest, 0) + c["reservoir_cost_m"] * is_costly))
    fall_m = np.minimum(lowest - drained, max(height_m / 2, land.noise_m / 2, c["least_telling_fall_m"]))
    is_lower = (fall_m >= 0) & (ground < ground[radius, radius] - _LEVEL_M) & ~is_pool
    scores = np.where(is_lower, digs.totals - c["fall_worth_m"] * fall_m, np.inf)
    reservoir = np.argwhere(sheet) - radius + point
    if scores.min() == math.inf:
        return Sides(point, None, reservoir)
    way = digs.way_to(int(scores.argmin()))
    on_way = tuple((way + radius).T)
    first = _dam_on(ground[on_way], sheet[on_way], chainage(way), height_m, toe, land.noise_m)
    way = way[first:]
    ahead = way[min(int(np.searchsorted(chainage(way), 2 * toe)), len(way) - 1)] - way[0]
    row, col = (way[0] + point).tolist()
    is_below = drained[on_way][first:] < lowest
    lead = way[: is_below.argmax() + 1] if is_below.any() else way
    lead = lead[chainage(lead) <= c["longest_lead_terrain_cells"] * grain + toe]
    return Sides((row, col), ahead / np.hypot(*ahead), reservoir, lead + point)


def _drained(ground: np.ndarray, is_near: np.ndarray, deep_m: float) -> np.ndarray:
    """With the deep hollows that touch the dam filled. A dug pool may be lower than the toe, but leads nowhere."""
    from scipy.ndimage import label

    lips = without_pits(ground, math.inf)
    hollows = label(lips - ground > deep_m)[0]
    drained = np.where((hollows > 0) & np.isin(hollows, hollows[is_near]), lips, ground)
    return drained if np.nanmin(drained) < np.nanmin(drained[is_near]) else ground


def _reservoir(ground: np.ndarray, is_near: np.ndarray, cells: float, grain: float) -> np.ndarray:
    """The highest level sheet by the dam that has banks, and about the size that its storage needs."""
    from scipy.ndimage import label, maximum_filter, minimum_filter

    c, known = constants("dambreak"), np.nan_to_num(ground, nan=-1e6)
    is_level = (maximum_filter(known, 3) - minimum_filter(known, 3) <= _LEVEL_M) & ~np.isnan(ground)
    sheets, reach, found = label(is_level)[0], math.ceil(grain) + 1, []
    for number in np.unique(sheets[is_near & is_level]):
        core = sheets == number
        level = float(np.median(ground[core]))
        sheet = beside(core) & (np.abs(ground - level) <= 10 * _LEVEL_M)
        size, banks = sheet.sum(), (ground - level)[beside(sheet, reach) & ~beside(sheet, reach - 1)]
        least = 0 if np.isnan(banks).any() else c["least_reservoir_share"]  # The rest may be off the terrain.
        fits = least * cells <= size <= c["most_reservoir_share"] * cells
        # A gentle valley in whole metres is a flight of level steps, each with a long, low lip.
        is_lip = (banks < 0) & (banks > -1.5)
        if fits and len(banks) and (banks > 0).mean() > 0.5 and is_lip.mean() < c["most_lip_share"]:
            found.append((level, size, sheet))
    largest = max((size for _, size, _ in found), default=0)
    found = [each for each in found if each[1] >= largest / 10]
    return max(found, key=lambda each: each[0])[2] if found else np.zeros(ground.shape, bool)


def _dam_on(
    ground: np.ndarray, is_sheet: np.ndarray, along: np.ndarray, height_m: float, toe: float, noise_m: float
) -> int:
    """Where on the way down the dam is. A point may lie on the pool, or on the dry bed behind the bank."""
    first = int(is_sheet.argmin()) - 1 if is_sheet[0] else 0
    near = ground[first : np.searchsorted(along, along[first] + toe, "right")] - ground[first]
    if np.abs(near).max() < min(height_m / 4, 2):
        return 0
    crest = int(near.argmax())
    is_bank = near[crest] >= max(height_m / 2, noise_m) and near[: crest + 1].min() > -height_m / 4
    return min(first + crest * is_bank, len(ground) - 2)
