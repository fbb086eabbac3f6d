"""DamHazard: what happens if a dam fails. Importing this package does not import QGIS."""

from typing import Any

__version__ = "0.2.0"


def classFactory(iface: Any) -> Any:
    """QGIS's entry point."""
    from .needs import Unusable, is_python_too_old

    if is_python_too_old():
        return Unusable(iface)
    from .plugin import DamHazardPlugin

    return DamHazardPlugin(iface)
