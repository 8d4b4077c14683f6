"""How far a design lies inside its limits."""

from ...studies.contour_beam import ContourBeam
from ...studies.front import limit_margins
from ...studies.performance import Performance
from ..figures_text import limit_text, margin_columns, margin_text
from ..plots.labels import quantity
from .parts import Cell, Column, Table


def margin_tables(performance: Performance | ContourBeam) -> list[Table]:
    """The table of the design's margins to its limits, or no table if it has no limit."""
    if not (margins := limit_margins(performance)):
        return []
    fields = margin_columns(margins)
    titles = ["Reached", *fields.values()]
    rows = [
        [
            Cell(limit_text(margin)),
            Cell(quantity(margin.figure, margin.value), margin.value),
            *(Cell(margin_text(db := getattr(margin, field)) or "–", db) for field in fields),
            Cell(margin.verdict),
        ]
        for margin in margins
    ]
    columns = [Column("Limit"), *(Column(title, is_number=True) for title in titles)]
    return [Table([*columns, Column("State")], rows)]
