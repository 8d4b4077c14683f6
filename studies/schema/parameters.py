"""The keys of a study, by the flat names that sweeps, searches and results use."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from ...common.errors import InputError, suggestion
from ...common.sections import PREFIXED, Section
from ...sweep.schema.choices import Label, is_number, label_text
from ...sweep.schema.words import respelt
from .bounds import MAX_AXIS_CHOICES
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
    numeric: bool = True
    """Whether it takes numbers, and so ranges. It may take a word too, as `tilt_deg` does."""

    @property
    def unit(self) -> str:
        return UNITS.get(self.name.rpartition("_")[2], "1")

    def check(self, values: Iterable[Any]) -> None:
        """Refuse a number that is not finite, or a fraction for a key that counts."""
        for value in values:
            if isinstance(value, float) and not math.isfinite(value):
                raise InputError(f"{self.name} must be a finite number, not {value}")
            if self.whole and isinstance(value, float) and value % 1:
                raise InputError(f"{self.name} takes whole numbers, not {value:g}")

    def _respelt(self, value: Any) -> Any:
        found: Any = respelt(Settings, _with_key({}, self.path, value))
        for key in self.path:
            found = found[key]
        return found

    def labelled(self, values: Sequence[Any]) -> dict[Label, Any]:
        """Each of a list of values by its label, which `Study.with_values` takes in its place.

        Numbers alone, or booleans alone, are their own labels. In any other list all are text.
        """
        self.check(values)
        labels: Iterable[Label]
        if self.numeric and all(map(is_number, values)):
            labels = values = [int(value) if self.whole else float(value) for value in values]
        elif len(values) > MAX_AXIS_CHOICES:
            raise InputError(f"{self.name} has more than the limit of {MAX_AXIS_CHOICES:,} choices")
        elif all(isinstance(value, bool) for value in values):
            labels = values
        else:
            labels = map(label_text, map(self._respelt, values))
        labelled = dict(zip(labels, values, strict=True))
        if len(labelled) < len(values):
            raise InputError(f"{self.name} holds a value twice: list each once")
        return labelled

    def value_in(self, settings: Settings) -> Any:
        """The key's value or its default; None if it has neither, or its table is absent."""
        value: Any = settings
        for key in self.path:
            value = getattr(value, key, None)
        return value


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
        for path, field, kinds in _fields(root, ())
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
        found[name] = Parameter(name, path, numeric and float not in kinds, numeric)
    return found


def parameter(name: str) -> Parameter:
    if name not in parameters():
        inner = [flat for flat, key in parameters().items() if key.path[-1] == name]
        cure = f"did you mean {' or '.join(inner)}?" if inner else suggestion(name, parameters())
        raise InputError(f"{name} is not a key that can vary; {cure}")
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
