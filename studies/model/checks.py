"""What the payload's keys ask for, checked before any work."""

import numpy as np
import shapely

from ...kernels.beamforming.active_set import max_active
from ...kernels.errors import InputError, TooLarge
from ...kernels.optics import size_array
from ...kernels.po.chebyshev import ChebyshevBox
from ...kernels.po.field_table import check_size
from . import limits
from .band import edge_ratios
from .design import Design
from .sampling import contour_sidelobe_region, is_optimized, sampling_step

MAX_CONTOUR_ELEMENTS = 2_500
MAX_SHAPED_CLUSTER = 500
MAX_ACTIVE = 60_000_000
"""Beams times members times directions, where limits on the channels couple all beams."""


def _expected_elements(design: Design) -> float:
    clusters = float(len(design.beams) * design.cluster_size)
    if design.antenna.positions is not None:
        return min(clusters, len(design.antenna.positions))
    if design.coverage is None or design.beam_spacing is None:
        return clusters
    filled = size_array(design.antenna.dish, design.spacing, design.coverage.solid_angle).n_elements
    return min(clusters, (filled or clusters) + design.cluster_size)


def _check_table(
    design: Design, key: str, low: np.ndarray, high: np.ndarray, elements: float
) -> None:
    try:
        check_size(ChebyshevBox.between(design.antenna.dish, low, high), elements)
    except TooLarge as error:
        raise TooLarge(f"{key}: {error}") from None


def _check_region(design: Design, key: str, region: shapely.Geometry) -> None:
    low, high = np.reshape(region.bounds, (2, 2))
    _check_table(design, key, low, high, _expected_elements(design))


def _check_sidelobe_table(design: Design) -> None:
    corner = np.full(2, limits.sidelobe_extent(design))
    key = "[limits] sidelobe_extent_deg"
    _check_table(design, key, -corner, corner, _expected_elements(design))


def _no_sidelobes(design: Design) -> InputError:
    extent = np.degrees(limits.sidelobe_extent(design))
    return InputError(
        f"[limits] sidelobe_gap_deg leaves no direction within {extent:.3g}° of the axis: "
        "narrow it, or widen sidelobe_extent_deg"
    )


def check_contour(design: Design) -> None:
    if design.coverage is None:
        raise InputError("a contour beam needs [coverage] outline: add it")
    if (elements := _expected_elements(design)) > MAX_CONTOUR_ELEMENTS:
        raise TooLarge(
            f"a contour beam would have about {elements:,.0f} elements, past the limit of "
            f"{MAX_CONTOUR_ELEMENTS:,}: widen spacing_wl, or shrink the dish or the coverage"
        )
    _check_region(design, "[coverage] outline", design.coverage.region)
    _check_sidelobe_table(design)
    limited = design.settings.limits.binding("contour").sidelobe_db is not None
    if limited and contour_sidelobe_region(design).is_empty:
        raise _no_sidelobes(design)


def _check_shaping(design: Design) -> None:
    size = design.cluster_size
    if size > MAX_SHAPED_CLUSTER:
        raise TooLarge(
            f"[cluster] size is {size}, past the limit of {MAX_SHAPED_CLUSTER} for shaped pencil "
            'beams: lower it, or set [limits] applies_to = "contour"'
        )
    binding = limits.limits_of(design.settings.limits.binding("pencil"))
    if any(limit.couples for limit in binding):
        # A cell has few directions to watch, however large the cluster.
        wide = sum(
            not {"minimum", "maximum", "cross"} >= {*k.terms} for k in binding if not k.couples
        )
        watched = len(design.beams) * size * (100 + wide * max_active(size))
        if watched > MAX_ACTIVE:
            raise TooLarge(
                f"[limits] on the channels couple {len(design.beams):,} beams of {size} elements, "
                f"{watched / MAX_ACTIVE:.1f} times the limit: use fewer beams or smaller clusters"
            )


def _check_pencil_sidelobes(design: Design) -> None:
    reach = limits.sidelobe_extent(design) + np.hypot(*design.beams.T).min()
    if limits.sidelobe_gap(design, "pencil") >= reach - sampling_step(design):
        raise _no_sidelobes(design)
    _check_sidelobe_table(design)


def _check_cells(design: Design) -> None:
    """Only a beam spacing or a pointing error of very many beamwidths makes a cell too large."""
    half = np.full(2, (design.beam_spacing or 0) / 2 + design.pointing_error)
    if half[0] * design.antenna.dish.diameter < 10:
        return
    if design.coverage and design.beam_spacing:
        half = np.minimum(half, np.ptp(design.coverage.vertices, axis=0) / 2)
    key = "[coverage] beam_spacing_deg and pointing_error_deg set each cell's size"
    _check_table(design, key, -half, half, design.cluster_size)


def check_payload(design: Design, figures: set[str]) -> None:
    """Read the keep-out areas, and refuse `figures` that cannot be computed or would not fit."""
    keys = design.settings
    if keys.limits.channel_max_w is not None and not limits.supply(design).in_watts:
        raise InputError("[limits] channel_max_w needs a power: add [link] eirp_dbw or power_w")
    edge_ratios(keys)
    _check_cells(design)
    for area in limits.keep_out_areas(design):
        _check_region(design, "[limits] keep_out", area.region)
    if is_optimized(design):
        _check_shaping(design)
    if figures & {"sidelobe_db", "band_sidelobe_db"}:
        _check_pencil_sidelobes(design)
    if keys.reuse:
        low, high = design.beams.min(axis=0), design.beams.max(axis=0)
        _check_table(design, "[reuse]", low, high, _expected_elements(design))
    if any(name == "nu" or name.startswith("contour_") for name in figures):
        check_contour(design)
