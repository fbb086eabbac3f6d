"""A made-up valley with a dam, a hamlet, a road and a school, as the public services would hold it."""

import tempfile
from pathlib import Path

import numpy as np
import shapely
from loopback import dam, feature, structure, way, zipped

from support import write_grid

ID, NAME = "NC99001", 'O\'Neil "Mill" & Race Dam'
IN_THE_US, ABROAD = (-79.5, 35.5), (10.5, 45.5)  # the dam's two places
HEIGHT_FT, STORAGE_ACRE_FT = 26, 160
CELL = 1 / 3600
HOMES, PEOPLE_A_HOME = 12, 3
_TILED = ("TILED=YES", "COMPRESS=DEFLATE")


def ground(east, north):
    """In metres from the dam. The valley falls eastwards, and ends in a basin."""
    bed = 500 - 0.01 * east + np.maximum(east - 1500, 0) * 0.03 + np.maximum(np.abs(north) - 30, 0) / 10
    return np.maximum(np.where(east < 0, np.maximum(bed, 508), bed), 509 - np.abs(east) / 5)


def place(east, north, at=IN_THE_US):
    return at[0] + east / 111_320 / np.cos(np.radians(at[1])), at[1] + north / 110_950


def grid_bytes(values, west, north, cell, crs="EPSG:4326", **options):
    with tempfile.TemporaryDirectory() as folder:
        transform, path = (west, cell, 0, north, 0, -cell), Path(folder) / "tile.tif"
        write_grid(path, values, transform=transform, crs=crs, units="", options=_TILED, **options)
        return path.read_bytes()


def terrain_bytes(at=IN_THE_US, shape=ground, side=300, **options):
    steps = (np.arange(2 * side + 1) - side) * CELL
    east, north = np.meshgrid(steps * 111_320 * np.cos(np.radians(at[1])), -steps * 110_950)
    half = (side + 0.5) * CELL
    return grid_bytes(shape(east, north), at[0] - half, at[1] + half, CELL, **options)


def stock(server):
    """The valley twice: in North Carolina under its ID, and abroad, where each cell of the grid holds 2 people."""
    sizes = {"DAM_HEIGHT": HEIGHT_FT, "NID_HEIGHT": HEIGHT_FT + 4, "NID_STORAGE": STORAGE_ACRE_FT}
    server.dams.append(dam(*IN_THE_US, NIDID=ID, NAME=NAME, STATE="North Carolina", **sizes))
    server.tiles["3dep/n36w080"] = terrain_bytes(crs="EPSG:4269", nodata=-999999)
    server.tiles["copernicus/N45_00_E010_00"] = terrain_bytes(ABROAD, nodata=None)
    for tile, (lon, lat) in (("N33W081", IN_THE_US), ("N45E009", ABROAD)):
        grass = np.full((600, 600), 30)
        server.tiles[f"worldcover/{tile}"] = grid_bytes(
            grass, lon - 0.1, lat + 0.1, 1 / 3000, dtype="uint8", nodata=0
        )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "people.tif"
        path.write_bytes(
            grid_bytes(np.full((240, 240), 2), 10.4, 45.6, 1 / 1200, dtype="float64", nodata=-200)
        )
        server.tiles["ghs_pop/R5_C20"] = zipped(path)
    for at, (west, east, people) in enumerate(
        ((-9000, 500, 0), (500, 900, HOMES * PEOPLE_A_HOME), (900, 9000, 0))
    ):
        block = shapely.box(*place(west, -3000), *place(east, 3000))
        server.blocks.append(feature(block, GEOID=f"03700000000100{at}", POP100=people, HU100=people // 3))
    server.structures += [structure(*place(550 + 25 * n, 0), 100 + n, PEOPLE_A_HOME, 1) for n in range(HOMES)]
    crossing = [place(1000, -500), place(1000, 500)]
    server.counts.append(feature(shapely.LineString(crossing), AADT=4000, F_SYSTEM=4, FACILITY_TYPE=2))
    for first, at in ((10, IN_THE_US), (20, ABROAD)):
        lon, lat = place(700, 600, at)
        server.elements += [
            way(first, [place(1000, -500, at), place(1000, 500, at)], highway="secondary", name="Mill Road"),
            {
                "type": "node",
                "id": first,
                "lon": lon,
                "lat": lat,
                "tags": {"amenity": "school", "name": "Hill"},
            },
        ]
    return server
