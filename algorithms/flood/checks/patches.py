"""Groups a grid's cells into connected patches, a window at a time, keeping little but the windows' rims."""

from typing import NamedTuple

import numpy as np

from ...inputs.grid import Grid, Window, ranges

MOST_KEPT = 100


class Runs(NamedTuple):
    """Stretches of cells along rows, in the order of the cells. Positions are the whole grid's."""

    row: np.ndarray
    start: np.ndarray
    end: np.ndarray  # one past the last column


class Found(NamedTuple):
    """The patches of one window."""

    table: np.ndarray  # rows of: cells, greatest value, and that value's column and row
    is_open: np.ndarray  # It touches the window's rim, so it may go on beyond.
    rim: Runs
    rim_patch: np.ndarray  # each rim run's place among the open patches


def _joined(runs: Runs, width: int, links: np.ndarray | None = None) -> np.ndarray:
    """A patch number for each run. Runs join where they touch, even at a corner, or share a number in `links`."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    stride, count = width + 2, len(runs.row)
    starts, ends = runs.row * stride + runs.start, runs.row * stride + runs.end
    first = np.searchsorted(ends, starts + stride)
    below = np.maximum(np.searchsorted(starts, ends + stride, "right") - first, 0)
    pairs = [ranges(first, below)]
    beside = np.flatnonzero(ends[:-1] == starts[1:])
    pairs.append((beside, beside + 1))
    if links is not None:
        pairs.append((np.arange(count), count + links))
    one, other = map(np.concatenate, zip(*pairs, strict=True))
    size = max(count, int(other.max(initial=0)) + 1)
    graph = coo_matrix((np.ones(len(one), dtype=bool), (one, other)), (size, size))
    return connected_components(graph, directed=False)[1][:count]


def _greatest_of_each(patch: np.ndarray, values: np.ndarray) -> np.ndarray:
    order = np.lexsort((-values, patch))
    return order[np.flatnonzero(np.diff(patch[order], prepend=-1))]


def find_patches(
    window: Window, index: np.ndarray, values: np.ndarray, all_open: bool = False
) -> Found | None:
    """`index` are flat and rising cells of the window, and `values` theirs."""
    if not len(index):
        return None
    is_first = np.append(True, np.diff(index) != 1)
    row_starts = np.searchsorted(index, np.arange(window.height) * window.width)
    is_first[row_starts[row_starts < len(index)]] = True
    firsts = np.flatnonzero(is_first)
    lengths = np.diff(firsts, append=len(index))
    row, start = np.divmod(index[firsts].astype(np.int64), window.width)
    patch = _joined(Runs(row, start, start + lengths), window.width)
    peaks = np.maximum.reduceat(values, firsts)
    best = _greatest_of_each(patch, peaks)
    offsets, owner = ranges(np.zeros_like(best), lengths[best])
    along = offsets[_greatest_of_each(owner, values[firsts[best][owner] + offsets])]
    table = np.column_stack(
        [np.bincount(patch, lengths), peaks[best], window.col + start[best] + along, window.row + row[best]]
    )
    on_rim = (
        (row == 0) | (row == window.height - 1) | (start == 0) | (start + lengths == window.width) | all_open
    )
    is_open = np.bincount(patch[on_rim], minlength=len(best)) > 0
    rim = Runs(row[on_rim] + window.row, start[on_rim] + window.col, (start + lengths)[on_rim] + window.col)
    return Found(table, is_open, rim, (np.cumsum(is_open) - 1)[patch[on_rim]])


class Patches:
    """Counts all patches of at least `least_cells`, and keeps the largest."""

    def __init__(self, grid: Grid, least_cells: int = 1) -> None:
        self._width, self._least_cells = grid.width, least_cells
        self.count = self.cells = 0
        self.largest = np.empty((0, 4))  # as `Found.table`, largest first
        self._open: list[np.ndarray] = []
        self._rims: list[np.ndarray] = []
        self._open_count = 0

    def add(self, found: Found | None) -> None:
        if found:
            self._keep(found.table[~found.is_open])
            self._open.append(found.table[found.is_open])
            self._rims.append(np.stack([*found.rim, found.rim_patch + self._open_count]))
            self._open_count += len(self._open[-1])

    def _keep(self, table: np.ndarray) -> None:
        table = table[table[:, 0] >= self._least_cells]
        self.count, self.cells = self.count + len(table), self.cells + int(table[:, 0].sum())
        both = np.vstack([self.largest, table])
        self.largest = both[np.argsort(-both[:, 0], kind="stable")[: MOST_KEPT + 1]]

    def _rim(self) -> tuple[Runs, np.ndarray]:
        rims = np.hstack(self._rims)
        row, start, end, patch = rims[:, np.lexsort(rims[1::-1])]
        return Runs(row, start, end), patch

    def holds(self, col: np.ndarray, row: np.ndarray) -> np.ndarray:
        """Which of these cells on the rims of windows are in a patch. Ask before `close`."""
        runs, stride = self._rim()[0], self._width + 2
        at = np.searchsorted(runs.row * stride + runs.start, row * stride + col, "right") - 1
        return (at >= 0) & (runs.row[at] == row) & (col < runs.end[at])

    def close(self) -> None:
        """Joins the patches that windows cut apart."""
        if self._open_count:
            (runs, part), table = self._rim(), np.vstack(self._open)
            patch = np.empty(len(table), np.intp)
            patch[part] = _joined(runs, self._width, part)
            whole = table[_greatest_of_each(patch, table[:, 1])]
            whole[:, 0] = np.bincount(patch, table[:, 0])
            self._keep(whole)
        self._open, self._rims, self._open_count = [], [], 0
