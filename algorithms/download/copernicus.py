"""The Copernicus GLO-30 surface. A tile is named for its south-west corner."""

from ..run import Finding, Rank
from .tiles import TileSet, degrees

_IS_A_SURFACE = Finding(
    "The terrain is Copernicus GLO-30, a surface that holds trees and buildings. They block a wooded valley, and "
    "lift a town out of the water. Give a bare-earth terrain (TERRAIN).",
    Rank.SERIOUS,
    "terrain",
    hides_people=True,
)
TILES = TileSet(
    service="copernicus",
    file="terrain.tif",
    side=1,
    name_of=lambda col, row: f"{degrees(row, 'NS', 2)}_00_{degrees(col, 'EW', 3)}_00",
    known="N41_00_W072_00",
    units="m",
    findings=(_IS_A_SURFACE,),
    if_missing=lambda said: Finding(f"{said} It may be sea. The terrain has a gap there.", about="terrain"),
)
