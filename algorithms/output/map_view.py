"""The piece of ground that a map shows, and the pictures that lie under its layers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ..inputs.grid import Grid, Window
from ..inputs.ground import Flattening, Ground, inverted, turned
from ..inputs.rasters import Raster, as_elevations

Bounds = Sequence[float]  # west, south, east, north
_LEAST_ACROSS_M = 100
_PAPER = (247, 246, 242)


@dataclass(frozen=True)
class BaseMap:
    """`draw` takes a CRS, bounds in it, a width and a height, and gives rows of RGBA bytes."""

    draw: Callable[[str, Bounds, int, int], np.ndarray]
    credit: str


@dataclass(frozen=True)
class View:
    """True to scale at its centre, whatever the CRS."""

    crs: str
    plane: Flattening  # whose origin is the centre
    metres: float  # in a pixel
    width: int
    height: int

    @classmethod
    def at(cls, crs: str, centre: Sequence[float], metres: float, width: int, height: int) -> "View":
        return cls(crs, Ground(crs).flattening_at(*centre), metres, width, height)

    @classmethod
    def around(cls, crs: str, bounds: Bounds, width: int, least_height: int, most_height: int) -> "View":
        plane = Ground(crs).flattening_at((bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2)
        across, up = 2.3 * np.maximum(plane(shapely.box(*bounds)).bounds[2:], _LEAST_ACROSS_M / 2)
        height = int(np.clip(width * up / across, least_height, most_height))
        return cls(crs, plane, max(across / width, up / height), width, height)

    @cached_property
    def matrix(self) -> np.ndarray:
        """Takes columns of x, y and 1 in the CRS to pixels from the top left corner."""
        turn = (self.plane.matrix * [1, -1] / self.metres).T
        shift = np.array([self.width, self.height]) / 2 - turn @ self.plane.origin
        return np.vstack([np.column_stack([turn, shift]), [0, 0, 1]])

    def to_pixels(self, points: np.ndarray) -> np.ndarray:
        return turned(points, self.matrix[:2, :2].T) + self.matrix[:2, 2]

    def grid(self, pixels: int = 1) -> Grid:
        """Whose cells are squares of so many pixels."""
        (a, b), (d, e) = turn = inverted(self.matrix[:2, :2])
        x0, y0 = -turn @ self.matrix[:2, 2]
        transform = (x0, a * pixels, b * pixels, y0, d * pixels, e * pixels)
        return Grid(-(-self.width // pixels), -(-self.height // pixels), transform, self.crs)

    @cached_property
    def bounds(self) -> Bounds:
        return self.grid().outline.bounds

    def meets(self, bounds: np.ndarray) -> np.ndarray:
        """Which rows of bounds reach into it."""
        west, south, east, north = self.bounds
        return (
            (bounds[:, 0] <= east)
            & (bounds[:, 2] >= west)
            & (bounds[:, 1] <= north)
            & (bounds[:, 3] >= south)
        )


def resampled(
    values: np.ndarray, source: Grid, target: Grid, outside: Any = 0, smooth: bool = False
) -> np.ndarray:
    """Bytes, 32-bit floats or colours, from one grid to another of the same CRS."""
    from PIL import Image

    (col, to_right, below), (row, down_right, down) = source.to_cells(
        *target.to_map(np.array([0.0, 1, 0]), np.array([0.0, 0, 1]))
    )
    steps = (to_right - col, below - col, col, down_right - row, down - row, row)
    method = Image.BILINEAR if smooth else Image.NEAREST
    size = (target.width, target.height)
    return np.asarray(Image.fromarray(values).transform(size, Image.AFFINE, steps, method, fillcolor=outside))


def backdrop(view: View, terrain: Raster | None, base_map: BaseMap | None) -> tuple[Any, str]:
    """A picture of the base map, else of the terrain's shading, else of plain paper; and a word on which."""
    from PIL import Image

    paper = Image.new("RGB", (view.width, view.height), _PAPER)
    if base_map and (drawn := _base(view, base_map))[..., 3].any():
        faded = Image.fromarray(drawn[..., 3]).point(lambda alpha: 0.75 * alpha)
        paper.paste(Image.fromarray(drawn).convert("RGB"), mask=faded)
        return paper, f"Base map: {base_map.credit}."
    if terrain is None:
        return paper, ""
    if (shade := _hillshade(view, terrain)) is None:
        return paper, f'"{terrain.name}" has no ground here.'
    light = Image.fromarray(shade).resize(paper.size, Image.BILINEAR)
    bands = [light.point(lambda value, most=most: value * most // 255) for most in _PAPER]
    return Image.merge("RGB", bands), f'Relief from "{terrain.name}".'


def _base(view: View, base_map: BaseMap) -> np.ndarray:
    west, south, east, north = view.bounds
    size = min((east - west) / view.width, (north - south) / view.height)
    width, height = round((east - west) / size), round((north - south) / size)
    drawn = base_map.draw(view.crs, (west, north - height * size, west + width * size, north), width, height)
    grid = Grid(width, height, (west, size, 0, north, 0, -size), view.crs)
    return resampled(drawn, grid, view.grid(), smooth=True)


def _hillshade(view: View, terrain: Raster) -> np.ndarray | None:
    """Lit from the top left, with the slopes scaled to the view's own, so that flat land shows its shape too."""
    from scipy.ndimage import gaussian_filter

    grid = view.grid(3)
    whole, cells = Window(0, 0, grid.width, grid.height), np.arange(grid.width * grid.height)
    ground = as_elevations(terrain.read_on(grid, whole, cells, smooth=True)).reshape(grid.height, grid.width)
    down, across = np.gradient(gaussian_filter(ground, 0.8))
    lit = down + across
    if np.isnan(lit).all():
        return None
    steep = max(float(np.nanpercentile(np.abs(lit), 97)), 0.08 * 3 * view.metres)
    return np.nan_to_num(np.clip(226 + 48 * np.tanh(0.7 * lit / steep), 0, 255), nan=255).astype(np.uint8)
