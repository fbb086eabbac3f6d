"""The table of addresses, finding a dam, moving counts to roads, and the way out to the network."""

import csv
import json
import ssl
import subprocess
import sys
import threading
from base64 import b64encode

import pytest
import requests
import shapely
from loopback import HOST, Reply, dam, feature, serving, way
from made_up_valley import ID, IN_THE_US, NAME, place, stock
from qgis.core import QgsNetworkAccessManager, QgsSettings

from damhazard.algorithms.download import choices, hpms, nid, overpass, threedep, tiles
from damhazard.algorithms.download.area import Area
from damhazard.algorithms.download.services import read_services
from damhazard.algorithms.download.store import Store
from damhazard.algorithms.download.web import Client, DownloadError
from damhazard.algorithms.run import Cancelled, InputError, Run
from damhazard.processing_provider.bridge.network import qgis_client
from support import ROOT, shared

ROUND_THE_DAM = Area.round_point(*IN_THE_US, 2000)


def test_no_test_has_a_real_address_and_the_server_bars_other_hosts(tmp_path):
    assert all(service.is_off for service in read_services().values())
    with serving(tmp_path) as server:
        assert {service.host.partition(":")[0] for service in read_services().values()} == {HOST}
        with pytest.raises(PermissionError):
            sys.audit(
                "socket.getaddrinfo", "elsewhere.invalid", 443, 0, 0, 0
            )  # the event alone, with no socket
        assert server.refused.pop() == "elsewhere.invalid"


def test_every_shipped_address_is_secure_and_has_its_credit():
    with (ROOT / "resources" / "services.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 9 and all(row["address"].startswith("https://") and row["credit"] for row in rows)


def test_the_command_says_which_services_answer_as_expected(server, command, tmp_path):
    code, printed = command("services")
    assert (
        code == 0 and printed.count(" ok ") == 9 and sum(request.sent for request in server.requests) < 10_000
    )
    server.fail("blocks", Reply(b"<html><title>Request Rejected</title></html>"))
    del server.elements[:], server.tiles["worldcover/N39W072"]
    (tmp_path / "mine.csv").write_text("name,address\nhpms,off\n")
    code, printed = command("services", "--services", tmp_path / "mine.csv")
    assert code == 1 and "Not as expected: worldcover, blocks, osm." in printed
    assert "Request Rejected" in printed and "hpms        off" in printed and printed.count(" ok ") == 5


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("nsl,off", 'Did you mean "nsi"'),
        ("nsi,structures.json", "no web address"),
        ("3dep,{}/3dep", "needs {tile}"),
    ],
)
def test_a_slip_in_the_table_is_named(server, tmp_path, row, said):
    (tmp_path / "mine.csv").write_text(f"name,address\n{row.format(server.address)}\n")
    with pytest.raises(InputError, match="mine") as error:
        read_services(tmp_path / "mine.csv")
    assert said in str(error.value)


def test_a_key_in_an_address_is_sent_and_stays_out_of_the_record(valley, tmp_path):
    valley.write_table(valley.table, blocks=f"{valley.address}/blocks?token=made-up")
    blocks = choices.people(Client(), Store(tmp_path), ROUND_THE_DAM, Run())["blocks"]
    assert all(request.values["token"] == "made-up" for request in valley.asked("blocks"))
    assert blocks.origin.address == f"{valley.address}/blocks"


@pytest.mark.parametrize("name", [NAME, "Tom's & Ann's", "A&B = C #2", "100% Pond", "Mill_Pond"])
def test_a_name_stays_text_in_the_query(valley, name):
    valley.dams += [dam(-80, 36, NIDID="NC99002", NAME=decoy) for decoy in ("100 Acre Pond", "Mill Pond")]
    valley.dams[1]["properties"]["NAME"] = name
    assert [found.id for found in nid.find_dams(Client(), name, Run())] == [ID]


def test_rhode_islands_dams_are_found_by_id_name_and_place(server):
    """Real rows, served in a made-up reply."""
    with shared("data/replies/nid/rhode_island_2018.csv").open() as file:
        for row in csv.DictReader(file):
            sizes = {
                "NID_HEIGHT": float(row["nid_height"] or 0),
                "NID_STORAGE": float(row["nid_storage"] or 0),
            }
            at = float(row["longitude"]), float(row["latitude"])
            server.dams.append(
                dam(*at, NIDID=row["nidid"], NAME=row["dam_name"], STATE="Rhode Island", **sizes)
            )
    client, run = Client(), Run()
    found = nid.one_dam(client, " ri04221", run)
    assert (found.height_m, found.storage_m3) == pytest.approx((22 * 0.3048, 55 * 1233.48184))
    assert nid.dams_near(client, -71.503, 41.808, run)[0].id == "RI04221"
    for state in ("RI", "rhode island"):
        assert nid.one_dam(client, "hughesdale pond upper", run, state).id == "RI04221"
    assert nid.find_dams(client, "hughesdale", run, "NC") == []
    with pytest.raises(InputError, match="2 structures match"):
        nid.one_dam(client, "RI03902", run)
    with pytest.raises(InputError, match="Give more of the name"):
        nid.find_dams(client, "o", run)


def test_a_dams_dikes_are_named_however_it_is_found(valley):
    dike = {"NIDID": ID, "IS_ASSOCIATED_STRUCTURE": "Yes"}
    valley.dams.append(dam(*place(0, 5000), FEDERAL_ID=f"{ID}S001", NAME="North Dike", **dike))
    client, run = Client(), Run()
    for found in (nid.one_dam(client, NAME, run), *nid.dams_near(client, *IN_THE_US, run)):
        assert found.fields["OTHER_STRUCTURES"] == f"North Dike ({ID}S001)"
    assert nid.one_dam(client, f"{ID}S001", run).fields["OTHER_STRUCTURES"] == f"{NAME} ({ID})"
    valley.fail("nid", Reply(b'{"count": 0}'), when=lambda request: " IN " in request.values.get("where", ""))
    with pytest.raises(DownloadError, match="has just listed"):
        nid.one_dam(client, NAME, run)


@pytest.mark.parametrize("geometry", [None, {"type": "Point", "coordinates": []}])
def test_a_dam_with_no_place_is_refused(valley, geometry):
    valley.dams[1]["geometry"] = geometry
    with pytest.raises(InputError, match="no place for that dam"):
        nid.one_dam(Client(), ID, Run())


def test_a_resumed_download_follows_a_layer_that_was_numbered_anew(valley, tmp_path):
    valley.fail("blocks", Reply(status=503), when=lambda request: "objectIds" in request.values)
    with pytest.raises(DownloadError):
        choices.people(Client(), Store(tmp_path), ROUND_THE_DAM, Run())
    valley.mend()
    valley.blocks[:0] = valley.blocks[:1] * 2
    blocks = choices.people(Client(), Store(tmp_path), ROUND_THE_DAM, Run())["blocks"]
    assert sorted(block["properties"]["POP100"] for block in blocks.features()) == [0, 0, 36]


def test_the_fields_asked_of_the_inventory_are_among_its_own(server):
    nid.find_dams(Client(), "NC00862", Run())
    lines = shared("data/replies/nid/feature_service_fields.csv").read_text().splitlines()
    assert set(server.requests[-1].values["outFields"].split(",")) <= {
        line.partition(",")[0] for line in lines
    }


def test_counts_go_to_the_road_that_they_are_of(server, tmp_path):
    def north(east):
        return [place(east, -500), place(east, 500)]

    def count(line, aadt, system, kind):
        return feature(shapely.LineString(line), AADT=aadt, F_SYSTEM=system, FACILITY_TYPE=kind)

    server.counts += [
        count(north(0), 80_000, 1, 2),
        count(north(30), None, 1, 6),
        count(north(500), 3000, 5, 2),
    ]
    server.counts += [count(north(900), 7000, 4, 1)]
    expected = [
        (way(1, north(2), highway="motorway"), 40_000),
        (way(2, north(32)[::-1], highway="motorway", oneway="yes"), 40_000),
        (way(3, north(-15), highway="residential"), None),  # a frontage road
        (way(4, north(505), highway="tertiary"), 3000),
        (way(5, north(495), highway="footway"), None),
        (way(6, [place(485, 0), place(515, 0)], highway="tertiary"), None),  # It only crosses.
        (way(7, north(900), highway="secondary", oneway="yes"), 7000),
    ]
    server.elements += [road for road, _ in expected]
    client, store = Client(), Store(tmp_path)
    roads = overpass.fetch(client, store, ROUND_THE_DAM, Run()).roads
    counts = hpms.fetch(client, store, ROUND_THE_DAM, Run())
    assert hpms.daily_traffic(roads, counts, ROUND_THE_DAM) == [aadt for _, aadt in expected]


def test_a_school_is_one_place_however_it_is_mapped(server, tmp_path):
    ring = [place(0, 0), place(100, 0), place(100, 100), place(0, 100), place(0, 0)]
    halves = [way(1, ring[:3]) | {"role": "outer"}, way(2, ring[2:]) | {"role": "outer"}]
    (lon, lat), school = place(50, 50), {"amenity": "school"}
    server.elements += [
        {"type": "relation", "id": 1, "members": halves, "tags": school},
        {"type": "node", "id": 2, "lon": lon, "lat": lat, "tags": school},
        {"type": "node", "id": 3, "lon": lon, "lat": lat, "tags": {"amenity": "fire_station"}},
    ]
    places = overpass.fetch(Client(), Store(tmp_path), ROUND_THE_DAM, Run()).facilities
    assert [each["properties"]["kind"] for each in places] == ["school", "fire station"]
    assert shapely.geometry.shape(places[0]["geometry"]).equals(shapely.Polygon(ring))


def test_a_recorded_relation_is_read(server, tmp_path):
    reply = json.loads(shared("data/replies/overpass/route_out_geom.json").read_text())
    reply["elements"][0]["tags"] = {"tourism": "camp_site"}
    server.fail("osm", Reply(json.dumps(reply).encode()))
    found = overpass.fetch(Client(), Store(tmp_path), ROUND_THE_DAM, Run())
    assert found.edition == "2016-11-24T21:40:02Z" and len(found.campsites) == 1


def test_a_long_valley_is_asked_for_without_the_hills_beside_it():
    flood = shapely.LineString([(-79.9, 35.1), (-79.1, 35.9)]).buffer(0.001)
    area = Area.round_shapes([flood])
    assert area.shape.covers(flood.buffer(0.009)) and area.shape.area < 0.15 * flood.envelope.area
    assert sum(box.shape.area for box in area.boxes) == pytest.approx(area.shape.area)


def test_a_cancel_does_not_wait_for_the_service(server):
    asked, answered = threading.Event(), threading.Event()
    server.fail("nid", lambda right: (asked.set(), answered.wait(30), right)[-1])
    with pytest.raises(Cancelled):
        nid.find_dams(Client(), ID, Run(is_cancelled=asked.is_set))
    assert server.requests[0].sent == 0
    answered.set()


def test_a_moved_service_gets_the_same_request(valley, tmp_path):
    moved = Reply(status=301, headers={"Location": "/nsi/new"})
    valley.fail("nsi", moved, when=lambda request: request.path == "/nsi")
    assert choices.people(Client(), Store(tmp_path), ROUND_THE_DAM, Run())["structures"].origin.count == 12


def test_a_certificate_is_checked(tmp_path, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    making = (
        f"openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:{HOST}".split()
    )
    subprocess.run([*making, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    monkeypatch.delenv("REQUESTS_CA_BUNDLE", raising=False)
    monkeypatch.setenv("GDAL_CURL_CA_BUNDLE", requests.certs.where())  # as importing rasterio does
    with serving(tmp_path, tls) as server:
        stock(server)
        with pytest.raises(DownloadError, match="certificate that is not trusted"):
            tiles.fetch(threedep.TILES, Client(), Store(tmp_path), ROUND_THE_DAM, Run())
        assert server.requests == []
        with monkeypatch.context() as trusting:
            trusting.setenv("CURL_CA_BUNDLE", str(certificate))
            assert tiles.fetch(threedep.TILES, Client(), Store(tmp_path), ROUND_THE_DAM, Run()).path.exists()


def test_the_proxy_of_qgis_carries_every_request_but_those_it_excludes(valley, tmp_path):
    """The one server plays the proxy too, and tells by the form of a request how it came."""
    settings, manager = QgsSettings(), QgsNetworkAccessManager.instance()
    chosen = {"proxyEnabled": True, "proxyType": "HttpProxy", "proxyHost": HOST, "proxyUser": "me"}
    chosen |= {"proxyPort": valley.address.rpartition(":")[2], "proxyPassword": "made:up@"}
    chosen |= {"noProxyUrls": [f"{valley.address}/nid"]}
    try:
        for name, value in chosen.items():
            settings.setValue(f"proxy/{name}", value)
        manager.setupDefaultProxyAndCache()
        client = qgis_client()
    finally:
        settings.remove("proxy")
        manager.setupDefaultProxyAndCache()
    nid.find_dams(client, ID, Run())
    tiles.fetch(threedep.TILES, client, Store(tmp_path), ROUND_THE_DAM, Run())
    seen = [(each.service, each.headers) for each in valley.requests]
    ways = {
        (service, headers["Through-Proxy"], headers.get("Proxy-Authorization")) for service, headers in seen
    }
    assert ways == {("nid", False, None), ("3dep", True, f"Basic {b64encode(b'me:made:up@').decode()}")}
    assert len(valley.asked("3dep")) > 2  # GDAL's too
