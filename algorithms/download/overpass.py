"""OpenStreetMap's roads, facilities and campsites, in one request for a study, as Overpass's operators ask."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import shapely

from ..run import Run
from .area import Area, Box
from .store import Feature, Store
from .web import BadReply, Client, words_of

_AMENITIES = (
    "school",
    "kindergarten",
    "hospital",
    "clinic",
    "nursing_home",
    "fire_station",
    "police",
    "prison",
)
_CAMPS = ("camp_site", "caravan_site")
_WANTED = (
    "way[highway]",
    f'nwr[amenity~"^({"|".join(_AMENITIES)})$"]',
    'nwr[social_facility~"^(nursing_home|assisted_living)$"]',
    f'nwr[tourism~"^({"|".join(_CAMPS)})$"]',
)
_ROAD_TAGS = (
    *("name", "ref", "highway", "oneway", "junction", "lanes", "maxspeed", "bridge", "tunnel", "layer"),
    *("access", "vehicle", "motor_vehicle", "motorcar"),
)
_SPOT = 1e-5  # degrees, or about a metre. A place that is mapped as a point becomes so small an area.
_IN_LONDON = Box(-0.1160, 51.5170, -0.1150, 51.5175)


@dataclass(frozen=True)
class Map:
    roads: list[Feature]
    facilities: list[Feature]
    campsites: list[Feature]
    edition: str


def _query(boxes: Sequence[Box], wanted: Sequence[str]) -> str:
    parts = (f"{kind}({box.south},{box.west},{box.north},{box.east});" for box in boxes for kind in wanted)
    return f"[out:json][timeout:90];({''.join(parts)});out count;out geom;"


def _checked(reply: dict[str, Any]) -> dict[str, Any]:
    if reply.get("remark"):
        raise BadReply(f"gave up part of the way{words_of(str(reply['remark']).encode())}")
    sent = [element for element in reply["elements"] if element["type"] != "count"]
    for total in (
        int(element["tags"]["total"]) for element in reply["elements"] if element["type"] == "count"
    ):
        if total != len(sent):
            raise BadReply(f"sent {len(sent):,} of {total:,} elements")
    _as_map(reply)
    return reply


def fetch(client: Client, store: Store, area: Area, run: Run) -> Map:
    service, data = client.services["osm"], {"data": _query(area.boxes, _WANTED)}
    client.tell(f"Downloading {service.title}.")
    return _as_map(store.piece((service.address, data), lambda: client.ask("osm", _checked, run, data=data)))


def probe(client: Client, run: Run) -> None:
    if not _as_map(client.ask("osm", _checked, run, data={"data": _query([_IN_LONDON], _WANTED[:1])})).roads:
        raise client.failure(
            "osm", "has no road in the middle of London, so it may hold only part of the world"
        )


def _as_map(reply: dict[str, Any]) -> Map:
    roads, places = [], []
    for element in reply["elements"]:
        tags, osm_id = element.get("tags", {}), f"{element['type']}/{element.get('id')}"
        if element["type"] == "way" and "highway" in tags and tags.get("area") != "yes":
            if len(points := _points(element)) > 1:
                fields = {"osm_id": osm_id} | {tag: tags.get(tag) for tag in _ROAD_TAGS}
                roads.append(
                    {"properties": fields, "geometry": {"type": "LineString", "coordinates": points}}
                )
        elif kind := _kind(tags):
            places.append((kind, osm_id, tags, _ground_of(element)))
    facilities, campsites = list[Feature](), list[Feature]()
    for kind, osm_id, tags, ground in places:
        if osm_id.startswith("node") and any(
            kind == other and area.area > ground.area * 2 and area.contains(ground)
            for other, *_, area in places
        ):
            continue  # One school can be both a point and an area.
        fields = {"osm_id": osm_id, "name": tags.get("name"), "kind": kind.replace("_", " ")}
        place = {"properties": fields, "geometry": ground.__geo_interface__}
        if kind in _CAMPS:
            pitches = tags.get("capacity:pitches", "")
            fields["sites"] = int(pitches) if pitches.isdecimal() and int(pitches) else None
        (campsites if kind in _CAMPS else facilities).append(place)
    return Map(roads, facilities, campsites, str(reply.get("osm3s", {}).get("timestamp_osm_base", "")))


def _kind(tags: dict[str, str]) -> str:
    if tags.get("social_facility") in ("nursing_home", "assisted_living"):
        return "nursing_home"
    return next((tags[key] for key in ("amenity", "tourism") if tags.get(key) in (*_AMENITIES, *_CAMPS)), "")


def _points(element: dict[str, Any]) -> list[tuple[float, float]]:
    points = (
        [element] if element["type"] == "node" else element["geometry"] if element["type"] == "way" else []
    )
    return [(float(point["lon"]), float(point["lat"])) for point in points]


def _ground_of(element: dict[str, Any]) -> Any:
    """Always an area, since a layer holds one kind of shape."""
    members = [
        _points(member) for member in element.get("members", [element]) if member.get("role") != "inner"
    ]
    lines = [shapely.LineString(points) for points in members if len(points) > 1]
    ground = (
        shapely.union_all(shapely.get_parts(shapely.polygonize([shapely.union_all(lines)])))
        if lines
        else None
    )
    if not ground:
        every = [point for points in members for point in points]
        if not every:
            edges = element["bounds"]
            every = [(edges[x], edges[y]) for x in ("minlon", "maxlon") for y in ("minlat", "maxlat")]
        ground = shapely.MultiPoint(every).convex_hull.buffer(_SPOT, quad_segs=1)
    return shapely.MultiPolygon(list(shapely.get_parts(ground)))
