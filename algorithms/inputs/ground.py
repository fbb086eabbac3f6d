"""Lengths and areas on the ground, whatever the CRS."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ..run import InputError
from .gis import UNREACHED_GRID, GisError, gis
from .grid import Grid

# The defining constants of WGS 84.
_RADIUS_M = 6378137.0
_FLATTENING = 1 / 298.257223563
_LATTICE = 33
_TRUE_SCALE = 0.02  # Where areas on the map are this near the truth, their ratios need no correction.


def project(x: np.ndarray, y: np.ndarray, source: str, target: str) -> tuple[np.ndarray, np.ndarray]:
    if gis().same_crs(source, target):
        return x, y
    try:
        return gis().transform(source, target)(x, y)
    except GisError as error:
        names = " to ".join(gis().crs_info(crs).name for crs in (source, target))
        remedy = "Check each layer's CRS."
        if UNREACHED_GRID in str(error):
            remedy = (
                "PROJ is set to download its datum grids, and cannot reach them. Connect to the network, or "
                "set the environment variable PROJ_NETWORK to OFF and start again."
            )
        raise InputError(f"There is no way from {names}. {remedy}") from error


def project_shapes(shapes: np.ndarray, source: str, target: str) -> np.ndarray:
    if gis().same_crs(source, target):
        return shapes
    return shapely.transform(shapes, lambda at: np.column_stack(project(at[:, 0], at[:, 1], source, target)))


@dataclass(frozen=True)
class Flattening:
    """Turns shapes near one point into plane metres, in which buffers and nearest points are true."""

    origin: np.ndarray
    matrix: np.ndarray

    def __call__(self, shapes: Any) -> Any:
        return shapely.transform(shapes, self.points)

    def points(self, at: np.ndarray) -> np.ndarray:
        return turned(at - self.origin, self.matrix)

    def inverse(self, shapes: Any) -> Any:
        return shapely.transform(shapes, lambda at: turned(at, inverted(self.matrix)) + self.origin)


def turned(points: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """`points @ matrix`. That would wake the threads of BLAS, which then spin on the cores that ours need."""
    x, y = points[..., 0], points[..., 1]
    return np.stack([x * matrix[0, axis] + y * matrix[1, axis] for axis in (0, 1)], axis=-1)


def inverted(matrix: np.ndarray) -> np.ndarray:
    """Of two by two, and likewise without BLAS."""
    (a, b), (c, d) = matrix
    return np.array([[d, -b], [-c, a]]) / (a * d - b * c)


class Ground:
    """Measures in one CRS."""

    def __init__(self, crs: str) -> None:
        self.crs = crs
        self.info = gis().crs_info(crs)

    def in_space(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Points as rows of three coordinates in metres, between which straight distances are true."""
        x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        if not self.info.is_on_earth:
            return np.column_stack([x, y, np.zeros_like(x)]) * self.info.metres
        lon, lat = np.radians(project(x, y, self.crs, "EPSG:4326"))
        squashed = (1 - _FLATTENING) ** 2
        with np.errstate(invalid="ignore"):
            normal = _RADIUS_M / np.sqrt(1 - (1 - squashed) * np.sin(lat) ** 2)
            across = normal * np.cos(lat)
            return np.column_stack(
                [across * np.cos(lon), across * np.sin(lon), normal * squashed * np.sin(lat)]
            )

    def distance_m(self, x0: np.ndarray, y0: np.ndarray, x1: np.ndarray, y1: np.ndarray) -> np.ndarray:
        chord = np.linalg.norm(self.in_space(x1, y1) - self.in_space(x0, y0), axis=1)
        if not self.info.is_on_earth:
            return chord
        return 2 * _RADIUS_M * np.arcsin(np.minimum(1, chord / (2 * _RADIUS_M)))

    def axes_m(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The vectors in space of one unit of x and of y, at each point."""
        step = 1e-5 if self.info.is_geographic else 1 / self.info.metres  # about a metre
        here, along_x, along_y = np.split(
            self.in_space(np.concatenate([x, x + step, x]), np.concatenate([y, y, y + step])), 3
        )
        return (along_x - here) / step, (along_y - here) / step

    def flattening_at(self, x: float, y: float) -> "Flattening":
        along_x, along_y = (axis[0] for axis in self.axes_m(np.array([x]), np.array([y])))
        x_m = np.sqrt(along_x @ along_x)
        shear_m = along_x @ along_y / x_m
        y_m = np.sqrt(along_y @ along_y - shear_m**2)
        return Flattening(np.array([x, y]), np.array([[x_m, 0], [shear_m, y_m]]))

    def area_scale(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Square metres in one square unit of the CRS, at each point."""
        return np.linalg.norm(np.cross(*self.axes_m(x, y)), axis=1)

    def areas_m2(self, shapes: np.ndarray) -> np.ndarray:
        areas = np.nan_to_num(shapely.area(shapes))
        centres = shapely.get_coordinates(shapely.centroid(shapes[areas > 0]))
        areas[areas > 0] *= self.area_scale(centres[:, 0], centres[:, 1])
        return areas

    def shares(self, parts: np.ndarray, wholes: np.ndarray) -> np.ndarray:
        """Each part's share of the area of its whole, on the ground."""
        on_paper, on_ground = shapely.area(wholes), self.areas_m2(wholes)
        if self.info.is_geographic or np.any(
            np.abs(on_ground / on_paper / self.info.metres**2 - 1) > _TRUE_SCALE
        ):
            return self.areas_m2(parts) / on_ground
        return shapely.area(parts) / on_paper

    def lengths_m(self, lines: np.ndarray) -> np.ndarray:
        parts, owner = shapely.get_parts(lines, return_index=True)
        points, part = shapely.get_coordinates(parts, return_index=True)
        steps = np.linalg.norm(np.diff(self.in_space(points[:, 0], points[:, 1]), axis=0), axis=1)
        joined = part[1:] == part[:-1]
        return np.bincount(owner[part[1:][joined]], steps[joined], len(lines))


class CellSizes:
    """The ground size of a grid's cells, interpolated on a lattice."""

    def __init__(self, grid: Grid, name: str = "") -> None:
        self.grid = grid
        self.ground = Ground(grid.crs)
        cols, rows = np.meshgrid(np.linspace(0, grid.width, _LATTICE), np.linspace(0, grid.height, _LATTICE))
        x, y = grid.to_map(cols.ravel(), rows.ravel())
        along_x, along_y = self.ground.axes_m(x, y)
        _, a, b, _, d, e = grid.transform
        along_col, along_row = a * along_x + d * along_y, b * along_x + e * along_y
        beyond_the_poles = self.ground.info.is_geographic and np.abs(y).max() > 90.001
        if beyond_the_poles or not np.isfinite(along_col + along_row).all():
            raise InputError(
                f'The coordinates of "{name}" do not fit its CRS, {self.ground.info.name}. '
                "Set the right CRS in the layer's properties."
            )
        pairs = ((along_col, along_col), (along_col, along_row), (along_row, along_row))
        self._metric = np.array([(one * other).sum(axis=1).reshape(cols.shape) for one, other in pairs])
        self._area = np.linalg.norm(np.cross(along_col, along_row), axis=1).reshape(cols.shape)

    @cached_property
    def is_distorted(self) -> bool:
        """True for degrees and Web Mercator, where equal cells are far from equal on the ground."""
        info = self.ground.info
        on_paper = self.grid.cell_area * info.metres**2
        return info.is_geographic or bool(np.abs(self._area / on_paper - 1).max() > _TRUE_SCALE)

    def _at(self, lattice: np.ndarray, col: np.ndarray, row: np.ndarray) -> np.ndarray:
        steps = _LATTICE - 1
        return bilinear(lattice, col * (steps / self.grid.width), row * (steps / self.grid.height))

    def area_m2(self, col: np.ndarray, row: np.ndarray) -> np.ndarray:
        return self._at(self._area, col, row)

    def length_m(self, col: np.ndarray, row: np.ndarray, cols: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The length of a step of `cols` and `rows` taken at `col` and `row`."""
        cc, cr, rr = self._at(self._metric, col, row)
        return np.sqrt(cc * cols**2 + 2 * cr * cols * rows + rr * rows**2)


def bilinear(lattice: np.ndarray, across: np.ndarray, down: np.ndarray) -> np.ndarray:
    """A lattice of at least two by two, or a stack of them, read at fractional indexes."""
    height, width = lattice.shape[-2:]
    i = np.clip(np.asarray(down).astype(np.intp), 0, height - 2)
    j = np.clip(np.asarray(across).astype(np.intp), 0, width - 2)
    u, v = across - j, down - i
    flat, first = lattice.reshape(*lattice.shape[:-2], -1), i * width + j
    a, b, c, d = (flat.take(first + step, axis=-1) for step in (0, 1, width, width + 1))
    return (a * (1 - u) + b * u) * (1 - v) + (c * (1 - u) + d * u) * v


def describe_extent(name: str, bounds: tuple[float, ...], crs: str) -> str:
    west, south, east, north = (f"{value:.7g}" for value in bounds)
    return f'"{name}" spans x {west} to {east} and y {south} to {north} in {gis().crs_info(crs).name}'
