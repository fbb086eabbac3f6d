"""What a download will ask of which service, and about how much will come. It is shown before any request."""

from dataclasses import dataclass

from ..words import figure, listed, rounded
from .services import UNTRIED, Service

# Rough sizes, from the services' cells and records. None was measured on a live service.
_MB_A_KM2 = {"3dep": 0.04, "copernicus": 0.005, "worldcover": 0.002, "blocks": 0.03, "nsi": 0.2, "hpms": 0.01}
_MB_A_KM2 |= {"osm": 0.1}
_LEAST_MB = {"3dep": 1, "copernicus": 3, "ghs_pop": 100}  # one block of a tile, or the whole tile
_GIVES = {
    "nid": "the dam's place and sizes",
    "3dep": "the terrain",
    "copernicus": "the terrain",
    "worldcover": "the roughness",
    "blocks": "people and dwellings",
    "nsi": "buildings and their people",
    "ghs_pop": "people",
    "osm": "roads, facilities and campsites",
    "hpms": "daily traffic",
}


@dataclass(frozen=True)
class Call:
    service: Service
    km2: float = 0
    in_place_of: str = ""  # It is made only where this does not cover the place.

    @property
    def megabytes(self) -> float:
        name = self.service.name
        return max(_MB_A_KM2.get(name, 0) * self.km2, _LEAST_MB.get(name, 0.01))

    def line(self) -> str:
        only = f", only where {self.in_place_of} does not cover the place" if self.in_place_of else ""
        what = f"{_GIVES[self.service.name]}, {_size(self.megabytes)}{only}"
        return f"{self.service.title} ({self.service.host}): {what}"


@dataclass(frozen=True)
class Plan:
    calls: list[Call]
    turned_off: list[Service]

    def lines(self) -> list[str]:
        if not self.calls:
            return ["No service will be called."]
        total = sum(call.megabytes for call in self.calls if not call.in_place_of)
        off = [f"Turned off: {listed(service.title for service in self.turned_off)}."] * bool(self.turned_off)
        return [
            "These services will be called, one at a time. Each learns which place you are studying.",
            *(f"  - {call.line()}" for call in self.calls),
            *off,
            f"In all {_size(total)}, and several times that for a city or a long flood.",
            UNTRIED,
        ]


def _size(megabytes: float) -> str:
    return f"about {figure(rounded(megabytes, 1))} MB" if megabytes >= 1 else "under 1 MB"
