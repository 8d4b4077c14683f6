"""Whether a changed study may resume in a folder that holds earlier results."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import PurePath
from typing import Any

from ...common.errors import InputError
from ...studies.own_figures.definition import redefined
from ...studies.schema.parameters import parameter, with_values
from ...studies.schema.settings import Invalidates, tables_invalidating
from ...studies.study import Study
from ..function.study import FunctionStudy
from ..schema.choices import Label, is_number, label_text
from ..schema.validation import validate
from ..schema.varied import Varied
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
    tables: Mapping[str, Any], varied: Mapping[str, Any]
) -> dict[tuple[str, ...], Any]:
    """Every key that reaches the results, with its default filled in."""
    fixed = {key: value for key, value in tables.items() if key not in NO_PART_OF_A_RESULT}
    return dict(_flat(validate(with_values(fixed, varied)).model_dump(exclude=NO_PART_OF_A_RESULT)))


def _hashes(study: Study) -> dict[str, str]:
    return {name: source.sha256 for name, source in study.files.loaded.items()}


def _implied(keys: Mapping[tuple[str, ...], Any]) -> dict[tuple[str, ...], Any]:
    """The keys with the defaults that depend on other keys."""
    implied: dict[tuple[str, ...], Any] = {}
    if ("array", "element", "file") not in keys:
        implied["array", "polarization"] = "x"
    if ("array", "positions_wl") not in keys and ("array", "positions_m") not in keys:
        implied["array", "lattice"] = "hexagonal"
    return implied | dict(keys)


def _fixed_value(
    tables: Mapping[str, Any], hashes: dict[str, str], study: Study, name: str
) -> Label | None:
    keys = _implied(_design_keys(tables, {}))
    if name not in study.varied.choices:
        return value if is_number(value := keys.get(parameter(name).path)) else None
    for label in study.axes[name]:
        with suppress(InputError):
            chosen = _implied(_design_keys(tables, study.varied.unlabelled({name: label})))
            if renamed(chosen, hashes | _hashes(study)) == renamed(keys, hashes):
                return label
    return None


def fixed_values(
    tables: Mapping[str, Any], hashes: dict[str, str], study: Study
) -> dict[str, Label]:
    """For each axis that `study` adds to the sweep of `tables`, the value that all its points had.

    There may be none, as for `q` if each choice of `element` had its own.
    """
    before, found = Varied(validate(tables).model_copy(update={"optimize": None})), {}
    for name in study.axes.keys() - before.extremes.keys():
        values = set()
        for choice in before.each_choice:
            point = before.unlabelled(next(before.combinations(choice)))
            with suppress(InputError):
                values.add(_fixed_value(with_values(tables, point), hashes, study, name))
        if len(values) == 1 and (value := values.pop()) is not None:
            found[name] = value
    return found


def new_labels(
    tables: Mapping[str, Any],
    hashes: dict[str, str],
    study: Study,
    held: Mapping[str, Iterable[Label]],
) -> dict[str, dict[Label, Label]]:
    """The label in `study` of each value that a sweep of `tables` held under another.

    That is so for a file that has moved, and for numbers to which a word has been added.
    """
    before, present, found = Varied(validate(tables)), _hashes(study), {}

    def meaning(varied: Varied, name: str, label: Label, files: dict[str, str]) -> str:
        return label_text(renamed(varied.unlabelled({name: label})[name], files))

    for name in held.keys() & study.varied.choices.keys() & study.axes.keys():
        added = [label for label in study.axes[name] if label not in held[name]]
        now = {meaning(study.varied, name, label, present): label for label in added}
        lost = [label for label in held[name] if label not in study.axes[name]]
        found[name] = {old: now.pop(meaning(before, name, old, hashes), old) for old in lost}
    return found


def texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from texts(item)


def _unnamed(hashes: dict[str, str], tables: Mapping[str, Any]) -> dict[str, str]:
    named = set(texts(tables))
    return {name: digest for name, digest in hashes.items() if name not in named}


def _shown(value: Any) -> str:
    text = "not set" if value is None else repr(value)
    return text if len(text) <= 60 else f"{text[:59]}…"


def _listed_changes(tables: Mapping[str, Any], hashes: dict[str, str], study: Study) -> list[str]:
    """Changes in the files that no key names: those that a file lists, or that lie beside it."""
    present, found = _hashes(study), []
    for old, digest in _unnamed(hashes, tables).items():
        if old in present and present[old] != digest:
            found.append(f"the contents of {old} have changed")
        elif digest not in present.values():
            found.append(f"the contents of {old} have changed, or the file was removed")
    # A new choice brings files of its own. One that is added beside a known file is a change.
    known = set(hashes.values())
    for source in study.files.loaded.values():
        if hashes.get(source.name) == source.sha256:
            added = [
                one for one in source.siblings if one.name not in hashes and one.sha256 not in known
            ]
            found += [f"a {PurePath(one.name).suffix} file was added" for one in added]
    return found


def other_kind(tables: Mapping[str, Any], study: Study) -> list[str]:
    if ("function" not in tables) == study.has_antenna:
        return []
    return [f"it was a study of {'a Python function' if 'function' in tables else 'an antenna'}"]


def redefinitions(
    tables: Mapping[str, Any], hashes: dict[str, str], study: Study, varied: Iterable[str]
) -> list[str]:
    """Each own figure, and each choice of the `varied` keys, whose meaning has changed."""
    if not study.has_antenna or other_kind(tables, study):
        return differences(tables, hashes, study, dict.fromkeys(varied))
    before, present = validate(tables), _hashes(study)
    found, choices = redefined(before, study.settings), Varied(before).choices
    for name in varied:
        for file in dict.fromkeys(texts(choices.get(name))):
            if file in hashes and present.get(file, hashes[file]) != hashes[file]:
                found.append(f"{name}: the contents of {file} have changed")
    return found


def differences(
    tables: Mapping[str, Any], hashes: dict[str, str], study: Study, varied: Mapping[str, Any]
) -> list[str]:
    """Each change since `tables` that would alter a design whose `varied` keys have these values.

    Files count by their `hashes`, so one may be moved or renamed.
    """
    if mismatch := other_kind(tables, study):
        return mismatch
    if isinstance(study, FunctionStudy):
        return study.changes_since(tables, varied)
    present, varied = _hashes(study), study.varied.unlabelled(varied)
    before, after = _design_keys(tables, varied), _design_keys(study.document, varied)
    found = redefinitions(tables, hashes, study, varied)
    set_alike = [parameter(name).path for name in varied]
    for path in {**before, **after}:
        old, new = before.get(path), after.get(path)
        if renamed(old, hashes) == renamed(new, present):
            continue
        if any(path[: len(key)] == key for key in set_alike):
            continue
        place = f"[{path[0]}] {'.'.join(path[1:])}" if path[1:] else path[0]
        if old == new:
            edited = [name for name in texts(new) if hashes.get(name) != present.get(name)]
            found.append(f"{place}: the contents of {', '.join(edited)} have changed")
        else:
            found.append(f"{place} was {_shown(old)}, and is now {_shown(new)}")
    return found + _listed_changes(tables, hashes, study)


def refusal(folder: object, changes: list[str], holder: str) -> InputError:
    listed = "".join(f"\n  {change}" for change in changes[:MAX_NAMED])
    return InputError(
        f"{folder} holds results of a different study, as its {holder} says:{listed}\n"
        "Undo the change to resume, or give another --out folder"
    )
