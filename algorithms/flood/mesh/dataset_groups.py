"""What the engine asks of a mesh reader, and which of a model's dataset groups holds what."""

import re
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...inputs.units import Units, length_units
from ...run import InputError
from ...words import listed, suggestion

_MAXIMUMS = "/maximums"
# Without a unit, best first. Case, spaces and punctuation do not count. Telemac writes French or English.
_NAMES = {
    "depth": (
        "depth",
        "water depth",
        "flow depth",
        "hauteur d'eau",
        "water depth at pressure points",
        "height",
    ),
    "surface": (
        "water surface",
        "water surface elevation",
        "floodplain water surface elevation",
        "water level",
        "water level above reference level",
        "water elevation",
        "free surface",
        "surface libre",
        "stage",
        "wse",
    ),
    "bed": ("bottom", "fond", "elevation", "bed level", "bed level above reference level", "bed elevation"),
    "velocity": (
        "velocity",
        "vector velocity",
        "velocity mag",
        "vitesse",
        "scalar velocity",
        "speed",
        "flow velocity",
        "flow velocity abs",
        "velocity magnitude",
        "flow element center velocity vector",
        "flow element center velocity magnitude",
        "flow velocity in cell centre",
    ),
    "momentum": ("momentum", "unit flow", "vector unit flow", "flowrate", "scalar flowrate"),
}
_UNIT = re.compile(r"\s+[(\[]?(m|ft)(?:2?/?s)?[)\]]?$")


@dataclass(frozen=True, eq=False)
class Group:
    """One quantity at all its times."""

    number: int
    name: str
    on_faces: bool  # or else on vertices
    hours: np.ndarray

    @property
    def key(self) -> str:
        return _UNIT.sub("", " ".join(self.name.lower().replace("_", " ").split()))

    @property
    def units(self) -> Units | None:
        """Where the name ends in one."""
        found = _UNIT.search(self.name.lower().strip())
        return length_units(found[1]) if found else None

    def __str__(self) -> str:
        return f'"{" ".join(self.name.split())}"'


class Mesh(Protocol):
    """An open mesh, for one thread."""

    name: str
    crs: str
    units: Units | None  # as the file states them
    groups: list[Group]

    def vertices(self) -> np.ndarray:
        """Rows of x and y."""

    def faces(self) -> tuple[np.ndarray, np.ndarray]:
        """Every face's vertex numbers end to end, and how many each face has."""

    def values(self, group: Group, step: int) -> np.ndarray:
        """One for each face or vertex. A vector gives its length."""

    def active_faces(self, group: Group, step: int) -> np.ndarray | None:
        """Which faces the model calls wet, where it says."""


def find_group(mesh: Mesh, quantity: str, named: str = "") -> Group | None:
    """The group that the user has `named`, or else the one that models use for the quantity."""
    if named:
        names = [" ".join(group.name.split()) for group in mesh.groups]
        wanted = " ".join(named.lower().split())
        choices = [[g for g, name in zip(mesh.groups, names, strict=True) if name.lower() == wanted]]
        if not choices[0]:
            raise InputError(f'"{mesh.name}" has no dataset group "{named}". {suggestion(named, names)}')
    else:
        choices = [
            [group for group in mesh.groups if _letters(group.key) == _letters(key)]
            for key in _NAMES[quantity]
        ]
    found = next(filter(None, choices), [])
    if len(found) > 1 and quantity != "bed":
        raise InputError(
            f'"{mesh.name}" has {len(found)} dataset groups of {quantity}: {listed(found)}. '
            "Load the mesh with the results of one run only."
        )
    return found[0] if found else None


def _letters(name: str) -> str:
    return re.sub(r"[\W_]+", "", name)


def maximums_of(mesh: Mesh, group: Group) -> Group | None:
    """The peaks that the model kept between its output steps."""
    name = group.name.lower() + _MAXIMUMS
    return next((g for g in mesh.groups if g.name.lower() == name and g.on_faces == group.on_faces), None)
