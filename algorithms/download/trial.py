"""Tries each service once, with a tiny request whose answer is known."""

from collections.abc import Callable
from functools import partial

from ..run import InputError, Run
from . import copernicus, ghs_pop, hpms, nid, nsi, overpass, threedep, tigerweb, tiles, worldcover
from .web import Client

_PROBES: dict[str, Callable[[Client, Run], None]] = {
    "nid": nid.probe,
    "blocks": tigerweb.probe,
    "nsi": nsi.probe,
    "hpms": hpms.probe,
    "osm": overpass.probe,
}
for _tiles in (threedep.TILES, copernicus.TILES, worldcover.TILES, ghs_pop.TILES):
    _PROBES[_tiles.service] = partial(tiles.probe, _tiles)


def fault_of(client: Client, name: str, run: Run) -> str:
    """It is blank where the service answers as expected."""
    try:
        _PROBES[name](client.without_retries(), run)
    except InputError as error:
        return str(error)
    return ""
