"""A key's enumerated words, such as "rhcp" or "slurm", may be written in any case."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel

Path = tuple[str, ...]
ANY_KEY = "*"


def _words(annotation: Any, path: Path) -> Iterator[tuple[Path, str]]:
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


@cache
def _spellings(model: type[BaseModel]) -> dict[Path, dict[str, str]]:
    """Each key's words by their lower case. A table that holds such a key is listed with none."""
    found: dict[Path, dict[str, str]] = {}
    for path, word in _words(model, ()):
        found = {path[:depth]: {} for depth in range(len(path) + 1)} | found
        found[path][word.lower()] = word
    return found


def respelt(model: type[BaseModel], value: Any, path: Path = ()) -> Any:
    """The tables, or the value at `path` in them, with each word as `model` spells it."""
    known = _spellings(model)
    if isinstance(value, str):
        return known.get(path, {}).get(value.strip().lower(), value)
    if isinstance(value, list | tuple):
        return [respelt(model, item, path) for item in value]
    if not isinstance(value, Mapping):
        return value
    below = {key: (*path, key if (*path, key) in known else ANY_KEY) for key in value}
    return {k: respelt(model, v, below[k]) if below[k] in known else v for k, v in value.items()}
