"""Runs iterations in batches that share each traffic step, and adds up what they find."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..inputs.units import MINUTE
from ..run import Run
from ..threads import in_order
from .driving import AT_HOME, CAUGHT, SAFE, STAYED, Traffic, Trips
from .iteration import Case, Harm, Iteration
from .response_curves import RUSH_MIN
from .routes import DRIVING, WALKING
from .town import Town
from .ways_out import Escape

BATCH_SIZE = 500_000  # groups or links, over all the iterations of a batch
Sums = dict[str, np.ndarray]


@dataclass
class Tally:
    """Sums over iterations. They are whole numbers, so the order of adding cannot matter."""

    totals: list[dict[str, float]] = field(default_factory=list)  # one for each iteration
    warnings_min: list[np.ndarray] = field(default_factory=list)  # of each zone in each iteration
    structures: Sums = field(default_factory=dict)
    pieces: Sums = field(default_factory=dict)
    nodes: Sums = field(default_factory=dict)
    timeline: Sums = field(default_factory=dict)  # the people who pass each stage between two edges
    late_deaths: int = 0  # on roads that were already wet when those people set out

    def add(self, other: "Tally") -> None:
        self.totals += other.totals
        self.warnings_min += other.warnings_min
        self.late_deaths += other.late_deaths
        for name in ("structures", "pieces", "nodes", "timeline"):
            sums = getattr(self, name)
            for key, values in getattr(other, name).items():
                sums[key] = sums.get(key, 0) + values

    def column(self, name: str) -> np.ndarray:
        return np.array([totals[name] for totals in self.totals])


def run_iterations(
    town: Town,
    runs: Sequence[tuple[Case, int]],
    run: Run,
    *,
    edges_min: np.ndarray | None = None,
    rush_min: float = RUSH_MIN,
) -> Tally:
    """Each case with an iteration's number. All share their roads. With no `edges_min`, only totals are kept."""
    escape = runs[0][0].escape
    size = max(
        len(town.groups),
        len(town.groups.person_group) // 4,
        len(town.people),
        escape.routes.links // 2 if escape else 0,
    )
    batches = -(-len(runs) // max(1, min(1000, BATCH_SIZE // size)))
    quiet_until = quiet_until_min(town, escape) if escape else 0.0

    def work(batch: np.ndarray) -> Tally:
        iterations = [Iteration(town, *runs[at]) for at in batch]
        tally = Tally()
        if escape:
            tally.pieces["vehicles"] = travel(iterations, escape, rush_min, quiet_until, run)[0]
        for iteration in iterations:
            harm = iteration.harm()
            tally.totals.append(_totals(iteration, harm))
            if edges_min is not None:
                tally.add(_details(iteration, harm, edges_min))
        return tally

    tally = Tally()
    for part in in_order(work, np.array_split(np.arange(len(runs)), batches), run):
        tally.add(part)
    return tally


def quiet_until_min(town: Town, escape: Escape) -> float:
    """Whoever sets out before this is sure to be out, and out of the way, before there is any water."""
    first_water = min(escape.routes.water.wet_min.min(), town.water.trapped_min.min())
    return first_water - escape.clearing_min(np.bincount(town.groups.structure, minlength=len(town.people)))


def travel(
    iterations: Sequence[Iteration],
    escape: Escape,
    rush_min: float,
    quiet_until: float,
    run: Run,
    *,
    record: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """Ends every trip. Gives the vehicles on each piece and, if recorded, `Fates.entries` with groups for trips.

    Stragglers who leave after the rush and long before the water are not worth days of steps: they travel freely.
    """
    routes, movers, vehicles = escape.routes, [], np.zeros(escape.routes.links)
    for iteration in iterations:
        who = np.flatnonzero(iteration.state == AT_HOME)
        depart = iteration.depart_min[who]
        is_free = (depart >= depart.min(initial=np.inf) + rush_min) & (depart < quiet_until)
        movers.append(who[~is_free])
        for mode in (DRIVING, WALKING):
            if len(free := who[is_free & (iteration.on_foot[who] == (mode == WALKING))]):
                structure = iteration.town.groups.structure[free]
                iteration.state[free], iteration.link[free] = (
                    SAFE,
                    routes.last_link[mode, escape.first_link[mode, structure]],
                )
                iteration.ended_min[free] += escape.trip_s[mode, structure] / MINUTE
                if mode == DRIVING and rush_min:
                    vehicles += routes.loads(mode, escape.first_link[mode, structure], np.ones(len(free)))
    trips = Trips.joined(
        [
            each.trips(escape, who, world)
            for world, (each, who) in enumerate(zip(iterations, movers, strict=True))
        ]
    )
    traffic = Traffic(routes, trips, len(iterations), record=record)
    del trips
    for step, _ in enumerate(traffic.steps()):
        if not step % 64:
            run.check()
    fates, start = traffic.fates(), 0
    for iteration, who in zip(iterations, movers, strict=True):
        own = slice(start, start := start + len(who))
        iteration.state[who], iteration.link[who] = fates.state[own], fates.link[own]
        iteration.left_min[who], iteration.ended_min[who] = fates.left_min[own], fates.ended_min[own]
    fates.entries[0] = np.concatenate(movers)[fates.entries[0].astype(int)]
    return (vehicles + fates.vehicles).reshape(-1, 2).sum(axis=1), fates.entries


def _totals(iteration: Iteration, harm: Harm) -> dict[str, float]:
    town, size, state = iteration.town, iteration.size, iteration.state
    is_ahead = iteration.left_min < town.water.arrival_min[town.groups.structure]
    return {
        "life_loss": int(harm.deaths.sum()),
        "loss_in": int(harm.deaths[state == STAYED].sum()),
        "loss_road": int(harm.deaths[state == CAUGHT].sum()),
        "people": int(size.sum()),
        "escaped": int(size[state == SAFE].sum()),
        "in_time": int(size[(state == SAFE) & is_ahead].sum()),
        "caught": int(size[state == CAUGHT].sum()),
        "remaining": int(size[state == STAYED].sum()),
        "low_hazard": int(harm.in_low_hazard.sum()),
        "high_haz": int(harm.in_high_hazard.sum()),
        "warned_min": float(iteration.warning_min[np.bincount(town.zone).nonzero()].min()),
    }


def _details(iteration: Iteration, harm: Harm, edges_min: np.ndarray) -> Tally:
    town, size, state, escape = iteration.town, iteration.size, iteration.state, iteration.case.escape
    structure = town.groups.structure
    is_safe, is_caught, stays = state == SAFE, state == CAUGHT, state == STAYED
    by_group = {"life_loss": harm.deaths, "loss_road": harm.deaths * is_caught, "escaped": size * is_safe}
    tally = Tally(
        structures={
            name: np.bincount(structure, values, len(town.people)) for name, values in by_group.items()
        }
    )
    tally.warnings_min.append(iteration.warning_min)
    tally.structures["collapse"] = harm.collapsed.astype(int)
    stages = {
        "warned": (iteration.alert_min, True),
        "left": (iteration.left_min, True),
        "safe": (iteration.ended_min, is_safe),
        "on_road": (iteration.ended_min, is_caught),
        "indoors": (town.water.shown_arrival_min[structure], stays),
    }
    for name, (minutes, applies) in stages.items():
        place = np.clip(
            np.ceil((minutes - edges_min[0]) / (edges_min[1] - edges_min[0])), 0, len(edges_min)
        ).astype(int)
        if name in ("safe", "on_road"):  # The last edge stands for the end of the last trip.
            place = np.minimum(place, len(edges_min) - 1)
        tally.timeline[name] = np.bincount(place, size * applies, len(edges_min) + 1)[:-1]
    if escape:
        network, piece = escape.routes.network, iteration.link[is_caught] >> 1
        for name, values in (("caught", size), ("life_loss", harm.deaths)):
            tally.pieces[name] = np.bincount(piece, values[is_caught], len(network.length_m))
        is_late = iteration.left_min[is_caught] >= escape.routes.water.wet_min[piece]
        tally.late_deaths = int(harm.deaths[is_caught][is_late].sum())
        tally.nodes["arrived"] = np.bincount(
            escape.routes.head[iteration.link[is_safe]], size[is_safe], network.nodes
        )
    return tally
