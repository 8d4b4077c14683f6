"""Whether a changed study may resume in a folder that holds earlier results."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import PurePath
from typing import Any

from ...kernels.errors import InputError
from ..schema.parameters import parameter, with_values
from ..schema.settings import Invalidates, tables_invalidating
from ..schema.validation import validate
from ..study import Study
from .saving import renamed

NO_PART_OF_A_RESULT = {*tables_invalidating(Invalidates.NOTHING, Invalidates.CHOICE_OF_DESIGNS)}
MAX_NAMED = 5


def _flat(value: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _flat(item, (*path, key))
    elif value is not None:
        yield path, value


def _design_keys(
    tables: Mapping[str, Any], varied: Mapping[str, float]
) -> dict[tuple[str, ...], Any]:
    """Every key that reaches the results, with its default filled in."""
    fixed = {key: value for key, value in tables.items() if key not in NO_PART_OF_A_RESULT}
    return dict(_flat(validate(with_values(fixed, varied)).model_dump(exclude=NO_PART_OF_A_RESULT)))


def fixed_values(tables: Mapping[str, Any], names: Iterable[str]) -> dict[str, float]:
    """The value that `tables` give to each of these parameters, where that is a number."""
    keys = _design_keys(tables, {})
    values = {name: keys.get(parameter(name).path) for name in names}
    return {name: value for name, value in values.items() if isinstance(value, int | float)}


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _texts(item)


def _unnamed(files: Iterable[str], tables: Mapping[str, Any]) -> list[str]:
    named = set(_texts(tables))
    return [name for name in files if name not in named]


def _shown(value: Any) -> str:
    text = "not set" if value is None else repr(value)
    return text if len(text) <= 60 else f"{text[:59]}…"


def differences(
    tables: Mapping[str, Any], hashes: dict[str, str], study: Study, varied: Mapping[str, float]
) -> list[str]:
    """Each change since `tables` that would alter a design whose `varied` keys have these values.

    Files count by their `hashes`, so one may be moved or renamed.
    """
    present = {name: source.sha256 for name, source in study.files.loaded.items()}
    before, after = _design_keys(tables, varied), _design_keys(study.document, varied)
    found = []
    for path in {**before, **after}:
        old, new = before.get(path), after.get(path)
        if renamed(old, hashes) == renamed(new, present):
            continue
        place = f"[{path[0]}] {'.'.join(path[1:])}" if path[1:] else path[0]
        if old == new:
            edited = [name for name in _texts(new) if hashes.get(name) != present.get(name)]
            found.append(f"{place}: the contents of {', '.join(edited)} have changed")
        else:
            found.append(f"{place} was {_shown(old)}, and is now {_shown(new)}")
    # A file may list others, which no key names.
    listed_before, listed = _unnamed(hashes, tables), _unnamed(present, study.document)
    if len(listed) != len(listed_before):
        suffixes = [{PurePath(name).suffix for name in own} for own in (listed, listed_before)]
        found += [f"a {suffix} file was added or removed" for suffix in suffixes[0] ^ suffixes[1]]
    for old, new in zip(listed_before, listed, strict=False):
        if hashes[old] != present[new]:
            found.append(f"the contents of {new} have changed")
    return found


def refusal(folder: object, changes: list[str], holder: str) -> InputError:
    listed = "".join(f"\n  {change}" for change in changes[:MAX_NAMED])
    return InputError(
        f"{folder} holds results of a different study, as its {holder} says:{listed}\n"
        "Undo the change to resume, or give another --out folder"
    )
