"""Lines of equal arrival, at round times."""

from collections.abc import Sequence

import numpy as np
import shapely

from ..flood.sketch import Sketch
from ..inputs.grid import Grid, Window
from ..output.layers import ResultLayer
from ..output.map_view import resampled
from ..output.styles import SOONEST_FIRST, Class, Style

LINE_STYLE = Style("", [Class("Arrival after the failure", SOONEST_FIRST[0], size=0.35)], label_field="label")
_ROUND_MINUTES = np.array(
    [1, 2, 3, 5, 10, 15, 20, 30, 45, 60, 90, 120, 180, 240, 360, 480, 720, 1440, 2880, 5760]
)


def time_in_words(minutes: float) -> str:
    return f"{minutes:g} min" if minutes < 120 else f"{minutes / 60:g} h"


def _round_times(minutes: np.ndarray, shares: Sequence[float]) -> list[float]:
    """Those nearest to the times by which these shares of the cells are wet."""
    minutes = minutes[np.isfinite(minutes)]
    if not len(minutes):
        return []
    wanted = np.log(np.maximum(np.quantile(minutes, shares), 0.5))
    return np.unique(_ROUND_MINUTES[np.abs(np.log(_ROUND_MINUTES) - wanted[:, None]).argmin(axis=1)]).tolist()


def main_times(sketch: Sketch) -> list[float]:
    """Those that part the flood into bands of about equal area. None where no arrival is known."""
    return _round_times(sketch.arrival_min[:: 1 + len(sketch) // 50_000], [0.06, 0.25, 0.5, 0.72, 0.92])


def arrival_lines(sketch: Sketch, grid: Grid, levels: Sequence[float] | None = None) -> ResultLayer:
    """Traced on `grid`, the longest first, without the scraps that a rough edge leaves.

    Without `levels`, the times suit the part of the flood that the grid holds.
    """
    from contourpy import contour_generator  # It comes with matplotlib.

    times = on_grid(sketch, sketch.arrival_min, grid, np.nan, smooth=True)
    contours = contour_generator(z=np.ma.masked_invalid(times), line_type="Separate")
    found = [
        (line, level)
        for level in levels or _round_times(times, [0.15, 0.5, 0.85])
        for line in contours.lines(level)
        if len(line) > (40 if (line[0] == line[-1]).all() else 6)
    ]
    found.sort(key=lambda each: -len(each[0]))
    return ResultLayer(
        "arrival_lines",
        "Lines of equal arrival",
        {
            "arrive_min": np.array([level for _, level in found], dtype=float),
            "label": np.array([time_in_words(level) for _, level in found], dtype=object),
        },
        grid.shapes_to_map(np.array([shapely.LineString(line + 0.5) for line, _ in found], dtype=object)),
        grid.crs,
        LINE_STYLE,
        {"arrive_min": "Arrival (minutes after failure)", "label": "Arrival"},
        {"label": "text"},
        dimension_if_empty=1,
    )


def on_grid(sketch: Sketch, values: np.ndarray, grid: Grid, dry: float, smooth: bool = False) -> np.ndarray:
    """Where several cells share a pixel, any one that is wet gives it its value, so no thin stream is lost."""
    own = sketch.grid
    cols, rows = own.to_cells(*shapely.get_coordinates(grid.outline).T)
    left, top = max(0, int(cols.min()) - 1), max(0, int(rows.min()) - 1)
    width, height = min(own.width, int(cols.max()) + 2) - left, min(own.height, int(rows.max()) + 2) - top
    by = max(1, int(np.ceil(np.sqrt(grid.cell_area / own.cell_area) - 0.2)))
    dense = np.full((max(1, -(-height // by)), max(1, -(-width // by))), dry, dtype=values.dtype)
    row, col = sketch.row - top, sketch.col - left
    if not (is_inside := (row >= 0) & (row < height) & (col >= 0) & (col < width)).all():
        row, col, values = row[is_inside], col[is_inside], values[is_inside]
    dense.put(row // by * np.intp(dense.shape[1]) + col // by, values)
    x0, a, b, y0, d, e = own.part(Window(left, top, width, height)).transform
    coarse = Grid(dense.shape[1], dense.shape[0], (x0, a * by, b * by, y0, d * by, e * by), own.crs)
    return resampled(dense, coarse, grid, dry, smooth)
