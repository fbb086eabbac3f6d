"""The blocks of the 2020 census, each whole, with their people and dwellings."""

import re

from ..run import Run
from . import arcgis
from .area import Area, Box
from .store import Download, Feature, Store, origin_from
from .web import BadReply, Client

_FILE, _FIELDS = "blocks.geojson", ("GEOID", "POP100", "HU100")
_IN_RALEIGH = Box(-78.640, 35.780, -78.639, 35.781)


def _check(block: Feature) -> None:
    fields = block["properties"]
    if not re.fullmatch(r"\d{15}", str(fields["GEOID"])):
        raise BadReply(f'has the id "{fields["GEOID"]!s:.20}", so it is no layer of blocks', may_pass=False)
    if not block["geometry"] or not block["geometry"]["coordinates"] or fields["POP100"] is None:
        raise BadReply(f"sent block {fields['GEOID']} without its shape or its people")
    fields["POP100"] = int(fields["POP100"])


def fetch(client: Client, store: Store, area: Area, run: Run) -> Download:
    service = client.services["blocks"]
    origin = origin_from([service], area)
    if kept := store.kept(_FILE, origin):
        return kept
    client.tell(f"Downloading {service.title}.")
    if not (blocks := arcgis.features_in(client, "blocks", store, area, _FIELDS, _check, run)):
        probe(client, run)
    return store.put_layer(_FILE, origin, blocks, "MultiPolygon")


def probe(client: Client, run: Run) -> None:
    query = arcgis.within(_IN_RALEIGH)
    ids = arcgis.ids_of(client, "blocks", query, arcgis.count_of(client, "blocks", query, run), run)
    if not arcgis.features_of(client, "blocks", ids[:1], _FIELDS, _check, run):
        raise client.failure("blocks", "has no block even in the middle of Raleigh")
