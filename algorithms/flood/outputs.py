"""Writes the grids of a flood, each stating its unit so that it leads straight into an assessment."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from ..inputs.grid import Grid, Window
from ..inputs.rasters import NODATA, writing_raster
from ..inputs.units import Units
from .opening import MADE_ITEM, NOTE_ITEM, REVIEW_ITEM, SOLVED

# Each grid's unit, and the power of length in it.
GRIDS = {
    "depth": ("{}", 1),
    "velocity": ("{}/s", 1),
    "dv": ("{}2/s", 2),
    "arrival": ("minutes", 0),
    "duration": ("minutes", 0),
    "rise_rate": ("{}/h", 1),
}
_SOONEST_MIN = 1e-3  # A flood's reader takes an arrival of 0 as unknown.

WriteCells = Callable[[Window, np.ndarray, Mapping[str, np.ndarray]], None]


@contextmanager
def writing_flood(
    paths: Mapping[str, Path],
    grid: Grid,
    units: Units,
    note: str = "",
    review: Sequence[str] = (),
    made: str = SOLVED,
) -> Iterator[WriteCells]:
    """`paths` go by the names in GRIDS. Gives a function of a window, its wet mask, and those cells' values in SI."""
    with ExitStack() as stack:
        writers = {}
        for name, path in paths.items():
            unit = units.key if name == "depth" else GRIDS[name][0].format(units.symbol)
            metadata = {"UNITS": unit, MADE_ITEM: made} | ({NOTE_ITEM: note} if note else {})
            writers[name] = stack.enter_context(writing_raster(path, grid, metadata=metadata))

        def write(window: Window, wet: np.ndarray, cells: Mapping[str, np.ndarray]) -> None:
            for name, writer in writers.items():
                found = np.maximum(cells[name], _SOONEST_MIN) if name == "arrival" else cells[name]
                values = np.full(wet.shape, NODATA, np.float32)
                values[wet] = np.where(np.isnan(found), NODATA, found / units.metres ** GRIDS[name][1])
                writer.write(window, values)

        yield write
        if review and "depth" in writers:  # It may have grown meanwhile.
            writers["depth"].state(REVIEW_ITEM, "\n".join(review))
