"""What the flood reaches beside people: facilities, roads by class, and the community's profile."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..exposure.blocks import count_column
from ..exposure.facilities import flooded_by_class
from ..exposure.par_fields import Exposure
from ..inputs.units import FOOT, MILE
from ..output.listings import as_table as as_table
from ..output.listings import with_total
from ..output.outcome import Listing, Part, Section, Text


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
            [None if np.isnan(far) else bool(is_it == 1) for is_it, far in zip(nearest, metres, strict=True)],
            (flooded == 1).tolist(),
            depth,
            depth / FOOT,
            arrival,
            strict=True,
        )
    rows.sort(key=lambda row: (not row[4], not row[3], row[0].lower(), np.nan_to_num(row[2])))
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
    return Listing(
        "Facilities", header, rows, most_shown=max(10, sum(bool(row[3] or row[4]) for row in rows))
    )


def road_class_listing(roads: Exposure, class_field: str) -> Listing:
    found = flooded_by_class(roads, class_field)
    rows: list[Any] = [
        (name, count, wet / MILE, wet / 1000, hazard / MILE) for name, (count, wet, hazard) in found.items()
    ]
    header = ["Road class", "Lines", "Flooded (mi)", "Flooded (km)", "Vehicles unstable (mi)"]
    return with_total("Flooded roads by class", header, rows, range(5))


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


def community_sections(listings: Mapping[str, Listing], occupancy: float = 1) -> list[Section]:
    parts: list[Part] = [*listings.values()]
    if "community_profile" in listings and occupancy != 1:
        parts.append(
            Text(
                f"The people at risk are {occupancy:g} times the residents of the flooded land. "
                "The other counts are of all those residents, at home or not."
            )
        )
    return [Section("Facilities, roads and community", parts)] if parts else []


TABLE_FIELDS = {
    "flooded_road_classes": ("road_class", "lines", "wet_mi", "wet_km", "hazard_mi"),
    "community_profile": ("count", "in_flood"),
}
