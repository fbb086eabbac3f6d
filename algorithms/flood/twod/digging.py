"""The cheapest ways across a piece of ground, from its middle cell."""

import math

import numpy as np

MOVES = [(i, j, math.hypot(i, j)) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j]
_TIE = 1e-4  # of a step's cost. A smaller difference is rounding.


class Digs:
    """`costs` are for crossing each cell, and not finite where it cannot be entered. Ways stop at `ends`."""

    def __init__(self, costs: np.ndarray, ends: np.ndarray | None = None) -> None:
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import dijkstra

        self._side = side = len(costs)
        index = np.arange(costs.size, dtype=np.int32).reshape(costs.shape)
        padded = np.pad(costs, 1, constant_values=np.inf)
        targets, weights = np.empty((side, side, len(MOVES)), np.int32), np.empty((side, side, len(MOVES)))
        for move, (i, j, length) in enumerate(MOVES):
            beside = padded[1 + i : 1 + i + side, 1 + j : 1 + j + side]
            is_open = np.isfinite(beside) if ends is None else np.isfinite(beside) & ~ends
            targets[..., move] = index + is_open * (i * side + j)
            weights[..., move] = np.where(is_open, beside * length, 1)
        starts = np.arange(costs.size + 1) * len(MOVES)
        graph = csr_matrix((weights.ravel(), targets.ravel(), starts), (costs.size, costs.size))
        self.totals = dijkstra(graph, indices=costs.size // 2).reshape(costs.shape)
        self._costs, self._ends = costs, ends

    def way_to(self, end: int) -> np.ndarray:
        """The cells from the middle one to a flat index, as rows and columns counted from the middle.

        Of equally cheap steps it takes the one from nearest the middle. SciPy's own choice differs between releases.
        """
        middle, way = self._side // 2, [divmod(end, self._side)]
        while 0 < self.totals[way[-1]] < math.inf:
            (row, col), cost = way[-1], float(self._costs[way[-1]])
            steps = {
                (row + i, col + j): self.totals[row + i, col + j] + cost * length
                for i, j, length in MOVES
                if self._leads_on(row + i, col + j) and self.totals[row + i, col + j] < self.totals[row, col]
            }
            least = min(steps.values())
            tied = [cell for cell, total in steps.items() if total <= least + _TIE * cost]
            way.append(min(tied, key=lambda cell: math.dist(cell, (middle, middle))))
        return np.array(way[::-1]) - middle

    def _leads_on(self, row: int, col: int) -> bool:
        is_inside = 0 <= row < self._side and 0 <= col < self._side
        return is_inside and (self._ends is None or not self._ends[row, col])


def beside(mask: np.ndarray, cells: int = 1) -> np.ndarray:
    """The mask and what lies within so many cells of it."""
    from scipy.ndimage import maximum_filter

    return maximum_filter(mask, 2 * cells + 1)


def chainage(cells: np.ndarray) -> np.ndarray:
    """The distance along a way to each of its cells, in cells."""
    return np.concatenate([[0], np.cumsum(np.hypot(*np.diff(cells, axis=0).T))])


def line_cells(points: np.ndarray) -> np.ndarray:
    """The cells along a line whose corners are given in rows and columns. Each touches the next."""
    lengths = chainage(points)
    at = np.linspace(0, lengths[-1], 2 * math.ceil(lengths[-1]) + 1)
    cells = np.column_stack([np.rint(np.interp(at, lengths, axis)) for axis in points.T]).astype(np.intp)
    return cells[np.append(True, np.diff(cells, axis=0).any(axis=1))]
