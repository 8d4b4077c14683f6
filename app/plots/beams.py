"""A few representative beams of a design."""

from collections.abc import Sequence

import numpy as np

from ...kernels.types import Real
from ...studies.build.requirements import REUSE, uses_cells
from ...studies.performance import Performance
from ...studies.schema.settings import Settings
from ...studies.selection import requested_figures

OF_CELLS = ("edge_gain_dbi", "band_edge_gain_dbi", "c_over_i_db", "band_c_over_i_db")
COMPASS = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])


def direction_text(direction: Real) -> str:
    alpha, beta = np.round(np.degrees(direction), 2) + 0.0
    return f"({alpha:g}°, {beta:g}°)".replace("-", "−")


def outermost_beams(beams: Real, headings: Real = COMPASS) -> list[int]:
    """The middle beam's index, then the farthest along each heading (k, 2), without repeats."""
    offsets = beams - (beams.min(axis=0) + beams.max(axis=0)) / 2
    distance = np.hypot(*offsets.T)
    # The small distance term picks the central beam of an edge row.
    farthest = (offsets @ headings.T - 0.05 * distance[:, None]).argmax(axis=0)
    return list(dict.fromkeys([int(distance.argmin()), *farthest.tolist()]))


def is_about_cells(settings: Settings) -> bool:
    """Whether the study judges its beams over their cells, and not only at their centres."""
    named = {*requested_figures(settings)} & {*OF_CELLS}
    return not settings.shapes_contour and (
        bool(named) or uses_cells(settings) or REUSE.met(settings)
    )


def weakest_beam(performance: Performance, by_cells: bool = False) -> int:
    """The beam of lowest η, or of lowest edge gain with `by_cells` or in a study of cells."""
    by_cells = by_cells or is_about_cells(performance.design.settings)
    return int((performance.beam_edge_gain_dbi if by_cells else performance.eta).argmin())


def representative_beams(performance: Performance, by_cells: bool = False) -> list[int]:
    """Indices of the middle beam, the outermost four and the weakest, without repeats."""
    beams = [*outermost_beams(performance.design.beams), weakest_beam(performance, by_cells)]
    return list(dict.fromkeys(beams))


def beam_subset(performance: Performance, beams: Sequence[int]) -> Performance:
    """A design with the array and excitations of `performance`, but only these beams."""
    kept = np.array(beams, dtype=int)
    return Performance(performance.design.with_only(kept), performance.clusters.subset(kept))
