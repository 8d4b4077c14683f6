"""What the payload's keys ask for, checked before any work."""

import numpy as np
import shapely

from ...common.errors import InputError, TooLarge
from ...kernels.beamforming.active_set import max_active
from ...kernels.po.chebyshev import ChebyshevBox
from ...kernels.po.field_table import check_size
from ..assessment.figures import FIGURES
from ..build.design import Design
from ..build.given import check_given_weights
from ..build.requirements import ERRORS
from ..build.shaping import contour_span
from ..schema.element import WaveguideModel
from ..schema.settings import Settings
from ..selection import is_built
from .memory_model import couples_beams, held_frequencies, shaped_contour_bytes
from .problem_size import ProblemSize, expected_elements

MAX_CONTOUR_ELEMENTS = 2_500
MAX_OPTIMIZED_CLUSTER = 500
MAX_C_OVER_I_BEAMS = 2_500
MAX_MEMBER_TRIALS = 2_000_000_000
MAX_SHAPING_BYTES = 1.4e9
MAX_ACTIVE = 60_000_000
"""Beams times members times directions, where a limit couples all beams."""


def _check_table(
    design: Design, key: str, low: np.ndarray, high: np.ndarray, elements: float
) -> None:
    try:
        check_size(ChebyshevBox.between(design.antenna, low, high), elements)
    except TooLarge as error:
        raise TooLarge(f"{key}: {error}") from None


def _check_region(design: Design, key: str, region: shapely.Geometry) -> None:
    low, high = np.reshape(region.bounds, (2, 2))
    _check_table(design, key, low, high, expected_elements(design))


def _check_sidelobe_table(design: Design) -> None:
    corner = np.full(2, design.service.sidelobe_extent(design.antenna.dish))
    key = "[limits] sidelobe_extent_deg"
    _check_table(design, key, -corner, corner, expected_elements(design))


def _no_sidelobes(design: Design) -> InputError:
    extent = np.degrees(design.service.sidelobe_extent(design.antenna.dish))
    return InputError(
        f"[limits] sidelobe_gap_deg leaves no direction within {extent:.3g}° of the axis: "
        "narrow it, or widen sidelobe_extent_deg"
    )


def check_contour(design: Design) -> None:
    if design.coverage is None:
        raise InputError("a contour beam needs [coverage] outline: add it")
    if (elements := expected_elements(design)) > MAX_CONTOUR_ELEMENTS:
        raise TooLarge(
            f"a contour beam would have about {elements:,.0f} elements, past the limit of "
            f"{MAX_CONTOUR_ELEMENTS:,}: widen spacing_wl, or shrink the dish or the coverage"
        )
    _check_region(design, "[coverage] outline", design.coverage.region)
    _check_sidelobe_table(design)
    service = design.contour_service
    if "sidelobe_db" in service.limits.bounds and service.past_skirt(design.antenna.dish).is_empty:
        raise _no_sidelobes(design)


def check_unshaped(settings: Settings, work: str) -> None:
    if settings.shaping:
        raise InputError(
            f"{work} is for one known surface, but this study has [shaping]: run `focalis shape`, "
            "and use the study that it writes"
        )


def _check_reflector_shaping(design: Design) -> None:
    keys = design.settings
    if keys.cluster.weights:
        raise InputError("[shaping] designs the excitations too: remove [cluster] weights")
    if keys.shapes_contour:
        if keys.limits.applies_to == "pencil" or keys.limits.c_over_i_db is not None:
            key = "applies_to" if keys.limits.c_over_i_db is None else "c_over_i_db"
            raise InputError(
                f'[shaping] goal = "contour" makes no pencil beams: drop [limits] {key}'
            )
        check_contour(design)
        if (excess := shaped_contour_bytes(ProblemSize(design)) / MAX_SHAPING_BYTES) > 1:
            span = contour_span(design.service, design.antenna.dish)
            raise TooLarge(
                f"shaping a dish for {span:.0f} beamwidths is {excess:.1f} times "
                "the limit on size: use a smaller dish, coverage or sidelobe_extent_deg"
            )
    design.shaping  # noqa: B018 - checks the limit on the curvature


def _check_optimized_beams(design: Design) -> None:
    size = design.cluster_size
    if size > MAX_OPTIMIZED_CLUSTER:
        raise TooLarge(
            f"[cluster] size is {size}, past the limit of {MAX_OPTIMIZED_CLUSTER} for "
            'optimised pencil beams: lower it, or set [limits] applies_to = "contour"'
        )
    service, beams = design.service, len(design.beams)
    if couples_beams(service):
        # A cell has few active directions, however large the cluster.
        wide = ("sidelobe_db" in service.limits.bounds) + len(service.keep_outs)
        active = held_frequencies(service) * beams * size * (100 + 2 * wide * max_active(size))
        if active > MAX_ACTIVE:
            raise TooLarge(
                f"[limits] couple {beams:,} beams of {size} elements, {active / MAX_ACTIVE:.1f} "
                "times the limit: use fewer beams or smaller clusters"
            )
    if "c_over_i_db" in service.limits.bounds and beams > MAX_C_OVER_I_BEAMS:
        raise TooLarge(
            f"[limits] c_over_i_db couples {beams:,} beams, past the limit of "
            f"{MAX_C_OVER_I_BEAMS:,}: widen beam_spacing_deg, or shrink the coverage"
        )


def _check_limits_apply(design: Design) -> None:
    keys = design.settings
    if keys.limits.channel_max_w is not None and not design.service.supply.in_watts:
        raise InputError("[limits] channel_max_w needs a power: add [link] eirp_dbw or power_w")
    if keys.limits.across_band and keys.band is None:
        raise InputError("[limits] across_band needs [band]: add its fraction or width_mhz")
    if keys.limits.c_over_i_db is not None:
        if design.beam_band is None:
            raise InputError("[limits] c_over_i_db needs frequency reuse: add [reuse] bands")
        if keys.limits.applies_to == "contour":
            raise InputError(
                '[limits] c_over_i_db is for pencil beams: drop applies_to = "contour"'
            )


def check_builds(design: Design) -> None:
    """Refuse errors that are out of range, or too many builds."""
    tolerances = design.service.tolerances
    tolerances.errors  # noqa: B018
    members = len(design.beams) * design.cluster_size
    if (work := tolerances.keys.trials * members) > MAX_MEMBER_TRIALS:
        raise TooLarge(
            f"[budget] trials × beams × cluster size makes {work:,}, past the limit of "
            f"{MAX_MEMBER_TRIALS:,}: lower trials"
        )


def _check_pencil_sidelobes(design: Design) -> None:
    service, dish = design.service, design.antenna.dish
    gap, extent = service.sidelobe_gap(dish), service.sidelobe_extent(dish)
    if gap >= extent + np.hypot(*design.beams.T).min() - 0.1 / dish.largest_extent:
        raise _no_sidelobes(design)
    if service.given_gap:
        # Each beam is searched only a few lobes past its gap.
        corner = np.full(2, min(gap, extent))
        _check_table(design, "[limits] sidelobe_gap_deg", -corner, corner, design.cluster_size)


def _check_cells(design: Design) -> None:
    """Only a spacing, a radius or a pointing error of many beamwidths makes a cell too large."""
    if design.settings.coverage.beam_plan:
        half = np.ptp(shapely.bounds(design.cells).reshape(-1, 2, 2), axis=1).max(axis=0) / 2
        key = "[coverage] beam_plan has too large a cell"
        return _check_table(design, key, -half, half, design.cluster_size)
    half = np.full(2, (design.beam_spacing or 0) / 2 + design.pointing_error)
    if half[0] * design.antenna.dish.largest_extent < 10:
        return
    if design.coverage and design.beam_spacing:
        half = np.minimum(half, np.ptp(design.coverage.vertices, axis=0) / 2)
    key = "[coverage] beam_spacing_deg and pointing_error_deg set each cell's size"
    _check_table(design, key, -half, half, design.cluster_size)


def check_payload(design: Design, figures: set[str]) -> None:
    """Read the keep-out areas, and refuse `figures` that cannot be computed or would not fit."""
    keys = design.settings
    if keys.shaping:
        _check_reflector_shaping(design)
    _check_limits_apply(design)
    if keys.cluster.weights:
        check_given_weights(design.brief)
    elif (
        (most := keys.cluster.max_elements)
        and most < design.cluster_size
        and not keys.shapes_contour
    ):
        raise InputError(
            f"[cluster] max_elements = {most} is less than one beam's {design.cluster_size} "
            "elements: raise it, or lower size"
        )
    elif keys.cluster.choice == "cell" and keys.cluster.synthesis != "max-min":
        raise InputError('[cluster] choice = "cell" needs synthesis = "max-min": add it')
    if isinstance(keys.array.element, WaveguideModel):
        # A waveguide may be cut off at the low edge, though not at the centre.
        for edge in (*design.service.band[:1], *design.service.band[-1:]):
            design.hardware.patterns_at(design.antenna, edge.ratio)
    _check_cells(design)
    for keep_out in design.service.keep_outs:
        _check_region(design, "[limits] keep_out", keep_out.area.region)
    if design.brief.optimizes:
        _check_optimized_beams(design)
    if keys.limits.as_built and not ERRORS.met(keys):
        raise InputError(f"[limits] as_built needs {ERRORS.keys}: add one")
    if ERRORS.met(keys) and (keys.limits.as_built or any(map(is_built, figures))):
        check_builds(design)
    pencil = {FIGURES[name].plain.name for name in figures if FIGURES[name].kind == "pencil"}
    if "sidelobe_db" in pencil:
        _check_pencil_sidelobes(design)
    if design.beam_band is not None:
        low, high = design.beams.min(axis=0), design.beams.max(axis=0)
        _check_table(design, "[reuse]", low, high, expected_elements(design))
    if any(FIGURES[name].kind == "contour" for name in figures):
        check_contour(design)
