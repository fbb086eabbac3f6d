"""What each input file was when a run read it, so that a report vouches for those bytes and no others."""

import hashlib
import threading
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..inputs.origins import ENDING, origin_of
from ..run import Run

SOURCE_KEYS = ("address", "date", "edition", "credit")
Stamp = tuple[int, ...]


@dataclass(frozen=True)
class FileRead:
    stamp: Stamp
    sha256: str = ""  # blank where the file could not be read, or changed during the run
    source: dict[str, str] = field(default_factory=dict)  # by SOURCE_KEYS


FilesRead = dict[Path, FileRead]


def _log_of(path: Path) -> Path:
    """Edits that are saved to an open GeoPackage stay in this file until it is closed."""
    return path.with_name(f"{path.name}-wal")


def _stamp(path: Path) -> Stamp:
    try:
        found = path.stat()
    except OSError:
        return ()
    return (found.st_size, found.st_mtime_ns) if found.st_size else ()


def changed_files(read: Mapping[Path, FileRead]) -> list[Path]:
    """By their sizes and times alone, which is quick."""
    changed = [path for path, then in read.items() if _stamp(path) != then.stamp]
    return changed + [path for path in read if _log_of(path) not in read and _stamp(_log_of(path))]


def sha256_of(path: Path, stop: threading.Event | None = None) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while chunk := file.read(1 << 22):
            if stop and stop.is_set():
                return ""
            digest.update(chunk)
    return digest.hexdigest()


def source_of(path: Path) -> dict[str, str]:
    """A file beside it that cannot be read is a finding of the run's."""
    origin = origin_of([path])
    return {key: text for key in SOURCE_KEYS if (text := getattr(origin, key))}


@contextmanager
def recording(paths: Iterable[Path], run: Run, earlier: FilesRead | None = None) -> Iterator[FilesRead]:
    """Takes the checksums on a thread while the block reads the files. They are there once it has ended."""
    files = [path for path in paths if path.is_file() and not path.name.endswith((".aux.xml", ENDING))]
    files += [log for log in map(_log_of, files) if _stamp(log)]
    read = {path: FileRead(_stamp(path), "", source_of(path)) for path in files}
    stop = threading.Event()

    def sum_of(path: Path) -> str:
        known = (earlier or {}).get(path)
        try:
            return known.sha256 if known and known.stamp == read[path].stamp else sha256_of(path, stop)
        except OSError:
            return ""

    with ThreadPoolExecutor(1) as pool:
        sums = pool.submit(lambda: [*map(sum_of, read)])
        try:
            yield read
            while wait([sums], 0.1).not_done:
                run.check()
        finally:
            stop.set()
    for (path, then), digest in zip(read.items(), sums.result(), strict=True):
        read[path] = replace(then, sha256=digest if _stamp(path) == then.stamp else "")


def read_now(paths: Iterable[Path]) -> FilesRead:
    with recording(paths, Run()) as read:
        return read
