"""Reads a terrain without the fill values that it does not declare, and closes its narrow gaps."""

from collections import Counter
from itertools import product

import numpy as np

from ..methods import constants
from ..run import Run
from ..words import counted, figure
from .grid import Window
from .ground import CellSizes
from .rasters import Raster, RasterSource, as_elevations

_FILLS = (0.0, -999.0)
_TILE, _MARGIN = 256, 32  # Fill is judged tile by tile, so that it does not depend on who reads what.
_ENOUGH_RIM = 1000  # cells
_SIDES = ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1]))


class TerrainRaster(Raster):
    """Every reading gives NaN for a patch of exactly 0 or -999 that most of its rim meets in a cliff.

    Real ground at sea level shoals, and stays. `metres` is the length of the elevations' unit.
    """

    def __init__(self, source: RasterSource, run: Run | None = None, metres: float = 1.0) -> None:
        super().__init__(source, run)
        self.metres = metres
        self._masks: dict[tuple[int, int], np.ndarray] = {}
        self._fills: dict[tuple[int, int, float], int] = {}
        self._is_mostly_fill: dict[float, bool] = {}
        self._closed: dict[Window, int] = {}

    def read(self, window: Window, *, positive: bool = False) -> np.ndarray:
        values = as_elevations(super().read(window))
        if not any((values == fill).any() for fill in _FILLS):
            return values
        cols = range(window.col // _TILE, (window.col + window.width - 1) // _TILE + 1)
        rows = range(window.row // _TILE, (window.row + window.height - 1) // _TILE + 1)
        masks = {key: np.unpackbits(self._mask(*key)).reshape(_TILE, _TILE) for key in product(cols, rows)}
        is_fill = np.block([[masks[col, row] for col in cols] for row in rows])
        is_fill = is_fill[window.row % _TILE :, window.col % _TILE :][: window.height, : window.width]
        values[is_fill > 0] = np.nan
        return values

    def read_closed(self, window: Window) -> np.ndarray:
        """As `read`, with each gap of a few cells spanned by a straight slope between its sides."""
        widest = int(constants("terrains")["widest_gap_cells"])
        outer, inner = self._around(window, widest)
        values = self.read(outer)
        if not (blank := np.isnan(values[inner])).any():
            return values[inner]
        (across, width), (down, height) = _spanned(values), (part.T for part in _spanned(values.T))
        spans = np.where(width <= height, across, down)
        values = np.where(np.isnan(values) & (np.minimum(width, height) <= widest), spans, values)[inner]
        self._closed[window] = int((blank & ~np.isnan(values)).sum())
        return values

    def review(self, run: Run) -> None:
        """Names what was repaired in all that has been read."""
        fills: Counter[float] = Counter()
        for (_, _, fill), count in self._fills.items():
            fills[fill] += count
        for fill, count in (+fills).items():
            run.warn(
                f'"{self.name}" has {counted(count, "cell")} of exactly {figure(fill)} that meet the ground '
                "round them in a cliff. They were taken as having no data.",
                "terrain",
            )
        if count := sum(self._closed.values()):
            run.warn(
                f'"{self.name}" has narrow gaps with no data. The ground was carried across them, '
                f"in {counted(count, 'cell')}.",
                "terrain",
            )

    def _around(self, window: Window, margin: int) -> tuple[Window, tuple[slice, slice]]:
        """The window with a margin, and its place in that."""
        left, top = max(window.col - margin, 0), max(window.row - margin, 0)
        right = min(window.col + window.width + margin, self.grid.width)
        bottom = min(window.row + window.height + margin, self.grid.height)
        col, row = window.col - left, window.row - top
        inner = np.s_[row : row + window.height, col : col + window.width]
        return Window(left, top, right - left, bottom - top), inner

    def _cliffs(self, values: np.ndarray, fill: float) -> tuple[np.ndarray, np.ndarray]:
        """For each side where a cell of `fill` meets other ground: the cell's flat index, and if it is a cliff."""
        c, middle = constants("terrains"), (np.array(self.grid.width / 2), np.array(self.grid.height / 2))
        cell_m = float(np.sqrt(CellSizes(self.grid, self.name).area_m2(*middle)))
        cliff = max(c["least_cliff_m"], c["least_cliff_slope"] * cell_m) / self.metres
        is_ground = ~np.isnan(values) & ~np.isin(values, _FILLS)
        index, cells, steps = np.arange(values.size).reshape(values.shape), [], []
        for here, there in (*_SIDES, *(pair[::-1] for pair in _SIDES)):
            meets = (values[here] == fill) & is_ground[there]
            cells.append(index[here][meets])
            steps.append(np.abs(values[there][meets] - fill))
        return np.concatenate(cells), np.concatenate(steps) > cliff

    def _mask(self, col: int, row: int) -> np.ndarray:
        from scipy.ndimage import label

        if (col, row) not in self._masks:
            left, top = col * _TILE, row * _TILE
            tile = Window(left, top, min(_TILE, self.grid.width - left), min(_TILE, self.grid.height - top))
            outer, inner = self._around(tile, _MARGIN)
            values, mask = as_elevations(super().read(outer)), np.zeros((_TILE, _TILE), bool)
            for fill in (fill for fill in _FILLS if (values[inner] == fill).any()):
                patches, count = label(values == fill)
                cells, is_cliff = self._cliffs(values, fill)
                rim, cliffs = (np.bincount(patches.ravel()[cells], w, count + 1) for w in (None, is_cliff))
                is_fill = cliffs > rim / 2
                if not rim[1:].all():
                    is_fill[1:][rim[1:] == 0] = self._is_fill_elsewhere(fill)
                found = is_fill[patches[inner]]
                mask[: tile.height, : tile.width] |= found
                self._fills[col, row, fill] = int(found.sum())
            self._masks[col, row] = np.packbits(mask)
        return self._masks[col, row]

    def _is_fill_elsewhere(self, fill: float) -> bool:
        """For the inside of a patch too large to show its rim."""
        if fill not in self._is_mostly_fill:
            rim = cliffs = 0
            for window in self.windows():
                values = as_elevations(super().read(self._around(window, 1)[0]))
                if (values == fill).any():
                    is_cliff = self._cliffs(values, fill)[1]
                    rim, cliffs = rim + len(is_cliff), cliffs + int(is_cliff.sum())
                if rim >= _ENOUGH_RIM:
                    break
            self._is_mostly_fill[fill] = cliffs > rim / 2 if rim else fill != 0
        return self._is_mostly_fill[fill]


def _spanned(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Along each row: the straight slope over each gap, and the gap's width, which is infinite if it is open."""
    at, known, size = np.arange(values.shape[1]), ~np.isnan(values), values.shape[1]
    before = np.maximum.accumulate(np.where(known, at, -1), axis=1)
    after = np.minimum.accumulate(np.where(known, at, size)[:, ::-1], axis=1)[:, ::-1]
    first, last = (np.take_along_axis(values, end.clip(0, size - 1), 1) for end in (before, after))
    slope = first + (last - first) * (at - before) / np.maximum(after - before, 1)
    return slope.astype(values.dtype), np.where((before < 0) | (after == size), np.inf, after - before - 1)
