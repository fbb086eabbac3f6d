"""Keeps each dam's finding as soon as it is made, so that a stopped run resumes."""

import json
import sqlite3
import zlib
from dataclasses import asdict, replace
from pathlib import Path

from ..run import InputError
from .one_dam import Finding

FORMAT_VERSION = 2


class Progress:
    """An SQLite file. It holds nothing that cannot be worked out again, so an earlier format's is just emptied."""

    def __init__(self, path: Path) -> None:
        self._database = sqlite3.connect(path, isolation_level=None)
        try:
            (version,) = self._database.execute("PRAGMA user_version").fetchone()
            tables = self._database.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
            if tables and (tables != [("findings",)] or not 1 <= version <= FORMAT_VERSION):
                raise sqlite3.DatabaseError("it is of another kind or version")
            if not tables or version < FORMAT_VERSION:
                self._database.executescript(
                    f"BEGIN; PRAGMA user_version = {FORMAT_VERSION}; DROP TABLE IF EXISTS findings; "
                    "CREATE TABLE findings (key TEXT PRIMARY KEY, finding TEXT, sheet BLOB); COMMIT"
                )
        except sqlite3.DatabaseError as error:
            self.close()
            raise InputError(
                f'"{path}" cannot keep the progress: {error}. Move it away, or choose another folder.'
            ) from error

    def get(self, key: str) -> Finding | None:
        """Without its sheet, since a state's would not fit in memory."""
        row = self._database.execute("SELECT finding FROM findings WHERE key = ?", [key]).fetchone()
        return Finding(**json.loads(row[0])) if row else None

    def sheet(self, key: str) -> str:
        row = self._database.execute("SELECT sheet FROM findings WHERE key = ?", [key]).fetchone()
        return zlib.decompress(row[0]).decode() if row and row[0] else ""

    def put(self, key: str, finding: Finding) -> None:
        sheet = zlib.compress(finding.sheet.encode(), 1) if finding.sheet else None
        self._database.execute(
            "INSERT OR REPLACE INTO findings VALUES (?, ?, ?)", [key, _text(finding), sheet]
        )

    def renew(self, key: str, finding: Finding) -> None:
        """Keeps the sheet."""
        self._database.execute("UPDATE findings SET finding = ? WHERE key = ?", [_text(finding), key])

    def close(self) -> None:
        self._database.close()


def _text(finding: Finding) -> str:
    return json.dumps(asdict(replace(finding, sheet="")))
