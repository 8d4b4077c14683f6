"""The keys of a study, by the flat names that sweeps, searches and results use."""

import inspect
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any, TypeVar

from ...common.errors import InputError, suggestion
from ...common.sections import PREFIXED, Section
from ...sweep.schema.keys import Parameter, fields_of
from ...sweep.schema.validation import parsed
from ...sweep.schema.words import Path
from .settings import Invalidates, Settings, tables_invalidating

Function = TypeVar("Function", bound=Callable[..., Any])

UNITS = {
    "wl": "wavelength",
    "m": "m",
    "mm": "mm",
    "km": "km",
    "deg": "degree",
    "ghz": "GHz",
    "mhz": "MHz",
    "db": "dB",
    "dbi": "dBi",
    "dbw": "dBW",
    "w": "W",
    "k": "K",
}


def all_keys() -> Iterator[tuple[Path, list[Any]]]:
    """Every key's path and its types. An item of a list or a free table has "*" in its path."""
    return ((path, kinds) for path, _, kinds in fields_of(Settings))


@cache
def parameters(root: type[Section] = Settings) -> dict[str, Parameter]:
    """Each key by its own name, or by its table's and its own if it is marked `PREFIXED`.

    A key that takes no number is also prefixed in an inner table, as `element_file` is, and in an
    optional table if another key has its name. Any other clash is a fault of the schema, so no new
    key takes an old name.
    """
    found: dict[str, Parameter] = {}
    many = tables_invalidating(Invalidates.CHOICE_OF_DESIGNS, root=root)
    idle = tables_invalidating(Invalidates.NOTHING, root=root)
    fields = [
        (path, field, kinds, numeric)
        for path, field, kinds in fields_of(root)
        if path[0] not in many and "*" not in path
        if (numeric := bool({int, float} & set(kinds))) or path[0] not in idle
    ]
    uses = Counter(path[-1] for path in {path for path, *_ in fields})
    for path, field, kinds, numeric in fields:
        gives_way = uses[path[-1]] > 1 and not root.model_fields[path[0]].is_required()
        prefixed = PREFIXED in field.metadata or (not numeric and (len(path) > 2 or gives_way))
        name = "_".join(path[-2:]) if prefixed else path[-1]
        if name in found and found[name].path != path:
            raise TypeError(f"{path} and {found[name].path} are both {name}: mark one PREFIXED")
        unit = UNITS.get(name.rpartition("_")[2], "1")
        found[name] = Parameter(name, root, path, numeric and float not in kinds, numeric, unit)
    return found


def parameter(name: str) -> Parameter:
    if name not in parameters():
        inner = [flat for flat, key in parameters().items() if key.path[-1] == name]
        cure = f"did you mean {' or '.join(inner)}?" if inner else suggestion(name, parameters())
        raise InputError(f"{name} is not a key that can vary; {cure}")
    return parameters()[name]


def validate(document: Mapping[str, Any]) -> Settings:
    return parsed(Settings, document, parameters().values())


def _with_key(table: Mapping[str, Any], path: Path, value: Any) -> dict[str, Any]:
    key, changed = path[0], dict(table)
    if len(path) > 1:
        inner = table.get(key)
        changed[key] = _with_key(inner if isinstance(inner, Mapping) else {}, path[1:], value)
        return changed
    stem, _, unit = key.rpartition("_")
    if unit in ("wl", "m"):
        changed.pop(f"{stem}_{'m' if unit == 'wl' else 'wl'}", None)
    # `feature` and `level_db` may stand inside `outline` or beside it, but not in both places.
    if key == "outline" and isinstance(value, Mapping):
        changed = {name: item for name, item in changed.items() if name not in value}
    elif isinstance(outline := changed.get("outline"), Mapping):
        changed["outline"] = {name: item for name, item in outline.items() if name != key}
    changed[key] = value
    return changed


def with_values(document: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of a study's tables with these parameters set."""
    changed = dict(document)
    # A table is set before the keys inside it.
    for key in sorted(map(parameter, values), key=lambda key: len(key.path)):
        value = values[key.name]
        value = value.item() if hasattr(value, "item") else value
        if key.whole and isinstance(value, float) and value.is_integer():
            value = int(value)
        changed = _with_key(changed, key.path, value)
    return changed


def takes_keys(function: Function) -> Function:
    """Show each key in the signature of a function that takes them, so that Jupyter completes it.

    Editors, which run no code, read `keywords.pyi`.
    """
    signature, as_keyword = inspect.signature(function), inspect.Parameter.KEYWORD_ONLY
    *named, rest = signature.parameters.values()
    keys = (inspect.Parameter(name, as_keyword, default=...) for name in parameters())
    vars(function)["__signature__"] = signature.replace(parameters=[*named, *keys, rest])
    return function
