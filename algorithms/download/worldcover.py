"""ESA's land cover, for the roughness. A tile is 3° square, and named for its south-west corner."""

from ..run import Finding, Rank
from .tiles import TileSet, degrees

TILES = TileSet(
    service="worldcover",
    file="land_cover.tif",
    side=3,
    name_of=lambda col, row: degrees(3 * row, "NS", 2) + degrees(3 * col, "EW", 3),
    known="N39W072",
    dtype="uint8",
    nodata=0,
    least=1,
    if_missing=lambda said: Finding(f"{said} It may be sea. MANNING_N serves there.", Rank.NOTE, "roughness"),
)
