"""Manning's n on the model's cells: one value, a grid of it, or land-cover classes."""

import numpy as np

from ...inputs.grid import Window
from ...inputs.rasters import Raster
from ...methods import constants, method_table
from ...run import InputError, Run
from ...words import figure, listed
from .dambreak_inputs import Cover, DamBreakInputs
from .model_cells import Plane

_SAMPLES = 3  # along each side of a cell, whose n is their mean


class Roughness:
    def __init__(self, inputs: DamBreakInputs, plane: Plane, run: Run) -> None:
        self._plane, self._kind = plane, inputs.roughness_kind
        self.manning_n = constants("dambreak")["manning_n"] if inputs.manning_n is None else inputs.manning_n
        has_classes = self._kind is not Cover.MANNING_N
        self._raster = Raster(inputs.roughness, run, has_classes=has_classes) if inputs.roughness else None
        self._classes = {
            float(row["code"]): float(row["manning_n"])
            for row in method_table("land_cover")
            if row["scheme"] == self._kind.key
        }
        if self._raster is None and inputs.manning_n is None:
            run.note(f"Manning's n was taken as {self.manning_n:g} everywhere (MANNING_N).", "manning_n")

    @property
    def tables(self) -> list[str]:
        return [f"land_cover:{self._kind.key}"] if self._raster and self._classes else []

    def read(self, window: Window) -> np.ndarray | float:
        if self._raster is None:
            return self.manning_n
        rows, cols = ((np.arange(size * _SAMPLES) + 0.5) / _SAMPLES for size in (window.height, window.width))
        found = self._at(
            self._raster, *(at.ravel() for at in np.meshgrid(cols + window.col, rows + window.row))
        )
        found = np.nan_to_num(found, nan=self.manning_n)
        return found.reshape(window.height, _SAMPLES, window.width, _SAMPLES).mean(axis=(1, 3))

    def review(self, cells: np.ndarray, run: Run) -> None:
        """Of the flooded cells."""
        if self._raster is None:
            return
        cells = cells[:: 1 + len(cells) // 100_000]
        if share := np.isnan(self._at(self._raster, cells[:, 1] + 0.5, cells[:, 0] + 0.5)).mean():
            run.warn(
                f'"{self._raster.name}" has no value on {figure(100 * share, 2)}% of the flood. '
                f"Manning's n there was {self.manning_n:g} (MANNING_N).",
                "roughness",
            )

    def _at(self, raster: Raster, cols: np.ndarray, rows: np.ndarray) -> np.ndarray:
        grid, name = self._plane.grid, raster.name
        found = raster.sample(*grid.to_map(cols, rows), grid.crs)
        found[found <= 0] = np.nan  # Both kinds of grid use 0 for "no value".
        if not self._classes:
            if (found > 1).any():
                raise InputError(
                    f'"{name}" holds {figure(np.nanmax(found))}, which is no Manning\'s n. If it holds '
                    "land-cover classes, say which (ROUGHNESS_KIND).",
                    about="roughness_kind",
                )
            return found
        is_known = ~np.isnan(found)
        codes, which = np.unique(found[is_known], return_inverse=True)
        if strange := [f"{code:g}" for code in codes if code not in self._classes]:
            raise InputError(
                f'"{name}" holds {listed(strange)}, which are not {self._kind.value}. Choose its kind '
                "(ROUGHNESS_KIND), or reclassify it to Manning's n.",
                about="roughness_kind",
            )
        found[is_known] = np.array([self._classes[code] for code in codes])[which]
        return found
