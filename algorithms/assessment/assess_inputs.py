"""The parameters of a whole assessment."""

from dataclasses import dataclass

from ..consequences.classes import SchemeInputs
from ..consequences.lifeloss import LossInputs
from ..exposure.blocks import BlockInputs
from ..exposure.facilities import FacilityInputs
from ..exposure.recreation import RecreationInputs
from ..exposure.road_par import RoadInputs
from ..exposure.structures import StructureInputs
from ..flood.no_failure import FloodPairInputs
from ..flood.twin import RiseInputs
from ..flood.zones import ZoneInputs
from ..inputs import spec
from ..inputs.features import LayerSource
from ..inputs.tables import TableSource
from .identity import ReportInputs


@dataclass(frozen=True, kw_only=True)
class NameInputs(ReportInputs):
    dam_name: str = spec.text("Name of the dam", "For the report's title and the map.")


class ResidentsFrom(spec.Choice):
    AUTO = "Structures if they are complete, else the layer that gives the higher class"
    BLOCKS = "The blocks"
    STRUCTURES = "The structures"
    BOTH = "The blocks, with the structures added as special buildings"


@dataclass(frozen=True, kw_only=True)
class ConclusionInputs(spec.Inputs):
    residents_from: ResidentsFrom = spec.choice(
        "Residents from",
        "Where there are both blocks and structures. Add the structures to the blocks only if they hold people "
        "whom the blocks do not, as a school or a hotel does.",
        ResidentsFrom.AUTO,
        used=spec.with_any("blocks", "population_grid") & spec.with_any("structures"),
        advanced=True,
    )
    no_failure_warning_minutes: float | None = spec.number(
        "Warning time without failure",
        "A storm's slow flood may give more notice than a breach. If left blank, both floods get the same warning.",
        minimum=0,
        advanced=True,
        unit="min",
        used=spec.with_any("no_failure_depth"),
    )


@dataclass(frozen=True, kw_only=True)
class AssessInputs(
    NameInputs,
    FloodPairInputs,
    RiseInputs,
    BlockInputs,
    StructureInputs,
    RoadInputs,
    RecreationInputs,
    FacilityInputs,
    LossInputs,
    SchemeInputs,
    ZoneInputs,
    ConclusionInputs,
):
    trails: LayerSource | None = spec.layer(
        "Trails",
        "Lines with the fields of the recreation areas, since a file often holds one kind of shape.",
        "line",
        advanced=True,
    )
    scenario_name: str = spec.text(
        "Name of this scenario",
        "What the table of scenarios calls the flood above.",
        "Failure",
        advanced=True,
    )
    scenarios: TableSource | None = spec.table(
        "More scenarios",
        "A row for each further flood: name, and the paths of depth, velocity, arrival, no_failure_depth and so "
        "on. A row may also set warning_issued, traffic_factor and the like. The worst scenario sets the class.",
        advanced=True,
    )
    times: TableSource | None = spec.table(
        "Times of exposure",
        "A row for each time: name, share (of the year; they add up to 1), and any of time_of_day, season, "
        "occupant_fields, occupancy, traffic_share, traffic_hours, poor_sight and warning_issued. "
        "Where a scenario sets the same thing, the scenario's value is used.",
        advanced=True,
    )
