"""What a layer says of its dams, in each spelling of the National Inventory of Dams' fields."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..run import InputError
from ..words import figure, listed
from . import spec
from .features import Features
from .tables import header_key
from .units import ACRE, ACRE_FOOT, FOOT


def _in(si: float, names: str, *ends: str) -> dict[str, float]:
    return {name + end: si for name in names.split() for end in (*ends, "")}


# Names without case or punctuation, best first, with the size of the unit in SI. The inventory's CSV
# says "Dam Height (Ft)", its GeoPackage damHeight, its service DAM_HEIGHT, and older extracts MAX_STOR.
_NORMAL_STORAGES = _in(ACRE_FOOT, "normalstorage normalstor normalsto normstorage normstor", "acreft", "acft")
_FIELDS = {
    "height": _in(1, "heightm damheightm")
    | _in(FOOT, "heightft")
    | _in(FOOT, "damheight damhgt damht nidheight nidhgt hydraulicheight structuralheight", "ft"),
    "storage": _in(1, "storagem3")
    | _in(ACRE_FOOT, "storageacft storageacreft")
    | _in(ACRE_FOOT, "nidstorage nidstorag nidstor", "acreft", "acft")
    | _in(ACRE_FOOT, "maxstorage maximumstorage maxstorag maxstor maxsto", "acreft", "acft")
    | _NORMAL_STORAGES,
    "area": _in(1, "surfaceaream2") | _in(ACRE, "surfacearea surfacear surfarea", "acres"),
    "length": _in(1, "damlengthm crestlengthm") | _in(FOOT, "crestlengthft") | _in(FOOT, "damlength", "ft"),
    "type": _in(1, "primarydamtype primarydamtypeid damtype damtypes"),
    "name": _in(1, "damname name"),
    "id": _in(1, "nidid federalid"),
    "hazard": _in(1, "hazardpotentialclassification hazardpotential publichazardid hazardid hazard"),
    "rating": _in(1, "conditionassessment conditionassessid conditionassess condassess")
    | _in(1, "inspectionrating condition rating"),
}
SIZES = {"height": "metres", "storage": "m³", "area": "m²"}
_UNIT_NAMES = {FOOT: "feet", ACRE_FOOT: "acre-feet", ACRE: "acres"}
_SHAPEFILE_LETTERS = 10
_TOO_SHORT = ("", "inspection")  # That one is also what is left of "Inspection Frequency".
# Of publicHazardId alone. States number their classes in either direction.
_HAZARD_CODES = {"1": "Undetermined", "2": "Low", "3": "Significant", "4": "High"}


class DamType(spec.Choice):
    NOT_STATED = "From the dam's fields, else earth"
    EARTH = "Earth or rockfill"
    GRAVITY = "Concrete gravity, masonry or buttress"
    ARCH = "Concrete arch"


_TYPE_WORDS = {  # with the inventory's two-letter codes
    DamType.EARTH: {"earth", "earthfill", "embankment", "rockfill", "re", "er"},
    DamType.ARCH: {"arch", "va", "mv"},
    DamType.GRAVITY: {"gravity", "concrete", "masonry", "buttress", "stone", "rcc"}
    | {"pg", "cn", "ms", "cb", "st", "rc"},
}
_TYPE_CODES = {word for words in _TYPE_WORDS.values() for word in words if len(word) == 2} | {"tc", "ot"}


@dataclass(frozen=True)
class DamRecord:
    """What a feature says of its dam. A size is None where it is absent, blank or zero."""

    name: str
    dam_type: DamType
    height_m: float | None
    storage_m3: float | None
    area_m2: float | None
    read_from: dict[str, str]  # for height, storage and area: the field, its value and its unit
    id: str = ""
    length_m: float | None = None  # of the crest
    storage_doubt: str = ""  # why the storage may be too small for a failure at the crest


def _key(field: str) -> str:
    return header_key(field).replace("_", "")


def dam_fields(features: Features, quantity: str) -> list[tuple[str, float]]:
    """The fields for a height, storage, area, length, type, name, id, hazard or rating, best first, with their unit."""
    known = _FIELDS[quantity]
    by_key: dict[str, str] = {}
    for field in features.types:
        key = _key(field)
        if key not in known and len(field) == _SHAPEFILE_LETTERS and key not in _TOO_SHORT:
            whole = [name for name in known if name.startswith(key)]
            key = whole[-1] if whole else key  # The inventory's names come after the metric ones.
        by_key.setdefault(key, field)
    return [(by_key[key], si) for key, si in known.items() if key in by_key]


def dam_texts(dams: Features, quantity: str) -> np.ndarray:
    """Each dam's type, name, id, hazard or rating, from the first such field that is not blank."""
    found = np.full(len(dams), "", dtype=object)
    for field, _ in dam_fields(dams, quantity):
        texts = dams.texts(field)
        if _key(field).startswith("publichaz"):
            texts = np.array([_HAZARD_CODES.get(text, text) for text in texts], dtype=object)
        found = np.where(found == "", texts, found)
    return found


def dam_record(dam: Features) -> DamRecord:
    """Of a layer with one feature."""
    sizes, fields, read_from = {}, {}, {}
    for quantity, metric in SIZES.items():
        for field, si in dam_fields(dam, quantity):
            if (value := float(dam.numbers(field)[0])) > 0:
                sizes[quantity], fields[quantity] = value * si, field
                read_from[quantity] = f'"{field}" as {figure(value, 4)} {_UNIT_NAMES.get(si, metric)}'
                break
    name, kind, key = (dam_texts(dam, quantity)[0] for quantity in ("name", "type", "id"))
    height, storage, area = map(sizes.get, SIZES)
    doubt = _storage_doubt(dam, fields.get("storage", ""))
    return DamRecord(name, _dam_type(kind), height, storage, area, read_from, key, _length_m(dam), doubt)


def _length_m(dam: Features) -> float | None:
    with suppress(InputError):  # It only bounds a default breach.
        for field, si in dam_fields(dam, "length"):
            if (value := float(dam.numbers(field)[0])) > 0:
                return value * si
    return None


def _dam_type(text: str) -> DamType:
    words = set(header_key(text).split("_"))
    for word in list(words):  # Older files run their codes together, as in MSPG.
        if (codes := {word[at : at + 2] for at in range(0, len(word), 2)}) <= _TYPE_CODES:
            words |= codes
    return next((kind for kind, known in _TYPE_WORDS.items() if words & known), DamType.NOT_STATED)


def unread_storages(dams: Features) -> list[str]:
    """Fields that look like a storage, but whose name gives no known unit."""
    known = dict(dam_fields(dams, "storage"))
    return [
        field
        for field in dams.types
        if field not in known
        and any(part in _key(field).replace("histor", "") for part in ("stor", "capacity", "acft", "acreft"))
        and not any(part in _key(field) for part in ("authority", "spillway", "storm"))
    ]


def _storage_doubt(dam: Features, field: str) -> str:
    if not _key(field).startswith("norm"):
        return ""
    others = listed(f'"{other}"' for other in unread_storages(dam) if dam.texts(other)[0])
    unread = f" {others} may hold a greater one, and was not read." if others else ""
    return f'"{field}" is the normal storage, which understates a failure with the pool at the crest.{unread}'
