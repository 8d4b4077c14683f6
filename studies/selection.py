"""Which figures of merit a study computes, and their names in its results."""

from collections.abc import Iterable, Mapping, Sequence

from ..common.errors import InputError, prefixed_errors, suggestion
from ..sweep.schema.optimize import Goal
from .assessment.figure import Figure
from .assessment.figures import BUILT, FIGURES, TWINS
from .build.requirements import ERRORS, PENCILS
from .own_figures.definition import own_figure
from .own_figures.formula import parse_formula
from .scenario_figures import scenario_figures, with_twins_stored
from .schema.settings import Invalidates, Settings, tables_invalidating


def figures_of(settings: Settings) -> dict[str, Figure]:
    """The built-in figures, those of the scenarios, and the study's own, which shadow both."""
    of_user = {name: own_figure(name, keys) for name, keys in settings.figures.items()}
    return FIGURES | scenario_figures(settings) | of_user


def figure(name: str, settings: Settings) -> Figure:
    if name not in (known := figures_of(settings)):
        raise InputError(f"{name} is not a figure of merit; {suggestion(name, known)}")
    return known[name]


def usual_goal(name: str, settings: Settings) -> Goal:
    if name in settings.figures and settings.figures[name].goal is None:
        raise InputError(f'{name} needs a goal: under [figures], give it goal = "min" or "max"')
    return figure(name, settings).goal


def check_figure_names(settings: Settings) -> None:
    """Refuse a name in `[output]` or `[optimize]` that is no figure."""
    places: dict[str, Iterable[str]] = {"[output] figures": settings.output.figures}
    if search := settings.optimize:
        places["[optimize] require"] = search.require
        for label, case in search.cases.items():
            places[f"[optimize] cases.{label}.require"] = case.require
        # A searched key may be an objective too, but it has no goal of its own.
        keys = [n for n in search.objectives or () if n in search.search and n not in FIGURES]
        if keys and not isinstance(search.objectives, Mapping):
            example = f'objectives = {{ {keys[0]} = "min" }}'
            raise InputError(f"[optimize]: {keys[0]} needs a goal: write {example}")
        places["[optimize]"] = [name for name in search.objectives or () if name not in keys]
    for place, names in places.items():
        with prefixed_errors(place):
            for name in names:
                figure(name, settings)
    if search and isinstance(search.objectives, tuple):
        for name in search.objectives:
            usual_goal(name, settings)


def requested_figures(settings: Settings) -> tuple[str, ...]:
    """The figures that `[optimize]`, `[output]` and `[figures]` name."""
    named = settings.optimize.names_used() if settings.optimize else ()
    return (
        *(name for name in named if name in FIGURES or name in scenario_figures(settings)),
        *settings.output.figures,
        *settings.figures,
    )


def _with_stored(settings: Settings, wanted: set[str]) -> tuple[str, ...]:
    twins = [twin for twin in TWINS if not twin.requirement or twin.requirement.met(settings)]
    wanted |= {twin.name_of(n) for twin in twins for n in wanted}
    wanted |= with_twins_stored(settings, wanted, _with_stored)
    figures, has_pencils = figures_of(settings).values(), PENCILS.met(settings)
    known = (figure for figure in figures if has_pencils or figure.kind != "pencil")
    return tuple(f.name for f in known if f.name in wanted or f.is_stored(settings))


def stored_figures(variants: Sequence[Settings], requested: Iterable[str]) -> tuple[str, ...]:
    """The names of the figures that are cheap, that any variant uses, or that are `requested`."""
    wanted = [figure(name, variants[0]) for name in requested]
    for entry in wanted:
        for requirement in entry.requirements:
            if not any(map(requirement.met, variants)):
                cure = "add that, or drop the figure"
                raise InputError(f"the figure {entry.name} needs {requirement.keys}: {cure}")
    names = {name for one in variants for name in _with_stored(one, {f.name for f in wanted})}
    return tuple(name for name in figures_of(variants[0]) if name in names)


def reported_figures(settings: Settings) -> tuple[str, ...]:
    """The names of the figures that one design's results hold."""
    return _with_stored(settings, {"edge_gain_dbi", *settings.output.figures})


def is_built(name: str) -> bool:
    """Whether the figure of this name depends on `[budget]`."""
    return f"_{BUILT.prefix}" in f"_{name}"


def _has_key(tables: object, key: str) -> bool:
    if isinstance(tables, Mapping):
        return key in tables or _has_key([*tables.values()], key)
    return isinstance(tables, list | tuple) and any(_has_key(one, key) for one in tables)


def idle_tables(settings: Settings) -> set[str]:
    """The tables that change no figure of this study."""
    formulas = (keys.formula for keys in settings.figures.values() if keys.formula)
    used = [name for formula in formulas for name in parse_formula(formula).names]
    used += [
        *(settings.optimize.names_used() if settings.optimize else ()),
        *settings.output.figures,
    ]
    builds = any(is_built(name) for name in used if name not in settings.figures)
    variants = settings.model_dump(include={"sweep", "optimize", "scenarios"})
    builds |= settings.limits.as_built or _has_key(variants, "as_built")
    # A user's function may read any figure.
    builds |= ERRORS.met(settings) and any(keys.function for keys in settings.figures.values())
    return {*tables_invalidating(Invalidates.NOTHING)} - ({"budget"} if builds else set())
