"""One iteration as points that each last a while, for a map that plays."""

from dataclasses import dataclass

import numpy as np
import shapely

from ..inputs.grid import ranges
from ..run import Run
from ..words import counted
from .driving import CAUGHT, SAFE, STAYED
from .iteration import Case, Iteration
from .montecarlo import quiet_until_min, travel
from .response_curves import RUSH_MIN
from .routes import Routes
from .town import Town

STAGES = (
    "Water on the road",
    "Not yet warned",
    "Warned",
    "Driving",
    "Walking",
    "Safe",
    "Caught, low hazard",
    "Caught, high hazard",
)
_WATER, _UNWARNED, _WARNED, _DRIVING, _WALKING, _SAFE, _LOW, _HIGH = range(len(STAGES))
_MOST_GROUPS = 5_000
_MOST_MOVES = 100_000


@dataclass(frozen=True)
class Playback:
    number: int  # of the iteration, from 0
    life_loss: int
    frame_min: float  # how long a moving point lasts
    points: np.ndarray
    stage: np.ndarray  # its place in STAGES
    group: np.ndarray  # -1 for water
    people: np.ndarray
    start_min: np.ndarray
    end_min: np.ndarray


def play(town: Town, case: Case, number: int, start_min: float, end_min: float, run: Run) -> Playback:
    """Runs the iteration again. At any minute between the two given, each group shown has one point."""
    iteration, escape = Iteration(town, case, number), case.escape
    entries = np.zeros((4, 0))
    if escape:
        entries = travel([iteration], escape, RUSH_MIN, quiet_until_min(town, escape), run, record=True)[1]
    harm = iteration.harm()
    shown = np.flatnonzero(iteration.size > 0)
    if len(shown) > _MOST_GROUPS:
        run.note(
            f"The playback shows an even sample of {_MOST_GROUPS:,} of the {counted(len(shown), 'group')}."
        )
        shown = shown[np.linspace(0, len(shown) - 1, _MOST_GROUPS).astype(int)]
    structure, state = town.groups.structure[shown], iteration.state[shown]
    home = shapely.point_on_surface(town.people.shapes[structure])
    settled = np.where(state == STAYED, town.water.shown_arrival_min[structure], iteration.ended_min[shown])
    at_home_until = np.minimum(iteration.left_min[shown], settled)
    alerted = np.minimum(iteration.alert_min[shown], at_home_until)
    last = np.where(state == SAFE, _SAFE, np.where(harm.in_high_hazard[shown] > 0, _HIGH, _LOW))
    resting, frame_min = home.copy(), 1.0
    parts = [(home, _UNWARNED, shown, -np.inf, alerted), (home, _WARNED, shown, alerted, at_home_until)]
    if escape:
        routes, link = escape.routes, iteration.link[shown]
        resting[state == SAFE] = routes.network.node_points[routes.head[link[state == SAFE]]]
        resting[state == CAUGHT] = _along(routes, link[state == CAUGHT], 0.5)
        entries = entries[:, np.isin(entries[0], shown)]
        points, group, frame_min, since, until = _moves(iteration, routes, entries)
        parts.append((points, np.where(iteration.on_foot[group], _WALKING, _DRIVING), group, since, until))
        free = (state == SAFE) & ~np.isin(shown, entries[0])  # These travel freely, and have no track.
        parts.append(
            (
                home[free],
                np.where(iteration.on_foot[shown[free]], _WALKING, _DRIVING),
                shown[free],
                at_home_until[free],
                settled[free],
            )
        )
        wet = np.flatnonzero(np.isfinite(routes.water.wet_min))
        parts.insert(0, (_along(routes, 2 * wet, 0.5), _WATER, -1, routes.water.wet_min[wet], np.inf))
    parts.append((resting, last, shown, settled, np.inf))
    points, stage, group, since, until = (
        np.concatenate([np.broadcast_to(part[at], len(part[0])) for part in parts]) for at in range(5)
    )
    end_min = (
        max(end_min, iteration.ended_min[np.isfinite(iteration.ended_min)].max(initial=-np.inf)) + frame_min
    )
    start_min = np.floor(start_min / frame_min) * frame_min
    since, until = np.maximum(since, start_min), np.minimum(until, end_min)
    people = np.where(group < 0, 0, iteration.size[group])
    kept = (values[since < until] for values in (points, stage, group, people, since, until))
    return Playback(number, int(harm.deaths.sum()), frame_min, *kept)


def _along(routes: Routes, link: np.ndarray, share: np.ndarray | float) -> np.ndarray:
    shapes = routes.network.pieces.shapes[link >> 1]
    return shapely.line_interpolate_point(shapes, np.where(link & 1, 1 - share, share), normalized=True)


def _moves(
    iteration: Iteration, routes: Routes, entries: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float, np.ndarray, np.ndarray]:
    """Each traveller's place at the start of each frame of its trip. A queue is spread along its link."""
    entries = entries[:, np.argsort(entries[0], kind="stable")]
    who, link, entered = entries[0].astype(int), entries[1].astype(int), entries[2]
    movers, firsts = np.unique(who, return_index=True)
    left, ended = iteration.left_min[movers], iteration.ended_min[movers]
    frame_min = float(max(1, np.ceil((ended - left).sum() / _MOST_MOVES)))
    first_frame = np.floor(left / frame_min).astype(int)
    frame, own = ranges(first_frame, np.maximum(0, np.ceil(ended / frame_min).astype(int) - first_frame))
    since, until = np.maximum(frame * frame_min, left[own]), np.minimum((frame + 1) * frame_min, ended[own])
    exited = np.where(
        np.diff(who, append=-1) == 0, np.roll(entered, -1), np.maximum(entries[3], iteration.ended_min[who])
    )
    span = (
        np.ptp(np.concatenate([entered, exited, [0]])) + 1
    )  # Keeps each traveller's times apart in one search.
    entry = np.searchsorted(np.searchsorted(movers, who) * span + entered, own * span + since, "right") - 1
    entry = np.maximum(entry, firsts[own])
    share = np.clip((since - entered[entry]) / np.maximum(exited[entry] - entered[entry], 1e-9), 0, 1)
    if iteration.case.escape:
        to_go = iteration.case.escape.first_share[
            iteration.on_foot[movers].astype(int), iteration.town.groups.structure[movers]
        ]
        share = np.where(entry == firsts[own], 1 - to_go[own] * (1 - share), share)
    return _along(routes, link[entry], share), movers[own], frame_min, since, until
