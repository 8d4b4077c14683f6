"""How far a solution lies inside each of its limits."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...kernels.optimize.descent import TOLERANCE_DB
from ...kernels.types import decibels
from ..build.brief import Brief
from .as_built import spreads
from .beams import Assessment
from .figure import Figure
from .figures import BUILT, FIGURES, LIMITED, OVER_BAND

CHANCE = 2.5
"""A count of builds may fall short by this many standard deviations."""


@dataclass(frozen=True)
class Margin:
    """A margin is positive inside its limit."""

    key: str
    figure: str
    limit: float
    value: float
    margin_db: float
    band_margin_db: float | None
    """The least over `[band]`, if the figure changes with frequency."""
    met: bool
    """Over the band and as built, if the limit is to hold so."""
    built_margin_db: float | None = None
    """That of the figure as built, with `[limits] as_built`."""

    @property
    def verdict(self) -> str:
        if not self.met:
            return "NOT MET"
        if (self.built_margin_db or 0) < -TOLERANCE_DB:
            return "too close to tell"
        return "met" if (self.band_margin_db or 0) >= -TOLERANCE_DB else "met at the centre only"


def _bounds(beams: Assessment, brief: Brief) -> Iterator[tuple[str, Figure, float]]:
    """Each limit's key, the figure that it bounds, and its value."""
    yield from ((key, LIMITED[key], bound) for key, bound in beams.service.limits.bounds.items())
    # With thinning, these two steer the design and are no limits on it.
    if brief.given_weights and brief.max_elements:
        yield "max_elements", FIGURES["n_elements"], brief.max_elements
    if brief.given_weights and brief.min_eta and beams.service.kind == "pencil":
        yield "min_efficiency", FIGURES["eta_min"], brief.min_eta


def margin_db(figure: Figure, value: float, limit: float) -> float:
    above = value - limit if figure.unit.startswith("dB") else float(decibels(value / limit))
    return -figure.sign * above


def judged(beams: Assessment, figure: Figure) -> Figure:
    """The figure, or its twin over the band, by which a limit on it is met or missed."""
    across = beams.service.limits.across_band and OVER_BAND in figure.twins
    return OVER_BAND.of(figure) if across else figure


def held_figures(beams: Assessment) -> dict[str, Figure]:
    """By its key, the figure by which each limit is met or missed."""
    return {key: judged(beams, LIMITED[key]) for key in beams.service.limits.bounds}


def _as_built(beams: Assessment, figure: Figure, limit: float) -> tuple[bool, float]:
    """Whether a limit holds in as many builds as it should, but for chance; and its margin."""
    keys, (spread,) = beams.service.tolerances.keys, spreads([figure], beams)
    deviation = (keys.confidence * (1 - keys.confidence) / keys.trials) ** 0.5
    # However few the builds, no more than twice the allowed share may miss.
    chance = min(CHANCE * deviation, 1 - keys.confidence)
    least, due = (spread.reached_by(keys.confidence - less) or 0.0 for less in (chance, 0))
    return margin_db(figure, least, limit) >= -TOLERANCE_DB, margin_db(figure, due, limit)


def margins_of(beams: Assessment, brief: Brief) -> list[Margin]:
    """One for each limit that binds these beams, and whose figure applies."""
    margins = []
    for key, figure, limit in _bounds(beams, brief):
        if (value := figure.value(beams)) is None:
            continue
        worst = OVER_BAND.of(figure).value(beams) if OVER_BAND in figure.twins else None
        centre = margin_db(figure, value, limit)
        band = None if worst is None else margin_db(figure, worst, limit)
        held = centre if band is None or judged(beams, figure) is figure else band
        met, as_built = held >= (0 if figure.whole else -TOLERANCE_DB), None
        if beams.service.limits.as_built and key in beams.service.limits.bounds:
            met, as_built = _as_built(beams, judged(beams, figure), limit)
        margins.append(Margin(key, figure.name, limit, value, centre, band, met, as_built))
    return margins


def missed_limits(beams: Assessment, brief: Brief) -> Iterator[tuple[str, float]]:
    """For each limit that is missed, a statement of it and by how many dB."""
    for margin in (margin for margin in margins_of(beams, brief) if not margin.met):
        figure = judged(beams, FIGURES[margin.figure])
        figure = figure if margin.built_margin_db is None else BUILT.of(figure)
        limit = margin.key if margin.key == "keep_out" else f"{margin.key} = {margin.limit:g}"
        value = figure.value(beams) or 0.0
        yield f"{limit}: {figure.name} is {value:.4g}", -margin_db(figure, value, margin.limit)
