"""Damage to each structure and its contents, from the water above its first floor."""

import re
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
import pandas
import shapely

from ...exposure.foundations import foundations_m
from ...exposure.holes import fill_holes, review_holes
from ...exposure.overlay import Tally
from ...exposure.worst_water import shapes_on
from ...flood.cells import HIGH, MEDIUM
from ...flood.opening import Flood
from ...inputs.buildings import house_types, only_buildings, read_buildings
from ...inputs.features import Features
from ...inputs.numbers import parse_numbers
from ...inputs.tables import header_key
from ...inputs.tags import among
from ...methods import constants
from ...run import InputError, Run
from ...words import counted, listed, suggestion
from ..valuation import without_dollar_signs
from .damage_inputs import BuildingInputs, TotalLoss
from .depth_damage import read_curves

_LOST_FROM = {TotalLoss.HIGH: HIGH, TotalLoss.MEDIUM: MEDIUM, TotalLoss.NEVER: np.inf}
_VEHICLE = "VEHICLE"  # the type of the user's curve for val_vehic
_SCALED = re.compile(r"(?:^|_)(?:k|m|mn|[km]usd|usd[km]|1?000s?|thousands?|millions?)(?:_usd)?$")


@dataclass(frozen=True)
class BuildingDamage:
    """For each structure under one flood. Depths are NaN where it is dry."""

    severity: np.ndarray
    depth_m: np.ndarray
    above_floor_m: np.ndarray
    share: np.ndarray  # of the structure's value
    structure_usd: np.ndarray
    contents_usd: np.ndarray

    @property
    def usd(self) -> np.ndarray:
        return self.structure_usd + self.contents_usd


class Buildings:
    """A layer's types, floors and values, read once for any number of floods."""

    def __init__(self, features: Features, inputs: BuildingInputs, run: Run) -> None:
        features = only_buildings(features, inputs.type_field, run)
        self.features, self._lost_from = features, _LOST_FROM[inputs.total_loss]
        self._curves = read_curves(inputs.damage_curves, run)
        self._default = inputs.default_type.strip().upper()
        if self._default and self._default not in self._curves:
            raise InputError(
                f'DEFAULT_TYPE: "{inputs.default_type}" has no curve. {suggestion(self._default, self._curves)}'
            )
        types = read_buildings(features, inputs.type_field).kind
        if "RES1" not in self._curves and (is_house := among(types, "res1")).any():
            houses = house_types(features)
            types = np.where(is_house & (houses != ""), houses, types)
        self.codes, kinds = pandas.factorize(types)
        self.kinds = [kind.upper() or self._default for kind in kinds]  # each code's
        self._is_typed = np.array([kind.upper() in self._curves for kind in kinds], dtype=bool)[self.codes]
        self._floors_m = foundations_m(features, inputs)
        self._value_field = (
            inputs.value_field
            or features.find("val_struct")
            or (features.find("Occ") and features.find("Cost"))
        )
        if not self._value_field:
            raise InputError(f'"{features.name}" has no field "val_struct". Choose its values (VALUE_FIELD).')
        self._values = self._money(self._value_field)
        if len(features) and not features.is_excerpt and not np.nansum(self._values):
            raise InputError(
                f'"{features.name}" has no value at all in "{self._value_field}". Choose another field.'
            )
        field = inputs.contents_field or features.find("val_cont", "ContentCost", "ContentCos")
        self._contents = self._money(field) if field else np.full(len(features), np.nan)
        field = features.find("val_vehic")
        self._vehicles = np.nan_to_num(self._money(field)) if field else np.zeros(len(features))
        self._shapes: dict[str, np.ndarray] = {}
        self._floods: WeakKeyDictionary[Tally, Flood] = WeakKeyDictionary()

    def _money(self, field: str) -> np.ndarray:
        if _SCALED.search(header_key(field)):
            raise InputError(
                f'Going by its name, "{field}" of "{self.features.name}" is in thousands or millions. Give a field '
                "in whole dollars, or rename this one if it is."
            )
        cells, mark = without_dollar_signs(self.features.values(field))
        values = parse_numbers(cells, lambda row: self.features.where(row, field), mark)
        for row in np.flatnonzero(values < 0)[:1]:
            raise InputError(
                f"{self.features.where(row, field)}: {values[row]:g} is negative, which a value cannot be. "
                "Correct it, or leave it blank if it is unknown."
            )
        return values

    def tally(self, flood: Flood, run: Run) -> Tally:
        if flood.crs not in self._shapes:
            self._shapes[flood.crs] = shapes_on(flood, self.features, run, "point", "polygon")
        peaks = {"severity": lambda cells: cells.severity, "depth_m": lambda cells: cells.depth_m}
        tally = Tally(flood, self._shapes[flood.crs], peaks=peaks)
        self._floods[tally] = flood
        return tally

    def damage(self, tally: Tally, run: Run) -> BuildingDamage:
        """Dry ground gives no damage, even to a basement."""
        if tally in self._floods:
            review_holes(self.features, fill_holes(self._floods[tally], tally, run), run)
        severity, depth_m = np.nan_to_num(tally.peaks["severity"]).astype(int), tally.peaks["depth_m"]
        is_wet, is_lost = severity > 0, severity >= self._lost_from
        self._refuse_unknowns(is_wet, is_wet & ~is_lost & np.isnan(depth_m))
        above_m, values = depth_m - np.nan_to_num(self._floors_m), np.nan_to_num(self._values)
        share, contents, contents_usd = (np.zeros(len(values)) for _ in range(3))
        is_beyond, needs_contents = np.zeros(len(values), dtype=bool), is_lost.copy()
        wet = np.flatnonzero(is_wet)
        for code in np.unique(self.codes[wet]):
            rows = wet[self.codes[wet] == code]
            kind = self.kinds[code] if self.kinds[code] in self._curves else self._default
            curves, depths = self._curves[kind], np.nan_to_num(above_m[rows], nan=-np.inf)
            contents[rows] = self._contents_of(rows, kind, curves.contents.is_of_structure)
            share[rows] = curves.structure.at(depths)
            contents_usd[rows] = curves.contents.at(depths) * (
                values[rows] if curves.contents.is_of_structure else contents[rows]
            )
            needs_contents[rows] |= not curves.contents.is_of_structure
            is_beyond[rows] = (depths > curves.structure.depths_m[-1] + 1e-6) & (share[rows] < 1)
        share[is_lost] = 1
        contents_usd[is_lost] = np.maximum(contents_usd, contents)[is_lost]
        vehicles_usd = self._vehicles_usd(depth_m, is_wet, is_lost, run)
        found = BuildingDamage(severity, depth_m, above_m, share, share * values, contents_usd + vehicles_usd)
        remarks = {
            f'with no value in "{self._value_field}". They add nothing, so the total is too low': (
                np.isnan(self._values) & is_wet
            ),
            f"with no type that has a curve. The curves of {self._default} were used": ~self._is_typed
            & is_wet,
            "with no foundation height, so the floor is at ground level. Give FOUNDATION_FIELD": (
                np.isnan(self._floors_m) & is_wet & ~is_lost
            ),
            "with no contents value. USACE's share of the structure's value was used": (
                np.isnan(self._contents) & needs_contents
            ),
            "whose contents damage is more than their contents value, since their curves give it as a share of "
            "the structure's value": contents_usd > self._contents + 0.005,
            "under water deeper than their curves go. The last point was used": is_beyond & ~is_lost,
            "taken as a total loss, for the severity of the flood there (TOTAL_LOSS)": is_lost,
        }
        self._warn(tally, found, remarks, values + contents, run)
        return found

    def _vehicles_usd(
        self, depth_m: np.ndarray, is_wet: np.ndarray, is_lost: np.ndarray, run: Run
    ) -> np.ndarray:
        """They stand on the ground, and only the user's own curve values them."""
        exposed = self._vehicles * is_wet
        held = f'The flooded structures of "{self.features.name}" have vehicles worth ${exposed.sum():,.0f}.'
        if _VEHICLE not in self._curves:
            if exposed.any():
                run.warn(
                    f"{held} They are not in the damage. To add them, give DAMAGE_CURVES a type {_VEHICLE}.",
                    "damage_curves",
                )
            return np.zeros(len(exposed))
        lost = exposed * np.where(is_lost, 1, self._curves[_VEHICLE].structure.at(np.nan_to_num(depth_m)))
        run.note(f"{held} Their damage, ${lost.sum():,.0f}, is counted with the contents.")
        return lost

    def _contents_of(self, rows: np.ndarray, kind: str, can_go_without: bool) -> np.ndarray:
        stated, ratio = self._contents[rows], constants("contents_ratios").get(kind)
        if ratio is None and not can_go_without:
            for row in rows[np.isnan(stated) & (self._values[rows] > 0)][:1]:
                raise InputError(
                    f'{self.features.where(row)} has no contents value, and the type "{kind}" has no usual one. '
                    'Give CONTENTS_FIELD, or set its curve\'s "contents_pct_of" to structure.'
                )
        return np.where(np.isnan(stated), (ratio or 0) * np.nan_to_num(self._values[rows]), stated)

    def _refuse_unknowns(self, is_wet: np.ndarray, has_no_depth: np.ndarray) -> None:
        if has_no_depth.any():
            raise InputError(
                "Inundation polygons give no depths for the damage curves. Give a depth grid (DEPTH), or state a "
                "severity at which structures are a total loss (SEVERITY and TOTAL_LOSS)."
            )
        unknown = np.flatnonzero(is_wet & ~self._is_typed)
        if len(unknown) and not self._default:
            kinds = [
                f'"{self.kinds[code]}"' if self.kinds[code] else "blank"
                for code in np.unique(self.codes[unknown])
            ]
            raise InputError(
                f"{self.features.where(unknown[0])} is flooded, and its type has no depth-damage curve. Such types: "
                f"{listed(kinds)}. Choose the types (TYPE_FIELD), name one for the others (DEFAULT_TYPE, such as "
                "RES1-1SNB), or give your own curves (DAMAGE_CURVES)."
            )

    def _warn(
        self, tally: Tally, found: BuildingDamage, remarks: dict[str, np.ndarray], worth: np.ndarray, run: Run
    ) -> None:
        name = self.features.name
        for text, holds in remarks.items():
            if holds.any():
                run.warn(f'"{name}" has {counted(holds.sum(), "flooded structure")} {text}.')
        if (is_standing := (found.severity >= MEDIUM) & (found.severity < self._lost_from)).any():
            more = np.maximum(0, worth - found.usd)[is_standing].sum()
            run.warn(
                f'"{name}" has {counted(is_standing.sum(), "structure")} in medium or high severity, where Graham '
                f"expects homes to be destroyed. The curves were used; a total loss (TOTAL_LOSS) would add "
                f"${more:,.0f}."
            )
        if (shapeless := shapely.is_missing(tally.shapes)).any():
            run.warn(
                f'"{name}" has {counted(shapeless.sum(), "feature")} with no shape, worth '
                f"${np.nansum(self._values[shapeless]):,.0f}. They were skipped."
            )
        if len(self.features) and not found.severity.any():
            run.warn(f'The flood reaches no feature of "{name}". Check that the layer covers the valley.')
