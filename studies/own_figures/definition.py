"""The user's own figures of merit, each as a `Figure` like the built-in ones."""

import math
from collections.abc import Iterable
from functools import partial
from typing import Any

from ...common.errors import InputError, LimitsNotMet, WorkFailed
from ..assessment.figure import Figure
from ..assessment.figures import FIGURES
from ..build.requirements import all_met
from ..front import Front
from ..scenario_figures import scenario_figures
from ..schema.figures import FigureKeys
from ..schema.settings import Settings
from .formula import parse_formula
from .key_values import key_value


def _applies(name: str, settings: Settings) -> bool:
    return all_met(FIGURES[name].requirements, settings)


def _number(result: Front, name: str) -> float | None:
    """A name that is both a limit and a figure, such as `sidelobe_db`, means the figure."""
    settings = result.design.settings
    if name in settings.figures or name in scenario_figures(settings):
        return getattr(result, name)
    if name in FIGURES:
        return getattr(result, name) if _applies(name, settings) else None
    return key_value(result.design, name)


def _by_formula(text: str, result: Front) -> float | None:
    formula, values = parse_formula(text), {}
    for name in formula.names:
        if (value := _number(result, name)) is None or math.isnan(value):
            return None
        values[name] = value
    return formula(values)


def _by_function(name: str, keys: FigureKeys, result: Front) -> float | None:
    try:
        value = keys.call(result) if keys.call else None
        return float(value) if value is not None and math.isfinite(value) else None
    except ArithmeticError:
        return None
    except (InputError, LimitsNotMet, WorkFailed):
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise WorkFailed(f"the function of the figure {name} gave no number: {cause}") from error


class _OwnFigure(Figure):
    """Its `measure` takes the design as the user sees it, and not an assessment."""

    def of_result(self, result: Any) -> float | None:
        return self.measure(result)


def own_figure(name: str, keys: FigureKeys) -> Figure:
    measure: Any = (
        partial(_by_formula, keys.formula) if keys.formula else partial(_by_function, name, keys)
    )
    # With no goal, it is refused as an objective.
    goal = keys.goal or "min"
    return _OwnFigure(keys.label or name, keys.unit or "1", goal, measure, kind=None, name=name)


def built_in_work(settings: Settings, names: Iterable[str]) -> list[str]:
    """The built-in figures among `names`, and those that the study's formulas compute."""
    formulas = (parse_formula(keys.formula) for keys in settings.figures.values() if keys.formula)
    used = (name for formula in formulas for name in formula.names)
    inputs = [name for name in used if name in FIGURES and _applies(name, settings)]
    work = dict.fromkeys([*(name for name in names if name in FIGURES), *inputs])
    return [name for name in work if name not in settings.figures]


def lacking_functions(settings: Settings) -> list[str]:
    """The figures that have no number, since only their function's fingerprint was saved."""
    lacking = [name for name, keys in settings.figures.items() if keys.function and not keys.call]
    for lost in lacking:  # grows, by the formulas that use it
        lacking += [
            name
            for name, keys in settings.figures.items()
            if keys.formula and name not in lacking and lost in parse_formula(keys.formula).names
        ]
    return lacking


def lacking_text(names: Iterable[str]) -> str:
    return (
        f"{', '.join(names)} cannot be computed without a Python function, which no file holds: "
        "give it with study.with_figure(...)"
    )


def _definition(keys: FigureKeys) -> Any:
    return str(parse_formula(keys.formula)) if keys.formula else keys.function


def redefined(before: Settings, after: Settings) -> list[str]:
    """Each figure of `before` whose numbers `after` would not give."""
    found = []
    for name, old in before.figures.items():
        if (new := after.figures.get(name)) is None:
            found.append(f"[figures] {name} is gone; figures can be added, not removed")
        elif _definition(old) != _definition(new):
            was, now = (
                repr(k.formula) if k.formula else f"the function {k.function}" for k in (old, new)
            )
            found.append(f"[figures] {name} was {was}, and is now {now}")
    return found
