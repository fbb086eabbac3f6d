"""Judges a finished flood: whether it is whole, and what a reader must know before trusting it."""

import math
from dataclasses import dataclass

import numpy as np

from ...inputs.units import MINUTE
from ...methods import constants
from ...run import Finding, Rank, Run
from ...words import counted, figure, listed
from ..dambreak.measures import measures
from ..shallow.readings import Reached
from .dambreak_inputs import Edges
from .model import Model
from .model_cells import Cell
from .way import Obstacle

_SIDES = ((1, 0), (-1, 0), (0, 1), (0, -1))
_LEAST_LISTED_M = 0.1


@dataclass(frozen=True)
class Verdict:
    text: str
    storages: float  # the water on the map, each cell at its peak, over the water released
    openings: list[Obstacle]  # those that the water reached, the highest first


def judge(model: Model, reached: Reached, run: Run) -> Verdict:
    judging = _Judging(model, reached, run)
    openings = judging.openings()
    found = {
        "is cut short": judging.cut_short(),
        "was still spreading at the end": judging.spreading(),
        "has only part of its hydrograph": judging.unfinished(),
        "ends in a closed hollow": judging.hollow() or judging.sink(),
        "is too narrow for its cells": judging.too_coarse(),
        "does not hold its volume": judging.unbalanced(),
        "cannot get away from the dam": judging.drowned() or judging.held_back(),
    }
    serious = {fault: finding for fault, finding in found.items() if finding and finding.rank is Rank.SERIOUS}
    for finding in filter(None, found.values()):
        run.warn(finding)
    balance = model.flood.balance()
    given_m3 = balance.start_m3 + balance.inflow_m3
    if serious:
        text = f"Doubtful: the flood {' and '.join(serious)}."
    elif balance.left_m3 > 0.01 * given_m3:
        text = "Sound: the flood holds its volume, and is spent where it leaves the terrain."
    else:
        text = "Sound: the flood holds its volume, and dies away on the terrain."
    source = model.setting.source
    released_m3 = source.release.released_m3 if source else given_m3
    storages = float(judging.rises.sum(dtype=float)) * model.setting.plane.cell_m**2 / max(released_m3, 1e-9)
    return Verdict(text, storages, openings)


def _hiding(text: str, about: str) -> Finding:
    return Finding(text, Rank.SERIOUS, about, hides_people=True)


class _Judging:
    def __init__(self, model: Model, reached: Reached, run: Run) -> None:
        self._model, self._setting, self._plane, self._run = model, model.setting, model.setting.plane, run
        self._c, self._shown = constants("dambreak"), measures(model.setting.units)
        keys = self._keys_of(np.column_stack([reached.rows, reached.cols]))
        order = np.argsort(keys)
        self._keys, self._cells = keys[order], np.column_stack([reached.rows, reached.cols])[order]
        self._depths = reached.values["depth"][order]
        self.rises = self._depths - reached.start_m[order]
        # One row for each side of a wet cell that faces a dry one.
        facing = [np.flatnonzero(self._find(self._cells + side) < 0) for side in _SIDES]
        beyond = np.vstack([self._cells[at] + side for at, side in zip(facing, _SIDES, strict=True)])
        self._shore, self._beyond = np.concatenate(facing), beyond
        self._is_edge = np.isnan(self._setting.land.at(beyond)) | ~model.holds(*beyond.T)

    def _keys_of(self, cells: np.ndarray) -> np.ndarray:
        return cells[:, 0].astype(np.int64) * (self._plane.grid.width + 2) + cells[:, 1]

    def _find(self, cells: np.ndarray) -> np.ndarray:
        """Each cell's place among the wet ones, or -1."""
        keys = self._keys_of(cells)
        at = np.searchsorted(self._keys, keys).clip(0, len(self._keys) - 1)
        return np.where(self._keys[at] == keys, at, -1)

    def _is_wet(self, cell: Cell) -> bool:
        return bool(self._find(np.array([cell]))[0] >= 0)

    def _length(self, metres: float) -> str:
        return f"{figure(metres / self._shown.length.si, 2)} {self._shown.length.symbol}"

    def _flow(self, m3_s: float) -> str:
        return f"{figure(m3_s / self._shown.flow.si, 2)} {self._shown.flow.symbol}"

    def _where(self, cell: Cell) -> str:
        if not self._setting.source:
            return f"at {self._plane.place(cell)}"
        away = math.dist(cell, self._setting.source.site.dam) * self._plane.cell_m / self._shown.distance.si
        return f"{figure(away, 2)} {self._shown.distance.symbol} from the dam (at {self._plane.place(cell)})"

    def cut_short(self) -> Finding | None:
        """A trickle at the edge, or a spent flood in its channel, hides nobody."""
        c, model, source = self._c, self._model, self._setting.source
        edge = self._shore[self._is_edge]
        if not len(edge):
            return None
        worst = int(self.rises[edge].argmax())
        rise_m, (row, col) = float(self.rises[edge[worst]]), self._cells[edge[worst]].tolist()
        past = self._beyond[self._is_edge][worst]
        grid, name = self._plane.grid, self._plane.terrain.name
        what, remedy = f'the edge of "{name}"', "Give a terrain that reaches further down (TERRAIN)."
        if 0 <= past[0] < grid.height and 0 <= past[1] < grid.width:
            what = f'a gap with no data in "{name}"'
            remedy = "Fill the gap, or give a terrain that reaches further down (TERRAIN)."
            if not math.isnan(self._setting.land.level((int(past[0]), int(past[1])))):
                what, remedy = "the end of the storm's model", "Run it without BASE_FLOW as well."
        meets = f"The flood meets {what} {self._where((row, col))}, up to {self._length(rise_m)} deep"
        if self._setting.inputs.edges is Edges.WALLS:
            if rise_m < c["trickle_depth_m"]:
                return None
            return _hiding(
                f"{meets}, and is held there by a wall (EDGES). Nobody beyond is counted. {remedy}", "terrain"
            )
        flow_m3_s = max(0.0, model.leaving_m3_s - model.storm_leaving_m3_s)
        width_m = np.count_nonzero(self.rises[edge] >= c["trickle_depth_m"]) * self._plane.cell_m
        is_small = rise_m < c["trickle_depth_m"] or width_m <= c["channel_width_m"]
        is_small = flow_m3_s <= (model.spent_m3_s if is_small else c["trickle_m3_s"])
        is_small &= rise_m <= c["channel_depth_m"]  # A deep pond against the edge goes on beyond it.
        if source and source.storm_m3_s:
            is_small |= rise_m < c["storm_rise_m"]
        meets += f" and carrying {self._flow(flow_m3_s)}"
        if is_small and not (source and flow_m3_s > c["spent_peak_share"] * source.release.peak_m3_s):
            return Finding(f"{meets}. That was taken as spent.", Rank.NOTE, "terrain")
        return _hiding(f"{meets}. It is cut short, and nobody beyond is counted. {remedy}", "terrain")

    def spreading(self) -> Finding | None:
        model = self._model
        if not model.is_spreading:
            return None
        area = len(model.rising) * self._plane.cell_m**2 / self._shown.area.si
        what = (
            f"was still rising on {figure(area, 2)} {self._shown.area.symbol}" if area else "was not all out"
        )
        remedy = (
            "Lengthen it or leave it empty" if self._setting.inputs.duration_minutes else "Give a longer one"
        )
        return _hiding(
            f"The water {what} when the run ended, after {counted(model.flood.time_s / MINUTE, 'minute')}. "
            f"Whoever it reaches later is not counted. {remedy} (DURATION_MINUTES).",
            "duration_minutes",
        )

    def unfinished(self) -> Finding | None:
        """The user's table stops on its way up, or high on its way down."""
        source = self._setting.source
        if not source or source.outflow or self._model.flood.time_s <= source.release.seconds[-1]:
            return None
        flows = source.release.flows_m3_s
        if flows[-1] - flows.min() <= self._c["unfinished_peak_share"] * (flows.max() - flows.min()):
            return None
        return _hiding(
            f"The hydrograph ends while it still carries {self._flow(flows[-1])}, and no water came after that. "
            "Carry it on until the flow has fallen away (INFLOW).",
            "inflow",
        )

    def hollow(self) -> Finding | None:
        """The flood is held by ground that was left closed, and gets no further down its way."""
        source, opens_way = self._setting.source, self._setting.opens_way
        if not source:
            return None
        is_wet = self._find(np.array(source.way.cells)) >= 0
        reached_m = np.array(source.way.distances_m)[is_wet].max(initial=0)
        for each in source.way.obstacles:
            is_closed = not each.is_opened or (not opens_way and each.height_m > self._setting.land.noise_m)
            if is_closed and self._is_wet(each.foot) and reached_m < each.distance_m:
                text = (
                    f"The flood ends in a hollow {self._where(each.foot)}, behind ground "
                    f"{self._length(each.height_m)} high and {self._length(each.length_m)} across."
                )
                if each.is_opened:
                    return _hiding(
                        f"{text} If a bridge or a culvert passes it, have it opened (OPENINGS).", "openings"
                    )
                return _hiding(
                    f"{text} That is too much for a road bank or noise, so it was not opened. If the stream does "
                    "pass it, draw it from the dam to beyond there (STREAM).",
                    "stream",
                )
        return None

    def sink(self) -> Finding | None:
        """The flood stands deep where no lower ground was found. On a wide lake it is spread thin."""
        source, water = self._setting.source, self._model.flood.now()
        if not source or not source.way.is_blind:
            return None
        row, col = end = source.way.cells[-1]
        depth_m = float(water.depth_m[(water.rows == row) & (water.cols == col)].sum())
        if depth_m <= self._c["least_noise_m"] or self._model.is_spreading:
            return None
        return _hiding(
            f"The flood ends in a hollow {self._where(end)}, where it stands {self._length(depth_m)} deep, and "
            f'no way leads out of it on "{self._plane.terrain.name}". Look there for a false value, a step between '
            "tiles or a tunnel, and mend or extend the terrain (TERRAIN).",
            "terrain",
        )

    def too_coarse(self) -> Finding | None:
        c, plane = self._c, self._plane
        # A shore of square cells is 4 / pi as long as the line that it follows.
        width_m = 8 / math.pi * len(self._keys) / max(1, np.count_nonzero(~self._is_edge)) * plane.cell_m
        cell_m = max(plane.cell_m, plane.terrain_m)
        if width_m >= c["least_cells_across"] * cell_m:
            return None
        is_terrain = plane.terrain_m >= plane.cell_m * 0.99
        text = (
            f"The flood is about {self._length(width_m)} wide, and the {'terrain' if is_terrain else 'model'}'s "
            f"cells are {self._length(cell_m)}. They cannot show its channel, so the water is too shallow and its "
            "outline is rough. " + ("Give a finer terrain (TERRAIN)." if is_terrain else "Lower CELL_SIZE.")
        )
        about = "terrain" if is_terrain else "cell_size"
        if width_m < c["too_few_cells_across"] * cell_m and cell_m > c["house_lot_m"]:
            return _hiding(text, about)
        return Finding(text, Rank.CHECK, about)

    def unbalanced(self) -> Finding | None:
        if (error := self._model.flood.balance().error) <= self._c["most_volume_error"]:
            return None
        return _hiding(
            f"The model made or lost {figure(100 * error, 2)}% of the water. Check the terrain for false values, "
            "and try another CELL_SIZE.",
            "cell_size",
        )

    def drowned(self) -> Finding | None:
        source = self._setting.source
        if not source or not source.outflow or self._model.is_spreading:
            return None
        release = source.release
        share = release.released_m3 / release.volume_m3
        text = (
            f"The valley below the dam drowns the breach. Its peak is {self._flow(release.peak_m3_s)}, against "
            f"{self._flow(release.free_peak_m3_s)} with a free fall, and {figure(100 * share, 2)}% of the storage "
            "was out at the end."
        )
        if share < self._c["least_released_share"]:
            return _hiding(f"{text} Check the dam's place, and draw the stream below it (STREAM).", "stream")
        return Finding(text) if release.peak_m3_s < 0.9 * release.free_peak_m3_s else None

    def held_back(self) -> Finding | None:
        model, standing = self._model, self._setting.standing
        if self._setting.source or not standing or model.is_spreading:
            return None
        if 1 - model.pool_share >= self._c["least_released_share"]:
            return None
        return _hiding(
            f'Only {figure(max(0, round(100 * (1 - model.pool_share))))}% of the reservoir in "{standing.name}" got '
            "out. If the terrain still shows the dam, cut the breach into it (TERRAIN), or give the dam as a point "
            "in place of the starting depth (DAM).",
            "start_depth",
        )

    def openings(self) -> list[Obstacle]:
        source, land = self._setting.source, self._setting.land
        if filled := land.count_filled(self._cells):
            self._run.note(
                f"Pits too small for the terrain to show truly were filled, in {counted(filled, 'flooded cell')} "
                f"of {len(self._cells):,}.",
                "openings",
            )
        found = [
            each
            for each in (source.way.obstacles if source and self._setting.opens_way else ())
            if each.is_opened and each.height_m >= _LEAST_LISTED_M and self._is_wet(each.top)
        ]
        found.sort(key=lambda each: -each.height_m)
        if found:
            places = [f"{self._length(each.height_m)} at ({self._plane.place(each.top)})" for each in found]
            is_noise = found[0].height_m <= land.noise_m
            (self._run.note if is_noise else self._run.warn)(
                f"Ground that blocks the stream was opened at {counted(len(found), 'place')}, as a bridge or as "
                f"noise in the terrain: {listed(places, 3)}. "
                + (
                    "None is higher than such a terrain's noise."
                    if is_noise
                    else "A small culvert would hold more water back. To see that, set OPENINGS to Never."
                ),
                "openings",
            )
        return found
