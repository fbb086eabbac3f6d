"""The USGS's bare-earth terrain, at 1/3 arc-second. A tile is named for its north-west corner."""

from ..run import Finding
from .tiles import TileSet, degrees

TILES = TileSet(
    service="3dep",
    file="terrain.tif",
    side=1,
    name_of=lambda col, row: degrees(row + 1, "ns", 2) + degrees(col, "ew", 3),
    known="n42w072",
    units="m",
    if_missing=lambda said: Finding(
        f"{said} It may be sea or abroad. The terrain has a gap there.", about="terrain"
    ),
)
