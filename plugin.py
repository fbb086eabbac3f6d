"""Adds the Processing provider and the dock panel to QGIS, and takes them away again."""

import sys
from collections.abc import Callable
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsMessageLog
from qgis.PyQt.QtCore import QCoreApplication, QLocale, Qt, QTranslator
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction

from .algorithms.methods import RESOURCES
from .needs import load_shapely, missing_packages_message
from .processing_provider.bridge.provider import ICON, DamHazardProvider

_MENU = "&DamHazard"


def tr(text: str) -> str:
    return QCoreApplication.translate("DamHazard", text)


class DamHazardPlugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: DamHazardProvider | None = None
        self.action: QAction | None = None
        self.dock: Any = None
        self._remove_model_action: Callable[[], None] = lambda: None
        self._translator = QTranslator()
        if self._translator.load(QLocale(QgsApplication.locale()), "damhazard", "_", str(RESOURCES / "i18n")):
            QCoreApplication.installTranslator(self._translator)

    def initProcessing(self) -> None:
        """QGIS calls this alone when it has no window."""
        if self.provider is None:
            if message := missing_packages_message():
                QgsMessageLog.logMessage(message, "DamHazard", Qgis.MessageLevel.Critical)
            else:
                load_shapely()
            self.provider = DamHazardProvider()
            QgsApplication.processingRegistry().addProvider(self.provider)
            self.provider.refreshAlgorithms()  # The models find their steps only in a registered provider.

    def initGui(self) -> None:
        self.initProcessing()
        self.action = QAction(QIcon(ICON), tr("DamHazard panel"), self.iface.mainWindow())
        self.action.triggered.connect(self.show_dock)
        self.iface.addToolBarIcon(self.action)
        self.iface.addPluginToMenu(_MENU, self.action)
        try:
            self._add_model_action()
        except (ImportError, AttributeError) as error:
            text = f"This QGIS cannot open a copy of a shipped model: {error}"
            QgsMessageLog.logMessage(text, "DamHazard", Qgis.MessageLevel.Warning)

    def _add_model_action(self) -> None:
        """It rests on inner modules of the Processing plugin, which `qgis_process` lacks and QGIS 4 may drop."""
        from processing.gui.ProviderActions import ProviderContextMenuActions as Menu

        from .ui.model_action import OpenModelAction

        actions = [OpenModelAction()]
        Menu.registerProviderContextMenuActions(actions)
        self._remove_model_action = lambda: Menu.deregisterProviderContextMenuActions(actions)

    def show_dock(self) -> None:
        if message := missing_packages_message():
            self.iface.messageBar().pushCritical("DamHazard", message)
            return
        if self.dock is None:
            from .ui.dock import Dock  # It needs the packages checked above.

            self.dock = Dock(self.iface)
            self.iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock)
        self.dock.setUserVisible(True)

    def unload(self) -> None:
        if self.dock is not None:
            self.dock.shut()
            self.iface.removeDockWidget(self.dock)
            self.dock.deleteLater()
        if self.action is not None:
            self.iface.removeToolBarIcon(self.action)
            self.iface.removePluginMenu(_MENU, self.action)
            self.action.deleteLater()
            self._remove_model_action()
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
        # As it exits, QGIS frees every open grid. A result that outlived that would free its own again, and crash.
        if rasters := sys.modules.get(f"{__package__}.algorithms.inputs.rasters"):
            rasters.close_grids_in(None)
        self.dock = self.action = self.provider = None
        QCoreApplication.removeTranslator(self._translator)
