"""Which changes to an antenna's study would alter the results of an earlier run."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import PurePath
from typing import Any

from ...common.errors import InputError
from ...sweep.experiment import NO_FILES, Experiment, Hashes
from ...sweep.schema.choices import Label, is_number, label_text
from ...sweep.schema.tables import Tables, renamed, texts
from ...sweep.schema.varied import Varied
from ..own_figures.definition import redefined
from ..schema.parameters import parameter, validate, with_values
from ..schema.settings import Invalidates, tables_invalidating
from ..selection import idle_tables, requested_figures


def _flat(value: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    # In a scenario, an empty table such as `limits = {}` says something.
    if isinstance(value, dict) and (value or len(path) < 3):
        for key, item in value.items():
            yield from _flat(item, (*path, key))
    elif value is not None:
        yield path, value


def _design_keys(
    tables: Tables, varied: Tables, stored: Tables | None = None
) -> dict[tuple[str, ...], Any]:
    """Every key that reaches the results of `stored` tables, with its default filled in."""
    idle = idle_tables(validate(stored or tables))
    idle |= {*tables_invalidating(Invalidates.CHOICE_OF_DESIGNS)}
    fixed = {key: value for key, value in tables.items() if key not in idle}
    return dict(_flat(validate(with_values(fixed, varied)).model_dump(exclude=idle)))


def _implied(keys: Mapping[tuple[str, ...], Any]) -> dict[tuple[str, ...], Any]:
    """The keys with the defaults that depend on other keys."""
    implied: dict[tuple[str, ...], Any] = {}
    if ("array", "element", "file") not in keys:
        implied["array", "polarization"] = "x"
    if ("array", "positions_wl") not in keys and ("array", "positions_m") not in keys:
        implied["array", "lattice"] = "hexagonal"
    return implied | dict(keys)


def _fixed_value(tables: Tables, hashes: Hashes, study: Experiment, name: str) -> Label | None:
    keys = _implied(_design_keys(tables, {}))
    if name not in study.varied.choices:
        return value if is_number(value := keys.get(parameter(name).path)) else None
    for label in study.axes[name]:
        with suppress(InputError):
            chosen = _implied(_design_keys(tables, study.varied.unlabelled({name: label})))
            if renamed(chosen, {**hashes, **study.hashes}) == renamed(keys, hashes):
                return label
    return None


def fixed_in(study: Experiment, tables: Tables, hashes: Hashes = NO_FILES) -> dict[str, Label]:
    """For each axis that `study` adds to the sweep of `tables`, the value that all its points had.

    There may be none, as for `q` if each choice of `element` had its own.
    """
    before, found = Varied(validate(tables).model_copy(update={"optimize": None}), parameter), {}
    for name in study.axes.keys() - before.extremes.keys():
        values = set()
        for choice in before.each_choice:
            point = before.unlabelled(next(before.combinations(choice)))
            with suppress(InputError):
                values.add(_fixed_value(with_values(tables, point), hashes, study, name))
        if len(values) == 1 and (value := values.pop()) is not None:
            found[name] = value
    return found


def new_labels(study: Experiment, tables: Tables, hashes: Hashes, axes: Tables) -> dict[str, Any]:
    """The label in `study` of each value that a sweep of `tables` held under another.

    That is so for a file that has moved, and for numbers to which a word has been added.
    """
    before, present, found = Varied(validate(tables), parameter), study.hashes, {}

    def meaning(varied: Varied, name: str, label: Label, files: Hashes) -> str:
        return label_text(renamed(varied.unlabelled({name: label})[name], files))

    for name in axes.keys() & study.varied.choices.keys() & study.axes.keys():
        added = [label for label in study.axes[name] if label not in axes[name]]
        now = {meaning(study.varied, name, label, present): label for label in added}
        lost = [label for label in axes[name] if label not in study.axes[name]]
        found[name] = {old: now.pop(meaning(before, name, old, hashes), old) for old in lost}
    return found


def _shown(value: Any) -> str:
    text = "not set" if value is None else repr(value)
    return text if len(text) <= 60 else f"{text[:59]}…"


def _listed_changes(tables: Tables, hashes: Hashes, study: Experiment) -> list[str]:
    """Changes in the files that no key names: those that a file lists, or that lie beside it."""
    present, named, found = study.hashes, set(texts(tables)), []
    for old, digest in hashes.items():
        if old in named:
            continue
        if old in present and present[old] != digest:
            found.append(f"the contents of {old} have changed")
        elif digest not in present.values():
            found.append(f"the contents of {old} have changed, or the file was removed")
    # A new choice brings its files with it. One that is added beside a known file is a change.
    known = set(hashes.values())
    for source in study.files.loaded.values():
        if hashes.get(source.name) == source.sha256:
            added = [
                one for one in source.siblings if one.name not in hashes and one.sha256 not in known
            ]
            found += [f"a {PurePath(one.name).suffix} file was added" for one in added]
    return found


def _redefinitions(study: Experiment, tables: Tables, varied: Tables, hashes: Hashes) -> list[str]:
    """Each user's figure, and each choice of the `varied` keys, whose meaning has changed."""
    before, present = validate(tables), study.hashes
    found, choices = redefined(before, study.settings), Varied(before, parameter).choices
    for name in varied:
        for file in dict.fromkeys(texts(choices.get(name))):
            if file in hashes and present.get(file, hashes[file]) != hashes[file]:
                found.append(f"{name}: the contents of {file} have changed")
    return found


def _changed_keys(study: Experiment, tables: Tables, varied: Tables, hashes: Hashes) -> list[str]:
    present, varied, found = study.hashes, study.varied.unlabelled(varied), []
    before, after = _design_keys(tables, varied), _design_keys(study.document, varied, tables)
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
    return found


def redefined_since(study: Experiment, tables: Tables, varied: Tables, hashes: Hashes) -> list[str]:
    """Each change to what a search may gain on its way: figures, their `[budget]`, and choices."""
    found = _redefinitions(study, tables, varied, hashes)
    if "budget" not in idle_tables(validate(tables)):
        changed = _changed_keys(study, tables, varied, hashes)
        found += [change for change in changed if change.startswith("[budget]")]
    return found


def changes_since(
    study: Experiment, tables: Tables, varied: Tables, hashes: Hashes = NO_FILES
) -> list[str]:
    """Each change since `tables` that would alter a design whose `varied` keys have these values.

    Files count by their `hashes`, so one may be moved or renamed.
    """
    since = study, tables, varied, hashes
    return _redefinitions(*since) + _changed_keys(*since) + _listed_changes(tables, hashes, study)


def figures_to_store(study: Experiment, tables: Tables, stored: Iterable[Any]) -> tuple[str, ...]:
    """An older store goes without the `band_` figures that focalis has gained since, until the
    study names one that it lacks. Otherwise every point would be solved again."""
    lacking, requested = {*study.figure_names} - {*stored}, requested_figures(study.settings)
    if "band" not in tables or any(n in requested or not n.startswith("band_") for n in lacking):
        return study.figure_names
    return tuple(name for name in study.figure_names if name not in lacking)
