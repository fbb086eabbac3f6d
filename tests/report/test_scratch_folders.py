import os
import subprocess
import sys

from damhazard.algorithms import scratch
from damhazard.algorithms.scratch import ScratchFolder


def test_a_folder_takes_the_usual_rights_and_goes_at_the_end(tmp_path):
    (tmp_path / "usual").mkdir()
    with ScratchFolder(tmp_path) as folder:
        (folder / "part").mkdir()
        (folder / "grid.tif").touch()
        assert folder.stat().st_mode == (tmp_path / "usual").stat().st_mode
    assert not folder.exists()


def test_the_next_run_removes_a_dead_process_s_folder_and_no_living_one(tmp_path):
    living = ScratchFolder(tmp_path)
    dying = f"""
import os, pathlib, runpy
kept = runpy.run_path({scratch.__file__!r})["ScratchFolder"](pathlib.Path({str(tmp_path)!r}))
os._exit(0)
"""
    subprocess.run([sys.executable, "-c", dying], check=True)
    assert len(list(tmp_path.iterdir())) == 2
    with ScratchFolder(tmp_path) as folder:
        assert set(tmp_path.iterdir()) == {living.path, folder}


def test_another_machine_s_folder_stays_for_a_week(tmp_path):
    (other := tmp_path / ".damhazard-0123abcd").mkdir()
    (other / ".claim").write_text("another machine")
    scratch.sweep(tmp_path)
    assert other.exists()
    os.utime(other, (0, 0))
    scratch.sweep(tmp_path)
    assert not other.exists()
