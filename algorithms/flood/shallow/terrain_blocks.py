"""The terrain, read in blocks as the water nears them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...inputs.grid import Window

_BITS = 7
BLOCK = 1 << _BITS
_HIGHEST_M = 1e6  # well short of the rise that stands for a wall
# A cell's key holds its row and its column, each counted from a block before the terrain begins.
EAST, SOUTH = 1, 1 << 32


@dataclass(frozen=True)
class Ground:
    """The cells of one window. Row 0 is the north."""

    bed_m: np.ndarray  # NaN for nodata
    manning_n: np.ndarray | float
    depth_m: np.ndarray | None = None  # at the start
    is_wall: np.ndarray | None = None


@dataclass(frozen=True)
class Terrain:
    read: Callable[[Window], Ground]
    shape: tuple[int, int]  # rows and columns
    cell_m: float
    open_edges: bool = True  # whether water leaves at the edge and at nodata, or meets a wall
    cell_height_m: float | None = None  # if the cells are not square

    @classmethod
    def of(
        cls, ground: Ground, cell_m: float, open_edges: bool = True, cell_height_m: float | None = None
    ) -> "Terrain":
        """A terrain that is already in memory."""

        def read(window: Window) -> Ground:
            part = np.s_[window.row : window.row + window.height, window.col : window.col + window.width]
            return Ground(*(each[part] if np.ndim(each) else each for each in vars(ground).values()))

        return cls(read, ground.bed_m.shape, cell_m, open_edges, cell_height_m)

    @property
    def sides_m(self) -> tuple[float, float]:
        return self.cell_m, self.cell_height_m or self.cell_m

    @property
    def window(self) -> Window:
        return Window(0, 0, self.shape[1], self.shape[0])

    def holds(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        return (rows >= 0) & (rows < self.shape[0]) & (cols >= 0) & (cols < self.shape[1])


def keys_of(rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
    return (np.asarray(rows, np.int64) + BLOCK) * SOUTH + (np.asarray(cols, np.int64) + BLOCK)


def rows_and_cols(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return (keys >> 32) - BLOCK, (keys & (SOUTH - 1)) - BLOCK


class Blocks:
    """What has been read, as flat arrays. The bed is NaN where water leaves, and infinite at a wall."""

    def __init__(self, terrain: Terrain, start: Window | None) -> None:
        self.terrain, self._start = terrain, start
        self._across = terrain.shape[1] // BLOCK + 3
        self._slots = np.zeros((terrain.shape[0] // BLOCK + 3) * self._across, np.int32)  # 0 until read
        self._count = 1
        self.bed_m = np.zeros(0)
        self.manning_n, self.start_m = np.zeros((2, 0), np.float32)
        self.is_stepped = np.zeros(0, bool)
        self.mark = np.zeros(0, np.int32)  # for whoever searches the cells

    def find(self, keys: np.ndarray) -> np.ndarray:
        """The cells' places in the arrays, which this may replace with longer ones."""
        blocks = (keys >> (32 + _BITS)) * self._across + ((keys & (SOUTH - 1)) >> _BITS)
        slots = self._slots[blocks]
        if not slots.all():
            for block in np.unique(blocks[slots == 0]):
                self._read(int(block))
            slots = self._slots[blocks]
        within = ((keys >> (32 - _BITS)) & (BLOCK * (BLOCK - 1))) | (keys & (BLOCK - 1))
        return within + slots * np.int64(BLOCK**2)

    def starting_cells(self, check: Callable[[], None]) -> np.ndarray:
        """The keys of the cells that begin wet. A block without any is not kept."""
        found = [np.zeros(0, np.int64)]
        if (start := self._start) is not None:
            for row in range(start.row // BLOCK * BLOCK, start.row + start.height, BLOCK):
                for col in range(start.col // BLOCK * BLOCK, start.col + start.width, BLOCK):
                    check()
                    block = (row // BLOCK + 1) * self._across + col // BLOCK + 1
                    rows, cols = np.nonzero(self._read(block))
                    found.append(keys_of(rows + row, cols + col))
                    if not len(rows):
                        self._slots[block], self._count = 0, self._count - 1
        return np.concatenate(found)

    def _read(self, block: int) -> np.ndarray:
        """Returns the block's starting depth."""
        row, col = ((each - 1) * BLOCK for each in divmod(block, self._across))
        height, width = min(BLOCK, self.terrain.shape[0] - row), min(BLOCK, self.terrain.shape[1] - col)
        bed_m, manning_n, start_m = self._make_room()
        bed_m[:], manning_n[:], start_m[:] = np.nan if self.terrain.open_edges else np.inf, 0, 0
        if min(row, col) >= 0 and min(height, width) > 0:
            ground, part = self.terrain.read(Window(col, row, width, height)), np.s_[:height, :width]
            if ground.bed_m.shape != (height, width):
                raise ValueError("The ground does not have the shape of its window.")
            np.copyto(bed_m[part], ground.bed_m, where=np.isfinite(ground.bed_m))
            if ground.is_wall is not None:
                bed_m[part][ground.is_wall] = np.inf
            is_ground = np.isfinite(bed_m[part])
            np.copyto(manning_n[part], ground.manning_n, where=is_ground)
            if ground.depth_m is not None and (start := self._start) is not None:
                rows, cols = np.arange(height)[:, None] + row - start.row, np.arange(width) + col - start.col
                is_within = (rows >= 0) & (rows < start.height) & (cols >= 0) & (cols < start.width)
                np.copyto(start_m[part], ground.depth_m, where=is_ground & is_within & (ground.depth_m > 0))
            if np.abs(bed_m[part][is_ground]).max(initial=0) > _HIGHEST_M:
                raise ValueError("The ground holds a level that no terrain has. Is its nodata value missing?")
            if not (np.isfinite(manning_n + start_m).all() and manning_n.min() >= 0):
                raise ValueError("Manning's n and the starting depth must be finite, and not negative.")
        self._slots[block] = self._count
        self._count += 1
        return start_m

    def _make_room(self) -> list[np.ndarray]:
        first, end = self._count * BLOCK**2, (self._count + 1) * BLOCK**2
        if end > len(self.bed_m):
            for name in ("bed_m", "manning_n", "start_m", "is_stepped", "mark"):
                old = getattr(self, name)
                setattr(self, name, np.zeros(2 * end, old.dtype))
                getattr(self, name)[: len(old)] = old
        return [each[first:end].reshape(BLOCK, BLOCK) for each in (self.bed_m, self.manning_n, self.start_m)]
