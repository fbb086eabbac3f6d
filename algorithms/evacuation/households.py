"""Puts the people of census blocks into residences, or into households placed within the blocks.

A block has a wet and a dry part, and the wet part holds the population at risk that `blockpar` finds. So a few
points never decide how many are at risk, and the simulation starts from the same people as the empirical methods.
"""

from dataclasses import dataclass

import numpy as np
import shapely

from .. import limits
from ..exposure.blocks import BlockInputs, BlockSurvey, count_column, grid_cells
from ..exposure.par_fields import survey_alone
from ..inputs.features import Features, read_features
from ..inputs.grid import ranges
from ..run import InputError, Run
from ..words import counted
from .evacuation_inputs import MOST_PEOPLE, EvacuationInputs
from .water_in_time import Water

_PLASTIC = 1.324717957244746  # Multiples of its inverse powers fill a square evenly (Roberts' R2 sequence).
_TRIAL_POINTS = 200_000  # over all blocks, to find places in their wet and dry parts
_ROUNDS = 3  # Each spends all its points on the parts that have none yet.


@dataclass(frozen=True)
class Blocks:
    features: Features
    shapes: np.ndarray  # in the flood's CRS
    people: np.ndarray  # by part: 2b is the dry part of block b, and 2b + 1 the wet
    over_65_share: np.ndarray  # by block; NaN where unknown


def read_blocks(inputs: EvacuationInputs, water: Water, run: Run) -> Blocks:
    """Dry parts get no people, unless a warning zone might send them onto the roads."""
    if not inputs.has_blocks:
        raise InputError(
            "There is nobody to evacuate. Give structures (STRUCTURES), census blocks (BLOCKS) or a population "
            "grid (POPULATION_GRID)."
        )
    old = inputs.over_65_field if inputs.blocks else ""
    own = inputs.as_inputs(BlockInputs, occupancy=1, count_fields=(old,) if old else ())
    flood = water.wet_ground(run.part(0, 0.5))
    zones = inputs.population_grid and inputs.warning_zones
    warned = read_features(zones, run).shapes_in(flood.crs, run.quiet(), "polygon") if zones else None
    survey = BlockSurvey(own, flood, run, grid_cells(own, [flood], run.part(0.5, 0.5), warned))
    columns = survey_alone(survey, flood, own, run.part(0.5, 1)).columns
    wet = columns["par"]
    dry = np.maximum(0, columns["present"] - wet) * ~shapely.is_missing(survey.tally.shapes)
    people = np.column_stack([dry * bool(inputs.warning_zones), wet]).ravel()
    limits.refuse_beyond(
        MOST_PEOPLE, people.sum(), f'"{survey.features.name}"', "people to place", "Filter it to the flood."
    )
    shares = columns[count_column(old)] / np.where(wet > 0, wet, np.nan) if old else np.full(len(wet), np.nan)
    for row in np.flatnonzero(shares > 1 + 1e-9)[:1]:
        raise InputError(
            f'{survey.features.where(row)} has more people in "{old}" than in all. Check OVER_65_FIELD.'
        )
    return Blocks(survey.features, survey.tally.shapes, np.where(people > 1e-9, people, 0), shares)


def share_among(
    blocks: Blocks, shapes: np.ndarray, weights: np.ndarray, water: Water, run: Run
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The people in each structure by its weight, its block or -1, and the people of parts with no home."""
    within, home = shapely.STRtree(shapely.point_on_surface(shapes)).query(blocks.shapes, "intersects")
    home, first = np.unique(home, return_index=True)
    block, people = np.full(len(shapes), -1), np.zeros(len(shapes))
    block[home] = within[first]
    part = 2 * block[home] + water.floods_structures(shapes[home], run)
    totals = np.bincount(part, weights[home], len(blocks.people))
    people[home] = blocks.people[part] * weights[home] / np.where(totals > 0, totals, 1)[part]
    return people, block, blocks.people * (totals == 0)


def place_households(
    blocks: Blocks, people: np.ndarray, size: float, water: Water, run: Run
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points spread evenly over the parts that have `people`, with the block and the people of each."""
    placed = [(np.zeros(0, dtype=object), np.zeros(0, dtype=int), np.zeros(0))]
    wanted = np.ceil(people / size - 1e-9).astype(int)
    for _ in range(_ROUNDS):
        rows = np.flatnonzero(wanted.reshape(-1, 2).any(axis=1))
        if not len(rows):
            break
        households = wanted.reshape(-1, 2)[rows]
        areas = blocks.shapes[rows].copy()
        is_wet_only = households[:, 0] == 0
        on_grid = shapely.intersection(areas[is_wet_only], water.outline)
        areas[is_wet_only] = np.where(shapely.area(on_grid) > 0, on_grid, areas[is_wet_only])
        at, owner = _spread(areas, np.maximum(4 * households.sum(axis=1), _trials(len(rows), len(placed))))
        points = shapely.points(at)
        part = 2 * rows[owner] + (water.peak_depth_m(points, run) > 0)
        found = np.bincount(part, minlength=len(people))
        homes = np.minimum(wanted, found)
        chosen, own = ranges(np.cumsum(found) - found, homes)
        placed.append((points[np.argsort(part, kind="stable")[chosen]], own // 2, people[own] / homes[own]))
        wanted[homes > 0] = 0
    if (lost := people[1::2][wanted[1::2] > 0]).sum() >= 0.005:
        run.warn(
            f"{counted(lost.sum(), 'person', 'people')} at risk in {counted(len(lost), 'block')} of "
            f'"{blocks.features.name}" were left out, as the flood there is too thin a sliver to place a home in.'
        )
    points, block, count = map(np.concatenate, zip(*placed, strict=True))
    return points, block, count


def _trials(blocks: int, attempt: int) -> int:
    return int(np.clip(_TRIAL_POINTS // blocks, 32, 64 ** (attempt + 0.5)))


def _spread(shapes: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """About `counts` points in each shape, and at least one. Any run of a shape's first points is even too."""
    bounds = shapely.bounds(shapes)
    sides = bounds[:, 2:] - bounds[:, :2]
    tries = np.ceil(counts * np.minimum(sides.prod(axis=1) / shapely.area(shapes), 30)).astype(int)
    number, owner = ranges(np.arange(len(shapes)), tries)
    at = bounds[owner, :2] + sides[owner] * ((0.5 + number[:, None] / [_PLASTIC, _PLASTIC**2]) % 1)
    shapely.prepare(shapes)
    inside = shapely.contains(shapes[owner], shapely.points(at))
    missed = np.flatnonzero(np.bincount(owner[inside], minlength=len(shapes)) == 0)
    fallback = shapely.get_coordinates(shapely.point_on_surface(shapes[missed]))
    return np.vstack([at[inside], fallback]), np.append(owner[inside], missed)
