"""DamHazard: what happens if a dam fails. Importing this package does not import QGIS."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .interface import Finding, InputError, Rank, Result, assess, run

__version__ = "0.2.0"
__all__ = ["Finding", "InputError", "Rank", "Result", "assess", "run"]


def __getattr__(name: str) -> Any:
    """The Python interface loads on first use, so that QGIS and the command's help start without the engine."""
    if name in __all__:
        return getattr(import_module(".interface", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> Any:
    return sorted({*globals(), *__all__})


def classFactory(iface: Any) -> Any:
    """QGIS's entry point."""
    from .needs import Unusable, is_python_too_old

    if is_python_too_old():
        return Unusable(iface)
    from .plugin import DamHazardPlugin

    return DamHazardPlugin(iface)
