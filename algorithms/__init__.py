"""The engine: numpy, shapely and geopandas, in SI units. No Qt and no QGIS."""

from .moved import keep_old_paths

keep_old_paths()
