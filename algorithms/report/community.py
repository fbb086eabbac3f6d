"""What the flood reaches beside people: facilities, roads by class, and the community's profile."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..exposure.blocks import count_column
from ..exposure.facilities import flooded_by_class
from ..exposure.people import Exposure
from ..inputs.units import FOOT, MILE
from .layers import ResultLayer
from .outcome import Listing, Section


def facilities_listing(exposures: Sequence[Exposure]) -> Listing:
    """Those that flood and the nearest of each kind come first."""
    rows: list[Any] = []
    for exposure in exposures:
        blank = np.full(len(exposure.features), np.nan)
        nearest, metres, depth, arrival = (
            exposure.columns.get(k, blank) for k in ("nearest", "dist_m", "depth_m", "arrive_min")
        )
        labels, kinds, flooded = (
            exposure.features.labels(),
            exposure.columns["facility"],
            exposure.columns["flooded"],
        )
        rows += zip(
            kinds,
            labels,
            metres / MILE,
            (nearest == 1).tolist(),
            (flooded == 1).tolist(),
            depth,
            depth / FOOT,
            arrival,
            strict=True,
        )
    rows.sort(key=lambda row: (not (row[3] or row[4]), row[0].lower(), np.nan_to_num(row[2])))
    header = [
        "Kind",
        "Name",
        "From the dam (mi)",
        "Nearest of its kind",
        "Floods",
        "Depth (m)",
        "Depth (ft)",
        "Arrival (min)",
    ]
    return Listing("Facilities", header, rows, most_shown=max(10, sum(row[3] or row[4] for row in rows)))


def road_class_listing(roads: Exposure, class_field: str) -> Listing:
    found = flooded_by_class(roads, class_field)
    rows: list[Any] = [
        (name, count, wet / MILE, wet / 1000, hazard / MILE) for name, (count, wet, hazard) in found.items()
    ]
    total = ("Total", *(sum(row[at] for row in rows) for at in range(1, 5)))
    header = ["Road class", "Lines", "Flooded (mi)", "Flooded (km)", "Vehicles unstable (mi)"]
    return Listing("Flooded roads by class", header, [*rows, total], has_total=True)


def profile_listing(blocks: Exposure, fields: Sequence[str]) -> Listing:
    rows = [("People at risk", blocks.total())] + [
        (f, blocks.total(count_column(f))) for f in dict.fromkeys(fields) if f
    ]
    return Listing("Community in the flood", ["Count", "In the flood"], rows)


def community_listings(
    exposures: Mapping[str, Exposure], class_field: str, count_fields: Sequence[str]
) -> dict[str, Listing]:
    found = {}
    if places := [exposures[name] for name in ("facilities", "routes") if name in exposures]:
        found["facilities"] = facilities_listing(places)
    if "roads" in exposures:
        found["flooded_road_classes"] = road_class_listing(exposures["roads"], class_field)
    if "blocks" in exposures and any(count_fields):
        found["community_profile"] = profile_listing(exposures["blocks"], count_fields)
    return found


def community_sections(listings: Mapping[str, Listing]) -> list[Section]:
    return [Section("Facilities, roads and community", list(listings.values()))] if listings else []


def as_table(name: str, listing: Listing, fields: Sequence[str]) -> ResultLayer:
    """A listing as a result table, without its total. Its header becomes the fields' aliases."""
    rows = listing.rows[:-1] if listing.has_total else listing.rows
    columns = {field: [row[at] for row in rows] for at, field in enumerate(fields)}
    return ResultLayer(name, listing.title, columns, aliases=dict(zip(fields, listing.header, strict=True)))


TABLE_FIELDS = {
    "flooded_road_classes": ("road_class", "lines", "wet_mi", "wet_km", "hazard_mi"),
    "community_profile": ("count", "in_flood"),
}
