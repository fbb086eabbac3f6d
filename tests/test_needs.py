"""On a QGIS that is too old, the plugin loads and names one that works."""

import ast
from unittest.mock import Mock

import pytest

import damhazard
from damhazard import needs
from support import ROOT


@pytest.fixture(autouse=True)
def afresh():
    needs.missing_packages_message.cache_clear()
    yield
    needs.missing_packages_message.cache_clear()


def test_an_old_python_is_named_before_any_package(monkeypatch):
    monkeypatch.setattr(needs, "LEAST_PYTHON", (3, 99))
    plugin = damhazard.classFactory(window := Mock())
    plugin.initGui(), plugin.unload()
    _, message = window.messageBar().pushCritical.call_args.args
    assert "needs Python 3.99 or later" in message and "Install QGIS 3.40 or later" in message


@pytest.mark.parametrize("name", ["__init__.py", "needs.py"])
def test_what_says_so_is_in_the_syntax_of_python_3_7(name):
    tree = ast.parse((ROOT / name).read_text(encoding="utf-8"), feature_version=(3, 7))
    at_the_top = [node.module for node in tree.body if isinstance(node, ast.ImportFrom)]
    assert set(at_the_top) <= {"functools", "importlib", "importlib.util", "pathlib", "typing"}


def test_each_old_package_is_named_with_its_version(monkeypatch):
    old = {"shapely": "1.7.1", "scipy": "1.5.1", "numpy": "1.100.0", "geopandas": "0+unknown"}
    monkeypatch.setattr("importlib.metadata.version", lambda package: old.get(package, "99.0"))
    message = needs.missing_packages_message()
    assert ": scipy 1.8 or later (it has 1.5.1), shapely 2.0 or later (it has 1.7.1). " in message
    assert "install QGIS 3.40 or later" in message


def test_grids_are_geotiffs_on_qgis_3_and_4(plugin):
    assert plugin.provider.supportedOutputRasterLayerExtensions() == ["tif"]
    assert plugin.provider.supportedOutputRasterLayerFormatAndExtensions() == [("GTiff", "tif")]
