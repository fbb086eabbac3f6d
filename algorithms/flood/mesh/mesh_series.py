"""A mesh as a flood that changes over time, read at points or at a grid's cells."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from ...inputs.gis import gis
from ...inputs.grid import Grid
from ...inputs.ground import CellSizes, project
from ...inputs.rasters import Raster, as_elevations
from ...inputs.units import Units
from ...methods import constants
from ...run import InputError, Run
from ...words import counted, figure
from ..opening import refuse_off
from .dataset_groups import Mesh
from .steps import MeshSteps, Step
from .triangles import Triangles, corner_weights


@dataclass(frozen=True)
class Terrain:
    """A terrain that is finer than the mesh."""

    raster: Raster
    metres: float


class Probe:
    """Reads steps at fixed places. With their ground, depth is the water surface less that ground."""

    def __init__(
        self,
        series: "MeshSeries",
        triangles: np.ndarray,
        which: np.ndarray,
        weights: np.ndarray | None,
        ground_m: np.ndarray | None,
    ) -> None:
        """Each place lies in `triangles[which]`. `weights` are those of its corners, for values on vertices."""
        from scipy.sparse import csr_matrix

        self._faces, self._which, self._blend = series.triangles.face[triangles], which, None
        self._ground_m = None if ground_m is None else ground_m.astype(np.float32)
        self.has_no_ground = np.zeros(len(which), bool) if ground_m is None else np.isnan(ground_m)
        if weights is not None:
            self._vertices = np.ascontiguousarray(series.triangles.vertices[triangles].T)
            slots = which.astype(np.int32)[:, None] + np.arange(3, dtype=np.int32) * len(triangles)
            rows = np.arange(0, weights.size + 1, 3, dtype=np.int32)
            self._blend = csr_matrix((weights.ravel(), slots.ravel(), rows), (len(which), 3 * len(triangles)))

    def _own(self, values: np.ndarray) -> np.ndarray:
        """For each triangle its face's value, or a row for each of its corners."""
        return values.take(self._faces if self._blend is None else self._vertices)

    def _spread(self, own: np.ndarray) -> np.ndarray:
        return own.take(self._which) if self._blend is None else self._blend @ own.ravel()

    def water(self, step: Step) -> tuple[np.ndarray, np.ndarray | None]:
        """Depths, 0 where dry, and speeds, which mean nothing where it is dry."""
        own = self._own(step.depth_m)
        if step.active is not None:
            own *= step.active[self._faces]
        if self._ground_m is None or step.bed_m is None:
            depth_m = self._spread(own)
        else:
            depth_m = np.fmax(self._spread(self._levels_m(own, self._own(step.bed_m))) - self._ground_m, 0)
            if self.has_no_ground.any():
                depth_m = np.where(self.has_no_ground, self._spread(own), depth_m)
        return depth_m, None if step.speed_m_s is None else self._spread(self._own(step.speed_m_s))

    def _levels_m(self, depth_m: np.ndarray, bed_m: np.ndarray) -> np.ndarray:
        """NaN where dry. Towards a dry corner the surface stays level, and does not climb the bank to it."""
        is_wet = depth_m > 0
        levels = np.where(is_wet, bed_m + depth_m, np.float32(np.nan))
        if self._blend is None:
            return levels
        with np.errstate(invalid="ignore"):
            mean = np.nansum(levels, axis=0) / is_wet.sum(axis=0, dtype=np.float32)
        return np.where(is_wet, levels, np.minimum(bed_m, mean))


class MeshSeries:
    def __init__(
        self,
        mesh: Mesh,
        crs: str,
        named: tuple[str, ...],
        units: Units,
        failure_min: float,
        run: Run,
    ) -> None:
        self.name, self.crs = mesh.name, mesh.crs or crs
        faces = mesh.faces()
        self.triangles = Triangles(mesh.vertices(), *faces)
        if not len(self.triangles.face):
            raise InputError(f'"{self.name}" has no 2D cells. Choose the results of a 2D model.')
        self.steps = MeshSteps(mesh, faces, named, units, run)
        if not self.crs:
            raise InputError(f'"{self.name}" has no CRS. Set "CRS of the results" (CRS).')
        if crs and not gis().same_crs(crs, self.crs):
            run.warn(
                f'"{self.name}" has a CRS of its own, {gis().crs_info(self.crs).name}, which was used in place of '
                "the one you gave. To change it, set it in the layer's properties."
            )
        self.units, self.has_velocity = self.steps.units, self.steps.has_velocity
        self.times_min = self.steps.hours * 60 - failure_min
        points = self.triangles.points
        (west, south), (east, north) = points.min(axis=0), points.max(axis=0)
        self.outline: Any = shapely.box(west, south, east, north)
        CellSizes(
            Grid(1, 1, (west, east - west, 0, south, 0, north - south), self.crs), self.name
        )  # checks the CRS
        self.terrain: Terrain | None = None

    def lay_on(self, terrain: Raster, units: Units, run: Run) -> None:
        """From here on, depths are measured from this terrain."""
        refuse_off(self, terrain)
        bed_m = self.steps.read(0).bed_m
        if bed_m is None:
            raise InputError(
                f'"{self.name}" has depths but no bed levels, so it has no water surface to lay on a terrain. '
                "Clear TERRAIN."
            )
        some = np.s_[:: 1 + len(self.triangles.face) // 200]
        vertices = self.triangles.vertices[some]
        x, y = self.triangles.points[vertices].mean(axis=1).T
        bed_m = bed_m[self.triangles.face[some]] if self.steps.on_faces else bed_m[vertices].mean(axis=1)
        gaps = as_elevations(terrain.sample(x, y, self.crs)) * units.metres - bed_m
        gap_m = float(np.median(gaps[np.isfinite(gaps)])) if np.isfinite(gaps).any() else 0.0
        c = constants("flood_series")
        apart = (
            f'"{terrain.name}" lies about {figure(abs(gap_m) / self.units.metres)} {self.units.symbol} '
            f'{"above" if gap_m > 0 else "below"} the bed of "{self.name}". Check that the two share their '
            "vertical datum, and the terrain's unit (TERRAIN_UNITS)."
        )
        if abs(gap_m) > c["impossible_terrain_gap_m"]:
            raise InputError(apart)
        if abs(gap_m) > c["doubtful_terrain_gap_m"]:
            run.warn(apart)
        self.terrain = Terrain(terrain, units.metres)

    def probe(
        self, triangles: np.ndarray, corners: np.ndarray, places: tuple[np.ndarray, ...], ground: Any
    ) -> Probe:
        """`places` are each one's row of `triangles`, and its x and y in the frame of their `corners`."""
        weights = None if self.steps.on_faces else corner_weights(corners, *places)
        ground_m = self.terrain and as_elevations(ground) * self.terrain.metres
        return Probe(self, triangles, places[0], weights, ground_m)

    def sample(
        self, x: np.ndarray, y: np.ndarray, run: Run
    ) -> Iterator[tuple[float, np.ndarray, np.ndarray]]:
        under = self.triangles.holding(x, y)
        inside = np.flatnonzero(under >= 0)
        triangles, which = np.unique(under[inside], return_inverse=True)
        ground = None
        if self.terrain:
            terrain = self.terrain.raster
            at = project(x[inside], y[inside], self.crs, terrain.grid.crs)
            ground = terrain.values_at(*terrain.grid.to_cells(*at))
        corners = self.triangles.points[self.triangles.vertices[triangles]]
        probe = self.probe(triangles, corners, (which, x[inside], y[inside]), ground)
        was_wet = np.zeros(len(inside), dtype=bool)
        for step, minute in enumerate(self.times_min.tolist()):
            run.progress(step / len(self.times_min))
            depth_m, speed = np.zeros(len(x)), np.full(len(x), 0 if self.has_velocity else np.nan, float)
            found_m, found_speed = probe.water(self.steps.read(step))
            depth_m[inside] = found_m
            was_wet |= found_m > 0
            if found_speed is not None:
                speed[inside] = np.where(found_m > 0, found_speed, 0)
            yield minute, depth_m, speed
        self.steps.warn()
        if self.terrain and (count := int((was_wet & probe.has_no_ground).sum())):
            run.warn(
                f'"{self.terrain.raster.name}" has no value at {counted(count, "flooded place")}. '
                "The mesh's own depth was used there."
            )
