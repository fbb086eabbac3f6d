"""Safe outputs: each is written under a temporary name, and all move into place once all are whole."""

import gc
import os
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import count
from pathlib import Path

from .run import InputError
from .scratch import ScratchFolder

# Files that describe an earlier output, and would misdescribe its successor.
_STALE_ENDINGS = (".aux.xml", ".ovr")
_STALE_SHAPEFILE_PARTS = (".shx", ".dbf", ".qix", ".sbn", ".sbx", ".prj", ".cpg", ".qpj")


class Stage:
    """Hands out temporary paths beside the final ones."""

    def __init__(self, inputs: Iterable[Path]) -> None:
        self._inputs = [path for path in inputs if path.exists()]
        self._folders: dict[Path, Path] = {}  # by the final path
        self._scratch: dict[Path, ScratchFolder] = {}  # by the final folder
        self._numbers = count()

    def protect(self, inputs: Iterable[Path]) -> None:
        """Adds inputs that came to light during the run, such as grids named in a table."""
        self._inputs += [path for path in inputs if path.exists()]
        for final in self._folders:
            self._refuse_input(final)

    def _refuse_input(self, final: Path) -> None:
        if final.exists() and any(final.samefile(path) for path in self._inputs):
            raise InputError(f'The output "{final}" is also an input of this run. Choose another file.')

    def reserve(self, finals: Sequence[Path]) -> None:
        """Finds out before the work, not after it, whether the outputs can be written."""
        resolved = [final.resolve() for final in finals]
        for final in resolved:
            if resolved.count(final) > 1 and final.suffix.lower() != ".gpkg":
                raise InputError(f'Two outputs go to "{final}". Give each its own file.')
            self.path_for(final)

    def path_for(self, final: Path) -> Path:
        """Where to write `final`. Side files written beside that path move with it."""
        final = final.resolve()
        self._refuse_input(final)
        if final.is_dir():
            raise InputError(f'The output "{final}" is a folder. Give the name of a file.')
        if final not in self._folders:
            with writing(f'"{final}"'):
                final.parent.mkdir(parents=True, exist_ok=True)
                folder = self._new_folder(final.parent)
            for path in (final, *_side_files(final)):
                _refuse_if_in_use(path)
            self._folders[final] = folder
        return self._folders[final] / final.name

    def _new_folder(self, parent: Path) -> Path:
        if parent not in self._scratch:
            self._scratch[parent] = ScratchFolder(parent)
        folder = self._scratch[parent].path / str(next(self._numbers))
        folder.mkdir()
        return folder

    def commit(self) -> None:
        """Whatever may fail or take time comes first. If a move fails even so, the earlier ones are undone."""
        changes: dict[Path, Path | None] = {}  # each final file's successor, or None where it only goes
        for final, folder in self._folders.items():
            if (folder / final.name).exists():
                changes = dict.fromkeys(filter(Path.exists, _side_files(final))) | changes
                for path in sorted(folder.iterdir(), key=lambda path: path.name == final.name):
                    changes[final.with_name(path.name)] = path
        for final in changes:
            self._refuse_input(final)  # depth.shp would replace the .prj of depth.asc
        kept = {}
        for final, written in changes.items():
            _refuse_if_in_use(final)
            with writing(f'"{final}"'):
                kept[final] = self._new_folder(final.parent) / final.name
                if written:
                    _settle(written)
        with ExitStack() as undo:
            for final in sorted(changes, key=_is_database):
                with writing(f'"{final}"'):
                    _change(final, changes[final], kept[final], undo)
            undo.pop_all()

    def discard(self) -> None:
        for scratch in self._scratch.values():
            scratch.remove()


@contextmanager
def staged(inputs: Iterable[Path] = ()) -> Iterator[Stage]:
    """Moves what was written into place if the block ends well, and removes it if not."""
    stage = Stage(inputs)
    try:
        with writing("The results"):
            yield stage
            stage.commit()
    finally:
        stage.discard()


@contextmanager
def writing(subject: str) -> Iterator[None]:
    """Turns a failure to write into a message that names `subject` and the usual causes."""
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        cause = str(getattr(error, "strerror", None) or error).rstrip(".")
        raise InputError(
            f"{subject} could not be written: {cause}. Check that the disk has room, that the folder "
            "can be written to, and that no other program has the file open."
        ) from error


def _settle(path: Path) -> None:
    """Puts a file on the disk. Some writers say nothing when that fills, so it must take one byte more."""
    if path.is_file():
        with path.open("r+b", buffering=0) as file:
            size = file.seek(0, os.SEEK_END)
            file.write(b"\0")
            file.truncate(size)
            os.fsync(file.fileno())


def _side_files(final: Path) -> list[Path]:
    parts = _STALE_SHAPEFILE_PARTS if final.suffix.lower() == ".shp" else ()
    return [*(final.with_name(final.name + end) for end in _STALE_ENDINGS), *map(final.with_suffix, parts)]


def _is_database(final: Path) -> bool:
    return final.suffix.lower() == ".gpkg" and final.exists()


def _is_held_open(path: Path) -> bool:
    """Windows will not rename a file that a program has open, even to its own name. Elsewhere this does nothing."""
    for _ in range(2):
        try:
            path.rename(path)
        except PermissionError:
            gc.collect()  # An earlier run's grids stay open until they are collected.
        else:
            return False
    return True


def _refuse_if_in_use(final: Path) -> None:
    """A GeoPackage can be rewritten while others read it. No other file can, on Windows."""
    with writing(f'"{final}"'):
        if _is_database(final):
            with closing(sqlite3.connect(final, timeout=2)) as database:
                try:
                    database.execute("BEGIN IMMEDIATE")
                except sqlite3.DatabaseError as error:
                    if "not a database" not in str(error):  # Its writer names that fault.
                        raise
        elif final.is_file():
            if _is_held_open(final):
                raise InputError(
                    f'The output "{final}" is in use, so it cannot be replaced. Remove its layer from the map, '
                    "or close it in the program that has it open, or choose another name."
                )
            final.open("r+b").close()


def _change(final: Path, written: Path | None, kept: Path, undo: ExitStack) -> None:
    """Replaces or removes `final`, and tells `undo` how to bring it back from `kept`."""
    # A write-ahead log left beside a replaced database would corrupt it.
    if (
        written
        and _is_database(final)
        and (final.with_name(final.name + "-wal").exists() or _is_held_open(final))
    ):
        copy_database(final, kept)
        undo.callback(copy_database, kept, final)
        copy_database(written, final)
        return
    if final.exists():
        undo.callback(_put_back, kept, final)
        if not (written and _link(final, kept)):
            final.replace(kept)
    else:
        undo.callback(final.unlink, missing_ok=True)
    if written:
        written.replace(final)


def _link(final: Path, kept: Path) -> bool:
    """With a second name for the old file, there is no moment at which a killed run leaves none."""
    with suppress(OSError):
        os.link(final, kept)
    return kept.exists()


def _put_back(kept: Path, final: Path) -> None:
    if kept.exists() and not (final.exists() and kept.samefile(final)):
        kept.replace(final)


def copy_database(source: Path, target: Path) -> None:
    """Copies an SQLite file in one transaction, which is safe while others read either file."""

    def refuse_to_wait(status: int, remaining: int, total: int) -> None:
        if status in (5, 6):  # SQLITE_BUSY and SQLITE_LOCKED, on which the copy would retry for ever
            raise sqlite3.OperationalError(f'"{source.name}" is locked')

    with closing(sqlite3.connect(source, timeout=2)) as old, closing(sqlite3.connect(target)) as new:
        old.backup(new, progress=refuse_to_wait)
