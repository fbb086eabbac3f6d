"""Queries of an ArcGIS layer: the count, then the ids, then the features in batches, each checked against the last."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from ..run import Run
from .area import Area, Box
from .store import Feature, Store
from .web import BadReply, Client, TooMuch

_BATCH = 100  # The Census Bureau's firewall is known to pass 200.
_LEAST_BATCH = 10
_QUARTERINGS = 2
Check = Callable[[Feature], None]


def within(box: Box) -> dict[str, str]:
    return {
        "where": "1=1",
        "geometry": ",".join(f"{side:.6f}" for side in box),
        "geometryType": "esriGeometryEnvelope",
        "inSR": "4326",
        "spatialRel": "esriSpatialRelIntersects",
    }


def count_of(client: Client, name: str, query: Mapping[str, str], run: Run, may_split: bool = False) -> int:
    params = {**query, "returnCountOnly": "true", "f": "json"}
    return client.ask(name, lambda reply: int(reply["count"]), run, "/query", may_split, params=params)


def ids_of(
    client: Client, name: str, query: Mapping[str, str], count: int, run: Run, may_split: bool = False
) -> list[int]:
    def read(reply: dict[str, Any]) -> list[int]:
        if len(ids := sorted(set(map(int, reply["objectIds"] or ())))) != count:
            raise TooMuch(f"listed {len(ids):,} features where it counts {count:,}")
        return ids

    params = {**query, "returnIdsOnly": "true", "f": "json"}
    return client.ask(name, read, run, "/query", may_split, params=params) if count else []


def features_of(
    client: Client, name: str, ids: Sequence[int], fields: Sequence[str], check: Check, run: Run
) -> list[Feature]:
    """A batch that fails is halved, down to a few."""

    def read(reply: dict[str, Any]) -> list[Feature]:
        features = reply["features"]
        if len(features) != len(ids):
            raise TooMuch(f"sent {len(features):,} of {len(ids):,} features")
        for feature in features:
            by_upper = {key.upper(): value for key, value in feature["properties"].items()}
            if lacking := [field for field in fields if field not in by_upper and field != "*"]:
                raise BadReply(f"has no field {lacking[0]}, so it is not the expected layer", may_pass=False)
            feature["properties"] = by_upper
            check(feature)
        return features

    params = {
        "objectIds": ",".join(map(str, ids)),
        "outFields": ",".join(fields),
        "outSR": "4326",
        "f": "geojson",
    }
    try:
        return client.ask(name, read, run, "/query", len(ids) > _LEAST_BATCH, params=params) if ids else []
    except TooMuch:
        halves = ids[: len(ids) // 2], ids[len(ids) // 2 :]
        return [each for half in halves for each in features_of(client, name, half, fields, check, run)]


def features_in(
    client: Client, name: str, store: Store, area: Area, fields: Sequence[str], check: Check, run: Run
) -> list[Feature]:
    """Each feature that meets the area, whole and once.

    A resumed download lists the ids afresh, since a layer that is published again is numbered anew.
    """
    address, listed = client.services[name].address, set()
    for done, box in enumerate(area.boxes):
        run.progress(0.2 * done / len(area.boxes))
        listed |= set(_ids_in(client, name, box, _QUARTERINGS, run))
    ids, features = sorted(listed), []
    for start in range(0, len(ids), _BATCH):
        run.progress(0.2 + 0.8 * start / len(ids))
        batch = ids[start : start + _BATCH]
        features += store.piece(
            (address, batch), partial(features_of, client, name, batch, fields, check, run)
        )
    return features


def _ids_in(client: Client, name: str, box: Box, quarterings: int, run: Run) -> list[int]:
    try:
        count = count_of(client, name, within(box), run, quarterings > 0)
        return ids_of(client, name, within(box), count, run, quarterings > 0)
    except TooMuch:
        return [each for part in box.quarters() for each in _ids_in(client, name, part, quarterings - 1, run)]
