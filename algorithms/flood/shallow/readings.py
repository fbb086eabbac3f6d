"""What a flood tells of itself. Cells come as lists, since they may be a small part of the terrain."""

from dataclasses import dataclass

import numpy as np

from ...inputs.grid import Window


@dataclass(frozen=True)
class Balance:
    start_m3: float
    inflow_m3: float
    left_m3: float  # through open edges
    held_m3: float

    @property
    def error(self) -> float:
        """The water made or lost, as a share of all that there has been."""
        given_m3 = self.start_m3 + self.inflow_m3
        return abs(self.held_m3 + self.left_m3 - given_m3) / given_m3 if given_m3 else 0.0


@dataclass(frozen=True)
class Cells:
    rows: np.ndarray
    cols: np.ndarray

    @property
    def window(self) -> Window:
        """The least that holds them."""
        if not len(self.rows):
            return Window(0, 0, 0, 0)
        col, row = int(self.cols.min()), int(self.rows.min())
        return Window(col, row, int(self.cols.max()) + 1 - col, int(self.rows.max()) + 1 - row)

    def spread(
        self, values: np.ndarray, window: Window | None = None, elsewhere: float = np.nan
    ) -> np.ndarray:
        """A grid of one value for each cell."""
        window = window or self.window
        rows, cols = self.rows - window.row, self.cols - window.col
        within = (rows >= 0) & (rows < window.height) & (cols >= 0) & (cols < window.width)
        grid = np.full((window.height, window.width), elsewhere, np.float32)
        grid[rows[within], cols[within]] = values[within]
        return grid


@dataclass(frozen=True)
class Water(Cells):
    """The cells that hold water at one instant."""

    bed_m: np.ndarray
    depth_m: np.ndarray
    east_m_s: np.ndarray
    south_m_s: np.ndarray


@dataclass(frozen=True)
class Reached(Cells):
    """The cells that have been deeper than the least depth."""

    bed_m: np.ndarray
    start_m: np.ndarray
    values: dict[str, np.ndarray]  # named and measured as in peaks.Tile: minutes, and a rise in m/h

    def grid(self, name: str, window: Window | None = None) -> np.ndarray:
        return self.spread(self.values[name], window)


@dataclass(frozen=True)
class Exits(Cells):
    """The last cells through which water left. One that lost it on two sides comes twice."""

    volume_m3: np.ndarray
    is_nodata: np.ndarray  # or else the terrain's own edge


@dataclass(frozen=True)
class Activity:
    """Whether the flood has died away or still spreads."""

    flooded_m2: float  # where the water has arrived
    last_arrival_s: float
    rising_m2: float  # at its peak, and still rising
    moving_m3: float
    outflow_m3_s: float
