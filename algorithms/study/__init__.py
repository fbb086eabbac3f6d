"""The study, its sections, and the pipeline that runs it."""

from importlib import import_module
from typing import Any

_RELEASED = ("SECTIONS", "Study", "study_from", "load_study", "study_text", "save_study")


def __getattr__(name: str) -> Any:
    if name not in _RELEASED:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(".definition", __name__), name)
