"""DamHazard: what happens if a dam fails. Importing this package does not import QGIS."""

from typing import Any

__version__ = "0.2.0"


def classFactory(iface: Any) -> Any:
    """QGIS's entry point."""
    from .plugin import DamHazardPlugin

    return DamHazardPlugin(iface)
