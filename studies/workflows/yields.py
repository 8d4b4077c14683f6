"""How a design's main figures and its limits fare in its builds, and when a channel dies."""

from dataclasses import dataclass

from ..assessment.as_built import costliest_causes, spreads, worst_failures
from ..assessment.beams import Assessment
from ..assessment.figure import Figure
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


def shown_figures(beams: Assessment) -> list[Figure]:
    """That of each limit, and then each main figure that has none."""
    has_colours = beams.service.plan.bands is not None
    main = (FIGURES[name] for name in UNLIMITED if has_colours or name != "c_over_i_db")
    figures = (*held_figures(beams).values(), *(judged(beams, figure) for figure in main))
    return list({figure.name: figure for figure in figures}.values())


def figures_as_built(beams: Assessment) -> list[FigureAsBuilt]:
    """An entry for each of the `shown_figures` that has a value."""
    service, shown = beams.service, shown_figures(beams)
    limits = {f.name: service.limits.bounds[key] for key, f in held_figures(beams).items()}
    nominal = {f.name: value for f in shown if (value := f.value(beams)) is not None}
    figures, rows = [figure for figure in shown if figure.name in nominal], []
    judgements = spreads(figures, beams), costliest_causes(figures, beams)
    for spread, cause in zip(*judgements, strict=True):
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
