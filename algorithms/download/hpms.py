"""The Federal Highway Administration's traffic counts, and their transfer to OpenStreetMap's roads."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from shapely.geometry import shape

from ..inputs.ground import Ground
from ..inputs.origins import LON_LAT
from ..methods import constants
from ..run import Run
from . import arcgis
from .area import Area, Box
from .store import Feature, Store
from .web import Client

_FIELDS = ("AADT", "F_SYSTEM", "FACILITY_TYPE")
_ONE_WAY, _TWO_WAY, _RAMP = 1, 2, 4  # Type 6, the other side of a divided road, has no count of its own.
# The functional systems that a class of OpenStreetMap may be, so that a side road never takes a freeway's count.
_SYSTEMS = {
    "motorway": (1, 2),
    "trunk": (1, 2, 3, 4),
    "primary": (2, 3, 4, 5),
    "secondary": (3, 4, 5, 6),
    "tertiary": (4, 5, 6, 7),
    "unclassified": (5, 6, 7),
    "residential": (5, 6, 7),
}
_IN_RALEIGH = Box(-78.645, 35.775, -78.635, 35.785)


def fetch(client: Client, store: Store, area: Area, run: Run) -> list[Feature]:
    """The lines that have a count."""
    client.tell(f"Downloading {client.services['hpms'].title}.")
    if not (lines := arcgis.features_in(client, "hpms", store, area, _FIELDS, _check, run)):
        probe(client, run)
    return [
        line
        for line in lines
        if line["geometry"]
        and line["properties"]["AADT"] > 0
        and line["properties"]["FACILITY_TYPE"] in (_ONE_WAY, _TWO_WAY, _RAMP)
    ]


def _check(line: Feature) -> None:
    line["properties"] = {field: float(line["properties"][field] or 0) for field in _FIELDS}


def probe(client: Client, run: Run) -> None:
    query = arcgis.within(_IN_RALEIGH)
    ids = arcgis.ids_of(client, "hpms", query, arcgis.count_of(client, "hpms", query, run), run)
    if not arcgis.features_of(client, "hpms", ids[:1], _FIELDS, _check, run):
        raise client.failure("hpms", "has no road even in the middle of Raleigh")


def daily_traffic(roads: Sequence[Feature], counted: Sequence[Feature], area: Area) -> list[float | None]:
    """For each road, the highest count that runs along it, where counts of its class run along most of it.

    One carriageway of a divided road takes half of a count that is for both.
    """
    found: list[float | None] = [None] * len(roads)
    if not counted:
        return found
    c, flat = constants("traffic_counts"), Ground(LON_LAT).flattening_at(*area.shape.centroid.coords[0])
    parts, owner = shapely.get_parts([shape(line["geometry"]) for line in counted], return_index=True)
    lines, ground = flat(shapely.force_2d(parts)), flat(area.shape)
    aadt, system, kind = np.array([[line["properties"][field] for field in _FIELDS] for line in counted])[
        owner
    ].T
    tree = shapely.STRtree(lines)
    for at, road in enumerate(roads):
        tags = road["properties"]
        if (highway := tags["highway"]).removesuffix("_link") not in _SYSTEMS:
            continue
        is_one_way = tags["oneway"] in ("yes", "1", "true", "-1") or (
            not tags["oneway"] and (highway == "motorway" or tags["junction"] == "roundabout")
        )
        way = flat(shape(road["geometry"]))
        count = max(2, round(way.length / c["sample_m"]))
        along = (np.arange(count) + 0.5) / count * way.length
        along = along[shapely.intersects(ground, shapely.line_interpolate_point(way, along))]
        points = shapely.line_interpolate_point(way, along)
        point, line = tree.query(shapely.buffer(points, c["across_median_m"], quad_segs=2))
        gap_m, is_half = shapely.distance(points[point], lines[line]), is_one_way & (kind[line] == _TWO_WAY)
        beside = _heading(lines[line], shapely.line_locate_point(lines[line], points[point]))
        fits = gap_m <= np.where(is_half, c["across_median_m"], c["same_road_m"])
        fits &= np.abs((_heading(way, along[point]) * beside).sum(axis=1)) >= np.cos(
            np.radians(c["parallel_deg"])
        )
        if highway.endswith("_link"):
            fits &= kind[line] == _RAMP
        else:
            fits &= (kind[line] != _RAMP) & np.isin(system[line], _SYSTEMS[highway])
        order = np.flatnonzero(fits)[np.argsort(gap_m[fits], kind="stable")]
        nearest = order[np.unique(point[order], return_index=True)[1]]
        if len(nearest) > c["matched_share"] * len(points):
            found[at] = float((aadt[line] / np.where(is_half, 2, 1))[nearest].max())
    return found


def _heading(lines: Any, along_m: np.ndarray) -> np.ndarray:
    start, end = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, np.maximum(along_m + step_m, 0)))
        for step_m in (-5, 5)
    )
    return (end - start) / np.maximum(np.hypot(*(end - start).T), 1e-9)[:, None]
