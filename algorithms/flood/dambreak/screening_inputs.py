"""The parameters of a screening flood, and the dam and terrain that they describe."""

from dataclasses import dataclass

import numpy as np
import shapely

from ...inputs import spec
from ...inputs.dams import DamType
from ...inputs.features import LayerSource
from ...inputs.ground import describe_extent
from ...inputs.rasters import RasterSource
from ...inputs.terrains import TerrainRaster
from ...inputs.units import Units
from ...run import InputError, Run
from ..elevations import terrain_units
from .failing_dam import FailingDamInputs, read_dam
from .measures import refuse_zero
from .terrain import Terrain


class PeakMethod(spec.Choice):
    GREATER = "The greater of the two"
    SMPDBK = "SMPDBK's formula"
    LEVEL_POOL = "Level-pool routing"


@dataclass(frozen=True, kw_only=True)
class _SiteInputs(spec.Inputs):
    dam: LayerSource = spec.layer(
        "Dam",
        "One point on the dam. The fields of the National Inventory of Dams give whatever you do not type.",
        "point",
        required=True,
    )
    terrain: RasterSource = spec.raster(
        "Terrain", "Bare ground, from the dam down the valley.", required=True
    )
    units: Units = spec.choice(
        "Units",
        "Of the results, and of what is typed where no other unit is chosen. Feet go with acres, acre-feet, "
        "cfs and miles; metres with m², m³, m³/s and kilometres.",
        Units.FROM_RASTER,
    )


@dataclass(frozen=True, kw_only=True)
class ScreeningInputs(_SiteInputs, FailingDamInputs):
    manning_n: float | None = spec.number(
        "Manning's n", "Of the flooded valley. SMPDBK's 0.05 if left empty.", minimum=0, maximum=1
    )
    reach_length: float | None = spec.number(
        "Reach length (miles or km)",
        "How far to follow the flood. If left empty it grows with the storage.",
        minimum=0,
        unit=("mi", "km"),
    )
    stream: LayerSource | None = spec.layer(
        "Stream line", "The channel below the dam, where tracing it on the terrain goes astray.", "line"
    )
    cross_sections: LayerSource | None = spec.layer(
        "Cross-sections",
        "The sections of an earlier run after your edits, or your own. Their lines and manning_n are used.",
        "line",
    )
    terrain_units: Units = spec.choice(
        "Units of the terrain",
        "Of its elevations. If it states none and you choose none, they are the units above.",
        Units.FROM_RASTER,
        advanced=True,
    )
    peak_method: PeakMethod = spec.choice(
        "Peak outflow",
        "SMPDBK's formula can be the lower one for a small pond.",
        PeakMethod.GREATER,
        advanced=True,
    )
    max_width: float | None = spec.number(
        "Greatest width of the flood",
        "Where no high ground holds it. If left empty it grows with the dam's height.",
        minimum=0,
        unit=("ft", "m"),
        advanced=True,
    )
    arrival_depth: float | None = spec.number(
        "Arrival depth",
        "The water has arrived when it stands this far above its starting level. One foot if left empty.",
        minimum=0,
        unit=("ft", "m"),
        advanced=True,
    )


@dataclass(frozen=True)
class Site:
    name: str
    terrain: Terrain
    units: Units
    kind: DamType
    height_m: float
    held: tuple[float, float]  # storage and area, in SI
    size_units: Units | None = None  # of the typed sizes, if not `units`


def open_site(inputs: ScreeningInputs, run: Run) -> Site:
    refuse_zero(inputs, "manning_n", "reach_length", "max_width")
    raster = TerrainRaster(inputs.terrain, run)
    of_terrain = terrain_units(raster, inputs.terrain_units, inputs.units, run)
    raster.metres = of_terrain.metres
    units = of_terrain if inputs.units is Units.FROM_RASTER else inputs.units
    dam = read_dam(inputs, inputs.units, run, of_terrain)
    dams = dam.features
    places = shapely.get_coordinates(dams.shapes_in(raster.grid.crs, run, "point"))
    if len(places) != 1:
        raise InputError(f"{dams.where(0)} is not one point. Put one point on the dam.")
    if not raster.grid.outline.intersects(shapely.Point(places[0])):
        raise InputError(
            f'The dam in "{dams.name}" is off the terrain, at x {places[0, 0]:.7g} and y {places[0, 1]:.7g}. '
            f"{describe_extent(raster.name, raster.grid.outline.bounds, raster.grid.crs)}. "
            "Check both CRSs, or use a terrain that covers the dam."
        )
    terrain = Terrain(raster, of_terrain.metres, *places[0])
    if np.isnan(terrain.at(np.zeros((1, 2)))[0]):
        raise InputError(
            f'The dam in "{dams.name}" is off the terrain: "{raster.name}" has no data there. '
            "Move the point, or use a terrain that covers the dam."
        )
    return Site(
        dam.name, terrain, units, dam.kind, dam.height_m, (dam.storage_m3, dam.area_m2), dam.size_units
    )
