"""A flood's severity as a raster and as polygons."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely

from ..inputs import spec
from ..inputs.gis import RasterWriter, gis
from ..inputs.grid import Grid, Window
from ..inputs.ground import Ground
from ..inputs.rasters import writing_raster
from ..run import InputError, Run
from ..threads import in_order
from .cells import FloodWindow
from .flood_inputs import FloodInputs
from .grids import GridFlood
from .opening import PolygonFlood, open_flood
from .ratings import LandUse, SeverityScheme, rate
from .sketch import Sketch, Sketcher

_CELLS_ACROSS_POLYGONS = 2000
_Traced = tuple[Window, np.ndarray, Sequence[np.ndarray], Sketch | None]


@dataclass(frozen=True, kw_only=True)
class ZoneInputs(spec.Inputs):
    severity_scheme: SeverityScheme = spec.choice(
        "Severity scheme of the map",
        "For the map alone. PAR and life loss always go by Graham's.",
        SeverityScheme.GRAHAM,
    )
    land_use: LandUse = spec.choice(
        "Land use",
        "Sets the debris factor of Defra's scheme.",
        LandUse.URBAN,
        advanced=True,
        used=spec.with_choice("severity_scheme", SeverityScheme.DEFRA),
    )


@dataclass(frozen=True, kw_only=True)
class SeverityInputs(FloodInputs, ZoneInputs):
    pass


@dataclass(frozen=True)
class Zones:
    scheme: SeverityScheme
    shapes: np.ndarray
    codes: np.ndarray
    areas_m2: np.ndarray
    crs: str
    sketch: Sketch | None = None  # of a flood given as grids


class ZoneTracer:
    """Rates each window of a walk, and writes the codes, or traces their polygons, or both."""

    def __init__(
        self, flood: GridFlood, inputs: ZoneInputs, writer: RasterWriter | None = None, trace: bool = True
    ) -> None:
        self._flood, self._inputs, self._writer, self._trace = flood, inputs, writer, trace
        self._shapes = [np.empty(0, dtype=object)]
        self._codes = [np.empty(0, dtype=int)]
        self._on_seam = [np.empty(0, dtype=bool)]
        self._sketcher = Sketcher(flood.grid)

    def visit(self, water: FloodWindow) -> _Traced:
        window = water.window
        codes = water.as_grid(rate(water.cells, self._inputs.severity_scheme, self._inputs.land_use))
        if not self._trace:
            return window, codes, (), None
        rows, cols = np.flatnonzero(water.wet.any(axis=1)), np.flatnonzero(water.wet.any(axis=0))
        shapes, found = gis().polygonize(codes[rows[0] : rows[-1] + 1, cols[0] : cols[-1] + 1])
        corner = np.array([cols[0], rows[0]])
        on_seam = (shapely.bounds(shapes) + np.tile(corner, 2) == [0, 0, window.width, window.height]).any(
            axis=1
        )
        shapes = shapely.transform(shapes, lambda at: at + corner + window[:2])
        return window, codes, (shapes, found, on_seam), self._sketcher.part_of(water, codes)

    def gather(self, found: _Traced) -> None:
        window, codes, traced, sketched = found
        if sketched:
            self._sketcher.add(sketched)
        if self._writer:
            self._writer.write(window, codes)
        for kept, values in zip((self._shapes, self._codes, self._on_seam), traced, strict=False):
            kept.append(values)

    def zones(self, run: Run) -> Zones:
        """Joins the polygons that windows cut apart. Their corners are whole numbers, so they meet exactly."""
        shapes, codes, on_seam = map(np.concatenate, (self._shapes, self._codes, self._on_seam))

        def of_code(code: int) -> np.ndarray:
            joined = _joined(shapely.make_valid(shapes[(codes == code) & on_seam]))
            parts = np.concatenate([shapely.get_parts(joined), shapes[(codes == code) & ~on_seam]])
            return self._flood.grid.shapes_to_map(parts)

        present = np.unique(codes).tolist()
        on_map = dict(zip(present, in_order(of_code, present, run.part(1, 1)), strict=True))
        zones = _zones(self._inputs.severity_scheme, on_map, self._flood.crs)
        return replace(zones, sketch=self._sketcher.whole())


def _joined(pieces: np.ndarray) -> shapely.Geometry:
    """Of whole cells. A buffer joins them in a third of a union's time, and the area shows if it lost any."""
    whole = shapely.buffer(shapely.geometrycollections(pieces), 0) if len(pieces) else None
    if whole and whole.area == shapely.area(pieces).sum() and whole.is_valid:
        return whole
    return shapely.union_all(pieces)


def _zones(scheme: SeverityScheme, parts: dict[int, np.ndarray], crs: str) -> Zones:
    shapes = np.concatenate([np.empty(0, dtype=object), *parts.values()])
    codes = np.repeat(list(parts), [len(found) for found in parts.values()]).astype(int)
    return Zones(scheme, shapes, codes, Ground(crs).areas_m2(shapes), crs)


def stated_zones(flood: PolygonFlood, inputs: ZoneInputs) -> Zones:
    if inputs.severity_scheme is not SeverityScheme.GRAHAM:
        raise InputError(
            f"{inputs.severity_scheme.value} needs depths. Give a depth grid, or choose Graham's scheme."
        )
    return _zones(
        SeverityScheme.GRAHAM,
        {code: shapely.get_parts(zone) for code, zone in flood.zones.items()},
        flood.crs,
    )


def map_severity(inputs: SeverityInputs, raster: Path | None, trace: bool, run: Run) -> Zones:
    """Writes the codes to `raster`, with 0 for dry. The zones are empty unless `trace` is set."""
    flood = open_flood(inputs, run)
    if isinstance(flood, PolygonFlood):
        zones = stated_zones(flood, inputs)
        if raster:
            _burn(flood, raster, run)
        return zones
    with ExitStack() as stack:
        writer = (
            stack.enter_context(writing_raster(raster, flood.grid, dtype="uint8", nodata=None))
            if raster
            else None
        )
        tracer = ZoneTracer(flood, inputs, writer, trace)
        flood.walk([tracer], run)
    return tracer.zones(run)


def _burn(flood: PolygonFlood, path: Path, run: Run) -> None:
    west, south, east, north = flood.outline.bounds
    size = max(east - west, north - south) / _CELLS_ACROSS_POLYGONS
    width, height = (int(np.ceil(span / size)) for span in (east - west, north - south))
    grid = Grid(width, height, (west, size, 0, north, 0, -size), flood.crs)
    with writing_raster(path, grid, dtype="uint8", nodata=None) as writer:
        for window in grid.windows():
            run.check()
            codes = sum(code * grid.part(window).centres_in(zone) for code, zone in flood.zones.items())
            writer.write(window, np.asarray(codes, dtype=np.uint8))
