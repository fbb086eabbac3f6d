"""Parameter values from plain text, as a study file or a table of scenarios holds them, and back."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..run import InputError
from ..words import suggestion
from .features import LayerSource
from .numbers import is_missing, parse_numbers
from .rasters import RasterSource
from .spec import Choice, Inputs, Kind, Parameter, parameters_of
from .tables import TableSource, as_text
from .typed_units import SHARE, unit_in_name

_FLAGS = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(("false", "no", "n", "0"), False)
_LAYER_MARK = "|layername="


def _no_layers(path: Path, layer: str) -> LayerSource:
    raise InputError(f'"{path.name}" is a vector layer, which cannot be named here.')


def _no_meshes(path: Path, datasets: list[Path]) -> Any:
    raise InputError(
        f'"{path.name}" is a mesh, which only QGIS can read. Make grids from it there, with floodfrommesh.'
    )


def _is_no_number(parameter: Parameter, plain: Any) -> bool:
    return parameter.kind in (Kind.NUMBER, Kind.INTEGER) and is_missing(plain)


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
            if value not in (None, "", []) and not _is_no_number(known[key], value):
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
                self.path(item, where) for item in (plain if isinstance(plain, list) else [plain])
            )
            return self.open_mesh(first, datasets)
        if kind is Kind.FIELDS:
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
        if kind is Kind.LAYER:
            file, _, layer = text.partition(_LAYER_MARK)
            return self.open_layer(self.path(file, where), layer)
        if kind is Kind.TABLE:
            return TableSource.from_file(self.path(text, where))
        return self.path(text, where) if kind in (Kind.FILE, Kind.FOLDER) else text

    def path(self, text: Any, where: str) -> Path:
        """Backslashes separate folders too, so a study made on Windows opens anywhere."""
        for spelling in (str(text), str(text).replace("\\", "/")):
            if (path := self.folder / spelling).exists():
                return Path(os.path.normpath(path.absolute()))
        raise InputError(f'{where}: "{text}" was not found from "{self.folder}". Correct the path.')

    def _number(self, parameter: Parameter, plain: Any, where: str) -> float:
        number = float(parse_numbers([plain], lambda row: where, self.decimal_mark, _unit_of(parameter))[0])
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
        for key in settings.keys() - {"path", "crs", "nodata"}:
            raise InputError(
                f'{where}: "{key}" is not a known key. {suggestion(key, ("path", "crs", "nodata"))}'
            )
        text = as_text(settings.get("path"))
        driver, quote, rest = text.partition('"')  # one grid of several in a file: NETCDF:"flood.nc":depth
        file, _, variable = rest.partition('"') if quote else (text, "", "")
        path = self.path(file, where)
        try:
            nodata = tuple((float(low), float(high)) for low, high in settings.get("nodata", ()))
        except (TypeError, ValueError) as error:
            raise InputError(f"{where}: nodata must be a list of ranges, such as [[9999, 9999]].") from error
        return RasterSource(
            f'{driver}"{path}"{variable}' if quote else str(path), path.stem, settings.get("crs", ""), nodata
        )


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
        if isinstance(value, tuple):
            return list(value)
        if isinstance(value, Path):
            return self._relative(value)
        if isinstance(value, RasterSource):
            driver, quote, rest = value.path.partition('"')
            file, _, variable = rest.partition('"')
            path = f'{driver}"{self._relative(file)}"{variable}' if quote else self._relative(value.path)
            settings = {"crs": value.crs, "nodata": [list(pair) for pair in value.nodata]}
            return (
                {"path": path} | {k: v for k, v in settings.items() if v}
                if value.crs or value.nodata
                else path
            )
        if isinstance(value, TableSource):
            return self._relative(value.path) if value.path else self._records(value)
        if not hasattr(value, "read"):  # a mesh
            return [self._relative(path) for path in value.files()]
        file, mark, layer = (value.uri or self.store_layer(name, value)).partition(_LAYER_MARK)
        return self._relative(file) + mark + layer

    def _records(self, table: TableSource) -> list[dict[str, Any]]:
        header, *rows = table.rows or [[]]

        def cell(key: str, value: Any) -> Any:
            is_path = isinstance(value, str) and "." in value and os.path.isfile(table.folder / value)  # noqa: PTH113
            return self.plain(key, table.folder / value if is_path else value)

        return [
            {key: cell(key, v) for key, v in zip(header, row, strict=False) if v not in (None, "")}
            for row in rows
        ]

    def _relative(self, path: Path | str) -> str:
        try:
            return Path(os.path.relpath(Path(path).resolve(), self.folder.resolve())).as_posix()
        except ValueError:  # on another Windows drive
            return Path(path).as_posix()
