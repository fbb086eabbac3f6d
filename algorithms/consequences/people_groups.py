"""Splits the places of PAR layers into groups of people who meet the same water at the same time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..exposure.arrivals import FIELD, Arrivals
from ..exposure.par_fields import MORTALITIES, Columns
from ..flood.cells import SEVERITIES, unknown
from ..methods import constants

_READ = ("par", "arrive_min", "dv_m2_s", "vehicles", "hazard_m", "par_escape", "par_danger", "inhabited")


@dataclass(frozen=True)
class Groups:
    """Places count on through the layers. Each row's own fields say whether it is a road, a building or outdoors."""

    place: np.ndarray
    severity: np.ndarray  # 0 to 2
    arrival_min: np.ndarray  # NaN where unknown
    swept: np.ndarray  # in the open, in water beyond a person's stability
    par: np.ndarray
    households: np.ndarray
    in_vehicles: np.ndarray  # for each place; they are in no group
    of_place: Columns
    has_arrival: bool


def gather(layers: Sequence[Mapping[str, Any]]) -> Groups:
    def joined(name: str) -> np.ndarray:
        if not any(name in columns for columns in layers):
            return unknown(sum(len(columns["par"]) for columns in layers))
        return np.concatenate([np.zeros(0), *(c.get(name, unknown(len(c["par"]))) for c in layers)])

    of_place = {name: joined(name) for name in (*_READ, *MORTALITIES)}
    every = np.empty((len(SEVERITIES), len(of_place["par"])))
    for at, name in enumerate(SEVERITIES):
        every[at] = joined(f"par_{name}")
    is_road = ~np.isnan(of_place["vehicles"] + of_place["hazard_m"])
    is_outdoors = ~np.isnan(of_place["par_escape"])
    every[np.isnan(every) | is_road] = 0

    parts, start, is_whole = [], 0, every.any(axis=0)
    for columns in layers:
        arrivals: Arrivals | None = columns.get(FIELD)
        if arrivals:
            place, severity = arrivals.place + start, arrivals.severity - 1
            parts.append(
                [place, severity, arrivals.minutes, arrivals.swept, every[severity, place] * arrivals.share]
            )
            is_whole[place] = False
        start += len(columns["par"])

    rows = np.flatnonzero(is_whole)
    par, arrival = every.take(rows, 1), of_place["arrive_min"][rows]
    untimed = np.nan_to_num([joined(f"unt_{name}")[rows] for name in SEVERITIES])
    with np.errstate(invalid="ignore", divide="ignore"):
        untimed_share = np.where(np.isnan(arrival), 1, np.minimum(1, untimed / par))
        swept = np.ones(par.shape)  # Water that destroys houses is beyond anyone.
        swept[0] = np.clip(np.nan_to_num(of_place["par_danger"][rows] - par[1:].sum(axis=0)) / par[0], 0, 1)
    swept *= is_outdoors[rows]
    for minutes, timed_share in ((arrival, 1 - untimed_share), (arrival * np.nan, untimed_share)):
        for is_swept, swept_share in ((False, 1 - swept), (True, swept))[: 1 + is_outdoors.any()]:
            share = timed_share * swept_share
            severity, at = np.nonzero((share > 1e-9) & (par > 0))
            parts.append(
                [rows[at], severity, minutes[at], np.full(len(at), is_swept), (par * share)[severity, at]]
            )

    place, severity, minutes, swept, par = (np.concatenate(values) for values in zip(*parts, strict=True))
    place, severity, minutes, swept, par = (
        values[par > 0] for values in (place, severity, minutes, swept, par)
    )
    spread = par / constants("people")["persons_a_residence"]
    households = (
        np.where(np.isnan(of_place["inhabited"][place]), spread, np.minimum(1, par)) * ~is_outdoors[place]
    )
    has_arrival = any("arrive_min" in columns for columns in layers)
    in_vehicles = np.where(is_road, of_place["par"], 0)
    return Groups(place, severity, minutes, swept, par, households, in_vehicles, of_place, has_arrival)
