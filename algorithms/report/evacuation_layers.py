"""The layers and tables of an evacuation."""

from collections.abc import Collection
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from ..evacuation.comparisons import Estimate
from ..evacuation.montecarlo import Tally
from ..evacuation.playback import STAGES, Playback
from ..evacuation.simulation import Evacuation
from ..evacuation.ways_out import Escape
from ..inputs.units import HOUR
from ..output.layers import ResultLayer
from ..output.styles import BLUES, GREY, KINDS, ORANGES, Class, Style, graduated

LOW, HIGH = 0.05, 0.95
PLAYBACK_DAY = datetime(2000, 1, 1)  # The temporal controller needs a date. Any would do.
ALIASES = {
    "par": "People at risk",
    "people": "People told to leave",
    "evacuees": "People told to leave",
    "life_loss": "Life loss",
    "loss_in": "Life loss indoors",
    "loss_road": "Life loss on the roads",
    "escaped": "People who reach safety",
    "in_time": "People out ahead of the water",
    "caught": "People caught on the road",
    "remaining": "People who stay",
    "low_hazard": "People in low hazard",
    "high_haz": "People in high hazard",
    "warned_min": "First warning (minutes after failure)",
    "collapse": "Chance of collapse",
    "no_route": "Reaches no destination",
    "depth_m": "Greatest depth (m)",
    "arrive_min": "Arrival (minutes after failure)",
    "vehicles": "Vehicles, both ways",
    "capacity": "Capacity each way (vehicles an hour)",
    "length_m": "Length (m)",
    "arrived": "People who arrive",
    "minute": "Minutes after failure",
    "warned": "People warned",
    "left": "People who have set out",
    "safe": "People safe",
    "on_road": "People caught on the road",
    "indoors": "People caught indoors",
    "lead_min": "Warning time (minutes)",
    "issued_min": "Warning issued (minutes after failure)",
    "std_error": "Standard error of the mean",
    "loss_low": "Life loss, 5%",
    "loss_high": "Life loss, 95%",
    "doubt": "Why the loss may be too low",
    "saved": "Lives saved",
    "saved_se": "Standard error of lives saved",
}


def evacuation_layers(result: Evacuation) -> dict[str, ResultLayer]:
    """By output name, the top of the map first. Those that the run gave no cause for are absent."""
    layers = {"PLAYBACK": _playback(result, result.playback)} if result.playback else {}
    if result.escape:
        layers["OUTPUT_DESTINATIONS"] = _destinations(result, result.escape)
    layers["OUTPUT"] = _structures(result)
    if result.escape:
        layers["OUTPUT_ROADS"] = _roads(result, result.escape)
    return layers | _tables(result)


def _loss_style(size: float) -> Style:
    classes = graduated((0, 0.01, 0.1, 0.5, 1, 5), ORANGES)
    sized = [replace(each, size=size * (0.8 + 0.15 * at)) for at, each in enumerate(classes)]
    return Style("life_loss", [Class("None", GREY, up_to=0, size=0.55), *sized], outline="")


def _water(depth_m: np.ndarray, arrival_min: np.ndarray) -> dict[str, np.ndarray]:
    return {
        "depth_m": np.where(depth_m > 0, depth_m, np.nan),
        "arrive_min": np.where(np.isfinite(arrival_min), arrival_min, np.nan),
    }


def _structures(result: Evacuation) -> ResultLayer:
    columns = result.by_structure | _water(result.water.worst[0], result.water.arrival_min)
    return ResultLayer.extending(
        result.structures,
        "evacuation_structures",
        "Simulated life loss by structure",
        columns,
        style=_loss_style(1),
        aliases=ALIASES,
    )


def _roads(result: Evacuation, escape: Escape) -> ResultLayer:
    routes, pieces = escape.routes, escape.routes.network.pieces
    columns = {"road": pieces.label, "length_m": routes.network.length_m}
    columns["capacity"] = np.where(pieces.along | pieces.against, 1000 * HOUR / routes.headway_ms[::2], 0)
    columns |= {name: sums / len(result.tally.totals) for name, sums in result.tally.pieces.items()}
    columns |= _water(routes.water.worst[0].astype(float), routes.water.wet_min)
    return ResultLayer(
        "evacuation_roads",
        "Simulated life loss by road",
        columns,
        pieces.shapes,
        result.crs,
        _loss_style(1.8),
        ALIASES,
        {"road": "text"},
    )


def _destinations(result: Evacuation, escape: Escape) -> ResultLayer:
    arrived = result.tally.nodes["arrived"] / len(result.tally.totals)
    nodes = sorted({*escape.goal_names, *np.flatnonzero(arrived).tolist()}, key=lambda node: -arrived[node])
    names = [escape.goal_names.get(node, f"Way out {rank}") for rank, node in enumerate(nodes, 1)]
    return ResultLayer(
        "evacuation_destinations",
        "Destinations",
        {"name": names, "arrived": arrived[nodes]},
        escape.routes.network.node_points[nodes],
        result.crs,
        Style("", [Class("Destination", KINDS[2], size=1.7)], marker="triangle"),
        ALIASES,
        {"name": "text"},
    )


def failure_clock(result: Evacuation) -> datetime:
    return PLAYBACK_DAY + timedelta(minutes=round(60 * result.failure_hour))


def _playback(result: Evacuation, playback: Playback) -> ResultLayer:
    def clock(seconds: np.ndarray) -> list[str]:
        failure = failure_clock(result)
        return [(failure + timedelta(seconds=second)).isoformat() for second in seconds.tolist()]

    # QGIS would show a time on the edge of a frame in both frames, so it moves a second inwards. The very first
    # stays, since the controller counts its frames from there.
    starts, ends = np.floor(60 * playback.start_min), np.ceil(60 * playback.end_min)
    starts += (starts % 60 == 0) & (starts > starts.min(initial=np.inf))
    ends -= ends % 60 == 0
    looks = (
        (BLUES[1], 1.8),
        (GREY, 0.6),
        (KINDS[4], 0.7),
        (KINDS[6], 0.9),
        (KINDS[0], 0.9),
        (KINDS[2], 1),
        (KINDS[3], 0.9),
        (KINDS[1], 1.1),
    )
    classes = [
        Class(name, colour, name, size=size) for name, (colour, size) in zip(STAGES, looks, strict=True)
    ]
    columns = {
        "stage": [STAGES[code] for code in playback.stage],
        "group_id": playback.group + 1,
        "people": playback.people,
        "from_min": playback.start_min,
        "to_min": playback.end_min,
        "starts": clock(starts),
        "ends": clock(ends),
    }
    return ResultLayer(
        "evacuation_playback",
        f"Playback of iteration {playback.number + 1}",
        columns,
        playback.points,
        result.crs,
        Style("stage", classes, outline="", time_fields=("starts", "ends")),
        {
            "group_id": "Group",
            "people": "People",
            "from_min": "From (minutes after failure)",
            "to_min": "To (minutes after failure)",
        },
        {"stage": "text", "starts": "datetime", "ends": "datetime"},
    )


def _spread(tallies: Collection[Tally]) -> dict[str, list[float]]:
    losses = [Estimate(tally.column("life_loss")) for tally in tallies]
    return {
        "life_loss": [loss.mean for loss in losses],
        "std_error": [loss.standard_error for loss in losses],
        "loss_low": [loss.quantile(LOW) for loss in losses],
        "loss_high": [loss.quantile(HIGH) for loss in losses],
        "in_time": [float(tally.column("in_time").mean()) for tally in tallies],
    }


def _tables(result: Evacuation) -> dict[str, ResultLayer]:
    def table(name: str, title: str, columns: dict[str, object]) -> ResultLayer:
        return ResultLayer(f"evacuation_{name}", title, columns, aliases=ALIASES)

    totals = {name: result.tally.column(name) for name in result.tally.totals[0]}
    tables = {
        "ITERATION_TOTALS": table(
            "iterations",
            "Totals of each iteration",
            {"iteration": np.arange(len(result.tally.totals)) + 1}
            | totals
            | {"doubt": [str(result.doubt)] * len(result.tally.totals)},
        )
    }
    if result.timeline:
        tables["TIMELINE"] = table("timeline", "People through time", dict(result.timeline))
    if sweep := result.sweep:
        leads = np.array(list(sweep.tallies), dtype=float)
        columns = {"lead_min": leads, "issued_min": sweep.first_arrival_min - leads}
        columns |= _spread(sweep.tallies.values())
        tables["WARNING_TIMES"] = table("warning_times", "Life loss by warning time", columns)
    if result.alternatives:
        tallies = [result.tally, *result.alternatives.values()]
        saved = [Estimate(result.life_loss.values - tally.column("life_loss")) for tally in tallies]
        columns = {"name": ["As it stands", *result.alternatives]} | _spread(tallies)
        columns |= {
            "saved": [each.mean for each in saved],
            "saved_se": [each.standard_error for each in saved],
        }
        tables["COMPARISON"] = table("alternatives", "Alternatives", columns)
    return tables
