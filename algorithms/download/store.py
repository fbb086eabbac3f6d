"""A folder of downloads. A file gets its name only when it is whole, and never takes that of another."""

import hashlib
import json
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from itertools import count
from pathlib import Path
from typing import Any

from ..inputs.files import FileLayer
from ..inputs.gis import gis
from ..inputs.origins import LON_LAT, Origin, beside, origin_of
from ..inputs.rasters import RasterSource, close_grids_in
from ..run import Finding
from ..staging import staged, writing
from .area import Area
from .services import Service

Feature = dict[str, Any]  # of GeoJSON
_PIECES = ".unfinished"
_SETTINGS: dict[str, dict[str, Any]] = {"blocks": {"population_field": "POP100", "dwellings_field": "HU100"}}


@dataclass(frozen=True)
class Download:
    path: Path
    origin: Origin

    @property
    def is_empty(self) -> bool:
        """The service answered, and has nothing here."""
        return self.origin.count == 0

    def values(self, key: str) -> dict[str, Any]:
        """As a study's parameters."""
        source = RasterSource.from_file(self.path) if self.path.suffix == ".tif" else FileLayer(self.path)
        return {key: source} | _SETTINGS.get(key, {})

    def features(self) -> list[Feature]:
        return [] if self.is_empty else json.loads(self.path.read_text(encoding="utf-8"))["features"]


def digest(*request: object) -> str:
    return hashlib.sha256(json.dumps(request).encode()).hexdigest()[:24]


def origin_from(
    services: Sequence[Service], area: Area | None, findings: Sequence[Finding] = (), detail: object = ""
) -> Origin:
    """`detail` is whatever else makes one request differ from another."""
    used = [service for service in services if not service.is_off]
    return Origin(
        address=" and ".join(service.public_address for service in used),
        date=date.today().isoformat(),
        edition="; ".join(dict.fromkeys(service.edition for service in used)),
        credit=" ".join(service.credit for service in used),
        covers=area and area.shape,
        findings=tuple(findings),
        request=digest([service.public_address for service in services], detail),
    )


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        self._written: set[Path] = set()

    def kept(self, name: str, wanted: Origin) -> Download | None:
        """The widest earlier download of the same thing that covers the same ground."""
        found = [
            Download(path, origin)
            for path in sorted(self.folder.glob(f"{Path(name).stem}*"))
            if (origin := origin_of([path])).request == wanted.request
            and (wanted.covers is None or (origin.covers is not None and origin.covers.covers(wanted.covers)))
        ]
        return max(found, key=lambda each: each.origin.covers.area if each.origin.covers else 0, default=None)

    def names(self, name: str) -> Iterator[Path]:
        """terrain.tif, terrain_2.tif and so on."""
        return (self.folder / (name.replace(".", f"_{n}.") if n > 1 else name) for n in count(1))

    def put(self, name: str, origin: Origin, write: Callable[[Path], object]) -> Download:
        final = next(path for path in self.names(name) if not path.exists())
        with staged() as stage:
            write(stage.path_for(final))
            origin.write_beside(stage.path_for(final))
        self._written.add(final)
        return Download(final, origin)

    def put_layer(self, name: str, origin: Origin, features: Sequence[Feature], shape: str) -> Download:
        """An empty GeoJSON file cannot say that it is a layer, so QGIS would take it for a table."""

        def write_empty(path: Path) -> None:
            gis().create_layer(path, path.stem, shape, LON_LAT, {"name": "text"})

        def write(path: Path) -> None:
            rows = ",\n".join(
                json.dumps(
                    {"type": "Feature", "properties": each["properties"], "geometry": each["geometry"]}
                )
                for each in features
            )
            path.write_text(f'{{"type": "FeatureCollection", "features": [\n{rows}\n]}}\n', encoding="utf-8")

        origin = replace(origin, count=len(features))
        return (
            self.put(name, origin, write)
            if features
            else self.put(f"{Path(name).stem}.gpkg", origin, write_empty)
        )

    def drop(self, download: Download) -> None:
        """Removes a file that this store wrote, and that proved too small."""
        if download.path in self._written:
            close_grids_in(self.folder)
            with writing(f'"{download.path}"'):
                download.path.unlink()
                beside(download.path).unlink()

    def piece_path(self, *request: object) -> Path:
        with writing(f'"{self.folder}"'):
            (self.folder / _PIECES).mkdir(parents=True, exist_ok=True)
        return self.folder / _PIECES / digest(*request)

    def piece(self, request: object, fetch: Callable[[], Any]) -> Any:
        """A reply that passed its checks is kept until `finish`, so that a broken download resumes.

        An empty one is not, since it may yet prove to be a failure.
        """
        path = self.piece_path(request)
        if path.exists():
            return json.loads(path.read_text(encoding="utf-8"))
        if found := fetch():
            with whole(path) as part:
                part.write_text(json.dumps(found), encoding="utf-8")
        return found

    def finish(self) -> None:
        shutil.rmtree(self.folder / _PIECES, ignore_errors=True)


@contextmanager
def whole(path: Path) -> Iterator[Path]:
    part = path.with_name(f"{path.name}.part")
    with writing(f'"{path.parent}"'):
        yield part
        part.replace(path)
