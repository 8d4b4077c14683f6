"""Each figure in each of `[scenarios]`, and its worst over them and the study."""

from collections.abc import Callable, Collection
from functools import lru_cache, partial
from typing import Any

from .assessment.figure import Figure
from .assessment.figures import FIGURES
from .build.requirements import Requirement, all_met
from .schema.scenarios import WORST
from .schema.settings import Settings


class _ScenarioFigure(Figure):
    """Its `measure` takes the design as the user sees it, and not an assessment."""

    def of_result(self, result: Any) -> float | None:
        return self.value(result)


def _states(settings: Settings) -> dict[str, Settings]:
    """The study's settings, with no name, and those of each scenario."""
    return {"": settings} | {name: keys.settings for name, keys in settings.scenarios.items()}


def _values(figure: Figure, states: Collection[str], result: Any) -> list[float | None]:
    results = (result._scenarios.get(state) if state else result for state in states)
    applies = (one for one in results if one and all_met(figure.requirements, one.design.settings))
    return [figure.of_result(one) for one in applies]


def _twin(figure: Figure, prefix: str, states: Collection[str], wording: str) -> Figure:
    def applies(settings: Settings) -> bool:
        return any(all_met(figure.requirements, _states(settings)[state]) for state in states)

    needs = Requirement(" and ".join(need.keys for need in figure.requirements), applies)
    return _ScenarioFigure(
        f"{figure.label}, {wording}",
        figure.unit,
        figure.goal,
        partial(_values, figure, states),
        (needs,),
        stored=False,
        kind=None,
        whole=figure.whole,
        name=f"{prefix}_{figure.name}",
    )


@lru_cache(maxsize=8)
def _twins(names: tuple[str, ...]) -> dict[str, Figure]:
    twins = [_twin(figure, n, [n], f"in {n}") for n in names for figure in FIGURES.values()]
    twins += [_twin(f, WORST, ["", *names], "worst scenario") for f in FIGURES.values() if names]
    return {twin.name: twin for twin in twins}


def scenario_figures(settings: Settings) -> dict[str, Figure]:
    """Such as `high_edge_gain_dbi` and `worst_edge_gain_dbi`; none without scenarios."""
    return _twins(tuple(settings.scenarios))


def with_twins_stored(
    settings: Settings, wanted: set[str], stored: Callable[[Settings, set[str]], tuple[str, ...]]
) -> set[str]:
    """What each scenario has `stored`, and the worst of all that is known wherever it applies."""
    if not settings.scenarios:
        return set()
    states, cheap = _states(settings), wanted & {"edge_gain_dbi"}
    alone = settings.model_copy(update={"scenarios": {}})
    known = {n: stored(one, {*cheap, *one.output.figures}) for n, one in states.items() if n}
    names = {f"{name}_{figure}" for name, figures in known.items() for figure in figures}
    known[""] = stored(alone, set(wanted))
    for name, figure in FIGURES.items():
        applying = [state for state, one in states.items() if all_met(figure.requirements, one)]
        if applying and all(name in known[state] for state in applying):
            names.add(f"{WORST}_{name}")
    return names
