"""The units that people type after a number or in a header, and how each converts to the one wanted."""

import re

from .units import ACRE_FOOT, CFS, FOOT, HOUR, KMH, MILE, MINUTE, MPH

SHARE = "share"  # a number of which 1 is the whole, and which may be typed as a percentage

_DAY = 24 * HOUR
_FAMILIES: tuple[dict[str, float], ...] = (
    {"share fraction": 1, "% pct percent %ayear": 0.01, "‰": 0.001},
    {"$ usd us$ dollar dollars": 1},
    {"s sec secs second seconds": 1, "min mins minute minutes": MINUTE}
    | {"h hr hrs hour hours": HOUR, "d day days": _DAY},
    {"y yr yrs year years": 1},
    {"m metre metres meter meters": 1, "cm": 0.01, "mm": 0.001, "km": 1000}
    | {"ft feet foot ' ’ ′": FOOT, 'inch inches " ″': FOOT / 12, "mi mile miles": MILE},
    {"m/s": 1, "ft/s fps": FOOT, "mph": MPH, "km/h kmh kph": KMH},
    {"m2/s": 1, "ft2/s": FOOT**2},
    {"m3/s cms": 1, "ft3/s cfs": CFS},
    {"m3": 1, "acre-ft acre-feet ac-ft acft": ACRE_FOOT},
)
_SIZES = {
    spelling: (family, size)
    for family, sizes in enumerate(_FAMILIES)
    for spellings, size in sizes.items()
    for spelling in spellings.split()
}
_NO_UNIT = ("", "-", "people", "persons", "lives", "count", "number", "dimensionless", "peryear", "1/yr")


def _plain(unit: str) -> str:
    return re.sub(r"[\s^.]", "", unit.lower()).replace("²", "2").replace("³", "3")


def is_unit(text: str) -> bool:
    return _plain(text) in _SIZES


def factor(typed: str, wanted: str) -> float | None:
    """What turns a number in the `typed` unit into one in the `wanted`. None where nothing does."""
    typed, wanted = _plain(typed), _plain(wanted)
    if not typed or typed == wanted or (typed in _NO_UNIT and wanted in ("", SHARE)):
        return 1.0
    if typed in _SIZES and wanted in _SIZES and _SIZES[typed][0] == _SIZES[wanted][0]:
        return _SIZES[typed][1] / _SIZES[wanted][1]
    return None


def unit_in_name(key: str) -> str:
    """The unit with which a name such as depth_ft, velocity_m_s or minutes ends."""
    words = key.split("_")
    endings = ("/".join(words[-2:]), words[-1])
    return next((ending for ending in endings if ending in _SIZES and ending != SHARE), "")
