"""The European Commission's grid of residents. Its tiles are zipped, so each comes whole."""

import shutil
import zipfile
import zlib
from pathlib import Path

from ..run import Finding, Rank, Run
from .store import Store, whole
from .tiles import Head, TileSet
from .web import Client

_MOST_BYTES = 2_000_000_000  # unpacked; 12,000 cells square in doubles are 1.2 GB


def _unpack(client: Client, store: Store, head: Head, run: Run) -> Path:
    grid = store.piece_path(head.address, head.version).with_suffix(".tif")
    if grid.exists():
        return grid
    packed = grid.with_suffix(".zip")
    if not packed.exists():
        client.save("ghs_pop", head.address, packed, head.version, run)
    try:
        with zipfile.ZipFile(packed) as archive:
            (member,) = (each for each in archive.infolist() if each.filename.lower().endswith(".tif"))
            with archive.open(member) as source:
                if member.file_size > _MOST_BYTES or not (start := source.read(2)).startswith((b"II", b"MM")):
                    raise zipfile.BadZipFile
                with whole(grid) as part, part.open("wb") as file:
                    file.write(start)
                    shutil.copyfileobj(source, file)
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError):
        raise client.failure("ghs_pop", "sent an archive that is damaged, or is not one of a grid") from None
    finally:
        packed.unlink()
    return grid


TILES = TileSet(
    service="ghs_pop",
    file="population.tif",
    side=10,
    corner=(-180.0079167, 89.0995833),
    name_of=lambda col, row: f"R{-row}_C{col + 1}",
    known="R5_C18",
    least=0,
    unpack=_unpack,
    if_missing=lambda said: Finding(
        f"{said} It may be sea, but nobody there was counted. Give a grid that covers it (POPULATION_GRID).",
        Rank.SERIOUS,
        "population_grid",
        hides_people=True,
    ),
)
