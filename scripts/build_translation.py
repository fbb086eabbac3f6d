"""Writes the file that a translator fills in with Qt Linguist, keeping any translations that it has.

Qt's own extractor would miss the labels and help that the engine declares. Compile the result with lrelease.
"""

import ast
import sys
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from headless import start_qgis

ROOT = Path(__file__).resolve().parent.parent


def strings() -> list[str]:
    """All that the Toolbox asks to have translated as it builds its dialogs, and the dock's own."""
    start_qgis()
    from qgis.core import QgsApplication
    from qgis.PyQt.QtCore import QTranslator

    from damhazard.algorithms.report.exposure import SOURCE_NAMES
    from damhazard.algorithms.study.analyses import ANALYSES
    from damhazard.algorithms.study.flood_makers import FLOOD_MAKERS

    found = [each.title for each in (FLOOD_MAKERS | ANALYSES).values()] + [*SOURCE_NAMES.values(), "Total"]

    class Listener(QTranslator):
        def translate(self, context: str, text: str, *_: Any) -> None:
            if context == "DamHazard":
                found.append(text)

    listener = Listener()
    QgsApplication.installTranslator(listener)
    for algorithm in QgsApplication.processingRegistry().providerById("damhazard").algorithms():
        made = algorithm.create()
        made.displayName(), made.group(), made.shortHelpString()
    QgsApplication.removeTranslator(listener)
    for path in [ROOT / "plugin.py", *ROOT.glob("ui/*.py"), *ROOT.glob("processing_provider/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "tr":
                found += [str(each.value) for each in node.args if isinstance(each, ast.Constant)]
    return sorted(set(found))


def write(path: Path, language: str) -> None:
    messages = ElementTree.parse(path).iter("message") if path.exists() else ()
    known = {message.findtext("source"): message.find("translation") for message in messages}
    root = ElementTree.Element("TS", version="2.1", language=language)
    context = ElementTree.SubElement(root, "context")
    ElementTree.SubElement(context, "name").text = "DamHazard"
    for text in strings():
        message = ElementTree.SubElement(context, "message")
        ElementTree.SubElement(message, "source").text = text
        earlier = known.get(text)
        message.append(ElementTree.Element("translation", type="unfinished") if earlier is None else earlier)
    ElementTree.indent(root)
    path.parent.mkdir(exist_ok=True)
    ElementTree.ElementTree(root).write(path, "utf-8", xml_declaration=True)
    print(f"{path}: {len(context) - 1} strings")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("Name the language: make translation INTO=fr")
    write(ROOT / "resources" / "i18n" / f"damhazard_{sys.argv[1]}.ts", sys.argv[1])
