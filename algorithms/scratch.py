"""Temporary folders that take their parent's rights, and that a later run removes if their maker died."""

import os
import secrets
import shutil
import sys
import tempfile
import time
import weakref
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO

_PREFIX = ".damhazard-"
_CLAIM = ".claim"
_ABANDONED_S = 7 * 24 * 3600  # for a folder of which no lock can tell


class ScratchFolder:
    """Goes on `remove()`, at the end of a `with` block, or when nothing refers to it any more.

    Its maker holds a lock on a file in it, which the system lets go of however the process ends.
    With no `parent` it is in the system's temporary folder, and private.
    """

    def __init__(self, parent: Path | None = None) -> None:
        # From Python 3.12.4, the mode 0o700 of mkdtemp makes all that is written inside private on Windows.
        mode = 0o777 if parent else 0o700
        parent = parent or Path(tempfile.gettempdir())
        sweep(parent)
        self.path = parent / f"{_PREFIX}{secrets.token_hex(4)}"
        self.path.mkdir(mode)
        with ExitStack() as undo:  # The disk may be full.
            undo.callback(shutil.rmtree, self.path, ignore_errors=True)
            claim = undo.enter_context((self.path / _CLAIM).open("wb", buffering=0))
            if _lock(claim):
                claim.write(_machine())
            undo.pop_all()
        self._remove = weakref.finalize(self, _remove, self.path, claim, os.getpid())

    def remove(self) -> None:
        self._remove()

    def __enter__(self) -> Path:
        return self.path

    def __exit__(self, *error: object) -> None:
        self.remove()


def sweep(parent: Path) -> None:
    """Removes the folders that dead processes left in `parent`."""
    for left in parent.glob(_PREFIX + "?" * 8):
        with suppress(OSError):
            if not left.is_symlink() and _is_abandoned(left):
                shutil.rmtree(left)


def _is_abandoned(folder: Path) -> bool:
    """A lock may not reach across a network, so only this machine's folders go at once."""
    with suppress(FileNotFoundError), (folder / _CLAIM).open("r+b", buffering=0) as claim:
        if claim.read() == _machine():
            return _lock(claim)
    return time.time() - folder.stat().st_mtime > _ABANDONED_S


def _machine() -> bytes:
    return (os.environ.get("COMPUTERNAME", "?") if sys.platform == "win32" else os.uname().nodename).encode()


def _lock(file: IO[bytes]) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(0)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


def _remove(folder: Path, claim: IO[bytes], maker: int) -> None:
    """The claim goes last, so that a later run removes what is still held open now."""
    claim.close()
    if os.getpid() != maker:  # a forked worker
        return
    with suppress(OSError):
        for path in folder.iterdir():
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path, ignore_errors=True)
            elif path.name != _CLAIM:
                with suppress(OSError):
                    path.unlink()
        if [path.name for path in folder.iterdir()] == [_CLAIM]:
            shutil.rmtree(folder)
