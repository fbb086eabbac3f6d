"""The Toolbox's DamHazard entry."""

import importlib
import pkgutil
from pathlib import Path

from qgis.core import QgsProcessingModelAlgorithm, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ... import __version__
from ...algorithms.methods import RESOURCES
from ...needs import missing_packages_message

ICON = str(RESOURCES / "icons" / "damhazard.svg")


class DamHazardProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "damhazard"

    def name(self) -> str:
        return "DamHazard"

    def versionInfo(self) -> str:
        return __version__

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def warningMessage(self) -> str:
        return missing_packages_message()

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif"]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        """QGIS 4 asks this in place of the method above."""
        return [("GTiff", "tif")]

    def loadAlgorithms(self) -> None:
        """Each module of `processing_provider` names its class as ALGORITHM. The shipped models follow."""
        if missing_packages_message():
            return
        for module in pkgutil.iter_modules([str(Path(__file__).parent.parent)]):
            if not module.ispkg:
                self.addAlgorithm(importlib.import_module(f"..{module.name}", __package__).ALGORITHM())
        for path in sorted((RESOURCES / "models").glob("*.model3")):
            model = QgsProcessingModelAlgorithm()
            if model.fromFile(str(path)):
                self.addAlgorithm(model)
