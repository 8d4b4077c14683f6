"""The regions of directions that a design's limits and figures are about."""

import numpy as np
import shapely

from ...kernels.coverage.cells import simplified
from ...kernels.coverage.region import Coverage
from ...kernels.coverage.samples import disc
from ...kernels.coverage.widening import widen
from ..inputs.coverage import area_seen
from ..schema.payload import MAX_EXTENT_DEG, BeamKind
from .design import Design

EXTENT_DEG_WL = 384
"""Sidelobes count up to this many degrees over the dish's smallest extent past the coverage."""

GAP_DEG_WL = {"pencil": 96.0, "contour": 57.6}
"""They start this many degrees over that extent out: past the main lobe, or past the skirt."""


def sidelobe_gap(design: Design, kind: BeamKind) -> float:
    given = design.settings.limits.sidelobe_gap_deg
    return float(np.radians(given or GAP_DEG_WL[kind] / design.antenna.dish.smallest_extent))


def sidelobe_extent(design: Design) -> float:
    """How far from the axis sidelobes count."""
    if given := design.settings.limits.sidelobe_extent_deg:
        return float(np.radians(given))
    farthest = np.hypot(*design.beams.T).max()
    if design.coverage:
        farthest = max(farthest, np.hypot(*design.coverage.vertices.T).max())
    beyond = np.radians(EXTENT_DEG_WL / design.antenna.dish.smallest_extent)
    return float(min(farthest + beyond, np.radians(MAX_EXTENT_DEG)))


def keep_out_areas(design: Design) -> list[Coverage]:
    """Each is widened by the pointing error, like the coverage."""
    keys = design.settings
    areas = (
        area_seen(area.outline, area.feature, keys.coverage, design.files)
        for area in keys.limits.keep_out
    )
    return [area.widened(design.pointing_error) for area in areas]


def _outline(design: Design, area: Coverage | None) -> shapely.Geometry:
    # Finer than a cell, since the level changes faster on the edge of these regions.
    assert area is not None
    return simplified(area, 4 * design.antenna.dish.largest_extent)


def keep_out_regions(design: Design) -> list[shapely.Geometry]:
    return [_outline(design, area) for area in keep_out_areas(design)]


def contour_region(design: Design) -> shapely.Geometry:
    return _outline(design, design.coverage)


def contour_sidelobe_region(design: Design) -> shapely.Geometry:
    """Empty if the gap reaches past the extent all round."""
    skirt = widen(contour_region(design), sidelobe_gap(design, "contour"), quad_segs=32)
    return disc(np.zeros(2), sidelobe_extent(design)).difference(skirt)
