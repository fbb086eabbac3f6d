"""The parameters of a dam and its breach, and the sizes and the outflow that they give."""

from dataclasses import dataclass, replace
from typing import Any

from ...inputs import spec
from ...inputs.dams import DamType, dam_record, unread_storages
from ...inputs.features import Features, LayerSource, read_features
from ...inputs.units import HOUR, MINUTE, SizeUnits, Units
from ...methods import constants
from ...run import InputError, Run
from ...words import figure, listed
from .measures import Measures, measures, refuse_zero
from .outflow import Hydrograph, level_pool
from .regressions import FROEHLICH_2008, froehlich_breach
from .reservoirs import Failure, default_breach, reservoir
from .smpdbk import FailureInputs

_SIZES = ("dam_height", "storage", "surface_area", "breach_width", "base_flow")
_WITH_A_DAM = spec.with_any("dam")


def _size(label: str, help: str, unit: tuple[str, str], default: float | None = None) -> Any:
    return spec.number(label, help, default, minimum=0, unit=unit, unit_from="size_units", used=_WITH_A_DAM)


@dataclass(frozen=True, kw_only=True)
class _DamInputs(spec.Inputs):
    dam: LayerSource | None = spec.layer(
        "Dam",
        "One point on the dam. The fields of the National Inventory of Dams give whatever you do not type.",
        "point",
    )
    size_units: SizeUnits = spec.choice(
        "Units of the dam's sizes",
        "Of the height, storage, area, breach width and base flow that you type.",
        SizeUnits.AS_UNITS,
        used=spec.Use("with a typed size", lambda inputs: any(map(inputs.is_set, _SIZES))),
    )
    dam_height: float | None = _size(
        "Dam height", "From the pool at failure, taken as the crest, down to the stream bed.", ("ft", "m")
    )


@dataclass(frozen=True, kw_only=True)
class FailingDamInputs(_DamInputs, FailureInputs):
    storage: float | None = _size("Storage", "The volume above the breach's floor.", ("acre-ft", "m³"))
    surface_area: float | None = _size(
        "Reservoir area",
        "At the pool level of the failure. Twice the storage over the head if unknown.",
        ("acres", "m²"),
    )
    dam_type: DamType = spec.choice(
        "Dam type",
        "Sets the breach's width and failure time, where you give none.",
        DamType.NOT_STATED,
        used=_WITH_A_DAM,
    )
    breach_width: float | None = _size("Breach width", "The mean width of the finished breach.", ("ft", "m"))
    failure_minutes: float | None = spec.number(
        "Failure time (minutes)", "How long the breach grows.", minimum=0, unit="min", used=_WITH_A_DAM
    )
    base_flow: float = _size(
        "Base flow", "Spillway and outlet flow, which is added to the breach's.", ("cfs", "m³/s"), 0
    )


@dataclass(frozen=True)
class FailingDam:
    name: str
    features: Features  # the one feature of the dam's layer
    kind: DamType
    height_m: float
    storage_m3: float
    area_m2: float
    size_units: Units  # of what was typed, and for messages about the dam
    length_m: float | None = None  # of the crest, where the dam's fields give it


@dataclass(frozen=True)
class DamOutflow:
    dam: FailingDam
    failure: Failure
    hydrograph: Hydrograph  # from the start of the breach, until the pool is empty
    breach_method: str


def read_dam(inputs: FailingDamInputs, units: Units, run: Run, of_raster: Units | None = None) -> FailingDam:
    """Typed sizes follow SIZE_UNITS, else `units`, which is UNITS as the user left it.

    With neither they are refused, unless `of_raster` gives the unit that a released call took from its terrain.
    """
    refuse_zero(inputs, "dam_height", "storage", "surface_area", "breach_width")
    if inputs.dam is None:
        raise InputError("Give the dam (DAM).", about="dam")
    dams = read_features(inputs.dam, run)
    if len(dams) != 1:
        raise InputError(
            f'"{dams.name}" has {len(dams):,} dams. Select one and tick "Selected features only", or filter the layer.',
            about="dam",
        )
    stated = inputs.size_units.or_else(units)
    is_guessed = stated is Units.FROM_RASTER and any(map(inputs.is_set, _SIZES))
    if is_guessed and of_raster is None:
        raise InputError(
            "The dam's typed sizes have no unit. Choose feet or metres for them (SIZE_UNITS).",
            about="size_units",
        )
    if stated is Units.FROM_RASTER:
        stated = of_raster or Units.FEET
    record, shown = dam_record(dams), measures(stated)
    typed = {
        "height": inputs.dam_height and inputs.dam_height * shown.length.si,
        "storage": inputs.storage and inputs.storage * shown.volume.si,
        "area": inputs.surface_area and inputs.surface_area * shown.area.si,
    }
    height_m, storage_m3 = typed["height"] or record.height_m, typed["storage"] or record.storage_m3
    area_m2 = typed["area"] or record.area_m2
    if height_m is None or not (storage_m3 or area_m2):
        what, name, field = (
            ("storage", "STORAGE", "NID Storage (Acre-Ft)")
            if height_m
            else ("height", "DAM_HEIGHT", "Dam Height (Ft)")
        )
        others = listed(f'"{other}"' for other in unread_storages(dams)) if height_m else ""
        unread = f" The unit of {others} is not known." if others else ""
        raise InputError(
            f'The dam in "{dams.name}" has no {what}. Type it ({name}), or fill a field "{field}".{unread}',
            about=name.lower(),
        )
    if height_m > constants("dam_screening")["greatest_height_m"]:
        raise InputError(
            f"The dam's height comes to {figure(height_m)} m, more than any dam's. "
            "Give its height above the stream bed, not the elevation of its crest.",
            about="dam_height",
        )
    if read := [text for quantity, text in record.read_from.items() if not typed[quantity]]:
        run.note(f'Read from "{dams.name}": {", ".join(read)}.', "dam")
    if record.storage_doubt and not typed["storage"]:
        run.serious(f"{record.storage_doubt} Type the storage at the crest (STORAGE).", "storage")
    if not typed["area"] and area_m2 and storage_m3 and area_m2 * height_m < storage_m3:
        run.warn(
            f'The area in "{dams.name}" is too small to hold the storage at that height, and was not used.',
            "surface_area",
        )
        area_m2 = None
    kind = record.dam_type if inputs.dam_type is DamType.NOT_STATED else inputs.dam_type
    held = reservoir(height_m, storage_m3, area_m2, shown, run)
    dam = FailingDam(record.name or dams.name, dams, kind, height_m, *held, stated, record.length_m)
    _refuse_impossible(dam, shown)
    if is_guessed:
        _say_how_read(inputs, dam, run)
    return dam


def _refuse_impossible(dam: FailingDam, shown: Measures) -> None:
    storage = f"{figure(dam.storage_m3 / shown.volume.si)} {shown.volume.symbol}"
    height = f"{figure(dam.height_m / shown.length.si)} {shown.length.symbol}"
    if dam.storage_m3 < constants("dam_screening")["least_storage_per_height_cubed"] * dam.height_m**3:
        raise InputError(
            f"No reservoir holds as little as {storage} behind a dam {height} high. "
            "Check the storage (STORAGE), the height (DAM_HEIGHT) and their units (SIZE_UNITS).",
            about="storage",
        )
    if dam.storage_m3 > dam.area_m2 * dam.height_m * (1 + 1e-9):
        raise InputError(
            f"No reservoir of {figure(dam.area_m2 / shown.area.si)} {shown.area.symbol} holds {storage} behind "
            f"a dam {height} high. Give the area at the crest (SURFACE_AREA) or leave it empty, "
            "and check the units (SIZE_UNITS).",
            about="surface_area",
        )


def _say_how_read(inputs: FailingDamInputs, dam: FailingDam, run: Run) -> None:
    is_metric = dam.size_units is Units.METRES
    sizes = ", ".join(
        f"{parameter.name.upper()} as {figure(value)} {parameter.unit[is_metric]}"
        for parameter, value in inputs.given()
        if parameter.name in _SIZES and value
    )
    text = f"No unit was chosen for the typed sizes, so they took the terrain's: {sizes}."
    small_m3 = constants("dam_screening")["small_storage_per_height_cubed"] * dam.height_m**3
    if is_metric and (inputs.storage or inputs.surface_area) and dam.storage_m3 < small_m3:
        text += " That is very little water for such a dam. State their units (SIZE_UNITS)."
        run.serious(text, "size_units", hides_people=True)
    else:
        run.warn(f"{text} State their units (SIZE_UNITS).", "size_units")


def breach_of(
    inputs: FailingDamInputs, dam: FailingDam, run: Run, valley_m: float | None = None
) -> DamOutflow:
    """What is not typed is Froehlich's for an embankment, and SMPDBK's for a concrete dam.

    `valley_m` is the valley's width at the crest's level. No breach that is not typed is wider.
    """
    shown, valley_m = measures(dam.size_units), valley_m or dam.length_m
    if dam.kind in (DamType.NOT_STATED, DamType.EARTH):
        method = FROEHLICH_2008
        width_m, hours, side_slope = froehlich_breach(dam.storage_m3, dam.height_m)
        failure_s = hours * HOUR
    else:
        method, side_slope = "SMPDBK", 0.0
        kind = dam.kind if valley_m else DamType.GRAVITY  # An arch's breach is a share of its valley.
        width_m = default_breach(kind, dam.height_m, valley_m or 0.0)[0]
        failure_s = default_breach(dam.kind, dam.height_m, 0.0)[1]
    failure = Failure(
        dam.height_m,
        dam.storage_m3,
        dam.area_m2,
        min(width_m, valley_m or width_m),
        failure_s,
        inputs.base_flow * shown.flow.si,
    )
    taken = []
    if inputs.breach_width is None:
        width = f"{figure(failure.width_m / shown.length.si)} {shown.length.symbol}"
        fitted = ", narrowed to fit the dam" if failure.width_m < width_m else ""
        taken.append(f"a breach {width} wide{fitted} (BREACH_WIDTH)")
    else:
        failure, side_slope = replace(failure, width_m=inputs.breach_width * shown.length.si), 0.0
    if inputs.failure_minutes is None:
        taken.append(f"a failure time of {figure(failure_s / MINUTE)} minutes (FAILURE_MINUTES)")
    else:
        failure = replace(failure, failure_s=inputs.failure_minutes * MINUTE)
    if taken:
        what = "a dam taken to be of earth" if dam.kind is DamType.NOT_STATED else f"the {dam.kind.key} dam"
        about = "breach_width" if inputs.breach_width is None else "failure_minutes"
        run.note(f"For {what}, {method} gives {' and '.join(taken)}.", about)
    hydrograph = level_pool(failure, min(side_slope, failure.width_m / dam.height_m))
    return DamOutflow(dam, failure, hydrograph, method if taken else "As typed")
