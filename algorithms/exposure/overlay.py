"""Measures any quantity of the water under each feature. It knows nothing of people or methods."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..flood.cells import FloodWindow, WetCells, unknown
from ..flood.grids import Extent, Visitor
from ..flood.opening import Flood, PolygonFlood
from ..inputs.grid import ranges
from ..inputs.ground import Ground
from ..run import Run
from .coverage import Lines, Points, Polygons, Spans

Quantity = Callable[[WetCells], np.ndarray]


@dataclass(frozen=True)
class _Found:
    """One window's part of a tally."""

    features: np.ndarray
    wet: np.ndarray
    sums: dict[str, np.ndarray]
    peaks: dict[str, np.ndarray]
    pieces: dict[str, np.ndarray]
    crowded: np.ndarray
    covered: float = 0
    labelled: np.ndarray | None = None


class Tally:
    """For each shape: how much of it is wet, the sums of some quantities over that, and the peaks of others.

    `wet` and `sums` are shares of a polygon or of a set of points, and metres of a line. `peaks` are NaN
    where the shape is dry. `pieces` holds each wet piece of a line, with its chainage and its sums.
    """

    def __init__(
        self,
        flood: Flood,
        shapes: np.ndarray,
        sums: Mapping[str, Quantity] | None = None,
        peaks: Mapping[str, Quantity] | None = None,
        label: Quantity | None = None,
    ) -> None:
        """The shapes are valid and in the flood's CRS, as `Features.shapes_in` gives them.

        `label` gives each cell a whole number, and `labelled` then tells how much of each shape has each.
        """
        self._label = label
        self._labelled = [np.zeros((3, 0))]
        self._covered = self._wet_cells = 0.0
        self.shapes, self.bounds = shapes, shapely.bounds(shapes)
        self._summed, self._peaked = sums or {}, peaks or {}
        self.wet = np.zeros(len(shapes))
        self.sums = {name: np.zeros(len(shapes)) for name in self._summed}
        self.peaks = {name: np.full(len(shapes), np.nan) for name in self._peaked}
        self.pieces: list[dict[str, np.ndarray]] = []
        self.watches_overlaps = False  # If set, `crowded` marks the polygons that may overlap in the water.
        self.crowded = np.full(len(shapes), isinstance(flood, PolygonFlood))
        self._outlines = []
        if not isinstance(flood, PolygonFlood):
            dimension = np.where(may_meet(flood, shapes, self.bounds), shapely.get_dimensions(shapes), -1)
            for number, kind in enumerate((Points, Lines, Polygons)):
                if len(features := np.flatnonzero(dimension == number)):
                    self._outlines.append(kind(shapes, features, flood.sizes, self.bounds))

    @property
    def labelled(self) -> np.ndarray:
        """Rows of features, of labels and of amounts, with each pair of feature and label once."""
        return summed_by_pair(*np.hstack(self._labelled))

    @property
    def uncovered_share(self) -> float:
        """Of a grid's wet cells, by no polygon. It needs `watches_overlaps`."""
        return max(0.0, 1 - self._covered / self._wet_cells) if self._wet_cells else 0.0

    def visit(self, water: FloodWindow) -> tuple[int, list[_Found]]:
        found = []
        for outlines in self._outlines:
            chosen = water.near_water(outlines.bounds)
            if len(chosen):
                spans = outlines.spans(chosen, water.window)
                first, last = water.wet_before(spans.start), water.wet_before(spans.end)
                if (last > first).any():
                    spans = replace(spans, start=first, end=last).where(last > first)
                    found.append(self._reduce(spans, water.cells))
        return len(water.cells), found

    def gather(self, found: tuple[int, list[_Found]]) -> None:
        self._wet_cells += found[0]
        for part in found[1]:
            self._covered += part.covered
            if part.labelled is not None:
                self._labelled.append(part.labelled)
            self.wet[part.features] += part.wet
            for name, values in part.sums.items():
                self.sums[name][part.features] += values
            for name, values in part.peaks.items():
                self.peaks[name][part.features] = np.fmax(self.peaks[name][part.features], values)
            self.crowded[part.crowded] = True
            if part.pieces:
                self.pieces.append(part.pieces)

    def _reduce(self, spans: Spans, cells: WetCells) -> _Found:
        """From spans that index the wet cells."""
        crowded, covered = _cover(spans) if self.watches_overlaps else (spans.feature[:0], 0.0)
        if (spans.end - spans.start).sum() < len(cells) / 2 or spans.chainage is not None:
            # Few cells are covered, so work out the quantities for those alone.
            cell, span = ranges(spans.start, spans.end - spans.start)
            own = np.arange(len(cell))
            spans, cells = replace(spans.where(span), start=own, end=own + 1), cells.take(cell)
        # reduceat also works through the gaps between runs, which are least in the order of their starts.
        runs = np.flatnonzero(spans.end - spans.start > 1)
        runs, last = runs[np.argsort(spans.start[runs])], spans.end - 1
        bounds = np.column_stack([spans.start[runs], last[runs]]).ravel()

        def over_spans(combine: np.ufunc, values: np.ndarray) -> np.ndarray:
            result = values[last].astype(float)
            if len(runs) and (values.dtype != bool or values.any()):
                kind = np.int32 if values.dtype == bool else values.dtype
                result[runs] = combine(result[runs], combine.reduceat(values, bounds, dtype=kind)[::2])
            return result

        firsts = np.flatnonzero(np.diff(spans.feature, prepend=-1))
        wet = spans.weight * (spans.end - spans.start)
        sums = {name: spans.weight * over_spans(np.add, of(cells)) for name, of in self._summed.items()}
        pieces = {"feature": spans.feature, "chainage": spans.chainage, "wet": wet} | sums
        return _Found(
            spans.feature[firsts],
            np.add.reduceat(wet, firsts),
            {name: np.add.reduceat(values, firsts) for name, values in sums.items()},
            {
                name: np.fmax.reduceat(over_spans(np.fmax, of(cells)), firsts)
                for name, of in self._peaked.items()
            },
            {} if spans.chainage is None else pieces,
            crowded,
            covered,
            _by_label(spans, self._label(cells)) if self._label else None,
        )

    def clip(self, flood: PolygonFlood, run: Run) -> None:
        """The same measures where the flood is polygons: each zone is one cell of known severity."""
        ground = Ground(flood.crs)
        tree = shapely.STRtree(self.shapes)
        for code, zone in flood.zones.items():
            run.check()
            features = np.sort(tree.query(zone, "intersects"))
            shapes = self.shapes[features]
            inside = shapes.copy()
            crossing = ~shapely.contains(zone, shapes)
            inside[crossing] = shapely.intersection(shapes[crossing], zone)
            dimension = shapely.get_dimensions(shapes)
            weight = shapely.get_num_coordinates(inside) / shapely.get_num_coordinates(shapes)
            lines, areas = dimension == 1, dimension == 2
            weight[lines] = ground.lengths_m(inside[lines])
            weight[areas] = ground.shares(inside[areas], shapes[areas])
            none = np.zeros(len(features), dtype=int)
            spans = Spans(features, none, none + 1, weight).where(weight > 1e-12)
            if len(spans.feature):
                nothing = unknown(1)
                cell = WetCells(nothing, nothing, nothing, nothing, nothing, np.full(1, code, dtype=np.uint8))
                self.gather((0, [self._reduce(spans, cell)]))


def may_meet(flood: Flood, shapes: np.ndarray, bounds: np.ndarray | None = None) -> np.ndarray:
    """Which shapes' boxes meet the flood's."""
    west, south, east, north = flood.outline.bounds
    x0, y0, x1, y1 = (shapely.bounds(shapes) if bounds is None else bounds).T
    return (x0 <= east) & (x1 >= west) & (y0 <= north) & (y1 >= south)


def _cover(spans: Spans) -> tuple[np.ndarray, float]:
    """The features on any cell that is covered more than once, and how many cells are covered at all."""
    if spans.cover is None:
        return spans.feature[:0], 0.0
    # Along the wet cells, the cover changes only where a span starts or ends.
    turns = np.zeros(spans.end.max() + 1, dtype=bool)
    turns[spans.start] = turns[spans.end] = True
    places, number = np.flatnonzero(turns), np.empty(len(turns), dtype=np.int32)
    number[places] = np.arange(len(places))
    first, last = number[spans.start], number[spans.end]
    steps = np.bincount(np.concatenate([first, last]), np.concatenate([spans.cover, -spans.cover]))
    cover, cells = np.cumsum(steps[:-1]), np.diff(places)
    if not (twice := cover > 1.001).any():
        return spans.feature[:0], float((cover * cells).sum())
    before = np.append(0, np.cumsum(twice))
    return spans.feature[before[last] > before[first]], float((np.minimum(cover, 1) * cells).sum())


def _by_label(spans: Spans, labels: np.ndarray) -> np.ndarray:
    """Cuts the spans where the label changes."""
    bounds = np.concatenate([[0], np.flatnonzero(labels[1:] != labels[:-1]) + 1, [len(labels)]])
    first = np.searchsorted(bounds, spans.start, "right") - 1
    run, span = ranges(first, np.searchsorted(bounds, spans.end) - first)
    cells = np.minimum(spans.end[span], bounds[run + 1]) - np.maximum(spans.start[span], bounds[run])
    return summed_by_pair(spans.feature[span], labels[bounds[run]], cells * spans.weight[span])


def summed_by_pair(features: np.ndarray, labels: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """As three rows, in the order of the features and then of the labels."""
    if not len(features):
        return np.zeros((3, 0))
    least, count = int(labels.min()), int(np.ptp(labels)) + 1
    keys, at = np.unique(
        features.astype(np.int64) * count + (labels.astype(np.int64) - least), return_inverse=True
    )
    return np.array([keys // count, keys % count + least, np.bincount(at, amounts)])


def overlay(flood: Flood, tallies: Sequence[Tally], run: Run, others: Sequence[Visitor] = ()) -> Extent:
    """Fills the tallies in one pass over the flood. Other visitors join that pass where it has grids."""
    if isinstance(flood, PolygonFlood):
        for done, tally in enumerate(tallies):
            run.progress(done / len(tallies))
            tally.clip(flood, run)
        return flood.extent
    return flood.walk([*tallies, *others], run)
