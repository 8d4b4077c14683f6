"""A key's enumerated words, such as "rhcp" or "slurm", may be written in any case."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel

ANY_KEY = "*"


def _words(annotation: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], str]]:
    """Every word that an annotation allows, with the path of its key."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        yield from ((path, word) for word in arguments if isinstance(word, str))
    elif origin is dict:
        yield from _words(arguments[1], (*path, ANY_KEY))
    elif origin is not None:
        for argument in arguments[:1] if origin is Annotated else arguments:
            yield from _words(argument, path)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for key, field in annotation.model_fields.items():
            yield from _words(field.annotation, (*path, key))


class _Spellings:
    """The words of one key by their lower case, and those of the keys below it."""

    def __init__(self) -> None:
        self.words: dict[str, str] = {}
        self.below: dict[str, _Spellings] = defaultdict(_Spellings)

    def applied(self, value: Any) -> Any:
        if isinstance(value, str):
            return self.words.get(value.strip().lower(), value)
        if isinstance(value, list | tuple):
            return [self.applied(item) for item in value]
        if not isinstance(value, Mapping):
            return value
        anywhere = self.below.get(ANY_KEY)
        return {
            key: inner.applied(item) if (inner := self.below.get(key, anywhere)) else item
            for key, item in value.items()
        }


@cache
def _spellings(model: type[BaseModel]) -> _Spellings:
    root = _Spellings()
    for path, word in _words(model, ()):
        at = root
        for key in path:
            at = at.below[key]
        at.words[word.lower()] = word
    return root


def respelt(model: type[BaseModel], value: Any, path: tuple[str, ...] = ()) -> Any:
    """The tables, or the value at `path` in them, with each word as `model` spells it."""
    at = _spellings(model)
    for key in path:
        at = at.below.get(key, _Spellings())
    return at.applied(value)
