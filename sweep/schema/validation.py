"""A study's tables to checked settings, or to a message that names the key and the cure."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from pydantic import ValidationError

from ...common.errors import InputError, suggestion
from ...common.sections import Section
from .keys import Parameter, fields_of
from .words import Path, respelt

Root = TypeVar("Root", bound=Section)
Location = tuple[str | int, ...]

MAX_REPORTED = 5
PLAIN_WORDS = {
    "missing": "is missing: add it",
    "finite_number": "must be a finite number",
    "float_type": "must be a number",
    "int_type": "must be a whole number",
    "tuple_type": "must be a list",
    "model_type": "must be a table",
    "dict_type": "must be a table",
    "string_type": "must be text in quotes",
}


def _place(path: Location, known: list[Path]) -> str:
    """A key as a message names it: `[array] element.q` or `[coverage] beams_deg, item 2`."""
    if len(path) == 1:
        is_table = any(len(key) > 1 and key[0] == path[0] for key in known)
        return f"[{path[0]}]" if is_table else str(path[0])
    rest = "".join(f", item {p + 1}" if isinstance(p, int) else f".{p}" for p in path[1:])
    return f"[{path[0]}] {rest.lstrip('., ')}"


def _keys_in(table: Location, known: list[Path]) -> list[Path]:
    below = (key for key in known if len(key) == len(table) + 1)
    return [key for key in below if all(k in ("*", p) for k, p in zip(key, table, strict=False))]


def _unknown_key(path: Location, known: list[Path]) -> str:
    beside, name = _keys_in(path[:-1], known), str(path[-1])
    if homes := [k for k in known if k[-1] == name and len(k) <= 2 and k not in beside]:
        home = f"under [{homes[0][0]}]" if len(homes[0]) > 1 else "at the top of the file"
        return f"is in the wrong place: it belongs {home}"
    # A sweep calls some keys by their table's name and their own.
    name = name.removeprefix(f"{path[-2]}_") if len(path) > 1 else name
    return f"is not a known key; {suggestion(name, (key[-1] for key in beside))}"


def _explain(error: Mapping[str, Any], known: list[Path], can_vary: list[Path]) -> str:
    path = tuple(part for part in error["loc"] if not str(part).startswith("<"))
    kind, context, given = error["type"], error.get("ctx", {}), error["input"]
    if kind == "value_error":
        return f"{_place(path, known)}: {context['error']}" if path else str(context["error"])
    if kind == "extra_forbidden":
        return f"{_place(path, known)} {_unknown_key(path, known)}"
    if kind == "too_short" and context["actual_length"] == 0:
        return f"{_place(path, known)} is empty: give at least one value"
    words = PLAIN_WORDS.get(kind) or error["msg"].replace("Input should", "must")
    text = f"{_place(path, known)} {words}" + ("" if kind == "missing" else f", not {given!r:.60}")
    if kind == "model_type" and len(path) > 1 and (keys := _keys_in(path, known)):
        names = ", ".join(dict.fromkeys(key[-1] for key in keys))
        return f"{text}: write {{ key = value }}, with keys from {names}"
    if kind in ("float_type", "int_type") and isinstance(given, list | tuple) and path in can_vary:
        return f"{text}: to try several, list them under [sweep]"
    return text


def parsed(root: type[Root], document: Mapping[str, Any], keys: Iterable[Parameter] = ()) -> Root:
    """The checked settings. A list that is given for one of `keys` is pointed to `[sweep]`."""
    try:
        return root.model_validate(respelt(root, document))
    except ValidationError as failure:
        # A misspelt key comes first, since it explains the missing one.
        errors = sorted(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        # A list that holds a bad item is also reported as too short.
        errors = [e for e in errors if e["type"] != "too_short" or not e["input"]] or errors
        known, can_vary = [path for path, *_ in fields_of(root)], [key.path for key in keys]
        lines = (_explain(error, known, can_vary) for error in errors[:MAX_REPORTED])
        raise InputError("\n  ".join(lines)) from None
