"""Registers the checkout as the package `damhazard`, whatever its folder is called, and loads it in QGIS."""

import gc
import importlib.util
import os
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ["DAMHAZARD_SERVICES"] = str(ROOT / "tests" / "services_off.csv")  # No test may call a real one.
os.environ["PROJ_NETWORK"] = "OFF"  # conda turns it on.

_spec = importlib.util.spec_from_file_location(
    "damhazard", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)]
)
sys.modules["damhazard"] = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(sys.modules["damhazard"])


@pytest.fixture(scope="session", autouse=True)
def plugin(qgis_app, qgis_processing, qgis_iface):
    loaded = sys.modules["damhazard"].classFactory(qgis_iface)
    loaded.initProcessing()
    yield loaded
    loaded.unload()
    _delete_layers()


def _delete_layers():
    """A layer that outlives QGIS, as one in a kept traceback does, crashes Python as it exits."""
    from qgis.core import QgsMapLayer, QgsProject
    from qgis.PyQt import sip

    QgsProject.instance().clear()
    gc.collect()
    for layer in [found for found in gc.get_objects() if issubclass(type(found), QgsMapLayer)]:
        if not sip.isdeleted(layer) and sip.ispyowned(layer):
            sip.delete(layer)
