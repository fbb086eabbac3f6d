"""Parameter values from plain text, as a study file or a table of scenarios holds them, and back."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..run import InputError
from ..words import suggestion
from . import remote
from .features import LayerSource
from .gis import GisError, gis
from .numbers import decimal_marks, is_missing, parse_numbers
from .paths import LAYER_MARK, Place, locate
from .rasters import RasterSource
from .spec import Choice, Inputs, Kind, Parameter, is_blank, parameters_of
from .tables import TableSource, as_text
from .typed_units import SHARE, unit_in_name

_FLAGS = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(("false", "no", "n", "0"), False)
_GRID_KEYS = ("path", "crs", "nodata", "band")


def _no_layers(path: Path, layer: str) -> LayerSource:
    raise InputError(f'"{path.name}" is a vector layer, which cannot be named here.')


def _no_meshes(path: Path, datasets: list[Path]) -> Any:
    raise InputError(
        f'"{path.name}" is a mesh, which only QGIS can read. Make grids from it there, with floodfrommesh.'
    )


def _is_no_number(parameter: Parameter, plain: Any) -> bool:
    """Not "none", which may mean 0 where a blank would keep the study's value."""
    is_number = parameter.kind in (Kind.NUMBER, Kind.INTEGER)
    return is_number and is_missing(plain) and str(plain).strip().lower() not in ("none", "n")


def _unit_of(parameter: Parameter) -> str:
    """The unit to which a typed one is converted. A number whose unit another parameter picks takes none."""
    if parameter.unit:
        return parameter.unit if isinstance(parameter.unit, str) else ""
    if parameter.maximum == 1 or parameter.name.endswith(("occupancy", "factor", "share")):
        return SHARE
    return "$" if "dollars" in parameter.help + parameter.label else unit_in_name(parameter.name)


@dataclass(frozen=True)
class Reading:
    """Where paths start from, and what opens the layers that they name."""

    folder: Path
    open_layer: Callable[[Path, str], LayerSource] = _no_layers
    open_mesh: Callable[[Path, list[Path]], Any] = _no_meshes
    decimal_mark: str = "."

    def values(self, inputs: type[Inputs], plain: Mapping[str, Any], where: str) -> dict[str, Any]:
        """The parameters that `plain` sets. A key that is no parameter stops the run."""
        known = {parameter.name: parameter for parameter in parameters_of(inputs)}
        found = {}
        for key, value in plain.items():
            if key not in known:
                raise InputError(f'{where}: "{key}" is not a known key. {suggestion(key, known)}')
            if not is_blank(value) and not _is_no_number(known[key], value):
                found[key] = self.value(known[key], value, f'{where}, "{key}"')
        return found

    def value(self, parameter: Parameter, plain: Any, where: str) -> Any:
        kind = parameter.kind
        if kind is Kind.RASTER:
            return self._raster(plain, where)
        if kind is Kind.TABLE and isinstance(plain, list):
            if not all(isinstance(row, dict) for row in plain):
                raise InputError(f"{where}: each row must be a set of keys and values.")
            return TableSource.from_records(parameter.name, plain, self.folder, self.decimal_mark)
        if kind is Kind.MESH:
            first, *datasets = (
                self.path(item, where) for item in (plain if isinstance(plain, list) and plain else [plain])
            )
            return self.open_mesh(first, datasets)
        if kind is Kind.FIELDS and not isinstance(plain, dict):
            names = (
                plain
                if isinstance(plain, list)
                else as_text(plain).replace(";", ",").replace("+", ",").split(",")
            )
            return tuple(filter(None, map(as_text, names)))
        if isinstance(plain, list | dict):
            raise InputError(f"{where} takes one value, not several.")
        text = as_text(plain)
        if kind in (Kind.NUMBER, Kind.INTEGER):
            return self._number(parameter, plain, where)
        if kind is Kind.CHOICE:
            return parameter.default.named(text, where)
        if kind is Kind.FLAG:
            if text.lower() not in _FLAGS:
                raise InputError(f'{where}: "{text}" is neither yes nor no.')
            return _FLAGS[text.lower()]
        if kind in (Kind.LAYER, Kind.TABLE):
            remote.refuse_address(text, where, self.folder)
            file, _, part = text.partition(LAYER_MARK)
            opening = self.open_layer if kind is Kind.LAYER else TableSource.from_file
            return opening(self.path(file.removeprefix("/vsizip/"), where), part)
        if kind is Kind.CRS:
            return self._crs(text, where)
        return self.path(text, where) if kind in (Kind.FILE, Kind.FOLDER) else text

    def path(self, text: Any, where: str) -> Path:
        place = self._place(as_text(text), where)
        if place.before or place.after:
            raise InputError(f'{where} takes a whole file, not a part such as "{text}". Correct the path.')
        return place.file

    def _place(self, text: str, where: str) -> Place:
        remote.refuse_address(text, where, self.folder)
        if not (place := locate(text, self.folder)):
            raise InputError(f'{where}: "{text}" was not found from "{self.folder}". Correct the path.')
        remote.refuse_remote_content(place.file, where, self.folder)
        return place

    def _crs(self, plain: Any, where: str) -> str:
        if text := as_text(plain):
            remote.refuse_address(text, where, self.folder)
            try:
                gis().crs_info(text)
            except (GisError, ValueError) as error:
                raise InputError(
                    f'{where}: "{text[:80]}" is no known CRS. Give a code, such as EPSG:32619.'
                ) from error
        return text

    def _number(self, parameter: Parameter, plain: Any, where: str) -> float:
        number = float(parse_numbers([plain], lambda row: where, self.decimal_mark, _unit_of(parameter))[0])
        if is_missing(number):
            raise InputError(f'{where}: "{plain}" is not a number. Give one, or leave it blank.')
        try:
            parameter.check(number)
        except InputError as error:
            raise InputError(f"{where}: {error}") from error
        if parameter.kind is Kind.INTEGER and not number.is_integer():
            raise InputError(f"{where}: {number:g} must be a whole number.")
        return int(number) if parameter.kind is Kind.INTEGER else number

    def _raster(self, plain: Any, where: str) -> RasterSource:
        if isinstance(plain, RasterSource):
            return plain
        settings = plain if isinstance(plain, dict) else {"path": plain}
        for key in settings.keys() - _GRID_KEYS:
            raise InputError(f'{where}: "{key}" is not a known key. {suggestion(key, _GRID_KEYS)}')
        text, band = as_text(settings.get("path")), as_text(settings.get("band")) or "1"
        if not re.fullmatch("[1-9][0-9]{0,4}", band):
            raise InputError(f'{where}: the band must be a whole number from 1, not "{band}".')
        if remote.is_allowed() and remote.is_remote(text) and not locate(text, self.folder):
            path, name = f"/vsicurl/{text}" if text.startswith("http") else text, Path(text).stem
        else:
            place = self._place(text, where)
            path, name = (
                str(place),
                Path(place.after if "/vsi" in place.before else "").stem or place.file.stem,
            )
        crs = self._crs(settings.get("crs"), where)
        return RasterSource(path, name, crs, _nodata(settings.get("nodata") or [], where), int(band))


def _nodata(plain: Any, where: str) -> tuple[tuple[float, float], ...]:
    """From one value, or a list of values and ranges."""
    try:
        items = plain if isinstance(plain, list | tuple) else [plain]
        pairs = [item if isinstance(item, list | tuple) else (item, item) for item in items]
        ends = [[float(str(end).lower().replace(".inf", "inf")) for end in pair] for pair in pairs]
        if all(low <= high for low, high in ends):
            return tuple((low, high) for low, high in ends)
    except ValueError:
        pass
    raise InputError(f"{where}: nodata must be a list of ranges, such as [[9999, 9999]].")


@dataclass(frozen=True)
class Writing:
    """Where paths start from, and what stores a layer that no file holds as the user sees it."""

    folder: Path
    store_layer: Callable[
        [str, LayerSource], str
    ]  # from a name and the layer to a path with its layer's name

    def plain(self, name: str, value: Any) -> Any:
        if isinstance(value, Choice):
            return value.key
        if isinstance(value, bool | int | float | str) or value is None:
            return value
        if isinstance(value, tuple | list):
            return [self.plain(name, item) for item in value]
        if isinstance(value, Path):
            return self._relative(value)
        if isinstance(value, RasterSource):
            nodata, band = self.plain(name, value.nodata), value.band if value.band > 1 else None
            settings = {k: v for k, v in {"crs": value.crs, "nodata": nodata, "band": band}.items() if v}
            return {"path": self._relative(value.path)} | settings if settings else self._relative(value.path)
        if isinstance(value, TableSource):
            return self._relative(value.uri) if value.path else self._records(value)
        if not hasattr(value, "read"):  # a mesh
            return [self._relative(path) for path in value.files()]
        return self._relative(value.uri or self.store_layer(name, value))

    def _records(self, table: TableSource) -> list[dict[str, Any]]:
        """A study's numbers have decimal points, and its paths start from its own folder."""
        header, *rows = table.rows or [[]]
        marks = {table.decimal_mark} if table.decimal_mark else decimal_marks(v for row in rows for v in row)

        def cell(key: str, value: Any) -> Any:
            if isinstance(value, dict):
                return {inner: cell(inner, each) for inner, each in value.items()}
            if isinstance(value, str) and key.lower() != "name":
                if marks == {","} and re.fullmatch(r"[-+]?[\d.]*\d(,\d+)?([eE][-+]?\d+)? ?%?", value):
                    return value.replace(".", "").replace(",", ".")
                is_local = "." in value and not remote.is_remote(value, table.folder)
                if is_local and (place := locate(value, table.folder)) and place.file.is_file():
                    return place.seen_from(self.folder)
            return self.plain(key, value)

        return [
            {key: cell(str(key), v) for key, v in zip(header, row, strict=False) if v not in (None, "")}
            for row in rows
        ]

    def _relative(self, source: Path | str) -> str:
        text = str(source)
        if not (place := locate(text)):
            if remote.is_remote(text) or re.match(r"/vsi|\w\w+:", text):
                return text
            file, mark, layer = text.partition(LAYER_MARK)  # a store that is yet to be written
            place = Place("", Path(file), mark + layer)
        return place.seen_from(self.folder)
