"""What the chosen design gives each cell, and how far it lies inside its limits."""

from collections.abc import Iterator

from ...studies.assessment.margins import limit_margins
from ...studies.contour_beam import ContourBeam
from ...studies.performance import Performance
from .. import plots
from ..figures_text import limit_text, margin_text
from ..plots.labels import quantity
from .parts import Cell, Column, Panel, Table


def cell_panels(performance: Performance) -> Iterator[Panel]:
    if performance.n_beams < 2:
        return
    over_band = performance.design.settings.band is not None
    where = "The minimum over each cell" + (" and over the band." if over_band else ".")
    yield Panel("Edge gain", where, [plots.edge_gain_map(performance, over_band)])
    if performance.c_over_i_db is not None:
        caption = f"{where} All beams are on."
        yield Panel("C/I", caption, [plots.c_over_i_map(performance, over_band)])
    if performance.beam_band is not None:
        caption = "Cells of one colour share a band and a polarisation."
        yield Panel("Colour plan", caption, [plots.colour_plan_map(performance)])


def margin_tables(performance: Performance | ContourBeam) -> list[Table]:
    """One table, or none if there is no limit."""
    if not (margins := limit_margins(performance)):
        return []
    over_band = any(margin.band_margin_db is not None for margin in margins)
    titles = ["Reached", "Margin", *["Worst margin in the band"] * over_band]
    rows = [
        [
            Cell(limit_text(margin)),
            Cell(quantity(margin.figure, margin.value), margin.value),
            Cell(margin_text(margin.margin_db), margin.margin_db),
            *[Cell(margin_text(margin.band_margin_db) or "–", margin.band_margin_db)] * over_band,
            Cell(margin.verdict),
        ]
        for margin in margins
    ]
    columns = [Column("Limit"), *(Column(title, is_number=True) for title in titles)]
    return [Table([*columns, Column("State")], rows)]
