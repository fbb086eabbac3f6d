"""Each way in which the services are known to fail. The replies are recorded ones, where any was found."""

import json
import time
from dataclasses import replace

import pytest
import shapely
from loopback import Reply, as_json, feature
from made_up_valley import ABROAD, HOMES, ID, place

from damhazard.algorithms.download import web
from support import shared

REJECTED = Reply(
    b"<html><head><title>Request Rejected</title></head><body>Your support ID is 1</body></html>"
)
FILES = {"blocks": "blocks", "nsi": "structures", "osm": "roads", "hpms": "roads", "nid": "dam"}
FILES |= {"3dep": "terrain", "worldcover": "land_cover", "ghs_pop": "population"}


def halved(right):
    return replace(right, cut_at=len(right.body) // 2)


def without_last(key):
    def cut(right):
        whole = json.loads(right.body)
        return as_json(whole | {key: whole[key][:-1]}) if whole.get(key) else right

    return cut


def of_a_tract(right):
    return Reply(right.body.replace(b"037000000001001", b"06001982100"))


FAULTS = [
    ("arcgis/error.json", "Unable to complete operation"),
    (REJECTED, "Request Rejected"),
    (halved, "dropped the connection|ends early|cannot be read"),
    (Reply(cut_at=-1), "dropped the connection"),
    (Reply(status=429), "too many requests"),
    (Reply(status=503), "status 503"),
]
CASES = [(service, *fault) for service in FILES for fault in FAULTS]
CASES += [
    ("blocks", without_last("features"), "sent 2 of 3 features"),
    ("blocks", without_last("objectIds"), "where it counts"),
    ("blocks", "arcgis/page.json", "unexpected form"),
    ("blocks", of_a_tract, "no layer of blocks"),
    ("blocks", as_json({"count": 0}), "no block even in"),
    ("hpms", without_last("features"), "sent 0 of 1 features"),
    ("hpms", as_json({"count": 0}), "no road even in"),
    ("nsi", as_json({"type": "FeatureCollection", "features": []}), "no structure even on"),
    ("nsi", lambda right: Reply(right.body.replace(b"pop2amu65", b"night")), "no field pop2amu65"),
    ("osm", without_last("elements"), "sent 1 of 2 elements"),
    ("osm", "overpass/timed_out.json", "Query timed out"),
    ("osm", "overpass/timed_out.xml", "Query timed out"),
    ("osm", "overpass/out_of_memory.xml", "ran out of memory"),
    ("osm", "overpass/bad_query.html", "OSM3S Response"),
    ("3dep", Reply(status=404), "address may have moved"),
    ("3dep", lambda right: Reply(right.body), "only whole tiles"),
    (
        "ghs_pop",
        lambda right: replace(right, body=right.body[:200] + bytes(50) + right.body[250:]),
        "damaged",
    ),
]


@pytest.mark.parametrize(("service", "reply", "said"), CASES, ids=[f"{case[0]}: {case[2]}" for case in CASES])
def test_a_failure_stops_the_download_and_leaves_no_file(
    valley, command, flood, tmp_path, service, reply, said
):
    if isinstance(reply, str):
        reply = Reply(shared(f"data/replies/{reply}").read_bytes())
    valley.fail(service, reply)
    own = ("--depth", flood(at=ABROAD) if service == "ghs_pop" else flood())
    out = tmp_path / "new"
    code, printed = command("new", *([ID] if service in ("nid", "3dep", "worldcover") else own), "--out", out)
    assert code == 1 and any(each in printed.splitlines()[-1] for each in said.split("|")), printed
    assert not list(out.glob("*.yaml")) and not list(out.glob(f"{FILES[service]}*"))
    assert len(valley.asked(service)) < 20


def test_a_passing_failure_is_tried_again_after_growing_waits(valley, command, flood, tmp_path):
    valley.fail("nsi", Reply(status=503), times=2)
    valley.fail("osm", Reply(status=429), times=1)
    code, printed = command("new", "--depth", flood(), "--out", tmp_path)
    waits = [line.rpartition(" in ")[2] for line in printed.splitlines() if "Trying again" in line]
    assert code == 0 and waits == ["0.001 s.", "0.002 s.", "0.05 s."]
    assert f"structures.geojson ({HOMES} features)" in printed


def test_a_service_that_asks_for_an_hour_of_quiet_is_left_alone(valley, command, flood, tmp_path):
    valley.fail("osm", Reply(status=429, headers={"Retry-After": "3600"}))
    assert command("new", "--depth", flood(), "--out", tmp_path)[0] == 1 and len(valley.asked("osm")) == 1


def many_blocks(server, count):
    for n in range(count):
        block = shapely.box(*place(n * 4, 200), *place(n * 4 + 4, 300))
        server.blocks.append(feature(block, GEOID=f"37{n:013}", POP100=1, HU100=1))


def test_short_pages_and_a_box_that_is_too_large_still_give_each_block_once(valley, command, flood, tmp_path):
    def is_large(request):
        west, _, east, _ = map(float, request.values.get("geometry", "0,0,0,0").split(","))
        return east - west > 0.015

    many_blocks(valley, 250)
    valley.most_records = 30
    valley.fail(
        "blocks", as_json({"error": {"code": 400, "message": "Unable to perform query"}}), when=is_large
    )
    assert command("new", "--depth", flood(), "--out", tmp_path)[0] == 0
    ids = [
        each["properties"]["GEOID"]
        for each in json.loads((tmp_path / "blocks.geojson").read_text())["features"]
    ]
    assert sorted(ids) == sorted(block["properties"]["GEOID"] for block in valley.blocks[1:])


def test_a_broken_download_resumes_at_the_page_where_it_broke(valley, command, flood, tmp_path):
    many_blocks(valley, 250)
    valley.fail(
        "blocks", Reply(cut_at=-1), when=lambda request: ",250," in request.values.get("objectIds", "")
    )
    asked = ("new", "--depth", flood(), "--out", tmp_path)
    assert command(*asked)[0] == 1
    valley.mend()
    valley.requests.clear()
    assert "blocks.geojson (253 features)" in command(*asked)[1]
    assert [ids[:4] for request in valley.asked("blocks") if (ids := request.values.get("objectIds"))] == [
        "201,"
    ]


def test_an_empty_reply_that_was_a_failure_is_not_kept(valley, command, flood, tmp_path):
    valley.fail("nsi", as_json({"type": "FeatureCollection", "features": []}))
    asked = ("new", "--depth", flood(), "--out", tmp_path)
    assert command(*asked)[0] == 1
    valley.mend()
    assert f"structures.geojson ({HOMES} features)" in command(*asked)[1]


@pytest.mark.parametrize(
    ("patience", "said"),
    [
        ({"most_bytes": 1500}, "sent more than 0.0015 MB"),
        ({"silence_s": 0.5, "waits_s": ()}, "did not answer in time"),
    ],
)
def test_a_reply_has_bounds_of_size_and_time(valley, command, flood, tmp_path, monkeypatch, patience, said):
    monkeypatch.setattr(web, "PATIENCE", replace(web.PATIENCE, **patience))
    valley.fail("nsi", lambda right: time.sleep(5 * ("silence_s" in patience)) or right)
    code, printed = command("new", "--depth", flood(), "--out", tmp_path)
    assert code == 1 and said in printed
