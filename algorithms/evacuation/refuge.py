"""What the water does to a building and to those who stay in it."""

from dataclasses import dataclass, field

import numpy as np

from ..inputs.tables import TableSource, header_key
from ..inputs.units import FOOT
from ..run import InputError, Run
from ..words import counted, suggestion
from .method import Method, drawn, is_default

ENGINEERED, MASONRY, ANCHORED_WOOD, LIGHT_WOOD, MANUFACTURED, WOOD = range(
    6
)  # WOOD is settled by its storeys
CONSTRUCTIONS = ("engineered", "masonry", "anchored_wood", "light_wood", "manufactured")
CONSTRUCTION_WORDS = {name: code for code, name in enumerate(CONSTRUCTIONS)} | {
    **dict.fromkeys(("s", "c", "steel", "concrete", "reinforced_concrete"), ENGINEERED),
    **dict.fromkeys(("m", "brick", "stone"), MASONRY),
    **dict.fromkeys(("h", "mobile", "mobile_home"), MANUFACTURED),
    **dict.fromkeys(("w", "wood", "timber"), WOOD),
}


@dataclass(frozen=True)
class Stability:
    """A building collapses where its load passes its strength. Their unit depends on its construction."""

    method: Method
    curves: dict[int, tuple[np.ndarray, np.ndarray]] = field(
        default_factory=dict
    )  # the user's: velocity, depth
    only_dv: bool = False  # there is a DV grid but no velocity

    def load(
        self,
        construction: np.ndarray,
        above_floor_m: np.ndarray,
        velocity_m_s: np.ndarray,
        hv_m2_s: np.ndarray,
    ) -> np.ndarray:
        """From the water at one instant. `hv_m2_s` is the depth above the floor times the velocity."""
        is_slow = (construction <= MASONRY) & (velocity_m_s <= self.method["collapse_velocity_m_s"])
        load = np.where(is_slow & (not self.only_dv), 0, hv_m2_s)
        if not self.only_dv:
            load = np.where(construction == ANCHORED_WOOD, hv_m2_s * velocity_m_s, load)
        for code, curve in self.curves.items():
            load = np.where(construction == code, above_floor_m / np.interp(velocity_m_s, *curve), load)
        return np.where(above_floor_m > 0, load, 0)

    def strength(self, construction: np.ndarray, u: np.ndarray) -> np.ndarray:
        method = self.method
        anchored = method["anchored_wood_m2_s" if self.only_dv else "anchored_wood_m3_s2"]
        fixed = np.array([np.nan, np.nan, anchored, method["light_wood_m2_s"], method["manufactured_m2_s"]])
        fixed[list(self.curves)] = 1
        strength = fixed[construction]
        for code in {ENGINEERED, MASONRY} - self.curves.keys():
            own = construction == code
            strength[own] = drawn(method, CONSTRUCTIONS[code], "m2_s", u[own])
        return strength

    def review(self, construction: np.ndarray, run: Run) -> None:
        """Names the stand-ins that judged these flooded buildings."""
        stand_ins = {
            LIGHT_WOOD: "RESCDAM's depth times velocity of 3 m²/s, which never floats a house in slow deep water",
            MANUFACTURED: "RESCDAM's 3 m²/s for unanchored wood, which is probably too strong for them",
            ANCHORED_WOOD: "RESCDAM's 7 m²/s"
            if self.only_dv
            else "the mode of LifeSim's limit, without its spread",
        }
        for code, stand_in in stand_ins.items():
            count = int((construction == code).sum())
            if count and code not in self.curves and is_default(self.method, CONSTRUCTIONS[code]):
                buildings = counted(count, f"flooded {CONSTRUCTIONS[code].replace('_', ' ')} building")
                run.note(
                    f"Stand-in: the collapse of {buildings} rests on {stand_in}. Replace it in STABILITY_CURVES."
                )


def read_stability_curves(source: TableSource) -> dict[int, tuple[np.ndarray, np.ndarray]]:
    table = source.read("construction", "velocity_m_s", "depth_m")
    names = np.array([header_key(text) for text in table.texts("construction", required=True)])
    velocity, depth = (
        table.numbers("velocity_m_s", default=None, minimum=0),
        table.numbers("depth_m", default=None, minimum=0.001),
    )
    curves = {}
    for name in dict.fromkeys(names.tolist()):
        rows = np.flatnonzero(names == name)
        if name not in CONSTRUCTIONS:
            raise InputError(
                f'{table.where(rows[0])}: "{name}" is not a construction. {suggestion(name, CONSTRUCTIONS)}'
            )
        rows = rows[np.argsort(velocity[rows], kind="stable")]
        for row in rows[1:][np.diff(depth[rows]) > 0][:1]:
            raise InputError(
                f"{table.where(row)}: faster water cannot need more depth to collapse a building. Correct it."
            )
        curves[CONSTRUCTIONS.index(name)] = velocity[rows], depth[rows]
    return curves


def refuge_limits_m(storeys: np.ndarray, margins_ft: np.ndarray, method: Method) -> np.ndarray:
    """The depths above the first floor that overwhelm those of limited mobility, and the able on the top storey,
    in the attic and on the roof. `margins_ft` are above the floor, below the ceiling and above the roof."""
    above_floor, below_ceiling, above_roof = margins_ft
    ceiling = method["ground_floor_height_ft"] + (storeys - 1) * method["upper_floor_height_ft"]
    floor = np.where(storeys > 1, ceiling - method["upper_floor_height_ft"], 0)
    roof = ceiling + method["attic_height_ft"]
    return (
        np.array([floor + above_floor, ceiling - below_ceiling, roof - below_ceiling, roof + above_roof])
        * FOOT
    )


def refuge_margins_ft(u: np.ndarray, method: Method) -> np.ndarray:
    """From three rows of uniform numbers."""
    names = ("above_floor", "below_ceiling", "above_roof")
    return np.array([drawn(method, name, "ft", row) for name, row in zip(names, u, strict=True)])


def submerged_share(
    above_floor_m: np.ndarray, limits_m: np.ndarray, limited_share: np.ndarray, method: Method
) -> np.ndarray:
    """The chance that a person in a standing building is in high hazard."""
    higher, roof = method["roof_or_attic_share"], method["roof_share"]
    over = above_floor_m > limits_m
    able = over[1] * (1 - higher) + over[2] * higher * (1 - roof) + over[3] * higher * roof
    return limited_share * over[0] + (1 - limited_share) * able
