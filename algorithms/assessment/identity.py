"""What a report says of the dam and of those who sign it. None of it changes a figure."""

from dataclasses import dataclass

from ..inputs import spec
from ..inputs.rasters import RasterSource


@dataclass(frozen=True, kw_only=True)
class IdentityInputs(spec.Inputs):
    dam_id: str = spec.text(
        "ID of the dam",
        "Its number in the state's or the national inventory. If left blank, that in the dam's layer.",
        advanced=True,
    )
    dam_owner: str = spec.text("Owner", "For the report's first page.", advanced=True)
    dam_location: str = spec.text("Location", "The stream, town and state.", advanced=True)
    prepared_by: str = spec.text("Prepared by", "Printed beside the line for a signature.", advanced=True)
    checked_by: str = spec.text("Checked by", "Printed beside the line for a signature.", advanced=True)


@dataclass(frozen=True, kw_only=True)
class ReportInputs(IdentityInputs):
    map_terrain: RasterSource | None = spec.raster(
        "Terrain for the maps",
        "Shaded under the report's maps. A flood made from a terrain uses that one.",
        advanced=True,
    )
