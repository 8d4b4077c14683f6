"""How far a solution lies inside each of its limits."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...kernels.optimize.descent import TOLERANCE_DB
from ...kernels.types import decibels
from ..build.brief import Brief
from .beams import Assessment
from .figure import Figure
from .figures import FIGURES, LIMITED, OVER_BAND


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
    """Over the band, if the limit is to hold across it."""

    @property
    def verdict(self) -> str:
        if not self.met:
            return "NOT MET"
        return "met" if (self.band_margin_db or 0) >= -TOLERANCE_DB else "met at the centre only"


def _bounds(beams: Assessment, brief: Brief) -> Iterator[tuple[str, Figure, float]]:
    """Each limit's key, the figure that it bounds, and its value."""
    yield from ((key, LIMITED[key], bound) for key, bound in beams.service.limits.bounds.items())
    # With thinning, these two steer the design and are no limits on it.
    if brief.given_weights and brief.max_elements:
        yield "max_elements", FIGURES["n_elements"], brief.max_elements
    if brief.given_weights and brief.min_eta and beams.service.kind == "pencil":
        yield "min_efficiency", FIGURES["eta_min"], brief.min_eta


def _margin_db(figure: Figure, value: float, limit: float) -> float:
    above = value - limit if figure.unit.startswith("dB") else float(decibels(value / limit))
    return above if figure.goal == "max" else -above


def _judged(beams: Assessment, figure: Figure) -> Figure:
    """The figure, or its twin over the band, by which a limit on it is met or missed."""
    across = beams.service.limits.across_band and OVER_BAND in figure.twins
    return OVER_BAND.of(figure) if across else figure


def margins_of(beams: Assessment, brief: Brief) -> list[Margin]:
    """One for each limit that binds these beams, and whose figure applies."""
    margins = []
    for key, figure, limit in _bounds(beams, brief):
        if (value := figure.value(beams)) is None:
            continue
        worst = OVER_BAND.of(figure).value(beams) if OVER_BAND in figure.twins else None
        centre = _margin_db(figure, value, limit)
        band = None if worst is None else _margin_db(figure, worst, limit)
        judged = centre if band is None or _judged(beams, figure) is figure else band
        met = judged >= (0 if figure.whole else -TOLERANCE_DB)
        margins.append(Margin(key, figure.name, limit, value, centre, band, met))
    return margins


def missed_limits(beams: Assessment, brief: Brief) -> Iterator[tuple[str, float]]:
    """For each limit that is missed, a statement of it and by how many dB."""
    for margin in (margin for margin in margins_of(beams, brief) if not margin.met):
        figure = _judged(beams, FIGURES[margin.figure])
        limit = margin.key if margin.key == "keep_out" else f"{margin.key} = {margin.limit:g}"
        value = figure.value(beams) or 0.0
        yield f"{limit}: {figure.name} is {value:.4g}", -_margin_db(figure, value, margin.limit)
