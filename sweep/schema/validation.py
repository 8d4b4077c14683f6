"""A study's tables to checked settings, or to a message that names the key and the cure."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from pydantic import ValidationError

from ...common.errors import InputError, prefixed_errors, suggestion
from ...common.sections import Section
from ...studies.schema.parameters import Parameter, Path, all_keys, parameter, parameters
from ...studies.schema.settings import Settings
from .optimize import Interval, OptimizeKeys
from .words import respelt

Root = TypeVar("Root", bound=Section)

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


def _place(path: tuple[str | int, ...]) -> str:
    """Such as `[array] element.q` or `[coverage] beams_deg, item 2`."""
    if len(path) == 1:
        is_table = any(len(key) > 1 and key[0] == path[0] for key, _ in all_keys())
        return f"[{path[0]}]" if is_table else str(path[0])
    rest = "".join(f", item {p + 1}" if isinstance(p, int) else f".{p}" for p in path[1:])
    return f"[{path[0]}] {rest.lstrip('., ')}"


def _keys_in(table: tuple[str | int, ...]) -> list[Path]:
    def inside(known: Path) -> bool:
        pairs = zip(known, table, strict=False)
        return len(known) == len(table) + 1 and all(k in ("*", p) for k, p in pairs)

    return [key for key, _ in all_keys() if inside(key)]


def _unknown_key(path: tuple[str | int, ...]) -> str:
    beside, name = _keys_in(path[:-1]), str(path[-1])
    if homes := [k for k, _ in all_keys() if k[-1] == name and len(k) <= 2 and k not in beside]:
        home = f"under [{homes[0][0]}]" if len(homes[0]) > 1 else "at the top of the file"
        return f"is in the wrong place: it belongs {home}"
    # A sweep calls some keys by their table's name and their own.
    name = name.removeprefix(f"{path[-2]}_") if len(path) > 1 else name
    return f"is not a known key; {suggestion(name, (key[-1] for key in beside))}"


def _cure(kind: str, path: tuple[str | int, ...], given: Any) -> str:
    if kind == "model_type" and len(path) > 1 and (keys := _keys_in(path)):
        names = ", ".join(dict.fromkeys(key[-1] for key in keys))
        return f": write {{ key = value }}, with keys from {names}"
    can_vary = any(key.path == path for key in parameters().values())
    if kind in ("float_type", "int_type") and isinstance(given, list | tuple) and can_vary:
        return ": to try several, list them under [sweep]"
    return ""


def _explain(error: Mapping[str, Any]) -> str:
    path = tuple(part for part in error["loc"] if not str(part).startswith("<"))
    kind, context = error["type"], error.get("ctx", {})
    if kind == "extra_forbidden":
        return f"{_place(path)} {_unknown_key(path)}"
    if kind == "value_error":
        return f"{_place(path)}: {context['error']}" if path else str(context["error"])
    if kind == "too_short" and context["actual_length"] == 0:
        return f"{_place(path)} is empty: give at least one value"
    words = PLAIN_WORDS.get(kind) or error["msg"].replace("Input should", "must")
    got = "" if kind == "missing" else f", not {error['input']!r:.60}"
    return f"{_place(path)} {words}{got}{_cure(kind, path, error['input'])}"


def check_searched_keys(search: OptimizeKeys, key_named: Callable[[str], Parameter]) -> None:
    for name, span in search.search.items():
        with prefixed_errors("[optimize] search"):
            key = key_named(name)
            if not isinstance(span, Interval):
                key.labelled(span)
            elif key.numeric:
                key.check((span.low, span.high, span.step or 1))
            else:
                raise InputError(f"{name} takes no range: list its choices, in [ ]")
    for label, case in search.cases.items():
        for name, value in case.set.items():
            with prefixed_errors(f"[optimize] cases.{label}.set"):
                key_named(name).check((value,))


def parsed(root: type[Root], document: Mapping[str, Any]) -> Root:
    try:
        return root.model_validate(respelt(root, document))
    except ValidationError as failure:
        # A misspelt key comes first, since it explains the missing one.
        errors = sorted(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        # A list that holds a bad item is also reported as too short.
        errors = [e for e in errors if e["type"] != "too_short" or not e["input"]] or errors
        raise InputError("\n  ".join(map(_explain, errors[:MAX_REPORTED]))) from None


def validate(document: Mapping[str, Any]) -> Settings:
    settings = parsed(Settings, document)
    if settings.optimize:
        check_searched_keys(settings.optimize, parameter)
    return settings
