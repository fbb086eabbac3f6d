"""A layer's attributes as text, wherever OpenStreetMap's converters put them and however they write lists."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas

from .features import Features

_PACKED = ("other_tags", "all_tags")  # GDAL's fields for the tags that have none of their own
_LIST = re.compile(r"\[(.*)\]|\(\d+:(.*)\)", re.DOTALL)  # as osmnx and as GDAL write one
_BLANKS = ("nan", "null", "<na>", "<null>")


def each(texts: np.ndarray, read: Callable[[str], Any], kind: Any = object) -> np.ndarray:
    """Reads each distinct text once."""
    index, distinct = pandas.factorize(texts)
    return np.array([read(text) for text in distinct], dtype=kind)[index]


def among(texts: np.ndarray, *words: str) -> np.ndarray:
    """In any letter case."""
    return each(texts, lambda text: text.lower() in words, bool)


def choices(text: str) -> list[str]:
    """The values, in lower case, of one way merged from several: a;b, a|b or ['a', 'b']. Blank gives one."""
    if found := _LIST.fullmatch(text):
        text = (found[1] or found[2] or "").replace(",", ";")
    items = (item.strip(" '\"") for item in re.split("[;|]", text.lower()))
    return [item for item in items if item and item not in _BLANKS] or [""]


def has_tags(features: Features) -> bool:
    return bool(features.find(*_PACKED))


def tag(features: Features, *names: str) -> np.ndarray:
    """For each row, the first of `names` that has a value, as a field or as a packed tag. Else ""."""

    def read() -> np.ndarray:
        texts = np.full(len(features), "", dtype=object)
        for name in filter(None, names):
            if features.find(name):
                own = each(features.texts(name), lambda text: "" if text.lower() in _BLANKS else text)
                texts = np.where(texts == "", own, texts)
            if has_tags(features):
                texts = np.where(texts == "", _unpacked(features, name), texts)
        return texts

    return features.remembered(("tag", names), read)


def _unpacked(features: Features, name: str) -> np.ndarray:
    index, packed = features.remembered(
        "packed tags", lambda: pandas.factorize(features.texts(features.find(*_PACKED)))
    )
    key = f'"{name}"'
    pattern = re.compile(rf'{re.escape(key)}\s*(?:=>|:)\s*"([^"]*)"')
    found = (pattern.search(tags) if key in tags else None for tags in packed)
    return np.array([match[1].strip() if match else "" for match in found], dtype=object)[index]
