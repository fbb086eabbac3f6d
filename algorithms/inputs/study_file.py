"""The study file's YAML, with its version."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from .. import limits
from ..run import InputError
from .tables import decode

VERSION = 1
_MOST_BYTES = 5_000_000
_MOST_VALUES = 500_000  # Aliases can make a short file unfold without end.
_NAMES_IN_ROWS = ("mode", "node", "branch", "given", "inputs", "component", "repair", "item", "zone")
_REST_OF_NAME = re.compile(r" #(?:\w| \d{1,3}[A-Za-z]?\b)(?:(?!\s#\s)[^\r\n])*")
_REST_OF_PATH = re.compile(
    r" # ?\d(?:(?!\s#\s)[^\r\n]){0,300}\.[A-Za-z]\w+(?:\|\S+)?(?=\s*$|\s+#)", re.MULTILINE
)


def read_study_file(path: Path) -> dict[str, Any]:
    """Every value comes back as text, so that a dam called "No" or "1e5" stays that."""
    try:
        limits.refuse_beyond(
            _MOST_BYTES, path.stat().st_size, f'"{path.name}"', "bytes", "Is it a study file?"
        )
        return parse_study(decode(path.read_bytes()), f'"{path.name}"')
    except OSError as error:
        raise InputError(f'The study "{path}" cannot be read: {error.strerror}. Check the path.') from error


def parse_study(text: str, name: str) -> dict[str, Any]:
    left = _MOST_VALUES

    def unfold(node: yaml.Node) -> Any:
        nonlocal left
        if (left := left - 1) < 0:
            raise RecursionError
        if isinstance(node, yaml.SequenceNode):
            return [unfold(item) for item in node.value]
        if not isinstance(node, yaml.MappingNode):
            node.value.encode()  # An escape can stand for half a character.
            return None if node.value in ("~", "null") and not getattr(node, "style", None) else node.value
        found: dict[str, Any] = {}
        for key, value in node.value:
            where = f"{name}, line {key.start_mark.line + 1}"
            if not isinstance(key, yaml.ScalarNode):
                raise InputError(f"{where}: a key must be a word, not a list or a set of keys.")
            if (word := (unfold(key) or key.value).strip().lower()) in found:
                raise InputError(f'{where}: "{word}" is given twice. Keep one.')
            found[word] = _with_number_sign(word, value, text) or unfold(value)
        merged = found.pop("<<", [])
        for other in merged if isinstance(merged, list) else [merged]:
            if not isinstance(other, dict):
                raise InputError(f'{name}, line {node.start_mark.line + 1}: "<<" takes a set of keys.')
            found |= {key: value for key, value in other.items() if key not in found}
        return found

    try:
        root = yaml.compose(text, yaml.BaseLoader)
        plain = root and unfold(root)
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        line = f", line {mark.line + 1}" if (mark := getattr(error, "problem_mark", None)) else ""
        raise InputError(
            f"{name}{line} is not valid YAML: {getattr(error, 'problem', error)}. Indent with spaces, and put "
            "single quotes round a value that holds a colon or a backslash."
        ) from error
    except RecursionError as error:
        raise InputError(
            f"{name} unfolds to more than {_MOST_VALUES:,} values. Is it a study file?"
        ) from error
    if not isinstance(plain, dict) or "version" not in plain:
        raise InputError(f'{name} is no study file: it has no line "version: {VERSION}".')
    if (version := plain.pop("version")) not in (str(VERSION), f"{VERSION}.0"):
        raise InputError(
            f"{name} is of version {version}, and this DamHazard reads version {VERSION}. Update it."
        )
    return plain


def _with_number_sign(key: str, node: yaml.Node, text: str) -> str:
    """The whole of a value such as `Cedar Creek Dam #2`, of which YAML takes the end for a comment. Else ""."""
    if not isinstance(node, yaml.ScalarNode) or node.style:
        return ""
    is_name = key.endswith(("name", "scenario")) or key in _NAMES_IN_ROWS
    if not is_name and not re.fullmatch(r"[^\W\d][^.]*|\.\./[^.]*", node.value):
        return ""  # A number or a file's name is whole already.
    rest = (_REST_OF_NAME if is_name else _REST_OF_PATH).match(text, node.end_mark.index)
    return (node.value + rest[0]).strip() if rest else ""


def study_yaml(plain: Mapping[str, Any]) -> str:
    return yaml.safe_dump({"version": VERSION, **plain}, sort_keys=False, allow_unicode=True, width=110)
