"""Breach size, formation time and peak flow of embankment dams by the published regressions."""

import math
from dataclasses import dataclass

from ...inputs import spec
from ...inputs.units import Units
from ...methods import constants, method_table
from ...run import InputError, Run
from ...words import figure
from .measures import measures, refuse_zero, units_parameter

FROEHLICH_1995, FROEHLICH_2008 = "Froehlich 1995", "Froehlich 2008"
MACDONALD, VON_THUN, USBR = "MacDonald and Langridge-Monopolis 1984", "Von Thun and Gillette 1990", "USBR"


class FailureMode(spec.Choice):
    OVERTOPPING = "Overtopping"
    PIPING = "Piping or other"


class Material(spec.Choice):
    ERODIBLE = "Easily eroded earthfill"
    RESISTANT = "Erosion-resistant earthfill"
    ROCKFILL = "Rockfill, or earthfill with a resistant core"


@dataclass(frozen=True, kw_only=True)
class BreachInputs(spec.Inputs):
    storage: float = spec.number(
        "Storage", "The volume above the breach's floor at failure.", required=True, minimum=0
    )
    head: float = spec.number(
        "Head", "From the pool down to the breach's final floor.", required=True, minimum=0
    )
    breach_height: float | None = spec.number(
        "Breach height", "From the crest down to the breach's final floor. The head if left empty.", minimum=0
    )
    units: Units = units_parameter()
    failure_mode: FailureMode = spec.choice(
        "Failure mode", "Overtopping gives the wider breach.", FailureMode.OVERTOPPING
    )
    material: Material = spec.choice(
        "Embankment", "Sets MacDonald's eroded volume and Von Thun's times.", Material.ERODIBLE
    )
    crest_width: float | None = spec.number(
        "Crest width", "With the face slopes, turns MacDonald's eroded volume into a width.", minimum=0
    )
    face_slopes: float | None = spec.number(
        "Sum of the face slopes", "Upstream plus downstream, each as horizontal over vertical.", minimum=0
    )


@dataclass(frozen=True)
class Estimate:
    """In metres, cubic metres, hours or m³/s. The band is the 95% interval, and NaN where none is published."""

    quantity: str  # width, bottom_width, eroded_volume, time or peak
    method: str
    variant: str
    value: float
    low: float
    high: float
    outside: str  # how the dam lies outside the cases behind the method, or ""


def estimate_breach(inputs: BreachInputs, run: Run) -> list[Estimate]:
    refuse_zero(inputs, "storage", "head", "breach_height", "face_slopes")
    if (inputs.crest_width is None) != (inputs.face_slopes is None):
        raise InputError("MacDonald's width needs both CREST_WIDTH and FACE_SLOPES. Give both, or neither.")
    shown = measures(inputs.units)
    metres = shown.length.si
    if inputs.breach_height is None:
        run.warn("The breach height was taken as the head, as for a pool at the crest.")
    sizes = {
        "storage": inputs.storage * shown.volume.si,
        "head": inputs.head * metres,
        "height": (inputs.breach_height or inputs.head) * metres,
    }
    values = _values(inputs, sizes["storage"], sizes["head"], sizes["height"], run)
    bands = {(row["quantity"], row["method"], row["variant"]): row for row in method_table("breach_bands")}
    estimates = []
    for (quantity, method, variant), value in values.items():
        band = bands.get((quantity, method, variant))
        low, high = (value * float(band[end]) if band else math.nan for end in ("low", "high"))
        faults = []
        for row in method_table("breach_ranges"):
            size, least, most = sizes[row["size"]], float(row["least"]), float(row["most"])
            is_for = row["method"] == method and row["for"] in (
                "all",
                "peak" if quantity == "peak" else "size",
            )
            if is_for and not least <= size <= most:
                unit = shown.volume if row["size"] == "storage" else shown.length
                span = f"{figure(least / unit.si)} to {figure(most / unit.si)} {unit.symbol}"
                faults.append(f"its {row['size']} is not within {span}")
        outside = ", and ".join(faults)
        if outside:
            run.warn(f"The dam lies outside the failures behind {method}: {outside}.")
        estimates.append(Estimate(quantity, method, variant, value, low, high, outside))
    return estimates


def froehlich_breach(storage_m3: float, height_m: float) -> tuple[float, float, float]:
    """The mean width (m), the time (hours) and the side slope of an overtopped embankment, by Froehlich 2008."""
    found = _values(BreachInputs(storage=storage_m3, head=height_m), storage_m3, height_m, height_m, Run())
    side_slope = constants("breach")["froehlich08_overtopping_side"]
    return found["width", FROEHLICH_2008, ""], found["time", FROEHLICH_2008, ""], side_slope


def _values(
    inputs: BreachInputs, volume: float, head: float, height: float, run: Run
) -> dict[tuple[str, str, str], float]:
    c, mode = constants("breach"), inputs.failure_mode.key

    def law(name: str, size: float, depth: float = 1.0) -> float:
        return c[f"{name}_factor"] * size ** c[f"{name}_power"] * depth ** c.get(f"{name}_depth_power", 0)

    found: dict[tuple[str, str, str], float] = {}

    def add_width(method: str, width: float, side_slope: float) -> None:
        found["width", method, ""] = width
        if width >= side_slope * height:
            found["bottom_width", method, ""] = width - side_slope * height
        else:
            run.warn(f"{method}: the breach is too narrow for its side slopes to reach the base.")

    for method, key in ((FROEHLICH_1995, "froehlich95"), (FROEHLICH_2008, "froehlich08")):
        add_width(method, c[f"{key}_{mode}_k"] * law(f"{key}_width", volume, height), c[f"{key}_{mode}_side"])
    found["time", FROEHLICH_1995, ""] = law("froehlich95_time", volume, height)
    found["time", FROEHLICH_2008, ""] = (
        c["froehlich08_time_factor"] * math.sqrt(volume / c["froehlich08_gravity_m_s2"]) / height / 3600
    )
    found["peak", FROEHLICH_1995, ""] = law("froehlich95_peak", volume, head)

    fill = "rockfill" if inputs.material is Material.ROCKFILL else "earthfill"
    eroded = found["eroded_volume", MACDONALD, ""] = law(f"macdonald_{fill}", volume * head)
    found["time", MACDONALD, ""] = law("macdonald_time", eroded)
    found["peak", MACDONALD, ""] = law("macdonald_peak", volume * head)
    found["peak", MACDONALD, "envelope"] = law("macdonald_envelope", volume * head)
    if inputs.crest_width is not None and inputs.face_slopes is not None:
        crest, faces, side = inputs.crest_width * inputs.units.metres, inputs.face_slopes, c["macdonald_side"]
        sides = side * height**2 * (crest + height * faces / 3)
        bottom = (eroded - sides) / (height * (crest + height * faces / 2))
        if bottom >= 0:
            add_width(MACDONALD, bottom + side * height, side)
        else:
            run.warn(
                f"{MACDONALD}: too little is eroded for the breach to reach the base, so it has no width."
            )

    size_class = sum(volume >= c[f"von_thun_storage_{step}_m3"] for step in (1, 2, 3))
    width = c["von_thun_width_per_head"] * head + c[f"von_thun_offset_{size_class}_m"]
    soil = "erodible" if inputs.material is Material.ERODIBLE else "resistant"
    add_width(VON_THUN, width, c[f"von_thun_{soil}_side"])
    found["time", VON_THUN, "from the head"] = c[f"von_thun_{soil}_h_per_m"] * head + c[f"von_thun_{soil}_h"]
    found["time", VON_THUN, "from the width"] = width / (
        c["von_thun_erosion_per_h"] * head + c[f"von_thun_{soil}_erosion_m_h"]
    )

    found["width", USBR, ""] = c["usbr_width_per_head"] * head
    found["time", USBR, ""] = c["usbr_h_per_m"] * found["width", USBR, ""]
    found["peak", USBR, "envelope"] = law("usbr_peak", head)
    return found
