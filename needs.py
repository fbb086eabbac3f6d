"""Checks QGIS's Python and its packages, and loads shapely so that it is safe in QGIS.

This file and `__init__.py` must load on Python 3.7, so that they can say that it is too old.
"""

import os
import re
import sys
from functools import lru_cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

LEAST_PYTHON = (3, 10)
_PACKAGES = {  # by module: the package, and its least version
    "numpy": ("numpy", "1.21"),
    "scipy": ("scipy", "1.8"),
    "shapely": ("shapely", "2.0"),
    "geopandas": ("geopandas", "0.12"),
    "matplotlib": ("matplotlib", "3.6"),
    "yaml": ("pyyaml", "5.4"),
}
_A_QGIS_THAT_WORKS = {
    "win32": "QGIS 3.40 or later, from the standalone installer",
    "darwin": "QGIS 4 from qgis.org, or QGIS 3.40 or later from conda-forge",
}.get(sys.platform, "QGIS 3.40 or later, as Debian 13 has it")


class Unusable:
    """Stands in for the plugin on a Python that cannot load it, and says why."""

    def __init__(self, iface: Any) -> None:
        self.iface = iface

    def initProcessing(self) -> None:
        from qgis.core import QgsMessageLog

        QgsMessageLog.logMessage(missing_packages_message(), "DamHazard")

    def initGui(self) -> None:
        self.initProcessing()
        self.iface.messageBar().pushCritical("DamHazard", missing_packages_message())

    def unload(self) -> None:
        """Nothing was added to QGIS."""


def is_python_too_old() -> bool:
    return sys.version_info[:2] < LEAST_PYTHON


def _lack(module: str, package: str, least: str) -> str:
    from importlib.metadata import PackageNotFoundError, version

    if find_spec(module) is None:
        return f"{package} {least} or later"
    try:
        found = version(package) or ""
    except PackageNotFoundError:  # Some installers leave out a package's record.
        return ""
    has, needs = ([int(part) for part in re.findall(r"\d+", text)[:2]] for text in (found, least))
    return f"{package} {least} or later (it has {found})" if any(has) and has < needs else ""


def load_shapely() -> None:
    """Binds a shapely from pip to the GEOS that came with it.

    On Linux it would otherwise take each function from QGIS's GEOS where that has one, and the rest from its own,
    which crashes QGIS. Another plugin may have loaded it first, so the source also avoids those newer functions.
    """
    found = find_spec("shapely")
    if not (
        hasattr(os, "RTLD_DEEPBIND")
        and found
        and Path(found.origin or "").parent.with_suffix(".libs").is_dir()
    ):
        return
    import_module("numpy")
    flags = sys.getdlopenflags()
    sys.setdlopenflags(flags | os.RTLD_DEEPBIND)
    try:
        import_module("shapely")
    finally:
        sys.setdlopenflags(flags)


@lru_cache(maxsize=1)
def missing_packages_message() -> str:
    """What to install, or "" if nothing is missing or too old."""
    if is_python_too_old():
        return (
            f"DamHazard needs Python {LEAST_PYTHON[0]}.{LEAST_PYTHON[1]} or later, and this QGIS has Python "
            f"{sys.version_info[0]}.{sys.version_info[1]}. No package can mend that. Install {_A_QGIS_THAT_WORKS}."
        )
    lacking = [lack for module, package in _PACKAGES.items() for lack in [_lack(module, *package)] if lack]
    if not lacking:
        return ""
    return (
        f"DamHazard needs these Python packages in QGIS: {', '.join(lacking)}. Add them with the OSGeo4W "
        "installer on Windows, or your package manager or pip elsewhere, then restart QGIS. "
        f"Or install {_A_QGIS_THAT_WORKS}."
    )
