"""The keys of a study: how to find them in its tables, and the values that one can take."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from ...common.errors import InputError
from ...common.sections import Section
from .choices import Label, is_number, label_text
from .words import Path, respelt

MAX_AXIS_CHOICES = 1_000


@dataclass(frozen=True)
class Parameter:
    """A key that a sweep or a search can vary. It lies at `path` in the tables of `root`."""

    name: str
    root: type[Section]
    path: Path
    whole: bool
    numeric: bool = True
    """Whether it takes numbers, and so ranges. It may take a word too, as `tilt_deg` does."""
    unit: str = ""

    def check(self, values: Iterable[Any]) -> None:
        """Refuse a number that is not finite, or a fraction for a key that counts."""
        for value in values:
            if isinstance(value, float) and not math.isfinite(value):
                raise InputError(f"{self.name} must be a finite number, not {value}")
            if self.whole and isinstance(value, float) and value % 1:
                raise InputError(f"{self.name} takes whole numbers, not {value:g}")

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
            labels = (label_text(respelt(self.root, value, self.path)) for value in values)
        labelled = dict(zip(labels, values, strict=True))
        if len(labelled) < len(values):
            raise InputError(f"{self.name} holds a value twice: list each once")
        return labelled

    def value_in(self, settings: Section) -> Any:
        """The key's value or its default; None if it has neither, or its table is absent."""
        value: Any = settings
        for key in self.path:
            value = value.get(key) if isinstance(value, Mapping) else getattr(value, key, None)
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


def fields_of(section: type[Section], at: Path = ()) -> Iterator[tuple[Path, FieldInfo, list[Any]]]:
    """Every key's path, field and types. An item of a list or a free table has "*" in its path."""
    for key, field in section.model_fields.items():
        kinds = list(_alternatives(field.annotation))
        yield (*at, key), field, kinds
        for kind in kinds:
            if _is_section(kind):
                yield from fields_of(kind, (*at, key))
            for argument in get_args(kind):
                for item in filter(_is_section, _alternatives(argument)):
                    yield from fields_of(item, (*at, key, "*"))
