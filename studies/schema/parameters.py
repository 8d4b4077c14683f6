"""The numeric keys of a study, by the flat names that sweeps, searches and results use."""

import difflib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from ...kernels.errors import InputError
from .base import PREFIXED, Section
from .settings import Invalidates, Settings, tables_invalidating

Path = tuple[str, ...]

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


@dataclass(frozen=True)
class Parameter:
    name: str
    path: Path
    whole: bool

    @property
    def unit(self) -> str:
        return UNITS.get(self.name.rpartition("_")[2], "1")

    def check(self, values: Iterable[float]) -> None:
        """Refuse a fraction for a key that counts."""
        if self.whole and (parts := [value for value in values if value % 1]):
            raise InputError(f"{self.name} takes whole numbers, not {parts[0]:g}")


def _alternatives(annotation: Any) -> Iterator[Any]:
    """The plain types that an annotation allows, with containers left closed."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        yield from _alternatives(arguments[0])
    elif origin is Literal:
        yield from map(type, arguments)
    elif origin in (None, tuple, dict, list):
        yield annotation
    else:
        for argument in arguments:
            yield from _alternatives(argument)


def _is_section(kind: Any) -> bool:
    return get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, Section)


def _fields(section: type[Section], at: Path) -> Iterator[tuple[Path, FieldInfo, list[Any]]]:
    for key, field in section.model_fields.items():
        kinds = list(_alternatives(field.annotation))
        yield (*at, key), field, kinds
        for kind in kinds:
            if _is_section(kind):
                yield from _fields(kind, (*at, key))
            for argument in get_args(kind):
                for item in filter(_is_section, _alternatives(argument)):
                    yield from _fields(item, (*at, key, "*"))


def all_keys() -> Iterator[tuple[Path, list[Any]]]:
    """Every key's path and its types. An item of a list or a free table has "*" in its path."""
    return ((path, kinds) for path, _, kinds in _fields(Settings, ()))


@cache
def parameters(root: type[Section] = Settings) -> dict[str, Parameter]:
    """Each numeric key by its own name, or by its table's and its own if it is marked `PREFIXED`.

    Two keys that would share a name are a fault of the schema, so no new key takes an old name.
    """
    found: dict[str, Parameter] = {}
    many = tables_invalidating(Invalidates.CHOICE_OF_DESIGNS, root=root)
    for path, field, kinds in _fields(root, ()):
        if path[0] in many or "*" in path or not {int, float} & set(kinds):
            continue
        name = "_".join(path[-2:]) if PREFIXED in field.metadata else path[-1]
        if name in found and found[name].path != path:
            raise TypeError(f"{path} and {found[name].path} are both {name}: mark one PREFIXED")
        found[name] = Parameter(name, path, whole=float not in kinds)
    return found


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name."""
    known = sorted(set(known))
    by_stem = [name for name in known if name.startswith(f"{wrong.lower()}_")]
    if close := by_stem or difflib.get_close_matches(wrong.lower(), known, n=1):
        return f"did you mean {' or '.join(close[:3][::-1])}?"
    return f"choose from {', '.join(known)}"


def parameter(name: str) -> Parameter:
    if name not in parameters():
        raise InputError(f"{name} is not a numeric key; {suggestion(name, parameters())}")
    return parameters()[name]


def _with_key(table: Mapping[str, Any], path: Path, value: Any) -> dict[str, Any]:
    key, changed = path[0], dict(table)
    if len(path) > 1:
        inner = table.get(key)
        changed[key] = _with_key(inner if isinstance(inner, Mapping) else {}, path[1:], value)
        return changed
    stem, _, unit = key.rpartition("_")
    if unit in ("wl", "m"):
        changed.pop(f"{stem}_{'m' if unit == 'wl' else 'wl'}", None)
    changed[key] = value
    return changed


def with_values(document: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of a study's tables with these parameters set."""
    changed = dict(document)
    for name, value in values.items():
        key = parameter(name)
        value = value.item() if hasattr(value, "item") else value
        if key.whole and isinstance(value, float) and value.is_integer():
            value = int(value)
        changed = _with_key(changed, key.path, value)
    return changed
