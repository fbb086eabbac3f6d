import json

import numpy as np
import pytest
from loopback import serving
from made_up_valley import CELL, IN_THE_US, place, stock

from damhazard import cli
from support import write_grid


@pytest.fixture
def server(tmp_path):
    with serving(tmp_path) as services:
        yield services


@pytest.fixture
def valley(server):
    return stock(server)


@pytest.fixture
def command(capsys):
    """Gives the exit code, and all that was printed."""

    def call(*arguments):
        code = cli.main(list(map(str, arguments)))
        printed = capsys.readouterr()
        return code, printed.err + printed.out

    return call


@pytest.fixture
def result(command):
    def call(study):
        code, printed = command("run", study, "--out", study.parent / "results", "--json")
        assert code == 0, printed
        return json.loads(printed)

    return call


@pytest.fixture
def flood(tmp_path):
    """Writes a flood of the user's own: 2 m of water along the made-up valley, with a dry rim."""

    def write(start_m=400, cells=35, at=IN_THE_US):
        west, north = place(start_m, 120, at)
        depth, transform = np.pad(np.full((4, cells), 2.0), 2), (west, CELL, 0, north, 0, -CELL)
        return write_grid(tmp_path / "depth.tif", depth, transform=transform, crs="EPSG:4326")

    return write
