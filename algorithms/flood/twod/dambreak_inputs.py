"""The parameters of a two-dimensional flood."""

from dataclasses import dataclass

from ...inputs import spec
from ...inputs.features import LayerSource
from ...inputs.rasters import RasterSource
from ...inputs.tables import TableSource
from ...inputs.units import Units
from ..dambreak.failing_dam import FailingDamInputs

_LENGTH = ("ft", "m")
_WITH_A_DAM = spec.with_any("dam")


class Edges(spec.Choice):
    OPEN = "Open"
    WALLS = "Walls"


class Cover(spec.Choice):
    MANNING_N = "Manning's n"
    NLCD = "NLCD classes"
    WORLDCOVER = "ESA WorldCover classes"


class Openings(spec.Choice):
    WITH_A_DAM = "Below a dam"
    NEVER = "Never"


@dataclass(frozen=True, kw_only=True)
class _TerrainInputs(spec.Inputs):
    terrain: RasterSource = spec.raster(
        "Terrain", "Bare ground, from the dam to where the flood dies away. Any CRS will do.", required=True
    )
    units: Units = spec.choice(
        "Units",
        "Of the results, and of what is typed where no other unit is chosen.",
        Units.FROM_RASTER,
    )


@dataclass(frozen=True, kw_only=True)
class DamBreakInputs(_TerrainInputs, FailingDamInputs):
    manning_n: float | None = spec.number(
        "Manning's n",
        "Of the flooded ground, wherever the roughness grid gives none. 0.05 if left empty.",
        minimum=0,
        maximum=1,
    )
    roughness: RasterSource | None = spec.raster(
        "Roughness or land cover", "A grid of Manning's n, or of land-cover classes.", advanced=True
    )
    roughness_kind: Cover = spec.choice(
        "The roughness grid holds",
        "Each class takes its n from a published table.",
        Cover.MANNING_N,
        used=spec.with_any("roughness"),
        advanced=True,
    )
    inflow: TableSource | None = spec.table(
        "Inflow hydrograph",
        "Takes the place of the breach, at the dam's point. It has a column minutes, hours or seconds, and a "
        "column flow_cfs or flow_m3_s.",
        advanced=True,
    )
    start_depth: RasterSource | None = spec.raster(
        "Starting depth",
        "Water that stands on the terrain at the start, and is let go at once. The terrain must show its bed.",
        advanced=True,
    )
    dam_line: LayerSource | None = spec.layer(
        "Dam line",
        "The crest, from bank to bank. Water does not cross it. If left empty it is found on the terrain.",
        "line",
        used=_WITH_A_DAM,
        advanced=True,
    )
    stream: LayerSource | None = spec.layer(
        "Stream line",
        "The first stretch of the channel below the dam, where the terrain does not show which way it runs.",
        "line",
        used=_WITH_A_DAM,
        advanced=True,
    )
    cell_size: float | None = spec.number(
        "Cell size",
        "On the ground. If left empty it suits the terrain and the volume of water.",
        minimum=0,
        unit=_LENGTH,
        advanced=True,
    )
    duration_minutes: float | None = spec.number(
        "Duration (minutes)",
        "If left empty the run ends when the flood has died away.",
        minimum=0,
        unit="min",
        advanced=True,
    )
    edges: Edges = spec.choice(
        "Edges", "Whether water can leave at the terrain's edge and its nodata.", Edges.OPEN, advanced=True
    )
    openings: Openings = spec.choice(
        "Open the stream's way",
        "Cuts through road banks and noise that block the stream, and fills pits too small to be real.",
        Openings.WITH_A_DAM,
        used=_WITH_A_DAM,
        advanced=True,
    )
    terrain_units: Units = spec.choice(
        "Units of the terrain",
        "Of its elevations. If it states none and you choose none, they are the units above.",
        Units.FROM_RASTER,
        advanced=True,
    )
    arrival_depth: float | None = spec.number(
        "Arrival depth",
        "The water has arrived when it stands this far above its starting level. One foot if left empty.",
        minimum=0,
        unit=_LENGTH,
        advanced=True,
    )
    step_minutes: float | None = spec.number(
        "Minutes between timed steps",
        "Of the timed grids for the evacuation and the playback. If left empty they are close at first, and "
        "further apart later.",
        minimum=0,
        unit="min",
        advanced=True,
    )
