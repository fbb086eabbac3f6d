"""What a program can hold of the engine: each public name, with the arguments that it takes."""

import ast
import dataclasses
import enum
import importlib
import inspect
from pathlib import Path

import damhazard

ROOT = Path(damhazard.__file__).parent


def engine_names():
    """By module, then by name. A class's members follow its name and a dot."""
    names = {}
    for path in [ROOT / "cli.py", ROOT / "interface.py", *sorted((ROOT / "algorithms").rglob("[a-z]*.py"))]:
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        loaded, found = importlib.import_module(f"damhazard.{module}"), {}
        for name, members in _defined(ast.parse(path.read_text(encoding="utf-8")).body):
            found[name] = arguments(getattr(loaded, name))
            for member, _ in _defined(members):
                found[f"{name}.{member}"] = arguments(
                    inspect.getattr_static(getattr(loaded, name), member, None)
                )
        names[module] = found
    return names


def _defined(body):
    for node in body:
        targets = getattr(node, "targets", None) or [getattr(node, "target", node)]
        for target in (each for whole in targets for each in getattr(whole, "elts", [whole])):
            name = getattr(target, "id", None) or getattr(target, "name", "_")
            if not name.startswith("_"):
                yield name, node.body if isinstance(node, ast.ClassDef) else []


def arguments(value):
    """As "a b= * c d=": = marks a default, and those after * go by keyword alone."""
    value = getattr(value, "__func__", value)
    if isinstance(value, enum.EnumMeta):  # Its arguments are Python's own, and change with that.
        return ""
    is_own_class = inspect.isclass(value) and inspect.isfunction(value.__init__)
    if not (inspect.isfunction(inspect.unwrap(value)) if callable(value) else False) and not is_own_class:
        return ""
    words = []
    for each in inspect.signature(value).parameters.values():
        if each.kind in (each.KEYWORD_ONLY, each.VAR_POSITIONAL) and "*" not in words:
            words.append("*")
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            words.append(each.name + ("" if each.default is each.empty else "="))
    return " ".join(words)


def breaks(module, name, then):
    """Why a call that the release took would now fail, or ""."""
    try:
        owner = importlib.import_module(f"damhazard.{module}")
        first, _, member = name.partition(".")
        value = getattr(owner, first)
        if member and member not in _declared(value):
            value = inspect.getattr_static(value, member)
        elif member:
            return ""
    except (ImportError, AttributeError) as error:
        return "" if error.name == "pyogrio" else "is gone"  # QGIS's Python may lack that one.
    if not then or isinstance(value, enum.EnumMeta):
        return ""
    now = arguments(value)
    (placed_then, *_), (placed_now, *_) = (text.replace("=", "").split("*") for text in (then, now))
    had, has = (
        {word.rstrip("="): word.endswith("=") for word in text.split() if word != "*"} for text in (then, now)
    )
    is_kept = (
        placed_now.split()[: len(placed_then.split())] == placed_then.split() and had.keys() <= has.keys()
    )
    is_optional = all(has[word] for word in has if had.get(word, True))
    return "" if is_kept and is_optional else f"took ({then}) and takes ({now})"


def _declared(kind):
    fields = [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    return {
        *fields,
        *(name for base in inspect.getmro(kind) for name in vars(base).get("__annotations__", ())),
    }
