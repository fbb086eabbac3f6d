"""Turns the parameters into a model's setting: its cells, its ground, and the water that it is given."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from ...inputs.features import Features, LayerSource, read_features
from ...inputs.ground import describe_extent
from ...inputs.terrains import TerrainRaster
from ...inputs.units import Units
from ...methods import constants
from ...run import InputError, Run
from ...words import figure
from ..dambreak.failing_dam import DamOutflow, FailingDam, breach_of, read_dam
from ..dambreak.measures import measures, refuse_zero
from ..dambreak.outflow import weir_m3_s
from ..dambreak.reservoirs import DamType
from ..elevations import terrain_units
from .dambreak_inputs import DamBreakInputs, Openings
from .digging import chainage, line_cells
from .ground_tiles import Land, around
from .model_cells import Cell, Plane, suitable_cell_m, terrain_cell_m
from .releases import Release, read_hydrograph
from .roughness import Roughness
from .sides import toe_cells
from .site import Drawn, Site
from .standing import StandingWater
from .way import Way


@dataclass(frozen=True)
class Source:
    """Water that is fed in at a dam."""

    release: Release
    storm_m3_s: float
    height_m: float
    width_m: float
    site: Site
    way: Way
    cells: np.ndarray
    outflow: DamOutflow | None  # None for the user's hydrograph


@dataclass(frozen=True)
class Setting:
    inputs: DamBreakInputs
    units: Units
    land: Land
    roughness: Roughness
    standing: StandingWater | None
    source: Source | None
    opens_way: bool

    @property
    def plane(self) -> Plane:
        return self.land.plane

    @property
    def least_depth_m(self) -> float:
        """Shallower water is not mapped. It is less for a starting depth of a laboratory's size."""
        least_m = constants("dambreak")["least_depth_m"]
        return min(least_m, self.standing.deepest_m / 100) if self.standing else least_m

    @property
    def volume_m3(self) -> float:
        return (self.source.release.volume_m3 if self.source else 0) + (
            self.standing.volume_m3 if self.standing else 0
        )


def set_up(inputs: DamBreakInputs, run: Run) -> Setting:
    refuse_zero(inputs, "cell_size", "duration_minutes", "step_minutes", "dam_height", "breach_width")
    _refuse_unclear_water(inputs)
    terrain = TerrainRaster(inputs.terrain, run)
    if terrain.info.cell_bytes == 1 and not terrain.units:
        raise InputError(
            f'"{terrain.name}" has one byte to a cell, as a hillshade or a land cover has. Give the elevations. '
            "If these are they, save them as Float32.",
            about="terrain",
        )
    of_terrain = terrain_units(terrain, inputs.terrain_units, inputs.units, run)
    terrain.metres = of_terrain.metres
    units = of_terrain if inputs.units is Units.FROM_RASTER else inputs.units
    standing = StandingWater(inputs.start_depth, terrain, inputs.units, run) if inputs.start_depth else None
    c, hydrograph = constants("dambreak"), inputs.inflow and Release(*read_hydrograph(inputs.inflow, run))
    dam = read_dam(inputs, inputs.units, run) if inputs.dam and not hydrograph else None
    if inputs.dam:
        place = _dam_point(dam.features if dam else read_features(inputs.dam, run), terrain, run)
        volume_m3 = dam.storage_m3 if dam else hydrograph.volume_m3 if hydrograph else 0
        wanted_m = max(volume_m3 ** (1 / 3) / c["cells_per_cube_root_of_volume"], c["least_cell_m"])
    elif standing:
        place, wanted_m = standing.middle, math.sqrt(standing.area_m2 / c["starting_cells"])
    sizes_m = terrain_cell_m(terrain, *map(float, terrain.grid.to_cells(*map(np.array, place))))
    terrain_m = math.sqrt(sizes_m[0] * sizes_m[1])
    wanted_m = min(wanted_m, max(terrain_m, terrain_m * min(terrain.grid.width, terrain.grid.height) / 40))
    cell_m = suitable_cell_m(terrain_m, max(wanted_m, terrain_m) if standing else wanted_m)
    if inputs.cell_size:
        cell_m = inputs.cell_size * units.metres
        most_m = min(sizes_m[0] * terrain.grid.width, sizes_m[1] * terrain.grid.height) * 1.01
        least_m = terrain_m / c["most_typed_refinement"]
        if not least_m * 0.99 <= cell_m <= most_m:
            raise InputError(
                f'Cells of {figure(inputs.cell_size)} {units.symbol} do not suit "{terrain.name}". Give CELL_SIZE '
                f"on the ground, from {figure(least_m / units.metres, 2)} to {figure(most_m / units.metres, 2)} "
                f"{units.symbol}, or leave it empty.",
                about="cell_size",
            )
    plane = Plane(terrain, sizes_m, cell_m)
    opens_way = bool(inputs.dam) and not standing and inputs.openings is not Openings.NEVER
    land, source = Land(plane, opens_way, run), None
    if inputs.dam:
        drawn = _drawn(inputs, land, plane.cell_at(*place), dam.height_m if dam else 0, run)
        if hydrograph:
            source = _inflow(inputs, land, drawn, hydrograph, run)
        elif dam:
            source = _breach(inputs, land, drawn, dam, run)
    return Setting(inputs, units, land, Roughness(inputs, plane, run), standing, source, opens_way)


def _refuse_unclear_water(inputs: DamBreakInputs) -> None:
    if inputs.inflow and not inputs.dam:
        raise InputError("The inflow needs a place. Give a point (DAM) where it enters.", about="dam")
    if not inputs.dam and not inputs.start_depth:
        raise InputError(
            "There is no water. Give the dam (DAM), a point with a hydrograph (DAM and INFLOW), or a grid of "
            "starting depths (START_DEPTH).",
            about="dam",
        )
    if inputs.dam and inputs.start_depth and not inputs.inflow:
        raise InputError(
            "The dam (DAM) and the starting depth (START_DEPTH) would each let the reservoir out. Give one.",
            about="start_depth",
        )


def _dam_point(dams: Features, terrain: TerrainRaster, run: Run) -> tuple[float, float]:
    points = shapely.get_coordinates(dams.shapes_in(terrain.grid.crs, run, "point"))
    if len(points) != 1:
        raise InputError(f'"{dams.name}" has {len(points):,} points. Give one, on the dam.', about="dam")
    if not terrain.grid.outline.intersects(shapely.Point(points[0])):
        extent = describe_extent(terrain.name, terrain.grid.outline.bounds, terrain.grid.crs)
        raise InputError(
            f"The dam, at {points[0, 0]:.7g}, {points[0, 1]:.7g}, is off the terrain: {extent}. "
            "Check its place and each layer's CRS.",
            about="dam",
        )
    return float(points[0, 0]), float(points[0, 1])


def _drawn(inputs: DamBreakInputs, land: Land, point: Cell, height_m: float, run: Run) -> Drawn:
    plane = land.plane
    reach = math.ceil(toe_cells(land, height_m))
    near = (
        np.argwhere(~np.isnan(land.read(around(point, reach)))) - reach
    )  # Some terrains leave the pool out.
    if not len(near):
        raise InputError(
            f'"{plane.terrain.name}" has no data at the dam ({plane.place(point)}). Use a terrain that covers '
            "it, or move the point onto the dam's downstream face.",
            about="terrain",
        )
    down, across = near[np.hypot(*near.T).argmin()].tolist()
    point = point[0] + down, point[1] + across

    def nearest(source: LayerSource | None, about: str) -> np.ndarray | None:
        if source is None:
            return None
        lines = read_features(source, run)
        parts = shapely.get_parts(lines.shapes_in(plane.grid.crs, run, "line"))
        parts = shapely.transform(parts, lambda at: np.column_stack(plane.grid.to_cells(*at.T)[::-1]) - 0.5)
        parts = (
            shapely.get_parts(shapely.line_merge(shapely.multilinestrings(parts))) if len(parts) else parts
        )
        gaps = np.where(shapely.length(parts) >= 2, shapely.distance(parts, shapely.Point(point)), np.inf)
        if gaps.min(initial=np.inf) > 3 * toe_cells(land, height_m):
            raise InputError(
                f'No line of "{lines.name}" that is two cells long passes by the dam. Draw it through the '
                f"dam's point, or leave it out ({about.upper()}).",
                about=about,
            )
        return shapely.get_coordinates(parts[gaps.argmin()])

    stream = nearest(inputs.stream, "stream")
    return Drawn(
        point, nearest(inputs.dam_line, "dam_line"), None if stream is None else _below(stream, land, point)
    )


def _below(stream: np.ndarray, land: Land, point: Cell) -> np.ndarray:
    """The part of the line from the dam down. Where it runs both ways from the dam, the part that gets lower."""
    cells = line_cells(stream)
    at = int(np.hypot(*(cells - point).T).argmin())
    parts = []
    for part in (cells[at:], cells[at::-1]):
        part = part[: np.append(np.isnan(land.at(part[:2000])), True).argmax()]
        parts += [part] if len(part) > 1 else []
    if not parts:
        raise InputError("The stream line leaves the terrain at the dam. Draw it on it.", about="stream")
    longest = max(chainage(part)[-1] for part in parts)
    parts = [part for part in parts if chainage(part)[-1] >= min(longest, 4 * land.plane.grain)]
    below = min(parts, key=lambda part: land.at(part).min())
    ground = land.at(below)
    if ground.min() >= ground[0] and ground[-1] > ground[0] + land.noise_m:
        raise InputError(
            f"The stream line only climbs from the dam, by {figure(ground[-1] - ground[0], 2)} m. Draw it down the "
            "valley, as far as ground that is lower than the dam's (STREAM).",
            about="stream",
        )
    return below


def _breach(inputs: DamBreakInputs, land: Land, drawn: Drawn, dam: FailingDam, run: Run) -> Source:
    site = Site(land, drawn, dam.height_m, dam.area_m2, run)
    is_measured = dam.kind is DamType.ARCH or drawn.dam_line is not None
    outflow = breach_of(inputs, dam, run, site.valley_m() if is_measured else None)
    failure, pool = outflow.failure, outflow.hydrograph
    release = Release(pool.seconds, pool.flow_m3_s - failure.base_m3_s, pool.head_m)
    way, cells = site.breach(failure.width_m)
    return Source(release, failure.base_m3_s, dam.height_m, failure.width_m, site, way, cells, outflow)


def _inflow(inputs: DamBreakInputs, land: Land, drawn: Drawn, release: Release, run: Run) -> Source:
    """Unless they are typed, the height and the width are those of a usual breach that passes the peak."""
    stated = inputs.size_units.or_else(inputs.units)
    if stated is Units.FROM_RASTER and (inputs.dam_height or inputs.breach_width or inputs.base_flow):
        raise InputError(
            "The dam's typed sizes have no unit. Choose feet or metres for them (SIZE_UNITS).",
            about="size_units",
        )
    shown = measures(Units.METRES if stated is Units.FROM_RASTER else stated)
    per_head = constants("smpdbk")["earth_width_per_head"]
    head_m = (release.free_peak_m3_s / weir_m3_s(per_head, 1)) ** 0.4
    height_m = inputs.dam_height * shown.length.si if inputs.dam_height else head_m
    width_m = inputs.breach_width * shown.length.si if inputs.breach_width else per_head * head_m
    site = Site(land, drawn, height_m, 2 * release.volume_m3 / height_m, run)
    way, cells = site.breach(width_m)
    return Source(release, inputs.base_flow * shown.flow.si, height_m, width_m, site, way, cells, None)
