#!/usr/bin/env bash
# Installs QGIS by apt where it is missing, then builds .venv, whose Python imports QGIS.
# For Debian 12 and 13. A second run does nothing.
set -euo pipefail
cd "$(dirname "$0")/.."

bash scripts/apt_install.sh qgis python3-qgis python3-geopandas python3-rasterio python3-scipy \
    python3-matplotlib python3-openpyxl python3-yaml python3-venv gdal-bin xvfb xauth make git \
    fonts-dejavu-core poppler-utils

wanted="$(cat scripts/setup.sh pyproject.toml | sha256sum) $PWD"
[ "$(cat .venv/stamp 2>/dev/null)" = "$wanted" ] && exit 0

# Only the system's Python imports QGIS, and another python3 may come first on the path.
/usr/bin/python3 -m venv --system-site-packages .venv
# Debian's pyproj looks for its data under the environment's prefix.
mkdir -p .venv/share && ln -sfn /usr/share/proj .venv/share/proj
pip=(.venv/bin/python -m pip install --quiet --disable-pip-version-check)
"${pip[@]}" 'pytest>=8,<9' pytest-xdist 'ruff==0.14.*' 'mypy==1.18.*' types-PyYAML 'dask[distributed]'
# The solver's fast path, in the newest release that takes the system's numpy.
"${pip[@]}" numba "numpy==$(/usr/bin/python3 -c 'import numpy; print(numpy.__version__)')"
# Without --no-deps, pip brings numpy 2 and breaks Debian 12's compiled modules.
"${pip[@]}" --no-deps 'shapely>=2,<2.2' pytest-qgis==2.1.0 --editable .
echo "$wanted" > .venv/stamp
