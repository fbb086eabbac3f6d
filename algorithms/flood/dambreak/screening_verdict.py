"""Whether a screening flood can happen, and whether all of it is on the map."""

from dataclasses import dataclass

from ...methods import constants
from ...run import InputError, Run
from ...words import counted, figure, listed
from .mapping import Held, Inundation
from .measures import Measures
from .valley import Embankment

USE_DAMBREAK = 'Use the two-dimensional flood ("dambreak")'
_CAUTIONS = {
    "unconfined": "no high ground holds the water, as on a flat plain. A one-dimensional method does not hold there: "
    "use a 2D model or, if the valley is only wide, a wider terrain or longer sections (MAX_WIDTH)",
    "flat": "the valley is nearly flat. A one-dimensional method for a sloping valley does not hold there",
    "at the pool": "the water would stand above the reservoir's pool, and was held to it",
    "few cells": "the flood is under three cells wide. Use a finer terrain",
}


@dataclass(frozen=True)
class Ending:
    """Where the last section lies."""

    place: str
    remedy: str
    is_early: bool  # It is nearer than such a storage is followed by default.


@dataclass(frozen=True)
class Verdict:
    text: str
    storages: float
    stop: str  # where the flood stops, if that does not cut it short
    cut_short: str  # the serious finding, or ""


def _length(metres: float, shown: Measures) -> str:
    return f"{figure(metres / shown.length.si, 2)} {shown.length.symbol}"


def _distance(metres: float, shown: Measures) -> str:
    return f"{figure(metres / shown.distance.si)} {shown.distance.symbol}"


def refuse_impossible(held: Held, released_m3: float) -> None:
    """A moving wave passes its water on, so its peaks add up to a few storages. Level water is all there at once."""
    c = constants("dam_screening")
    if held.volume_m3 > c["most_storages"] * released_m3:
        cause = f"its peak depths hold {figure(held.volume_m3 / released_m3, 2)} times the water released"
    elif held.level_m3 > c["most_level_storages"] * released_m3:
        cause = (
            f"one level sheet of it holds {figure(held.level_m3 / released_m3, 2)} times the water released"
        )
    elif held.spilt_share > c["most_spilt_share"]:
        cause = f"{figure(100 * held.spilt_share, 2)}% of it lies on ground far below the channel"
    else:
        return
    raise InputError(
        f"The screening flood cannot happen: {cause}. A one-dimensional method fails where a flood spreads "
        f"over a wide valley, a lake or a fan. {USE_DAMBREAK}."
    )


def judge(inundation: Inundation, held: Held, released_m3: float, ending: Ending, shown: Measures) -> Verdict:
    c, wave, terrain = constants("dam_screening"), inundation.wave, inundation.terrain
    last_m, faults, remedies = wave.levels_m[-1] - wave.beds_m[-1], [], []
    stop = (
        f"stops {_distance(wave.stations_m[-1], shown)} below the dam, at {ending.place}, "
        f"where it is still {_length(last_m, shown)} deep"
    )
    if last_m > c["deep_at_an_early_end_m" if ending.is_early else "deep_at_a_full_reach_m"]:
        faults.append(stop)
        remedies.append(ending.remedy)
        stop = ""
    if inundation.cells_at_edge >= c["least_cells_across"]:
        along = _length(inundation.cells_at_edge * terrain.cell_m, shown)
        faults.append(f'meets the edge of "{terrain.name}", or a hole in it, along about {along}')
        remedies.append("give a terrain that covers the valley")
    if inundation.cells_at_limit >= c["least_cells_across"]:
        along = _length(inundation.cells_at_limit * terrain.cell_m, shown)
        faults.append(f"is cut off at its greatest width along about {along}")
        remedies.append("raise MAX_WIDTH")
    if held.spilt_share > c["notable_spilt_share"]:
        faults.append(f"spills out of the valley, in {figure(100 * held.spilt_share, 2)}% of its area")
    storages = held.volume_m3 / released_m3
    figures = f"Its peak depths hold {figure(storages, 2)} times the water released."
    if not faults:
        return Verdict(f"Plausible. {figures}", storages, stop, "")
    account = "; it ".join(faults)
    others = "".join(f", or {remedy}" for remedy in dict.fromkeys(remedies) if remedy)
    cut_short = (
        f"The flood is cut short, and whoever is beyond is not counted. It {account}. {USE_DAMBREAK}{others}."
    )
    return Verdict(f"Cut short: it {account}. {figures}", storages, stop, cut_short)


def review_valley(
    inundation: Inundation,
    held: Held,
    crossed: list[Embankment],
    cautions: list[str],
    shown: Measures,
    run: Run,
) -> None:
    """What moves the figures of a flood that can happen. A caution at a few sections stays in their layer."""
    c, wave = constants("dam_screening"), inundation.wave
    for name, meaning in _CAUTIONS.items():
        places = [at for at, text in enumerate(cautions) if name in text]
        if len(places) > c["notable_caution_share"] * len(cautions):
            first = _distance(wave.stations_m[places[0]], shown)
            run.warn(
                f"At {len(places)} of {len(cautions)} sections, the first {first} below the dam, {meaning}."
            )
    if crossed:
        where = listed(
            f"{_length(found.height_m, shown)} high at {_distance(found.start_m, shown)}" for found in crossed
        )
        kind = "rise" if inundation.terrain.cell_m > c["coarsest_cell_for_embankments_m"] else "embankment"
        cause = ", which in cells this coarse may be noise or trees" if kind == "rise" else ""
        run.warn(
            f"The channel crosses {counted(len(crossed), kind)} ({where}){cause}. Water was ponded behind "
            "each, and the whole flow was also passed on as if it had washed out."
        )
    if (dry := inundation.dry_channel_share) > c["notable_dry_channel_share"]:
        run.warn(
            f"{figure(100 * dry, 2)}% of the channel was left dry, so the map has gaps. The flood is too shallow "
            "for the terrain's roughness, or too wide for its bends. Look at the map, and edit the sections."
        )
    if held.capped_cells:
        run.note(
            f"The depth of {counted(held.capped_cells, 'cell')} below the channel's bed was held to a quarter "
            "more than that of the nearest sections."
        )
