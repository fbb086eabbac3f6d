"""The parameters of a download."""

from dataclasses import dataclass
from pathlib import Path

import shapely

from ..inputs import spec
from ..inputs.dams import dam_record
from ..inputs.features import LayerSource, read_features
from ..inputs.origins import LON_LAT
from ..inputs.rasters import RasterSource
from ..inputs.units import ACRE_FOOT, FOOT, SizeUnits, Units
from ..run import InputError, Run
from .nid import Dam


@dataclass(frozen=True, kw_only=True)
class DownloadInputs(spec.Inputs):
    dam_id: str = spec.text("Dam's ID or name", "In the National Inventory of Dams, such as NC00862.")
    dam: LayerSource | None = spec.layer(
        "Dam", "One point, for a dam that is not in that inventory.", "point"
    )
    dam_height: float | None = spec.number(
        "Dam height", "In place of the inventory's.", minimum=0, unit=("ft", "m"), unit_from="size_units"
    )
    storage: float | None = spec.number(
        "Storage", "With the pool at the crest.", minimum=0, unit=("acre-ft", "m³"), unit_from="size_units"
    )
    size_units: SizeUnits = spec.choice(
        "Units of the dam's sizes",
        "Of the height and the storage that you type.",
        SizeUnits.AS_UNITS,
        used=spec.with_any("dam_height", "storage"),
    )
    depth: RasterSource | None = spec.raster(
        "Depth grid", "A flood of your own. Only its people, roads and facilities are downloaded."
    )
    inundation: LayerSource | None = spec.layer(
        "Inundation polygons", "A flood of your own, where there is no depth grid.", "polygon", advanced=True
    )
    units: Units = spec.choice("Units", "Of your depth grid, or of the flood to be made.", Units.FROM_RASTER)
    study: Path | None = spec.file(
        "Study to fill in",
        "What it lacks is downloaded, and a copy is written. It stays as it is.",
        advanced=True,
    )
    services: Path | None = spec.file(
        "Table of services",
        "With the columns name and address, for those that have moved or are off.",
        advanced=True,
    )
    plan_only: bool = spec.flag(
        "Only show the plan",
        "Says which services would be called and how much would come, and requests nothing.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.dam_id and self.dam:
            raise InputError("Give the dam by its ID (DAM_ID) or as a point (DAM), not both.", about="dam")
        if not (self.dam_id or self.dam or self.depth or self.inundation or self.study):
            raise InputError("Give a dam (DAM_ID or DAM), or a flood of your own (DEPTH).", about="dam_id")
        if self.dam_height is not None or self.storage is not None:
            if not (self.dam_id or self.dam):
                raise InputError("A height or a storage needs its dam (DAM_ID or DAM).", about="dam")
            if self.size_units.or_else(self.units) is Units.FROM_RASTER:
                raise InputError(
                    "The dam's typed sizes have no unit. Choose feet or metres for them (SIZE_UNITS).",
                    about="size_units",
                )

    def sized(self, dam: Dam) -> Dam:
        return with_typed_sizes(dam, self.dam_height, self.storage, self.size_units.or_else(self.units))

    def dam_of_layer(self, run: Run) -> Dam | None:
        if self.dam is None:
            return None
        dams = read_features(self.dam, run)
        points = shapely.get_coordinates(dams.shapes_in(LON_LAT, run, "point")).tolist()
        if len(dams) != 1 or len(points) != 1:
            raise InputError(
                f'"{dams.name}" has {len(dams):,} dams. Select one, or filter the layer.', about="dam"
            )
        fields = {name: dams.values(name)[0] for name, kind in dams.types.items() if kind != "binary"}
        fields = {name: value for name, value in fields.items() if name.upper() != "NAME" and value == value}
        return self.sized(Dam(points[0][0], points[0][1], {"NAME": dam_record(dams).name} | fields))


def with_typed_sizes(dam: Dam, height: float | None, storage: float | None, units: Units) -> Dam:
    length_m, volume_m3 = (FOOT, ACRE_FOOT) if units is Units.FEET else (1, 1)
    return dam.with_sizes(height and height * length_m, storage and storage * volume_m3)
