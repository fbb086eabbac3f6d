"""Reads a PAR layer back, from an earlier step or made by hand."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..exposure.arrivals import FIELD, Arrivals
from ..exposure.par_fields import MORTALITIES, Columns
from ..flood.cells import SEVERITIES
from ..inputs import spec
from ..inputs.features import Features, LayerSource
from ..run import InputError, Run
from ..words import counted
from .lifeloss import LossInputs

_OPTIONAL = (
    "arrive_min",
    "dv_m2_s",
    "hazard_m",
    "vehicles",
    "par_escape",
    "par_danger",
    "inhabited",
    *MORTALITIES,
    *(f"unt_{name}" for name in SEVERITIES),
)


@dataclass(frozen=True, kw_only=True)
class ParLayerInputs(spec.Inputs):
    input: LayerSource = spec.layer(
        "PAR layer",
        "The output of a PAR algorithm, or any layer with par_low, par_medium and par_high, and if you wish "
        "arrive_min (minutes after failure).",
        "point",
        "line",
        "polygon",
        required=True,
    )


@dataclass(frozen=True, kw_only=True)
class LifeLossInputs(ParLayerInputs, LossInputs):
    pass


def read_par_layer(features: Features, run: Run) -> Columns:
    names = [f"par_{name}" for name in SEVERITIES]
    for name in names:
        if not features.find(name):
            raise InputError(
                f'"{features.name}" is no PAR layer: it has no field "{name}". '
                "Run blockpar, structurepar, roadpar or recreationpar first."
            )
    counts = np.array([features.counts(name) for name in names])
    if blank := int(np.isnan(counts).all(axis=0).sum()):
        run.warn(f'"{features.name}" has {counted(blank, "feature")} with no PAR. They add nothing.')
    columns = dict(zip(names, np.nan_to_num(counts), strict=True)) | {"par": np.nansum(counts, axis=0)}
    if features.find("par"):
        stated = np.nan_to_num(features.counts("par"))
        for row in np.flatnonzero(~np.isclose(stated, columns["par"], rtol=1e-4, atol=1e-6))[:1]:
            raise InputError(
                f"{features.where(row)}: par is {stated[row]:g}, but its parts by severity add up to "
                f"{columns['par'][row]:g}. If you change one, change the others too."
            )
    columns |= {name: features.numbers(name) for name in _OPTIONAL if features.find(name)}
    if features.find(FIELD) and "arrive_min" in columns:
        columns[FIELD] = _arrivals(features, columns["arrive_min"], run)
    return columns


def _arrivals(features: Features, earliest_min: np.ndarray, run: Run) -> Any:
    """Only where the list is whole and agrees with arrive_min, which the user may have edited."""
    texts = features.texts(FIELD)
    arrivals = Arrivals.from_texts(texts)
    first = np.full(len(features), np.nan)
    np.fmin.at(first, arrivals.place, arrivals.minutes)
    agrees = (np.abs(first - earliest_min) <= 1) | (np.isnan(first) & np.isnan(earliest_min))
    sums = np.bincount(arrivals.place * 3 + arrivals.severity - 1, arrivals.share, 3 * len(features)).reshape(
        -1, 3
    )
    has_people = np.column_stack([features.counts(f"par_{name}") > 0 for name in SEVERITIES])
    is_good = agrees & (~has_people | np.isclose(sums, 1)).all(axis=1)
    if spoilt := int((~is_good & (texts != "")).sum()):
        run.warn(
            f'"{features.name}" has {counted(spoilt, "place")} whose {FIELD} is cut short, as a shapefile cuts it, or '
            "does not fit its other fields. All there took the earliest arrival, which overstates the loss."
        )
    return arrivals.where(is_good[arrivals.place])
