"""The part of each statewide layer that lies round one flood. `excerpts` is the one source of a dam's people."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ..inputs.features import Features, LayerSource, read_features
from ..inputs.files import Bounds, FileLayer
from ..inputs.ground import Ground, project, project_shapes
from ..methods import constants
from ..output import geopackage
from ..output.layers import ResultLayer
from ..run import InputError, Run
from ..staging import staged
from ..words import figure
from .dam_list import EARTH

LAYERS = ("blocks", "homes", "structures", "roads", "recreation", "trails")
_MARGIN_M = 100  # for the difference between two datums


def indexed(source: LayerSource, copy: Path, run: Run) -> FileLayer:
    """The layer in a form whose parts can be read: its own GeoPackage, or else a `copy` in one."""
    file, _, layer = source.uri.partition("|layername=")
    if file.lower().endswith(".gpkg"):
        found = FileLayer(Path(file), layer, source.name)
    else:
        features = read_features(source, run)
        with staged() as stage:
            whole = ResultLayer.extending(features, "layer", source.name, {}).without("fid")
            geopackage.write_layer(stage, copy, whole, run)
        found = FileLayer(copy, "layer", source.name)
    if not found.info.features:
        raise InputError(f'"{source.name}" has no features. Choose another layer.')
    return found


def on_earth(shape: Any, crs: str) -> Any:
    """In degrees, with enough points along each edge to keep its course."""
    if not Ground(crs).info.is_on_earth:
        raise InputError(
            "The flood has local coordinates, so it cannot be placed among the others. Give it a CRS."
        )
    return project_shapes(
        shapely.segmentize(shape, max(shapely.envelope(shape).length, 1e-9) / 64), crs, EARTH
    )


def widened(bounds: Bounds, metres: float) -> Any:
    """A box in degrees, at least `metres` beyond `bounds` on every side."""
    west, south, east, north = bounds
    along_x, along_y = Ground(EARTH).axes_m(np.array([west]), np.array([max(south, north, key=abs)]))
    x, y = metres / np.linalg.norm(along_x), metres / np.linalg.norm(along_y)
    return shapely.box(west - x, south - y, east + x, north + y)


def _near(layer: FileLayer, bounds: Bounds, metres: float) -> Features:
    box = widened(bounds, metres)
    placed = project_shapes(shapely.segmentize(box, box.length / 64), EARTH, layer.info.crs)
    if not np.isfinite(shapely.get_coordinates(placed)).all():
        raise InputError(f'The flood lies beyond the CRS of "{layer.name}". Check the dam\'s place.')
    return layer.excerpt(placed.bounds)


def excerpts(layers: Mapping[str, FileLayer], bounds: Bounds) -> dict[str, Features]:
    """`bounds` are in degrees. Homes are read over whole blocks, since a block's people are shared among all."""
    found = {name: _near(layer, bounds, _MARGIN_M) for name, layer in layers.items() if name != "homes"}
    if "homes" in layers and len(blocks := found.get("blocks", ())):
        whole = on_earth(shapely.box(*shapely.total_bounds(blocks.shapes)), blocks.crs)  # type: ignore[union-attr]
        found["homes"] = _near(layers["homes"], whole.bounds, _MARGIN_M)
    return found


def refuse_uncovered(layers: Mapping[str, FileLayer], found: Mapping[str, Features], bounds: Bounds) -> None:
    """A flood beyond the layers would read as nobody at risk."""
    nearest_m = constants("portfolio")["nearest_home_m"]
    for name, reach_m in (("blocks", 0), ("structures", nearest_m)):
        if (
            name in found
            and not len(found[name])
            and not (reach_m and len(_near(layers[name], bounds, reach_m)))
        ):
            where = f"within {figure(reach_m / 1000)} km of" if reach_m else "under"
            raise InputError(
                f'"{layers[name].name}" has nothing {where} this flood, so it does not seem to cover it. '
                "Check the dam's place, or extend the layer."
            )


def uncovered_share(blocks: np.ndarray, flooded: Any) -> float:
    """Of the flooded area, outside every block. Both are in one CRS."""
    covered = shapely.union_all(blocks[shapely.intersects(blocks, flooded)])
    return float(shapely.difference(flooded, covered).area / flooded.area)


def stamp(sources: Mapping[str, LayerSource]) -> str:
    """It changes whenever one of the layers' files may have. It is "" where files do not tell."""
    stats = []
    for name, source in sources.items():
        files = source.files()
        if not source.uri or not files or files[0].suffix.lower() == ".vrt":
            return ""
        logs = [path.with_name(f"{path.name}-wal") for path in files]  # Saved edits may lie only there.
        found = [(path.name, path.stat()) for path in (*files, *logs) if path.exists()]
        stats.append(
            (name, source.uri, [(n, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for n, s in found if s.st_size])
        )
    return hashlib.sha256(repr(stats).encode()).hexdigest()


def digest(found: Mapping[str, Features]) -> str:
    """It changes if any feature, field or CRS does. GDAL spells one CRS in several ways, so that goes by its effect."""
    summed = hashlib.sha256()
    for name, features in found.items():
        fields = {field: features.values(field).tolist() for field in features.types}
        points = shapely.get_coordinates(features.shapes)
        first = (
            np.round(project(points[:1, 0], points[:1, 1], features.crs, EARTH), 6).tolist()
            if len(points)
            else []
        )
        summed.update(repr((name, first, fields)).encode())
        summed.update(shapely.get_num_coordinates(features.shapes).tobytes())
        summed.update(points.tobytes())
    return summed.hexdigest()
