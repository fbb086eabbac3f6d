"""The parameters of the evacuation simulation."""

from dataclasses import dataclass

from ..consequences.warning_times import WarningInputs
from ..exposure.blocks import BlockInputs, BlockLayerInputs
from ..exposure.foundations import FoundationInputs
from ..exposure.recreation import RecreationInputs
from ..exposure.structures import StructureInputs
from ..exposure.traffic_counts import RoadLayerInputs, TrafficInputs
from ..flood.flood_inputs import FloodInputs
from ..flood.series import SERIES, SeriesInputs
from ..inputs import spec
from ..inputs.adjusted import adjusted, as_in
from ..inputs.features import LayerSource
from ..inputs.rasters import RasterSource
from ..inputs.tables import TableSource
from ..inputs.units import SpeedUnits

MOST_ITERATIONS = 100_000
MOST_PEOPLE = 5_000_000
MOST_PERSON_ITERATIONS = 10_000_000_000
MOST_ROADS = 300_000
MOST_ALTERNATIVES = 50
MOST_MINUTES = 30 * 24 * 60  # of a warning from the failure, and of a curve


class Diffusion(spec.Choice):
    UNKNOWN = "Unknown"
    FAST = "Fast"
    MODERATE = "Moderate"
    SLOW = "Slow"


class Mobilisation(spec.Choice):
    NOT_STATED = "Not stated"
    GOOD_LIKELY = "Well prepared, flooding seen as likely"
    POOR_LIKELY = "Poorly prepared, flooding seen as likely"
    POOR_UNLIKELY = "Poorly prepared, flooding seen as unlikely"


_PEAKS = spec.without(*SERIES)
_UNTIMED = spec.without("warning_issued", "identified_at")
_BY_VISITORS = spec.with_any("recreation")


@adjusted(
    advanced=(
        *("dv", "inundation", "severity", "depth_stack", "terrain", "crs", "time_step", "arrival_depth"),
        *("population_field", "warning_minutes", "iterations", "alternatives"),
    ),
    used=dict.fromkeys(("depth", "velocity", "dv", "arrival", "arrival_units", "inundation"), _PEAKS)
    | dict.fromkeys(("high_zone", "high_dv", "rise_rate"), _BY_VISITORS & _PEAKS)
    | {"warning_minutes": _UNTIMED & spec.without("failure_cause"), "failure_cause": _UNTIMED}
    | dict.fromkeys(("road_gap", "walking_share"), spec.with_any("roads")),
)
@dataclass(frozen=True, kw_only=True)
class EvacuationInputs(
    FloodInputs,
    SeriesInputs,
    StructureInputs,
    FoundationInputs,
    BlockLayerInputs,
    RoadLayerInputs,
    RecreationInputs,
    WarningInputs,
):
    warning_issued: float | None = spec.number(
        "Warning issued after failure",
        "When the public warning goes out; negative if before the failure. If left empty, it is sampled from the "
        "time at which the hazard is identified and the delays that follow.",
        unit="min",
    )
    warning_minutes: float | None = spec.number(
        "Warning time",
        "In place of the time of issue: from the public warning to the water at the first people whom it can trap.",
        minimum=-MOST_MINUTES,
        maximum=MOST_MINUTES,
        unit="min",
    )
    destinations: LayerSource | None = spec.layer(
        "Destinations",
        "Shelters or points on the roads out, on dry ground. With none, people head for the nearest dry road "
        "beyond the flood.",
        "point",
        "polygon",
    )
    diffusion: Diffusion = spec.choice(
        "Spread of the warning",
        "How quickly the first alert reaches people. Unknown samples everything from the fastest to the slowest.",
        Diffusion.UNKNOWN,
    )
    mobilisation: Mobilisation = spec.choice(
        "Response to the warning",
        "How soon people leave once alerted, and how many never do. If not stated: poorly prepared, with "
        "flooding seen as likely.",
        Mobilisation.NOT_STATED,
    )
    iterations: int = spec.integer(
        "Iterations",
        "Four times as many halve the standard error of the mean.",
        200,
        minimum=1,
        maximum=MOST_ITERATIONS,
    )
    seed: int = spec.integer(
        "Random seed", "The same seed and inputs give the same result.", 1, minimum=0, advanced=True
    )
    alternatives: TableSource | None = spec.table(
        "Alternatives",
        "A row for each plan to compare: name, and any of warning_issued, minutes_earlier, diffusion, "
        "mobilisation and walking_share.",
    )
    added_roads: LayerSource | None = spec.layer(
        "Proposed roads", "Compared as an alternative in which they join the roads.", "line", advanced=True
    )
    added_destinations: LayerSource | None = spec.layer(
        "Proposed destinations",
        "Compared as an alternative in which they join the destinations.",
        "point",
        "polygon",
        advanced=True,
    )
    sweep_iterations: int = spec.integer(
        "Iterations for each warning time",
        "For the chart of loss against warning time; never more than the iterations above. 0 leaves it out.",
        40,
        minimum=0,
        maximum=MOST_ITERATIONS,
        advanced=True,
    )
    warning_zones: LayerSource | None = spec.layer(
        "Warning zones",
        "Everyone in a zone is told to leave, flooded or not. Fields named issued, diffusion and mobilisation "
        "replace the settings here.",
        "polygon",
        advanced=True,
    )
    warning_curves: TableSource | None = spec.table(
        "Warning curves",
        "In place of the presets. Columns: curve (issuance, diffusion or mobilisation), minutes, share (0 to 1), "
        "and if wanted lower, upper and zone.",
        advanced=True,
    )
    identified_at: float | None = spec.number(
        "Hazard identified after failure",
        "Negative if before it. Used where the time of the warning is left empty. If this is empty too, it is "
        "sampled from the two hours before failure.",
        unit="min",
        minimum=-MOST_MINUTES,
        maximum=MOST_MINUTES,
        advanced=True,
    )
    communication_minutes: float = spec.number(
        "Communication delay",
        "From identifying the hazard to telling those who order the evacuation.",
        0,
        unit="min",
        minimum=0,
        maximum=MOST_MINUTES,
        advanced=True,
    )
    failure_hour: float | None = spec.number(
        "Hour of the failure (0 to 24)",
        "Blends night and day people by the clock time at which the water reaches each place, in place of the "
        "time of day.",
        minimum=0,
        maximum=24,
        advanced=True,
    )
    census_table: TableSource | None = as_in(BlockInputs, "census_table")
    census_column: str = as_in(BlockInputs, "census_column")
    homes: LayerSource | None = as_in(BlockInputs, "homes")
    land_cover: RasterSource | None = as_in(BlockInputs, "land_cover")
    home_classes: str = as_in(BlockInputs, "home_classes")
    over_65_field: str = spec.column(
        "Over-65 field", "The number of people over 65 in each block.", of="blocks", advanced=True
    )
    over_65_share: float | None = spec.number(
        "Share of people over 65",
        "From 0 to 1, where the fields do not say. More of them cannot climb to a roof.",
        minimum=0,
        maximum=1,
        advanced=True,
    )
    walking_share: float | None = spec.number(
        "Share who leave on foot",
        "From 0 to 1. If left empty: the inventory's households with no car, or else nobody.",
        minimum=0,
        maximum=1,
        advanced=True,
    )
    storeys_field: str = spec.column(
        "Storeys field",
        "0 is the open air. If left blank, num_story or a like name is looked for.",
        of="structures",
        advanced=True,
    )
    construction_field: str = spec.column(
        "Construction field",
        "Wood, anchored wood, masonry, steel, concrete or manufactured, or the inventory's W, M, S, C and H. "
        "If left blank, bldgtype is looked for.",
        of="structures",
        advanced=True,
    )
    speed_field: str = as_in(TrafficInputs, "speed_field")
    speed_units: SpeedUnits = as_in(TrafficInputs, "speed_units")
    oneway_field: str = spec.column(
        "One-way field",
        "Yes along the line, -1 against it, or a compass direction such as east. If left blank, oneway is looked for.",
        of="roads",
        advanced=True,
    )
    lanes_field: str = spec.column(
        "Lanes field",
        "Both directions together, as in OpenStreetMap. If left blank, lanes is looked for.",
        of="roads",
        advanced=True,
    )
    capacity_field: str = spec.column(
        "Capacity field",
        "Vehicles an hour in one direction, all lanes together. Where blank, it follows from the lanes and the "
        "speed, with no loss at junctions.",
        of="roads",
        advanced=True,
    )
    road_gap: float = spec.number(
        "Close gaps in the roads up to",
        "A loose end joins the roads within this distance.",
        5,
        unit="m",
        minimum=0,
        maximum=100,
        advanced=True,
    )
    stability_curves: TableSource | None = spec.table(
        "Collapse curves",
        "In place of the built-in limits. Columns: construction, velocity_m_s and depth_m (above the floor).",
        advanced=True,
    )
    method_values: TableSource | None = spec.table(
        "Method constants",
        "Columns name and value. Replaces any constant of the simulation, such as walker_depth_m.",
        advanced=True,
    )
