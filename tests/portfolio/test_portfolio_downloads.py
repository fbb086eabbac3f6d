import numpy as np
import pytest
from loopback import Reply, serving
from made_up_valley import ABROAD, CELL, HOMES, ID, IN_THE_US, PEOPLE_A_HOME, place, stock

from damhazard import cli
from support import column, run, write_grid, write_table

HEADER = "Dam Name,NID ID,Longitude,Latitude,Dam Height (Ft),NID Storage (Acre-Ft),depth"
PLAN, YES = 1, 2


@pytest.fixture
def server(tmp_path):
    with serving(tmp_path) as services:
        yield stock(services)


def with_own_flood(folder, number, at):
    west, north = place(300, 150, at)
    depths = np.pad(np.pad(np.full((4, 26), 2.0), 1, constant_values=0.1), 2)
    write_grid(folder / f"{number}.tif", depths, crs="EPSG:4326", transform=(west, CELL, 0, north, 0, -CELL))
    lon, lat = place(0, -300 * number, at)
    return f"Dam {number},,{lon},{lat},,,{number}.tif"


def command(folder, rows, *flags):
    dams = write_table(folder / "dams.csv", "\n".join([HEADER, *rows]))
    study = write_table(folder / "study.yaml", "version: 1")
    return cli.main(
        ["portfolio", dams, "--study", study, "--out", str(folder / "out"), "--no-sheets", *flags]
    )


def field(folder, name):
    return column(folder / "out" / "portfolio.gpkg", name, "dams")


def test_terrain_and_people_come_only_when_asked_for(tmp_path, server, capsys):
    rows = ["Mill,{},{},{},26,160,".format(ID, *IN_THE_US), "At sea,,-40,30,26,160,"]
    assert command(tmp_path, rows) == 1
    assert command(tmp_path, rows, "--plan") == 0
    said = capsys.readouterr().out
    assert "3DEP" in said
    assert "live services" in said
    assert not server.requests
    assert command(tmp_path, rows, "--download") == 0
    assert field(tmp_path, "hazard_class") == ["Significant", "Not assessed"]  # Homes flood, but not deeply.
    assert field(tmp_path, "par")[0] == HOMES * PEOPLE_A_HOME
    assert field(tmp_path, "stated_class")[0] == "At least Significant"  # The roads are unknown.
    assert not server.asked("osm")
    page = (tmp_path / "out" / "report.html").read_text()
    assert f"{server.address}/nsi" in page
    assert "downloads no roads" in page
    server.requests.clear()
    capsys.readouterr()
    assert command(tmp_path, rows[:1], "--download") == 0
    assert not server.requests
    assert "Downloading" not in capsys.readouterr().err
    assert field(tmp_path, "hazard_class") == ["Significant"]


def test_one_tile_of_people_serves_every_dam(tmp_path, server):
    rows = [with_own_flood(tmp_path, number, ABROAD) for number in range(3)]
    dams = write_table(tmp_path / "dams.csv", "\n".join([HEADER, *rows]))
    given = {
        "DAMS": dams,
        "STUDY": write_table(tmp_path / "study.yaml", "version: 1"),
        "OUTPUT": tmp_path / "p.gpkg",
    }
    assert "GHS-POP" in run("portfolio", **given, DOWNLOAD=PLAN)["PLAN"]
    assert not server.requests
    assert not given["OUTPUT"].exists()
    result = run("portfolio", **given, DOWNLOAD=YES)
    assert column(result["OUTPUT"], "par", "dams") == pytest.approx([2 * 6 * 28 / 9] * 3, rel=1e-3)
    assert ["Range" in request.headers for request in server.requests].count(
        False
    ) == 1  # The rest are looks.
    assert not list(tmp_path.rglob(".unfinished"))


def test_a_failing_service_ranks_no_dam_and_is_soon_left_alone(tmp_path, server):
    rows = [with_own_flood(tmp_path, number, IN_THE_US) for number in range(5)]
    server.fail("blocks", Reply(b"<html>Request Rejected</html>"))
    assert command(tmp_path, rows, "--download") == 1
    assert field(tmp_path, "hazard_class") == ["Not assessed"] * 5
    assert sum("in a row had failed" in reason for reason in field(tmp_path, "reason")) == 2
    server.mend()
    assert command(tmp_path, rows, "--download") == 0
    assert field(tmp_path, "par") == [HOMES * PEOPLE_A_HOME] * 5
