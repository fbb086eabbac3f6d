"""The list of dams: the National Inventory of Dams as downloaded, a like table, or any layer."""

from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ..assessment.scenarios import SCENARIO_COLUMNS
from ..inputs.dams import SIZES, dam_fields, dam_texts, unread_storages
from ..inputs.features import Features, LayerSource, read_features
from ..inputs.numbers import parse_numbers
from ..inputs.tables import TABLE_SUFFIXES, Table, TableSource, as_text, header_key
from ..run import InputError, Run

EARTH = "EPSG:4326"
# A dam's own values of the assessment's parameters, and of the screening's.
OWN_FLOOD = (*SCENARIO_COLUMNS, "inundation", "severity", "high_zone")
OWN_FINDINGS = ("property_loss", "lifeline_loss", "environmental_loss", "downstream_class", "damage")
OWN_SCREENING = ("terrain", "breach_width", "failure_minutes", "manning_n", "reach_length")
_OWN = (*OWN_FLOOD, *OWN_FINDINGS, *OWN_SCREENING)
_LONGITUDE, _LATITUDE = ("longitude", "lon", "long", "lng"), ("latitude", "lat")


@dataclass(frozen=True)
class DamList:
    features: Features
    points: np.ndarray  # in degrees; None where a dam has no usable place
    problems: dict[int, str]  # why, by row
    folder: Path  # against which paths in the list are taken
    decimal_mark: str

    def __len__(self) -> int:
        return len(self.features)

    def first_text(self, fields: list[str]) -> np.ndarray:
        """For each dam, the first of the fields that is not blank."""
        texts = np.full(len(self), "", dtype=object)
        for field in fields:
            texts = np.where(texts == "", self.features.texts(field), texts)
        return texts

    def texts_of(self, quantity: str) -> np.ndarray:
        """Each dam's name, id, hazard or rating."""
        return dam_texts(self.features, quantity)

    def names(self) -> list[str]:
        found = zip(self.texts_of("name"), self.texts_of("id"), self.features.frame.index, strict=True)
        return [name or key or f"row {index + 1}" for name, key, index in found]

    @cached_property
    def own_fields(self) -> dict[str, str]:
        return {header_key(field): field for field in self.features.types if header_key(field) in _OWN}

    def own_values(self, row: int) -> dict[str, Any]:
        cells = {key: self.features.values(field)[row] for key, field in self.own_fields.items()}
        return {key: cell for key, cell in cells.items() if as_text(cell)}

    @cached_property
    def _described_by(self) -> dict[str, np.ndarray]:
        quantities = (*SIZES, "length", "type", "name", "id")
        fields = [field for quantity in quantities for field, _ in dam_fields(self.features, quantity)]
        return {field: self.features.values(field) for field in (*fields, *unread_storages(self.features))}

    def one(self, row: int) -> Features:
        """The dam as a point, with only the fields that describe it."""
        columns: dict[str, Any] = {field: [values[row]] for field, values in self._described_by.items()}
        dam = Features.build(self.features.name, self.points[[row]], columns, EARTH)
        dam.frame.index = self.features.frame.index[[row]]
        return dam


def read_dams(source: LayerSource, run: Run) -> DamList:
    files = source.files()
    folder = files[0].parent if files else Path()
    if source.uri and files and files[0].suffix.lower() in TABLE_SUFFIXES:
        return _from_table(TableSource.from_file(files[0]), run)
    features = read_features(source, run)
    points = shapely.centroid(shapely.force_2d(features.shapes))
    points[shapely.is_empty(points)] = None
    moved = features.projector(points, features.crs, EARTH)
    for row in np.flatnonzero(shapely.is_geometry(moved) & ~np.isfinite(shapely.get_x(moved))):
        moved[row] = features.projector(points[[row]], features.crs, EARTH)[
            0
        ]  # One bad point fails them all.
    lon, lat = shapely.get_x(moved), shapely.get_y(moved)
    return DamList(features, *_placed(features, lon, lat, {}), folder, "")


def review_columns(dams: DamList, run: Run) -> None:
    """A list has many columns of its own, so only one that is nearly a setting's name is in doubt."""
    for field in dams.features.types:
        key = header_key(field)
        nearest = (
            [] if key in _OWN else get_close_matches(key, [own for own in _OWN if own[0] == key[:1]], 1, 0.8)
        )
        if nearest and nearest[0] not in dams.own_fields and dams.features.texts(field).any():
            run.serious(
                f'The column "{field}" was not used. If it is meant as "{nearest[0]}", rename it.', "dams"
            )


def _from_table(source: TableSource, run: Run) -> DamList:
    table = source.read(_LONGITUDE, _LATITUDE)
    columns: dict[str, Any] = {
        table.headers[key]: [cell if as_text(cell) else None for cell in cells]
        for key, cells in table.columns.items()
    }
    blank = Features.build(
        table.name, [None] * len(table), {field: [None] * len(table) for field in columns}, EARTH
    )
    place = [_in_degrees(table, names) for names in (_LONGITUDE, _LATITUDE)]
    problems: dict[int, str] = {}
    for field in (*place, *(field for size in (*SIZES, "length") for field, _ in dam_fields(blank, size))):
        for row, cell in enumerate(columns[field]):
            with suppress(InputError):  # A cell that is no number stays as typed, and stops that dam alone.
                number = float(parse_numbers([cell], str, table.decimal_mark or "." * (field in place))[0])
                columns[field][row] = None if np.isnan(number) else number
            if field in place and isinstance(columns[field][row], str):
                problems[row] = f'{table.where(row, field)}: "{cell}" is not in decimal degrees. Correct it.'
    lon, lat = (np.array([c if isinstance(c, float) else np.nan for c in columns[field]]) for field in place)
    types = {
        field: "real" if {type(cell) for cell in cells} - {type(None)} == {float} else "text"
        for field, cells in columns.items()
    }
    features = Features.build(table.name, [None] * len(table), columns, EARTH, types)
    features.frame.index = np.array(table.lines) - 1
    points, problems = _placed(features, lon, lat, problems)
    frame = features.frame.copy()
    frame[frame.geometry.name] = points
    run.note(f'The longitudes and latitudes of "{table.name}" were taken as WGS 84.')
    return DamList(
        replace(features, frame=frame.set_geometry(frame.geometry.name)),
        points,
        problems,
        table.folder,
        table.decimal_mark,
    )


def _in_degrees(table: Table, names: tuple[str, ...]) -> str:
    """The header of the longitudes, or of the latitudes."""
    for name in names:
        if name in table.headers:
            return table.headers[name]
    name = next(filter(table.has, names))
    raise InputError(
        f'Table "{table.name}" gives its {names[0]}s in "{table.unit_of(name)}". Give them in decimal degrees, in '
        f'a column "{names[0]}". For other coordinates, save the dams as a layer with its CRS.',
        about="dams",
    )


def _placed(
    features: Features, lon: np.ndarray, lat: np.ndarray, problems: dict[int, str]
) -> tuple[np.ndarray, dict[int, str]]:
    is_placed = (np.abs(lon) <= 180) & (np.abs(lat) <= 90) & ((lon != 0) | (lat != 0))
    for row in np.flatnonzero(~is_placed).tolist():
        problems.setdefault(row, f"{features.where(row)} has no usable place on the map. Give it one.")
    points = np.full(len(lon), None)
    points[is_placed] = shapely.points(lon[is_placed], lat[is_placed])
    return points, problems
