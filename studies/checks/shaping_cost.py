"""The time and memory of shaping a dish, from a design's counts. `cost.py` has the factors' use."""

from math import pi

from ...kernels.shaping.contour import FINAL, LIMITED_HEAT, RIVALS
from ..build import regions
from ..build.band import band_ratios
from ..synthesis.shaping import contour_span, number_of_modes
from .problem_size import Counts

PHASOR_S = 4e-9
"""A direction at a node, forwards and backwards."""
CURRENT_S = 6e-9
"""An element at a node, likewise."""
CALL_S = 4e-3

DIRECTIONS = 10
"""In the active set, for each square λ/D of a region."""

PENCIL_STEPS = 30


def _contour_sizes(counts: Counts) -> tuple[float, float, float, int]:
    """Nodes, active directions, elements and frequencies."""
    design, diameter = counts.design, counts.diameter
    limits, span = design.settings.limits.binding("contour"), contour_span(design)
    sets = 1 + (limits.cross_db is not None) + bool({"ripple_db", "sidelobe_db"} & {*limits.given})
    assert design.coverage is not None
    area = sets * design.coverage.region.area
    area += sum(own.region.area for own in regions.keep_out_areas(design))
    reach = span / 2
    if limits.sidelobe_db is not None:
        extent = regions.sidelobe_extent(design)
        area, reach = area + pi * extent**2, max(reach, extent * diameter)
    nodes = counts.nodes(reach + 0.9 * span + 2 * number_of_modes(design) ** 0.5 / pi)
    elements = min(counts.elements, design.settings.cluster.max_elements or counts.elements)
    frequencies = len(band_ratios(design)) if limits.across_band else 1
    return nodes, DIRECTIONS * area * diameter**2 + 12 * span, elements, frequencies


def contour_bytes(counts: Counts) -> float:
    nodes, directions, elements, frequencies = _contour_sizes(counts)
    return nodes * (18 * min(frequencies, 2) * directions + (24 * frequencies + 120) * elements)


def contour_seconds(counts: Counts) -> float:
    nodes, directions, elements, frequencies = _contour_sizes(counts)
    calls = RIVALS * LIMITED_HEAT.rounds * LIMITED_HEAT.calls + FINAL.enough * FINAL.calls
    own = frequencies**0.5 * directions * PHASOR_S + frequencies * elements * CURRENT_S
    return calls * (CALL_S * frequencies + nodes * own)


def pencil_seconds(counts: Counts) -> float:
    """Of the descents alone. Each step also chooses the elements anew."""
    beams = min(counts.beams, 150)
    nodes = counts.nodes(counts.lit + 2 * number_of_modes(counts.design) ** 0.5 / pi)
    elements = min(counts.elements, beams * counts.size)
    return PENCIL_STEPS * 100 * (CALL_S + beams * nodes * (60e-9 + 0.5e-9 * elements))
