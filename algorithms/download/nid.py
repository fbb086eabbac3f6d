"""Finds a dam in the National Inventory of Dams by its ID, its name or its place."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import shapely

from ..inputs.dams import DamRecord, dam_record
from ..inputs.features import Features
from ..inputs.origins import LON_LAT
from ..inputs.units import ACRE_FOOT, FOOT
from ..run import Finding, InputError, Rank, Run
from ..words import figure
from . import arcgis
from .area import Box
from .store import Download, Feature, Store, origin_from
from .web import Client

_FIELDS = (
    *(
        "NAME",
        "NIDID",
        "FEDERAL_ID",
        "IS_ASSOCIATED_STRUCTURE",
        "STATE",
        "RIVER_OR_STREAM",
        "PRIMARY_DAM_TYPE",
    ),
    *(
        "DAM_HEIGHT",
        "NID_HEIGHT",
        "NID_STORAGE",
        "MAX_STORAGE",
        "NORMAL_STORAGE",
        "SURFACE_AREA",
        "DAM_LENGTH",
    ),
    "HAZARD_POTENTIAL",
)
_ID = re.compile(r"[A-Z]{2}\d{5}\w{0,6}", re.ASCII)
_MOST = 100
_IDS_A_QUERY = 50  # They must fit in an address.
_NEAR_M = 1000.0  # The inventory's point can be some hundreds of metres off its dam.
_KNOWN = "NC00862"


@dataclass(frozen=True)
class Dam:
    lon: float
    lat: float
    fields: Mapping[str, Any] = field(default_factory=dict)  # the inventory's, and any sizes that were typed

    def __post_init__(self) -> None:
        if not (abs(self.lon) <= 180 and abs(self.lat) <= 90):
            raise InputError(
                f"No place has latitude {self.lat:g} and longitude {self.lon:g}. Give both in degrees.",
                about="dam",
            )

    @classmethod
    def at(cls, lon: float, lat: float, name: str = "") -> "Dam":
        return cls(lon, lat, {"NAME": name} if name else {})

    def with_sizes(self, height_m: float | None = None, storage_m3: float | None = None) -> "Dam":
        """They come before the inventory's."""
        typed = {
            key: size
            for key, size in (("height_m", height_m), ("storage_m3", storage_m3))
            if size is not None
        }
        if not all(0 < size < math.inf for size in typed.values()):
            raise InputError("A dam's height and storage must be numbers above zero.", about="dam_height")
        return replace(self, fields={**self.fields, **typed})

    @property
    def _record(self) -> DamRecord:
        columns = {key: [value] for key, value in self.fields.items() if value is not None}
        return dam_record(Features.build("The dam", [shapely.Point(self.lon, self.lat)], columns, LON_LAT))

    @property
    def name(self) -> str:
        return str(self.fields.get("NAME") or "")

    @property
    def id(self) -> str:
        """The federal ID names one structure, where the inventory's own names a dam and its dikes."""
        return str(self.fields.get("FEDERAL_ID") or self.fields.get("NIDID") or "")

    @property
    def is_associated(self) -> bool:
        return str(self.fields.get("IS_ASSOCIATED_STRUCTURE")).lower() == "yes"

    @property
    def height_m(self) -> float | None:
        return self._record.height_m

    @property
    def storage_m3(self) -> float | None:
        return self._record.storage_m3

    def describe(self) -> str:
        height, storage = self.height_m, self.storage_m3
        about = [self.id, "a dike or other associated structure" * self.is_associated]
        about += [self.fields.get(key, "") for key in ("RIVER_OR_STREAM", "STATE")]
        sizes = [
            f"{figure(height / FOOT)} ft ({figure(height)} m) high" if height else "height unknown",
            f"{figure(storage / ACRE_FOOT)} acre-ft ({figure(storage)} m³)" if storage else "storage unknown",
        ]
        known = f" ({', '.join(map(str, filter(None, about)))})" if any(about) else ""
        place = f"latitude {self.lat:.5f}, longitude {self.lon:.5f}"
        return f"{self.name or 'The dam'}{known}, at {place}: {', '.join(sizes)}."


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _check(feature: Feature) -> None:
    """A row with no place may come with no geometry, or with an empty point."""
    place = (feature["geometry"] or {"coordinates": None})["coordinates"] or ()
    feature["geometry"] = list(map(float, place[:2])) if len(place) > 1 and None not in place else None


def _rows(client: Client, query: Mapping[str, str], count: int, run: Run) -> list[Feature]:
    return arcgis.features_of(
        client, "nid", arcgis.ids_of(client, "nid", query, count, run), _FIELDS, _check, run
    )


def _by_reservoir(client: Client, rows: Sequence[Feature], run: Run) -> dict[str, list[Feature]]:
    """Every structure under these rows' IDs. A dike has a name of its own, and may lie far from its dam."""
    found: dict[str, list[Feature]] = {key: [] for row in rows if (key := row["properties"]["NIDID"])}
    keys = sorted(found)
    for start in range(0, len(keys), _IDS_A_QUERY):
        query = {"where": f"NIDID IN ({','.join(map(_quoted, keys[start : start + _IDS_A_QUERY]))})"}
        for row in _rows(client, query, arcgis.count_of(client, "nid", query, run), run):
            found.setdefault(row["properties"]["NIDID"], []).append(row)
    if not all(found.values()):
        raise client.failure("nid", "has no dam under an ID that it has just listed")
    return found


def _dams(client: Client, query: Mapping[str, str], run: Run) -> list[Dam]:
    if (count := arcgis.count_of(client, "nid", query, run)) > _MOST:
        raise InputError(f"{count:,} dams match. Give more of the name, the state or the ID.", about="dam_id")
    placed = [row for row in _rows(client, query, count, run) if row["geometry"]]
    if count and not placed:
        raise InputError("The inventory has no place for that dam. Give its place and sizes.", about="dam_id")
    reservoirs, dams = _by_reservoir(client, placed, run), []
    for row in placed:
        fields = {key: row["properties"][key] for key in _FIELDS}
        if others := [each["properties"] for each in reservoirs.get(fields["NIDID"], ()) if each != row]:
            fields["OTHER_STRUCTURES"] = ", ".join(
                f"{each['NAME']} ({each['FEDERAL_ID'] or each['NIDID']})" for each in others
            )
        dams.append(Dam(row["geometry"][0], row["geometry"][1], fields))
    return dams


def find_dams(client: Client, text: str, run: Run, state: str = "") -> list[Dam]:
    """By an ID or a part of the name. `state` is a full name or two letters. Main structures come first."""
    if not (text := text.strip().upper()):
        raise InputError("Give the dam's ID, or a part of its name.", about="dam_id")
    if is_id := _ID.fullmatch(text):
        where = f"NIDID={_quoted(text)} OR FEDERAL_ID={_quoted(text)}"
    else:
        where = f"UPPER(NAME) LIKE {_quoted('%' + re.sub(r'[%[]', '_', text) + '%')}"
        if (
            state := state.strip().upper()
        ):  # STATE holds the full name, and an ID starts with the two letters.
            is_short = len(state) == 2 and state.isalpha()
            where += (
                f" AND NIDID LIKE {_quoted(state + '%')}"
                if is_short
                else f" AND UPPER(STATE)={_quoted(state)}"
            )
    dams = [dam for dam in _dams(client, {"where": where}, run) if is_id or text in dam.name.upper()]
    return sorted(dams, key=lambda dam: (dam.is_associated, dam.name.upper() != text, dam.name, dam.id))


def dams_near(client: Client, lon: float, lat: float, run: Run) -> list[Dam]:
    """Within about a kilometre, the nearest first."""
    dams = _dams(client, arcgis.within(Box(lon, lat, lon, lat).grown(_NEAR_M)), run)
    return sorted(
        dams, key=lambda dam: math.hypot((dam.lon - lon) * math.cos(math.radians(lat)), dam.lat - lat)
    )


def one_dam(client: Client, text: str, run: Run, state: str = "") -> Dam:
    """The only match, or the only one that is no dike of another. Anything else is for the user to choose."""
    if not (dams := find_dams(client, text, run, state)):
        raise InputError(
            f'The National Inventory of Dams has no dam "{text}". Check it, or give the place and sizes.',
            about="dam_id",
        )
    chosen = [dam for dam in dams if not dam.is_associated] or dams
    if len(chosen) > 1 or len({dam.fields["NIDID"] for dam in dams}) > 1:
        raise InputError(
            f'{len(dams)} structures match "{text}". Give the ID of one, or its place and sizes. '
            + " ".join(dam.describe() for dam in dams[:10]),
            about="dam_id",
        )
    return chosen[0]


def save(dam: Dam, client: Client, store: Store) -> Download:
    origin = origin_from([client.services["nid"]] * bool(dam.id), None, detail=vars(dam))
    if others := dam.fields.get("OTHER_STRUCTURES"):
        text = (
            f"The same reservoir is also held by {others}, whose failure may flood other ground. "
            "This study is of one structure. Study each of the others, and take the highest class."
        )
        origin = replace(origin, findings=(Finding(text, Rank.SERIOUS, "dam", hides_people=True),))
    point = {"properties": dict(dam.fields), "geometry": {"type": "Point", "coordinates": [dam.lon, dam.lat]}}
    return store.kept("dam.geojson", origin) or store.put_layer("dam.geojson", origin, [point], "Point")


def probe(client: Client, run: Run) -> None:
    if not find_dams(client, _KNOWN, run):
        raise client.failure("nid", f"does not know even the dam {_KNOWN}")
