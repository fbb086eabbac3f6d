"""Someone else's study is only data: it reaches no server unless the user allows that."""

import gzip
import json
import os
import socket
import subprocess
import sys
import zipfile

import numpy as np
import pytest
import shapely
import yaml
from qgis.core import QgsCoordinateTransformContext

from damhazard import cli
from damhazard.algorithms.inputs import remote
from damhazard.algorithms.run import Run
from damhazard.algorithms.study.definition import load_study
from damhazard.algorithms.study.pipeline import run_study
from damhazard.processing_provider.bridge.reading import qgis_reading
from support import NORTH, UTM, WEST, at, make_layer, save_layer, write_grid

SERVER = """
import http.server
server = http.server.HTTPServer(("127.0.0.1", 0), http.server.SimpleHTTPRequestHandler)
print(server.server_port, flush=True)
server.serve_forever()
"""


def mosaic(tile):
    return (
        f'<VRTDataset rasterXSize="4" rasterYSize="4"><SRS>{UTM}</SRS>'
        f"<GeoTransform>{WEST}, 10, 0, {NORTH}, 0, -10</GeoTransform>"
        '<Metadata><MDI key="SOURCE">http://127.0.0.1/only/a/remark</MDI></Metadata>'
        '<VRTRasterBand dataType="Float32" band="1"><SimpleSource>'
        f'<SourceFilename relativeToVRT="1">{tile}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>'
    )


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A folder of files that name a server on this machine, the server's address, and its log."""
    folder = tmp_path_factory.mktemp("site")
    write_grid(folder / "d.tif", np.ones((4, 4)))
    save_layer(make_layer([at(shapely.box(0, 0, 40, 40))], pop=[100]), folder / "b.geojson")
    with (
        (folder / "log").open("w") as log,
        subprocess.Popen(
            [sys.executable, "-c", SERVER], cwd=folder, stdout=subprocess.PIPE, stderr=log
        ) as server,
    ):
        url = f"http://127.0.0.1:{int(server.stdout.readline())}"
        tiled, blocks = mosaic(f"/vsicurl/{url}/d.tif"), json.loads((folder / "b.geojson").read_text())
        files = {
            "remote.vrt": tiled,
            "outer.vrt": mosaic("remote.vrt"),
            "local.vrt": mosaic("d.tif"),
            "named as a grid.tif": tiled,
            "masked.tif.msk": tiled,
            "service.xml": f"<GDAL_WMS><Service name='TMS'><ServerUrl>{url}/</ServerUrl></Service></GDAL_WMS>",
            "layer.vrt": f"<OGRVRTDataSource><OGRVRTLayer name='b'><SrcDataSource>{url}/b.geojson"
            "</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>",
            "linked.geojson": json.dumps(
                blocks | {"crs": {"type": "link", "properties": {"href": f"{url}/crs"}}}
            ),
            "d.tif.aux.xml": '<PAMDataset><Metadata domain="xml:ESRI" format="xml">'
            f"<onlink>{url}/about</onlink></Metadata></PAMDataset>",
            "rows.csv": "name,depth\nA,remote.vrt\n",
            "series/depth_10min.vrt": tiled,
        }
        (folder / "series").mkdir()
        for name, text in files.items():
            (folder / name).write_text(text)
        write_grid(folder / "masked.tif", np.ones((4, 4)))
        (folder / "remote.vrt.gz").write_bytes(gzip.compress(tiled.encode()))
        with zipfile.ZipFile(folder / "packed.zip", "w") as archive:
            archive.writestr("d.vrt", tiled)
        yield folder, url, folder / "log"
        server.terminate()


def study(site, more):
    folder, url, _ = site
    plain = {
        "version": 1,
        "depth": "d.tif",
        "units": "metres",
        "blocks": "b.geojson",
        "population_field": "pop",
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(plain | more).replace("URL", url))
    return folder / "study.yaml"


@pytest.mark.parametrize(
    "more",
    [
        {"depth": '/vsicurl/URL/d.tif?"d.tif"'},
        {"depth": "URL/d.tif"},
        {"depth": 'NETCDF:"URL/d.nc":depth'},
        {"depth": {"path": "d.tif", "crs": "URL/crs"}},
        *(
            {"depth": name}
            for name in ("remote.vrt", "outer.vrt", "named as a grid.tif", "masked.tif", "service.xml")
        ),
        {"depth": "/vsizip/packed.zip/d.vrt"},
        {"depth": "/vsigzip/remote.vrt.gz"},
        {"blocks": "layer.vrt"},
        {"blocks": "linked.geojson"},
        {"scenarios": "rows.csv"},
        {"scenarios": [{"name": "A", "depth": {"path": "d.tif", "crs": "URL/crs"}}]},
        {"depth": None, "floodfrommesh": {"depth_series": "series"}},
        {"depth": None, "floodfrommesh": {"depth_series": "series/..", "crs": "URL/crs"}},
    ],
    ids=str,
)
def test_a_study_that_names_a_server_is_refused_with_no_request(site, more):
    """In QGIS, where only the first guard stands."""
    folder, url, log = site
    before = log.read_text()
    with pytest.raises(remote.RemoteSourceError, match="--allow-remote") as refused:
        run_study(load_study(study(site, more), qgis_reading(folder, QgsCoordinateTransformContext())), Run())
    assert url in str(refused.value) or "describes a service" in str(refused.value)
    assert log.read_text() == before


@pytest.mark.parametrize(
    ("depth", "options", "code", "is_asked"),
    [("local.vrt", [], 0, False), ("remote.vrt", [], 1, False), ("remote.vrt", ["--allow-remote"], 0, True)],
)
def test_the_command_reads_from_a_server_only_when_told_to(site, capsys, depth, options, code, is_asked):
    folder, _, log = site
    before, asked = log.read_text(), ["run", str(study(site, {"depth": depth})), "--out", str(folder / "out")]
    assert cli.main([*asked, "--json", *options]) == code
    assert code or json.loads(capsys.readouterr().out)["par"] == pytest.approx(100)
    assert (log.read_text() != before, remote.is_allowed()) == (is_asked, False)


def test_a_windows_share_is_remote_and_the_name_of_a_crs_is_not():
    assert remote.is_remote(r"\\127.0.0.1\dams\d.tif")
    assert not any(
        map(remote.is_remote, ("http://www.opengis.net/def/crs/EPSG/0/4326", r"C:\gs\d.tif", "EPSG:4326"))
    )


@pytest.mark.parametrize("without", ["nothing", "osgeo"])
def test_datum_grids_that_cannot_be_fetched_are_named_as_the_cause(without, tmp_path):
    """Rhode Island's best way to WGS 84 needs a grid, which PROJ asks of a port that does not listen."""
    if without == "osgeo":
        pytest.importorskip("pyogrio")
    script = f"""
import sys; sys.modules["{without}"] = None
import numpy as np
from damhazard.algorithms.inputs.ground import project
print(project(np.array([350e3]), np.array([270e3]), "EPSG:3438", "EPSG:4326"))
"""
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        asking = {
            "PROJ_NETWORK": "ON",
            "PROJ_NETWORK_ENDPOINT": f"http://127.0.0.1:{port.getsockname()[1]}",
            "PROJ_USER_WRITABLE_DIRECTORY": str(tmp_path),
            "no_proxy": "127.0.0.1",
        }
        done = subprocess.run(
            [sys.executable, "-c", script], env=os.environ | asking, capture_output=True, text=True
        )
    assert "set the environment variable PROJ_NETWORK to OFF" in done.stderr, done.stdout + done.stderr
