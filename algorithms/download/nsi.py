"""The National Structure Inventory: a point for each use of a building, with its people by night and by day."""

from dataclasses import replace
from functools import partial
from typing import Any

from ..run import Finding, Rank, Run
from ..words import figure
from .area import Area, Box
from .store import Download, Feature, Store, origin_from
from .web import BadReply, Client

_FILE = "structures.geojson"
_NEEDED = ("fd_id", "occtype", "pop2amu65", "pop2amo65", "pop2pmu65", "pop2pmo65")
_IN_NEW_ORLEANS = Box(-90.1218, 29.9486, -90.1209, 29.9492)


def _read(reply: dict[str, Any]) -> list[Feature]:
    for feature in reply["features"]:
        if lacking := [field for field in _NEEDED if field not in feature["properties"]]:
            raise BadReply(f"sent structures with no field {lacking[0]}", may_pass=False)
        if feature["geometry"]["type"] != "Point":
            raise BadReply("sent structures that are not points", may_pass=False)
    return list(reply["features"])


def _structures_in(client: Client, box: Box, run: Run) -> list[Feature]:
    outline = {"type": "Feature", "properties": {}, "geometry": box.shape.__geo_interface__}
    body = {"type": "FeatureCollection", "features": [outline]}
    return client.ask("nsi", _read, run, params={"fmt": "fc"}, json=body)


def fetch(client: Client, store: Store, area: Area, residents: float, run: Run) -> Download:
    """`residents` are those of the census in the area. Where there are some, an empty list cannot be true."""
    service = client.services["nsi"]
    origin = origin_from([service], area)
    if kept := store.kept(_FILE, origin):
        return kept
    client.tell(f"Downloading {service.title}.")
    by_id: dict[
        object, Feature
    ] = {}  # Several records can share a point, and one on an edge comes with both boxes.
    for done, box in enumerate(area.boxes):
        run.progress(done / len(area.boxes))
        found = store.piece((service.address, box), partial(_structures_in, client, box, run))
        by_id |= {each["properties"]["fd_id"]: each for each in found}
    if not by_id:
        probe(client, run)
    if not by_id and residents >= 1:
        text = (
            f"{service.title} has nothing near the flood, where the census has about {figure(residents, 2)} people. "
            "So it may not cover this place. Give the buildings (STRUCTURES), or take them out of the study to "
            "rely on the blocks."
        )
        origin = replace(origin, findings=(Finding(text, Rank.SERIOUS, "structures", hides_people=True),))
    return store.put_layer(_FILE, origin, list(by_id.values()), "Point")


def probe(client: Client, run: Run) -> None:
    if not _structures_in(client, _IN_NEW_ORLEANS, run):
        raise client.failure("nsi", "has no structure even on a street of New Orleans")
