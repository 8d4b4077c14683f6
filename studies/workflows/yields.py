"""How a design's main figures and its limits fare in its builds, and when a channel dies."""

from dataclasses import dataclass

from ..assessment.as_built import costliest_causes, spreads, worst_failures
from ..assessment.beams import Assessment
from ..assessment.figures import FIGURES, ONE_FAILED
from ..assessment.margins import held_figures, judged

NAMED_CHANNELS = 3

UNLIMITED = ("edge_gain_dbi", "c_over_i_db", "eirp_min_dbw", "g_over_t_dbk")
"""These are shown wherever they apply, even with no limit on them."""


@dataclass(frozen=True)
class FigureAsBuilt:
    """All values are in the figure's unit, and are those of the whole antenna's worst place."""

    figure: str
    nominal: float
    built: float | None
    """Reached by the study's `confidence` of the builds."""
    one_failed: float | None
    limit: float | None
    limit_yield: float | None
    """The share of the builds that hold the limit."""
    costliest_cause: str
    channels: list[dict[str, float]]
    """The `element`s whose loss harms the figure most, each with the `value` that it leaves."""


def figures_as_built(beams: Assessment) -> list[FigureAsBuilt]:
    """An entry for each limit, and then for each main figure that has none."""
    service, held = beams.service, held_figures(beams)
    limits = {figure.name: service.limits.bounds[key] for key, figure in held.items()}
    shown = {f.name: f for f in (*held.values(), *(judged(beams, FIGURES[n]) for n in UNLIMITED))}
    nominal = {name: value for name, f in shown.items() if (value := f.value(beams)) is not None}
    figures, rows = [shown[name] for name in nominal], []
    for spread, cause in zip(
        spreads(figures, beams), costliest_causes(figures, beams), strict=True
    ):
        figure, limit = spread.figure, limits.get(spread.figure.name)
        failures = (
            worst_failures(figure, beams, NAMED_CHANNELS) if ONE_FAILED in figure.twins else {}
        )
        rows.append(
            FigureAsBuilt(
                figure.name,
                nominal[figure.name],
                spread.reached_by(service.tolerances.keys.confidence),
                next(iter(failures.values()), None),
                limit,
                None if limit is None else spread.share_within(limit),
                cause,
                [{"element": element, "value": value} for element, value in failures.items()],
            )
        )
    return rows
