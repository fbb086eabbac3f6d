"""The public services, played by a real HTTP server on loopback. While it runs, no other host can be reached.

Its replies follow the services' published forms. Their content is whatever a test puts in.
"""

import io
import json
import os
import re
import sqlite3
import sys
import threading
import zipfile
import zlib
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from unittest.mock import patch
from urllib.parse import parse_qsl, urlsplit

import shapely
from shapely.geometry import shape

from damhazard.algorithms.download import web

HOST = "127.0.0.1"
PATHS = {name: name for name in ("nid", "blocks", "hpms", "nsi", "osm")}
PATHS |= {name: name + "/{tile}.tif" for name in ("3dep", "copernicus", "worldcover")}
PATHS |= {"ghs_pop": "ghs_pop/{tile}.zip"}
NID_FIELDS = (
    *(
        "NAME",
        "NIDID",
        "FEDERAL_ID",
        "IS_ASSOCIATED_STRUCTURE",
        "STATE",
        "RIVER_OR_STREAM",
        "PRIMARY_DAM_TYPE",
    ),
    *(
        "DAM_HEIGHT",
        "NID_HEIGHT",
        "NID_STORAGE",
        "MAX_STORAGE",
        "NORMAL_STORAGE",
        "SURFACE_AREA",
        "DAM_LENGTH",
    ),
    "HAZARD_POTENTIAL",
)
_guards = []


def refuse_other_hosts(event, arguments):
    """An audit hook, which Python calls before it looks up a name or connects."""
    if _guards and event in ("socket.getaddrinfo", "socket.gethostbyname", "socket.connect"):
        host = arguments[1][0] if event == "socket.connect" else arguments[0]
        if host != HOST and not (event == "socket.connect" and isinstance(arguments[1], str | bytes)):
            _guards[-1].append(host)
            raise PermissionError(f"A test asked for {host}")


sys.addaudithook(refuse_other_hosts)


@dataclass
class Reply:
    body: bytes = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    cut_at: int | None = (
        None  # The connection drops after so many bytes of the body, or at -1 before any reply.
    )
    states_length: bool = True


@dataclass
class Request:
    service: str
    path: str
    values: dict  # of the query and of a form
    headers: dict
    body: bytes
    sent: int = 0  # bytes of the reply


def as_json(value):
    return Reply(json.dumps(value).encode(), headers={"Content-Type": "application/json"})


def feature(shape, **properties):
    return {"type": "Feature", "geometry": shape.__geo_interface__, "properties": properties}


def dam(lon, lat, **fields):
    usual = {"FEDERAL_ID": fields["NIDID"], "IS_ASSOCIATED_STRUCTURE": "No"}
    return feature(shapely.Point(lon, lat), **dict.fromkeys(NID_FIELDS) | usual | fields)


def structure(lon, lat, fd_id, night, day=0, occtype="RES1-1SNB"):
    people = {"pop2amu65": night, "pop2amo65": 0, "pop2pmu65": day, "pop2pmo65": 0}
    return feature(shapely.Point(lon, lat), fd_id=fd_id, occtype=occtype, **people)


def way(id, points, **tags):
    return {"type": "way", "id": id, "geometry": [{"lon": x, "lat": y} for x, y in points], "tags": tags}


def zipped(path):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(path, "GHS_POP.tif")
    return packed.getvalue()


class Services:
    """It starts with only the places by which DamHazard tells a working service from a broken one."""

    def __init__(self):
        self.dams = [dam(-78.7, 35.76, NIDID="NC00862", NAME="Lake Johnson Dam", STATE="North Carolina")]
        raleigh = shapely.box(-78.641, 35.779, -78.638, 35.782)
        self.blocks = [feature(raleigh, GEOID="371830501001000", POP100=0, HU100=0)]
        self.counts = [
            feature(raleigh.exterior.intersection(raleigh), AADT=None, F_SYSTEM=7, FACILITY_TYPE=2)
        ]
        self.structures = [structure(-90.1212, 29.949, 1, 1)]
        self.elements = [way(1, [(-0.1155, 51.5173), (-0.115, 51.5166)], highway="unclassified")]
        self.tiles = dict.fromkeys(
            ("3dep/n42w072", "copernicus/N41_00_W072_00", "worldcover/N39W072"), b"II*\0"
        )
        self.tiles["ghs_pop/R5_C18"] = b"PK\3\4"
        self.most_records = 2000
        self.requests, self._faults = [], []
        self.address, self.table = "", Path()

    def fail(self, service, reply, times=10_000, when=lambda request: True):
        """`reply` is a Reply, or makes one from the right reply."""
        self._faults.append([service, reply, times, when])

    def mend(self):
        self._faults.clear()

    def asked(self, service):
        return [request for request in self.requests if request.service == service]

    def write_table(self, path, **changed):
        addresses = {name: f"{self.address}/{end}" for name, end in PATHS.items()} | changed
        path.write_text("name,address\n" + "".join(f"{name},{at}\n" for name, at in addresses.items()))
        return path

    def answer(self, request):
        self.requests.append(request)
        layers = {"nid": self.dams, "blocks": self.blocks, "hpms": self.counts}
        if request.service in layers:
            is_query = request.path.endswith("/query")
            right = self._query(layers[request.service], request.values) if is_query else Reply(status=404)
        else:
            right = {"nsi": self._nsi, "osm": self._overpass}.get(request.service, self._tile)(request)
        for fault in self._faults:
            service, reply, times, when = fault
            if service == request.service and times and when(request):
                fault[2] -= 1
                return reply(right) if callable(reply) else reply
        return right

    def _query(self, features, values):
        ids = list(range(len(features)))
        if "objectIds" in values:
            ids = [int(id) for id in values["objectIds"].split(",")]
        if "geometry" in values:
            assert (values["geometryType"], values["inSR"]) == ("esriGeometryEnvelope", "4326")
            box = shapely.box(*map(float, values["geometry"].split(",")))
            ids = [id for id in ids if box.intersects(shape(features[id]["geometry"]))]
        if values.get("where", "1=1") != "1=1":
            names = ("NAME", "NIDID", "FEDERAL_ID", "STATE")
            with closing(sqlite3.connect(":memory:")) as table:
                table.execute(f"CREATE TABLE dams (id, {', '.join(names)})")
                rows = [(id, *(features[id]["properties"][name] for name in names)) for id in ids]
                table.executemany("INSERT INTO dams VALUES (?, ?, ?, ?, ?)", rows)
                try:
                    ids = [id for (id,) in table.execute(f"SELECT id FROM dams WHERE {values['where']}")]
                except sqlite3.Error:
                    return as_json({"error": {"code": 400, "message": "Invalid query", "details": []}})
        if values.get("returnCountOnly") == "true":
            return as_json({"count": len(ids)})
        if values.get("returnIdsOnly") == "true":
            return as_json({"objectIds": ids or None})
        assert (values["f"], values["outSR"]) == ("geojson", "4326")
        cut = {"properties": {"exceededTransferLimit": True}} if len(ids) > self.most_records else {}
        page = [features[id] for id in ids[: self.most_records]]
        return as_json({"type": "FeatureCollection", "features": page} | cut)

    def _nsi(self, request):
        assert (request.values["fmt"], request.headers["Content-Type"]) == ("fc", "application/json")
        (outline,) = (shape(each["geometry"]) for each in json.loads(request.body)["features"])
        inside = [each for each in self.structures if outline.intersects(shape(each["geometry"]))]
        return replace(as_json({"type": "FeatureCollection", "features": inside}), states_length=False)

    def _overpass(self, request):
        if not request.headers.get("User-Agent", "").startswith("DamHazard/"):
            return Reply(status=406)
        sides = re.findall(r"\(([-\d.]+),([-\d.]+),([-\d.]+),([-\d.]+)\)", request.values["data"])
        ground = shapely.union_all([shapely.box(*map(float, (w, s, e, n))) for s, w, n, e in set(sides)])

        def extent(element):
            points = [p for part in element.get("members", [element]) for p in part.get("geometry", [part])]
            return shapely.MultiPoint([(point["lon"], point["lat"]) for point in points]).convex_hull

        found = [element for element in self.elements if ground.intersects(extent(element))]
        count = {"type": "count", "id": 0, "tags": {"total": str(len(found))}}
        return as_json({"osm3s": {"timestamp_osm_base": "2026-12-01T00:00:00Z"}, "elements": [count, *found]})

    def _tile(self, request):
        if (body := self.tiles.get(request.path.strip("/").rpartition(".")[0])) is None:
            return Reply(b"<Error><Code>NoSuchKey</Code></Error>", 404)
        headers = {"Accept-Ranges": "bytes", "ETag": f'"{zlib.crc32(body[-99_999:])}"'}
        wanted = re.fullmatch(r"bytes=(\d+)-(\d*)", request.headers.get("Range", ""))
        if not wanted or request.headers.get("If-Range", headers["ETag"]) != headers["ETag"]:
            return Reply(body, headers=headers)
        first, last = int(wanted[1]), min(int(wanted[2] or len(body)), len(body) - 1)
        if first > last:
            return Reply(status=416)
        return Reply(
            body[first : last + 1], 206, headers | {"Content-Range": f"bytes {first}-{last}/{len(body)}"}
        )


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        parts, body = urlsplit(self.path), self.rfile.read(int(self.headers.get("Content-Length", 0)))
        form = body.decode() if "form" in self.headers.get("Content-Type", "") else ""
        values = dict(parse_qsl(parts.query) + parse_qsl(form))
        headers = dict(self.headers) | {"Method": self.command, "Through-Proxy": bool(parts.netloc)}
        request = Request(parts.path.split("/")[1], parts.path, values, headers, body)
        reply = self.server.services.answer(request)
        if reply.cut_at == -1:
            return
        sent = b"" if self.command == "HEAD" else reply.body[: reply.cut_at]
        request.sent = len(sent)
        with suppress(OSError):
            self.send_response(reply.status)
            for key, value in reply.headers.items():
                self.send_header(key, value)
            if reply.states_length:
                self.send_header("Content-Length", str(len(reply.body)))
            self.end_headers()
            self.wfile.write(sent)

    do_POST = do_HEAD = do_GET

    def log_message(self, *arguments):
        """Quiet."""


@contextmanager
def serving(folder, tls=None):
    """Points every address at the server, and shortens the waits. `tls` is a server's SSLContext."""
    server = ThreadingHTTPServer((HOST, 0), _Handler)
    if tls:
        server.socket = tls.wrap_socket(server.socket, server_side=True)
    server.services = services = Services()
    services.address = f"{'https' if tls else 'http'}://{HOST}:{server.server_port}"
    services.table = services.write_table(folder / "services.csv")
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    environment = {key: value for key, value in os.environ.items() if not key.lower().endswith("_proxy")}
    environment["DAMHAZARD_SERVICES"] = str(services.table)
    hasty = replace(web.PATIENCE, waits_s=(0.001, 0.002), after_429_s=0.05)
    _guards.append(refused := [])
    services.refused = refused
    try:
        with patch.dict(os.environ, environment, clear=True), patch.object(web, "PATIENCE", hasty):
            yield services
    finally:
        _guards.pop()
        server.shutdown()
        server.server_close()
    assert refused == []
