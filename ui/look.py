"""The panel's colours and small widgets. Each colour has a shade for light themes and one for dark."""

from collections.abc import Callable
from html import escape
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QEvent, QObject, Qt
from qgis.PyQt.QtGui import QPalette
from qgis.PyQt.QtWidgets import (
    QApplication,
    QBoxLayout,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QSizePolicy,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

_COLOURS = {
    "quiet": ("#5c6670", "#aab2ba"),
    "needed": ("#9a5b00", "#ffc260"),
    "needed ground": ("#fff3dc", "#4a3a18"),
    "refused": ("#b3261e", "#ff9a91"),
    "refused ground": ("#fde9e7", "#52221f"),
    "plain ground": ("#e8f1fa", "#22384d"),
    "action": ("#1463a5", "#2f7fc4"),
}


def colour(role: str) -> str:
    is_dark = QApplication.palette().color(QPalette.ColorRole.Window).lightness() < 128
    return _COLOURS[role][is_dark]


def button(label: str, action: Callable[[], Any], icon: str = "") -> QPushButton:
    made = QPushButton(label)
    if icon:
        made.setIcon(QgsApplication.getThemeIcon(icon))
    made.clicked.connect(lambda: action())
    return made


def tool(label: str, hint: str, action: Callable[[], Any], icon: str = "") -> QToolButton:
    made = QToolButton()
    made.setText(label)
    made.setToolTip(hint)
    made.setAccessibleName(hint)
    if icon:
        made.setIcon(QgsApplication.getThemeIcon(icon))
        styles = Qt.ToolButtonStyle
        made.setToolButtonStyle(styles.ToolButtonTextBesideIcon if label else styles.ToolButtonIconOnly)
    made.clicked.connect(lambda: action())
    return made


def stress(target: QPushButton, is_next: bool) -> None:
    """Colours the button that takes the next step."""
    style = (
        f"QPushButton:enabled {{background: {colour('action')}; color: white; font-weight: bold; "
        "border: 1px solid transparent; border-radius: 3px; padding: 3px 8px} "
        "QPushButton:focus {border-color: palette(text)}"
    )
    target.setStyleSheet(style if is_next else "")


def text_label(is_small: bool = False) -> QLabel:
    """Rich text that wraps, and never widens the panel."""
    label = QLabel(wordWrap=True, textFormat=Qt.TextFormat.RichText)
    policy = label.sizePolicy()
    policy.setHorizontalPolicy(QSizePolicy.Policy.Ignored)
    label.setSizePolicy(policy)
    if is_small:
        font = label.font()
        font.setPointSizeF(0.9 * font.pointSizeF())
        label.setFont(font)
    return label


def heading(text: str) -> QLabel:
    label = QLabel(text)
    label.setStyleSheet("font-weight: bold; border-bottom: 1px solid palette(mid); margin-top: 4px")
    label.setIndent(0)
    return label


def column(*widgets: QWidget, spacing: int = 3) -> QWidget:
    return _packed(QVBoxLayout(), widgets, spacing)


def line(*widgets: QWidget, spacing: int = 3) -> QWidget:
    return _packed(QHBoxLayout(), widgets, spacing)


def _packed(layout: QBoxLayout, widgets: tuple[QWidget, ...], spacing: int) -> QWidget:
    holder = QWidget()
    holder.setLayout(layout)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(spacing)
    for widget in widgets:
        layout.addWidget(widget)
    return holder


class _WheelGuard(QObject):
    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Wheel and not watched.hasFocus():
            event.ignore()  # so that the page scrolls
            return True
        return False


def guard_from_wheel(widget: QWidget) -> None:
    """The wheel changes its value only once it has been clicked."""
    widget.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    widget.installEventFilter(_WheelGuard(widget))


def unbroken(text: str) -> str:
    """As HTML that stays on one line."""
    return escape(text).replace(" ", "&nbsp;")
