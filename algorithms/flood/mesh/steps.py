"""A mesh's water at each time step, in SI, from whichever groups the model wrote."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...inputs.units import FOOT, Units
from ...methods import constants
from ...run import InputError, Run
from ...words import counted, listed
from ..cells import NOT_A_MEASURE
from .dataset_groups import Group, Mesh, find_group, maximums_of

_ROUNDING = 1.2e-7  # of an elevation stored in seven digits


@dataclass(frozen=True)
class Step:
    """Values on the faces or on the vertices, as the depths are."""

    depth_m: np.ndarray  # 0 where dry
    speed_m_s: np.ndarray | None  # 0 where dry, NaN where unknown
    bed_m: np.ndarray | None
    active: np.ndarray | None  # of faces, where the values are on vertices


class MeshSteps:
    def __init__(
        self, mesh: Mesh, faces: tuple[np.ndarray, np.ndarray], named: tuple[str, ...], units: Units, run: Run
    ) -> None:
        """`named` are the user's groups of depth, velocity, water surface and bed, or blank."""
        self._mesh, self._faces, self._run = mesh, faces, run
        depth_name, velocity_name, surface_name, bed_name = (*named, "", "")[:4]
        depth = None if surface_name and not depth_name else find_group(mesh, "depth", depth_name)
        surface = find_group(mesh, "surface", surface_name)
        self.bed, water = find_group(mesh, "bed", bed_name), depth or surface
        if water is None:
            raise InputError(
                f'"{mesh.name}" holds no depths and no water surface. It has: {listed(mesh.groups) or "no results"}. '
                "Add the model's results in the layer's properties, or name the group of its depths (DEPTH_GROUP) "
                "or of its water surface (SURFACE_GROUP)."
            )
        self._water, self.on_faces, self.hours = water, water.on_faces, water.hours
        if (np.diff(self.hours) <= 0).any():
            raise InputError(
                f'The times of {water} in "{mesh.name}" do not rise. Load the results of one run.'
            )
        self._is_surface = depth is None or self._holds_elevations(depth, surface)
        if self._is_surface and self.bed is None:
            raise InputError(
                f'"{mesh.name}" has a water surface, {water}, but no bed levels, so it gives no depths. '
                "Name the group of its bed (BED_GROUP), or have the model write its depths or its bed."
            )
        if self._is_surface and depth:
            run.warn(f'{depth} of "{mesh.name}" holds elevations. The bed was taken off them to give depths.')
        self._surface = surface if surface and self._fits(surface) else None
        self.is_hec_ras = self.on_faces and surface is not None and surface.name == "Water Surface"
        self.units = self._units(units)
        velocity = find_group(mesh, "velocity", velocity_name)
        self._speed, self._is_momentum = velocity or find_group(mesh, "momentum"), velocity is None
        if self._speed and not self._fits(self._speed):
            run.warn(f'{self._speed} of "{mesh.name}" is not at the times of {water}, and was not used.')
            self._speed = None
        self.has_velocity = self._speed is not None
        self.origin = f'The depths of "{mesh.name}" are its group {water}'
        self.origin += f" less the bed, {self.bed}." if self._is_surface else "."
        if self._speed:
            self.origin += f" The velocities are {self._speed}{' over the depth' * self._is_momentum}."
        elif others := [g for g in mesh.groups if re.search("veloc|speed|vitesse", g.key) and self._fits(g)]:
            run.warn(
                f'No group of "{mesh.name}" has a usual name for the velocity. If it is one of {listed(others)}, '
                "name it (VELOCITY_GROUP).",
                "velocity_group",
            )
        if self._is_surface or (self._speed and self._is_momentum):
            run.note(self.origin)
        self._sunken = np.zeros(len(self._values(water, 0)), dtype=bool)

    def _fits(self, group: Group) -> bool:
        return len(group.hours) == len(self.hours) and np.allclose(group.hours, self.hours, 0, 1e-4)

    def _units(self, chosen: Units) -> Units:
        name, stated = self._mesh.name, self._mesh.units or self._water.units
        if chosen is Units.FROM_RASTER:
            if stated is None:
                raise InputError(f'"{name}" does not state its unit. Set "Units" (UNITS) to feet or metres.')
            return stated
        if stated not in (None, chosen):
            self._run.serious(
                f'"{name}" states its unit as {stated and stated.key}, but was read in {chosen.key}, as you chose. '
                "Check which is right.",
                "units",
            )
        return chosen

    def _holds_elevations(self, depth: Group, surface: Group | None) -> bool:
        """Depths do not equal the water surface, nor follow the bed, unless the bed is at 0."""
        last = len(depth.hours) - 1
        values, bed = self._values(depth, last), self._bed(last)
        if bed is None:
            return depth is surface
        known = np.flatnonzero((values > 0) & (np.abs(bed) > 0.01))
        if not len(known):
            return depth is surface
        values, bed = values[known], bed[known]
        if surface and self._fits(surface):
            return bool(np.isclose(values, self._values(surface, last)[known], 1e-6, 1e-4).mean() > 0.5)
        on_the_bed = np.isclose(values, bed, 1e-6, 0).mean() > 0.1
        return bool(on_the_bed or (values.min() > 10 and np.median(np.abs(values - bed) / values) < 0.2))

    @cached_property
    def _incidence(self) -> Any:
        """Faces by vertices."""
        from scipy.sparse import csr_matrix

        corners, counts = self._faces
        shape = len(counts), len(self._mesh.vertices())
        return csr_matrix((np.ones(len(corners)), corners, np.append(0, np.cumsum(counts))), shape)

    def _values(self, group: Group, step: int) -> np.ndarray:
        """Averaged onto faces or vertices, if the depths are on the other."""
        values = self._mesh.values(group, step)
        if group.on_faces == self.on_faces:
            return values
        meeting, is_known = self._incidence if self.on_faces else self._incidence.T, np.isfinite(values)
        with np.errstate(invalid="ignore"):
            return meeting @ np.where(is_known, values, 0) / (meeting @ is_known.astype(float))

    @cached_property
    def _first_bed(self) -> np.ndarray | None:
        return self.bed and self._values(self.bed, 0)

    def _bed(self, step: int) -> np.ndarray | None:
        if self.bed and len(self.hours) > 1 and self._fits(self.bed):
            return self._values(self.bed, step)
        return self._first_bed

    def _depths_m(self, values: np.ndarray, bed: np.ndarray | None) -> np.ndarray:
        """`values` are depths, or a water surface if there is a `bed` to take off."""
        depth, least = (values, 0) if bed is None else (values - bed, _ROUNDING * np.abs(bed))
        is_wet = (depth > least) & (depth < NOT_A_MEASURE)
        return np.where(is_wet, depth * self.units.metres, 0).astype(np.float32)

    def _step(
        self, depth_m: np.ndarray, speed: np.ndarray | None, bed: Any, active: np.ndarray | None
    ) -> Step:
        metres = self.units.metres
        if active is not None and self.on_faces:
            depth_m, active = depth_m * active, None
        if speed is not None:
            speed = np.abs(speed)
            speed = np.where(speed < NOT_A_MEASURE, speed * metres, np.nan)
            speed = np.where(depth_m > 0, speed, 0).astype(np.float32)
        return Step(depth_m, speed, None if bed is None else (bed * metres).astype(np.float32), active)

    def read(self, step: int) -> Step:
        values, bed = self._values(self._water, step), self._bed(step)
        depth_m = self._depths_m(values, bed if self._is_surface else None)
        if self._is_surface and bed is not None:
            self._sunken |= (values < bed - FOOT / self.units.metres) & (values != 0) & (values > -999)
        speed = self._values(self._speed, step) if self._speed else None
        if speed is not None and self._is_momentum:
            least_m = constants("flood_series")["least_depth_for_momentum_m"]
            speed = np.where(depth_m > least_m, speed * self.units.metres / np.maximum(depth_m, least_m), 0)
        return self._step(depth_m, speed, bed, self._mesh.active_faces(self._water, step))

    def model_peaks(self) -> Step | None:
        """The greatest depth and speed that the model kept between its output steps, if it did.

        ANUGA's groups of that name hold something else, so they count only where they top the last step.
        """
        last, group = len(self.hours) - 1, maximums_of(self._mesh, self._water)
        bed, is_surface = self._bed(last), self._is_surface
        if group is None and self._surface and bed is not None:
            group, is_surface = maximums_of(self._mesh, self._surface), True
        if group is None:
            return None
        values = self._values(group, 0)
        depth_m = self._depths_m(values, bed if is_surface else None)
        at_last = self.read(last).depth_m * np.isfinite(values - bed if is_surface else values)
        if not at_last.any() or (depth_m < at_last - 0.01).sum() > 0.01 * np.count_nonzero(at_last):
            return None
        fastest = maximums_of(self._mesh, self._speed) if self._speed and not self._is_momentum else None
        speed = self._values(fastest, 0) if fastest else np.full(len(depth_m), np.nan)
        return self._step(depth_m, speed if self._speed else None, bed, self._mesh.active_faces(group, 0))

    def warn(self) -> None:
        """Of what the steps read so far have shown."""
        if count := int(self._sunken.sum()):
            places = counted(count, "face") if self.on_faces else counted(count, "vertex", "vertices")
            self._run.warn(
                f'The water surface of "{self._mesh.name}" dips over a foot below the bed at {places}, which were '
                "taken as dry then. If the model lowered the ground there, its depths are greater than these."
            )
