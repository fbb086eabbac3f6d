"""Places a block's people where its homes are, by structures or by land cover. Block totals are kept."""

import re
from dataclasses import dataclass

import numpy as np
import shapely

from ..flood.opening import Flood
from ..inputs.buildings import SHARED, read_buildings
from ..inputs.features import Features, keep_dimension
from ..inputs.gis import gis
from ..inputs.ground import project_shapes
from ..inputs.rasters import Raster
from ..methods import constants
from ..run import InputError, Run
from ..words import counted, figure
from .arrivals import Arrivals, arrival_label
from .holes import fill_holes, review_holes
from .overlay import Tally, overlay, summed_by_pair
from .par_fields import Columns, spread_shares, spread_tally, worst_shares, worst_tally
from .worst_water import shapes_on, water_columns

Placed = tuple[np.ndarray, Columns, Columns]  # which blocks have homes; their shares; the water at the homes


@dataclass(frozen=True)
class Placement:
    """Where the people of each block are, as the water sees them."""

    holds: np.ndarray  # the blocks for which it is known
    shares: Columns
    water: Columns
    arrivals: Arrivals | None
    wet_homes: np.ndarray | None = None
    is_thin: np.ndarray | None = None  # where the homes would hold too few of the people to be all

    def or_else(self, other: "Placement") -> "Placement":
        shares, water = (
            {key: np.where(self.holds, own[key], values) for key, values in others.items()}
            for own, others in ((self.shares, other.shares), (self.water, other.water))
        )
        arrivals = None
        if self.arrivals and other.arrivals:
            parts = (self.arrivals, other.arrivals.where(~self.holds[other.arrivals.place]))
            rows = np.hstack([[part.place, part.label, part.share] for part in parts])
            arrivals = Arrivals.of(summed_by_pair(*rows))
        return Placement(self.holds | other.holds, shares, water, arrivals, self.wet_homes)


def spread_over(flood: Flood, tally: Tally) -> Placement:
    arrivals = Arrivals.of(tally.labelled) if flood.has_arrival else None
    return Placement(shapely.is_geometry(tally.shapes), spread_shares(tally), water_columns(tally), arrivals)


def at_structures(flood: Flood, blocks: np.ndarray, homes: Features, run: Run) -> Placed:
    placed = place_at_homes(flood, blocks, np.zeros(len(blocks)), None, homes, run)
    return placed.holds, placed.shares, placed.water


def place_at_homes(
    flood: Flood,
    blocks: np.ndarray,
    people: np.ndarray,
    dwellings: np.ndarray | None,
    homes: Features,
    run: Run,
) -> Placement:
    """Each residence in a block takes an equal share of it."""
    buildings = read_buildings(homes, "", run)
    rows = np.flatnonzero(buildings.is_home)
    shapes = shapes_on(flood, homes, run, "point", "polygon")[rows]
    home, block = shapely.STRtree(blocks).query(shapely.point_on_surface(shapes), "intersects")
    home, first = np.unique(home, return_index=True)  # A home on a boundary belongs to one block.
    block, rows = block[first], rows[home]
    tally = worst_tally(flood, shapes[home])
    overlay(flood, [tally], run.quiet())
    review_holes(homes.take(rows), fill_holes(flood, tally, run), run)
    buildings.review(np.isin(np.arange(len(homes)), rows[tally.wet > 0]), run)
    count = np.bincount(block, minlength=len(blocks))
    is_large = (buildings.use[rows] == SHARED) | (buildings.dwellings[rows] > 1)
    has_large = np.bincount(block, is_large, len(blocks)) > 0
    all_homes = _all_homes(homes.name, count, np.where(has_large, 0, people), dwellings, run)
    shares = {
        key: np.bincount(block, values, len(blocks)) / np.maximum(all_homes, 1)
        for key, values in worst_shares(flood, tally, buildings.is_mobile[rows]).items()
    }
    at_homes, water, arrivals = water_columns(tally), {}, None
    for key, values in at_homes.items():
        water[key] = np.full(len(blocks), 0 if key == "severity" else np.nan)
        (np.fmin if key == "arrive_min" else np.fmax).at(water[key], block, values)
    if flood.has_arrival:
        wet = at_homes["severity"] > 0
        labels = arrival_label(at_homes["arrive_min"][wet], at_homes["severity"][wet], False)
        arrivals = Arrivals.of(summed_by_pair(block[wet], labels, np.ones(len(labels))))
    households = people / constants("people")["persons_a_residence"]
    wanted = households if dwellings is None else np.where(np.isnan(dwellings), households, dwellings)
    is_thin = (count > 0) & ~has_large & (count < constants("completeness")["structures_hold_share"] * wanted)
    wet_homes = np.bincount(block, tally.wet > 0, len(blocks))
    return Placement(count > 0, shares, water, arrivals, wet_homes, is_thin)


def _all_homes(
    name: str, found: np.ndarray, people: np.ndarray, dwellings: np.ndarray | None, run: Run
) -> np.ndarray:
    """The homes that share each block's people: those found, unless they are plainly too few."""
    too_few = (found > 0) & (people > constants("completeness")["most_people_a_home"] * found)
    if not too_few.any():
        return found
    text = (
        f'"{name}" has too few homes in {counted(too_few.sum(), "flooded block")}: {found[too_few].sum():,} for '
        f"{figure(people[too_few].sum())} people."
    )
    if dwellings is None:
        done = "All those people were put in them. Give every home of the blocks, or their dwellings (DWELLINGS_FIELD)."
    else:
        done = (
            "Each was given the people of one dwelling, and the rest were taken as dry. Give "
            "every home of the blocks."
        )
    run.serious(f"{text} {done}", "homes", hides_people=True)
    return found if dwellings is None else np.where(too_few, np.fmax(found, dwellings), found)


def on_land_cover(flood: Flood, blocks: np.ndarray, cover: Raster, classes: str, run: Run) -> Placed:
    placed = place_on_cover(flood, blocks, cover, classes, run)
    return placed.holds, placed.shares, placed.water


def place_on_cover(flood: Flood, blocks: np.ndarray, cover: Raster, classes: str, run: Run) -> Placement:
    """People are spread evenly over the part of the block that has one of the classes."""
    if not re.fullmatch(r"[\d\s,;]*", classes):
        raise InputError(
            f'HOME_CLASSES is "{classes}". Give whole numbers with commas between, such as 22, 23, 24.'
        )
    codes = [int(code) for code in re.findall(r"\d+", classes)]
    on_cover = project_shapes(blocks, flood.crs, cover.grid.crs)
    covered = shapely.within(on_cover, cover.grid.outline.buffer(1e-6 * cover.grid.cell_area**0.5))
    if shapely.is_geometry(blocks).any() and not covered.any():
        raise InputError(f'"{cover.name}" covers no flooded block whole. Use a land-cover grid that does.')
    on_cover = np.where(covered, on_cover, None)  # Homes beyond the grid's edge would be unknown.
    patches = _patches(cover, codes, shapely.STRtree(on_cover), run)
    block, patch = shapely.STRtree(patches).query(on_cover, "intersects")
    pieces = shapely.intersection(on_cover[block], patches[patch])
    settled = np.full(len(blocks), None)
    for index in np.unique(block):
        settled[index] = keep_dimension(pieces[block == index], 2)
    tally = spread_tally(flood, project_shapes(settled, cover.grid.crs, flood.crs))
    overlay(flood, [tally], run.quiet())
    return spread_over(flood, tally)


def _patches(cover: Raster, codes: list[int], blocks: shapely.STRtree, run: Run) -> np.ndarray:
    found = [np.empty(0, dtype=object)]
    for window in cover.windows():
        run.check()
        part = cover.grid.part(window)
        if len(blocks.query(part.outline)):
            values = cover.read(window)
            if not codes and (values > 1).any():
                raise InputError(
                    f'"{cover.name}" holds classes, not just 0 and 1. List those with homes in HOME_CLASSES.'
                )
            shapes, _ = gis().polygonize(np.isin(values, codes or [1]).view(np.uint8))
            found.append(shapely.make_valid(part.shapes_to_map(shapes)))
    return np.concatenate(found)
