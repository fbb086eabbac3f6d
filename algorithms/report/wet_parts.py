"""The parts of roads and blocks that are in the flood, so that a map colours no dry ground."""

import numpy as np
import shapely

from ..assessment.overlays import Overlaid
from ..exposure.overlay import Tally
from ..flood.cells import SEVERITIES
from ..flood.sketch import Sketch
from ..inputs.features import single_parts
from ..inputs.gis import gis
from ..inputs.grid import ranges

_JOINED = 1e-6  # of an edge's length
_TILE = 128  # cells of a sketch


def wet_stretches(
    overlaid: Overlaid, source: str, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of the lines marked in `rows`: each stretch that is wet, its row, and whether it makes a vehicle unstable."""
    tally = overlaid.surveys[source].tally
    if tally.pieces:
        return _from_pieces(tally, rows)
    wet = np.flatnonzero(rows & (tally.wet > 0))
    parts, owner = single_parts(shapely.intersection(tally.shapes[wet], overlaid.flood.outline))
    lines = shapely.get_dimensions(parts) == 1
    return parts[lines], wet[owner[lines]], np.ones(lines.sum(), dtype=bool)


def _from_pieces(tally: Tally, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The overlay cut the lines at every cell. This joins the pieces that follow on and are alike."""
    feature, chainage = (
        np.concatenate([piece[key] for piece in tally.pieces]) for key in ("feature", "chainage")
    )
    unstable = np.concatenate(
        [sum((p[k] for k in SEVERITIES if k in p), 0 * p["wet"]) > 0 for p in tally.pieces]
    )
    vertices = shapely.get_num_coordinates(tally.shapes)
    order = np.argsort((np.cumsum(vertices) - vertices)[feature] + chainage.mean(axis=1), kind="stable")
    order = order[rows[feature[order]]]
    feature, chainage, unstable = feature[order], chainage[order], unstable[order]
    if not len(order):
        return np.empty(0, dtype=object), feature, unstable
    broken = (np.diff(feature) != 0) | np.diff(unstable) | (chainage[1:, 0] - chainage[:-1, 1] > _JOINED)
    first, last = np.flatnonzero(np.append(True, broken)), np.flatnonzero(np.append(broken, True))
    start, end = chainage[first, 0], chainage[last, 1]
    vertex, stretch = ranges(np.floor(start).astype(int), (np.ceil(end) - np.floor(start)).astype(int) + 1)
    along = np.clip(vertex, start[stretch], end[stretch])
    used, owner = np.unique(feature[first], return_inverse=True)
    counts, points = (
        shapely.get_num_coordinates(tally.shapes[used]),
        shapely.get_coordinates(tally.shapes[used]),
    )
    along += (np.cumsum(counts) - counts)[owner[stretch]]
    places = np.column_stack([np.interp(along, np.arange(len(points)), axis) for axis in points.T])
    return shapely.linestrings(places, indices=stretch), feature[first], unstable[first]


def wet_areas(overlaid: Overlaid, source: str, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of the polygons marked in `rows`: the wet part of each that has one, and its row. It is for the eye alone."""
    tally, zones = overlaid.surveys[source].tally, overlaid.zones
    rows = np.flatnonzero(rows & (tally.wet > 0))
    shapes = tally.shapes[rows]
    cut = np.flatnonzero((tally.wet[rows] < 0.999) & (shapely.get_dimensions(shapes) == 2))
    if len(cut):
        water = (
            _outlines(zones.sketch) if zones and zones.sketch else shapely.get_parts(overlaid.flood.outline)
        )
        owner, piece = shapely.STRtree(water).query(shapes[cut])
        parts, pair = single_parts(shapely.intersection(shapes[cut][owner], water[piece]))
        kept = shapely.area(parts) > 0
        shapes[cut] = shapely.multipolygons(
            parts[kept], indices=owner[pair[kept]], out=np.full(len(cut), None)
        )
        for at in cut[np.bincount(owner[np.unique(pair[kept])], minlength=len(cut)) > 1]:
            shapes[at] = shapely.union_all(shapely.get_parts(shapes[at]))
    found = ~shapely.is_missing(shapes)
    return shapes[found], rows[found]


def _outlines(sketch: Sketch) -> np.ndarray:
    """The flood in small polygons, since the cost of an intersection follows the larger shape."""
    tile = (sketch.row // _TILE).astype(np.int64) * (sketch.grid.width // _TILE + 1) + sketch.col // _TILE
    order, found = np.argsort(tile, kind="stable"), []
    for cells in np.split(order, np.flatnonzero(np.diff(tile[order])) + 1):
        col, row = sketch.col[cells], sketch.row[cells]
        corner, wet = np.array([col[0], row[0]]) // _TILE * _TILE, np.zeros((_TILE, _TILE), dtype=np.uint8)
        wet[row % _TILE, col % _TILE] = 1
        shapes = np.array([shapely.box(0, 0, _TILE, _TILE)]) if wet.all() else gis().polygonize(wet)[0]
        found.append(shapely.transform(shapes, lambda at, corner=corner: at + corner))
    shapes = np.concatenate(found)
    broken = ~shapely.is_valid(shapes)
    shapes[broken] = shapely.buffer(shapes[broken], 0)
    return sketch.grid.shapes_to_map(shapes)
