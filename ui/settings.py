"""The dock's settings in the QGIS project, and beside them what it showed of its result."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from qgis.core import QgsProject

from ..algorithms.run import InputError
from .digest import Digest
from .words import tr

FORMAT_VERSION = 1
_SCOPE, _KEY, _RESULT = "DamHazard", "settings", "result"
_EXPORTS = (".pdf", ".html", ".xlsx")  # A project must not make the panel open any other kind of file.


def save_settings(project: QgsProject, state: dict[str, Any]) -> None:
    project.writeEntry(_SCOPE, _KEY, json.dumps({"version": FORMAT_VERSION, **state}))


def load_settings(project: QgsProject) -> dict[str, Any]:
    """Empty where the project has none."""
    text, found = project.readEntry(_SCOPE, _KEY)
    if not found:
        return {}
    try:
        state = json.loads(text)
        version = state.pop("version")
    except (ValueError, KeyError, AttributeError, TypeError) as error:
        raise InputError(
            tr("This project's DamHazard settings are damaged. Set the study up again.")
        ) from error
    if version != FORMAT_VERSION:
        raise InputError(
            tr("This project's settings are from a later DamHazard. Update the plugin to open them.")
        )
    return state


def save_result(
    project: QgsProject, digest: Digest | None, exported: list[Path], about: dict[str, Any]
) -> None:
    shown = None
    if digest:
        stamps = [[project.writePath(path), *stamp] for path, *stamp in digest.stamps]
        shown = asdict(digest) | {"stamps": stamps}
    files = [project.writePath(path.as_posix()) for path in exported]
    stored = {"version": FORMAT_VERSION, "shown": shown, "exported": files, **about}
    project.writeEntry(_SCOPE, _RESULT, json.dumps(stored))


def load_result(project: QgsProject) -> tuple[Digest | None, list[Path], dict[str, Any]]:
    """One that cannot be read is no result, since a run makes it again."""
    try:
        stored = json.loads(project.readEntry(_SCOPE, _RESULT)[0])
        if stored["version"] != FORMAT_VERSION or not (shown := stored["shown"]):
            return None, [], stored
        stamps = [[project.readPath(path), *stamp] for path, *stamp in shown["stamps"]]
        files = [Path(project.readPath(path)) for path in stored["exported"]]
        exported = [path for path in files if path.suffix in _EXPORTS and path.is_file()]
        return Digest(**shown | {"stamps": stamps}), exported, stored
    except (ValueError, KeyError, TypeError):
        return None, [], {}
