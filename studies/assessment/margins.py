"""How far a design lies inside each of its limits."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...kernels.optimize.descent import TOLERANCE_DB
from ...kernels.types import decibels
from ..contour_beam import ContourBeam
from ..performance import Performance
from .figures import FIGURES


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


def _bounds(result: Performance | ContourBeam) -> Iterator[tuple[str, str, float | None]]:
    """Each limit's key, the figure that it bounds, and its value."""
    settings, pencil = result.design.settings, isinstance(result, Performance)
    limits = settings.limits.binding("pencil" if pencil else "contour")
    for key in limits.given:
        if key == "keep_out":
            yield key, "keep_out_margin_db", 0.0
        else:
            yield key, key, getattr(limits, key)
    # With thinning, these two steer the design and are no limits on it.
    if settings.cluster.weights:
        yield "max_elements", "n_elements", settings.cluster.max_elements
        yield "min_efficiency", "eta_min", settings.cluster.min_efficiency if pencil else None


def _margin_db(name: str, value: float, limit: float) -> float:
    figure = FIGURES[name]
    above = value - limit if figure.unit.startswith("dB") else float(decibels(value / limit))
    return above if figure.goal == "max" else -above


def limit_margins(result: Performance | ContourBeam) -> list[Margin]:
    """One for each limit that binds these beams, and whose figure applies."""
    margins, across_band = [], result.design.settings.limits.across_band
    for key, name, limit in _bounds(result):
        if limit is None or (value := getattr(result, name)) is None:
            continue
        worst = getattr(result, f"band_{name}", None)
        centre = _margin_db(name, value, limit)
        band = None if worst is None else _margin_db(name, worst, limit)
        judged = band if across_band and band is not None else centre
        met = judged >= (0 if FIGURES[name].whole else -TOLERANCE_DB)
        margins.append(Margin(key, name, limit, value, centre, band, met))
    return margins


def broken_limits(result: Performance | ContourBeam) -> list[str]:
    """A message for each limit that given weights pass. Designed weights pass none."""
    settings = result.design.settings
    if not settings.cluster.weights:
        return []
    messages = []
    for margin in (margin for margin in limit_margins(result) if not margin.met):
        over_band = settings.limits.across_band and margin.band_margin_db is not None
        name = f"band_{margin.figure}" if over_band else margin.figure
        limit = margin.key if margin.key == "keep_out" else f"{margin.key} = {margin.limit:g}"
        messages.append(f"the given weights miss {limit}: {name} is {getattr(result, name):.4g}")
    return messages
