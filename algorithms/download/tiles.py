"""Joins windows of a service's tiles into one grid. GDAL reads each window, and fetches only its blocks."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import shapely

from ..inputs.gis import Dataset, GisError, gis
from ..inputs.grid import Grid, Window
from ..inputs.rasters import NODATA, writing_raster
from ..run import Finding, InputError, Run
from .area import Area, Box
from .store import Download, Store, origin_from, whole
from .web import AGENT, BadReply, Client, NotCovered, ca_bundle, words_of

T = TypeVar("T")
MOST_CELLS = 250_000_000
_TIFF, _ZIP = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), (b"PK\3\4",)
_OVERHANG = 0.001  # degrees: a tile's cells may start half a cell from its nominal edge
_LEAST_PIECE = 256  # cells a side
_SNAP = 1e-3  # of a cell


@dataclass(frozen=True)
class Head:
    """What the first bytes of a tile showed."""

    name: str
    address: str
    version: str


@dataclass(frozen=True, kw_only=True)
class TileSet:
    service: str
    file: str
    side: float  # degrees
    name_of: Callable[[int, int], str]  # from a tile's column, and its row counted northwards
    known: str  # a tile that is there for sure
    corner: tuple[float, float] = (0, 0)  # where column 0 and row 0 start
    dtype: str = "float32"
    nodata: float = NODATA
    least: float = -500  # Anything lower marks no data.
    units: str = ""
    unpack: Callable[[Client, Store, Head, Run], Path] | None = None  # for tiles that must come whole
    findings: tuple[Finding, ...] = ()
    if_missing: Callable[[str], Finding]  # from a sentence that names the missing tiles

    def over(self, box: Box) -> Iterator[tuple[str, Box]]:
        def steps(low: float, high: float, start: float) -> range:
            first, last = ((end - start) / self.side for end in (low - _OVERHANG, high + _OVERHANG))
            return range(math.floor(first), math.floor(last) + 1)

        x, y = self.corner
        for col, row in product(steps(box.west, box.east, x), steps(box.south, box.north, y)):
            west, south = x + col * self.side, y + row * self.side
            yield self.name_of(col, row), Box(west, south, west + self.side, south + self.side)


def degrees(value: int, signs: str, digits: int) -> str:
    """With the signs "NS" and two digits, -5 is S05."""
    return f"{signs[value < 0]}{abs(value):0{digits}}"


def head_of(client: Client, tiles: TileSet, name: str, run: Run) -> Head | None:
    """None where the service says that it has no such tile."""
    service = client.services[tiles.service]

    def attempt() -> Head | None:
        headers = {"Range": "bytes=0-1023", "Accept-Encoding": "identity"}
        with client.open(service.name, service.tile(name), run, headers=headers) as reply:
            if reply.status == 404:
                return None
            reply.refuse_unless(200, 206)
            if not (start := next(reply.chunks, b"")).startswith(_ZIP if tiles.unpack else _TIFF):
                raise BadReply(f"sent something else in place of the tile {name}{words_of(start)}")
            if reply.status == 200 and not tiles.unpack:
                raise BadReply("sends only whole tiles, and not the part that was asked for", may_pass=False)
            return Head(
                name, reply.address, reply.headers.get("ETag") or reply.headers.get("Last-Modified", "")
            )

    return client.retrying(service.name, attempt, run)


def probe(tiles: TileSet, client: Client, run: Run) -> None:
    if not head_of(client, tiles, tiles.known, run):
        raise client.failure(
            tiles.service, f"lacks even the tile {tiles.known}, so its address may have moved"
        )


def fetch(
    tiles: TileSet, client: Client, store: Store, area: Area, run: Run, must_hold: Any = None
) -> Download:
    """The box round the area. It is NotCovered where there is no tile, or no value at the point `must_hold`."""
    service, box = client.services[tiles.service], area.bounds
    origin = origin_from([service], replace(area, boxes=(box,)), tiles.findings)
    if kept := store.kept(tiles.file, origin):
        return kept
    client.tell(f"Downloading {service.title}.")
    places = dict(tiles.over(box))
    heads = {name: head_of(client, tiles, name, run) for name in places}
    if missing := [
        name for name in places if not heads[name] and places[name].shape.intersection(box.shape).area
    ]:
        probe(tiles, client, run)
        gap = tiles.if_missing(f"{service.title} has no tile {', '.join(missing)}.")
        origin = replace(origin, findings=(*origin.findings, gap))
    sources = [
        _Source(client, store, tiles, head, run.part(at / len(heads) / 2, (at + 1) / len(heads) / 2))
        for at, head in enumerate(heads.values())
        if head
    ]
    sources = [source for source in sources if source.grid.outline.intersection(box.shape).area]
    if not sources or (must_hold and not any(source.holds(must_hold) for source in sources)):
        raise NotCovered(f"{service.title} does not cover this place.")
    sources.sort(key=lambda source: source.grid.cell_area)
    grid = _grid_over(box, sources[0].grid, service.title)
    if tiles.unpack and any(abs(source.grid.cell_area / grid.cell_area - 1) > _SNAP for source in sources):
        raise client.failure(
            service.name, "has tiles whose cells differ in size, so their counts cannot be joined"
        )
    return store.put(tiles.file, origin, partial(_write, tiles, sources, grid, run.part(0.5, 1)))


def _grid_over(box: Box, finest: Grid, title: str) -> Grid:
    """On the tile's own cells, so that no value is changed."""
    cols, rows = finest.to_cells(np.array([box.west, box.east]), np.array([box.north, box.south]))
    left, top = math.floor(cols[0] + _SNAP), math.floor(rows[0] + _SNAP)
    width, height = math.ceil(cols[1] - _SNAP) - left, math.ceil(rows[1] - _SNAP) - top
    if width * height > MOST_CELLS:
        raise InputError(
            f"This needs {width * height:,} cells of {title}, too many to ask for. Give it as a file."
        )
    return finest.part(Window(left, top, width, height))


def _write(tiles: TileSet, sources: Sequence["_Source"], grid: Grid, run: Run, path: Path) -> None:
    windows, metadata = list(grid.windows()), {"UNITS": tiles.units} if tiles.units else {}
    with writing_raster(path, grid, dtype=tiles.dtype, nodata=tiles.nodata, metadata=metadata) as writer:
        for done, window in enumerate(windows):
            run.progress(done / len(windows))
            x = grid.to_map(window.col + 0.5 + np.arange(window.width), np.array(0))[0]
            y = grid.to_map(np.array(0), window.row + 0.5 + np.arange(window.height))[1]
            values = np.full((len(y), len(x)), np.nan, np.float32)
            for source in sources:
                values = np.where(np.isnan(values), source.at(x, y), values)
            writer.write(window, np.nan_to_num(values, nan=tiles.nodata).astype(tiles.dtype))


class _Source:
    """One tile. Each block that is read is kept in the store, so that none is fetched twice."""

    def __init__(self, client: Client, store: Store, tiles: TileSet, head: Head, run: Run) -> None:
        self._client, self._store, self._tiles, self._head, self._run = client, store, tiles, head, run
        self._path = (
            str(tiles.unpack(client, store, head, run)) if tiles.unpack else f"/vsicurl/{head.address}"
        )
        self._open: Dataset | None = None
        self._info = info = self._ask(lambda dataset: dataset.info)
        self.grid = grid = info.grid
        is_upright = bool(grid.transform) and grid.transform[2] == grid.transform[4] == 0 > grid.transform[5]
        if not (is_upright and grid.crs and gis().crs_info(grid.crs).is_geographic):
            raise client.failure(tiles.service, "has tiles that are not in longitude and latitude")
        self._block = [side * math.ceil(_LEAST_PIECE / side) for side in info.block]

    def _settings(self) -> AbstractContextManager[object]:
        if self._tiles.unpack:
            return nullcontext()
        patience, proxy = (
            self._client.patience,
            self._client.proxy_for(self._tiles.service, self._head.address),
        )
        settings = {
            "CPL_VSIL_CURL_ALLOWED_FILENAME": self._path,
            "CPL_VSIL_CURL_NON_CACHED": "/vsicurl/",  # Else a failure is remembered until QGIS ends.
            "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
            "GTIFF_IGNORE_READ_ERRORS": "NO",
            "GDAL_HTTP_MULTIRANGE": "SERIAL",
            "GDAL_HTTP_MAX_RETRY": "0",
            "GDAL_HTTP_CONNECTTIMEOUT": str(math.ceil(patience.connect_s)),
            "GDAL_HTTP_TIMEOUT": str(math.ceil(patience.silence_s)),
            "GDAL_HTTP_UNSAFESSL": "NO",
            "GDAL_HTTP_USERAGENT": AGENT,
            "GDAL_HTTP_PROXY": proxy,
            "GDAL_HTTPS_PROXY": proxy,
        }
        if bundle := ca_bundle():  # Which one wins depends on GDAL's version, and rasterio sets the first.
            settings |= dict.fromkeys(("GDAL_CURL_CA_BUNDLE", "CURL_CA_BUNDLE", "SSL_CERT_FILE"), bundle)
        return gis().options(settings)

    def _ask(self, question: Callable[[Dataset], T]) -> T:
        def attempt() -> T:
            with self._settings():
                try:
                    self._open = self._open or gis().open_raster(self._path, 1)
                    return question(self._open)
                except GisError as error:
                    self._open, cause = None, str(error).replace(self._path, "the tile")
            if not self._tiles.unpack:  # GDAL does not say why, so ask: the service may want us to wait.
                head_of(self._client, self._tiles, self._head.name, self._run)
            raise BadReply(f"sent a tile that cannot be read{words_of(cause.encode())}")

        return self._client.retrying(self._tiles.service, attempt, self._run)

    def _piece(self, col: int, row: int) -> np.ndarray:
        path = self._store.piece_path(self._head.address, self._head.version, col, row)
        if not path.exists():
            (width, height), grid = self._block, self.grid
            left, top = col * width, row * height
            window = Window(left, top, min(width, grid.width - left), min(height, grid.height - top))
            values = self._ask(lambda dataset: dataset.read(window)[0])
            self._ask(lambda dataset: dataset.flush())
            with whole(path) as part, part.open("wb") as file:
                np.save(file, values)
        return np.load(path)

    def at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The value under each crossing of these longitudes and latitudes, or NaN."""
        cols = np.floor(self.grid.to_cells(x, np.array(0))[0] + _SNAP).astype(int)
        rows = np.floor(self.grid.to_cells(np.array(0), y)[1] + _SNAP).astype(int)
        (width, height), values = self._block, np.full((len(y), len(x)), np.nan, np.float32)
        across = np.where((cols >= 0) & (cols < self.grid.width), cols // width, -1)
        down = np.where((rows >= 0) & (rows < self.grid.height), rows // height, -1)
        for row, col in product(np.unique(down[down >= 0]).tolist(), np.unique(across[across >= 0]).tolist()):
            inner = np.ix_(rows[down == row] % height, cols[across == col] % width)
            values[np.ix_(down == row, across == col)] = self._piece(col, row)[inner]
        values[(values < self._tiles.least) | (values == self._info.nodata)] = np.nan
        return values

    def holds(self, point: Any) -> bool:
        return not np.isnan(self.at(*shapely.get_coordinates(point).T)).all()
