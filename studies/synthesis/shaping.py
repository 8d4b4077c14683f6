"""`[shaping]`: the surfaces that a design's dish may take."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...common.errors import InputError
from ...kernels.geometry.dish import Dish
from ...kernels.po.clusters import Clusters
from ...kernels.shaping.curvature import paraboloid_radius
from ...kernels.shaping.joint import Bendable
from ...kernels.shaping.modes import Modes, mode_count, plate_modes
from ..build import regions
from ..build.design import Design
from ..schema.base import given_length
from ..schema.shaping import ShapingKeys

RADIUS_OVER_F = 0.25
"""The default for the smallest radius of curvature. A paraboloid's is at least 2f."""

MAX_RADIUS_SHARE = 0.9
"""Of the paraboloid's own radius. A limit nearer to that leaves no room for any shape."""

PENCIL_WAVENUMBER = 16.0
"""In radians a radius. Finer modes scatter past a cluster, and were found to stay at zero."""

CONTOUR_WAVENUMBERS = (13.0, 34.0)
SPAN_SHARE = 0.85
"""The finest mode moves power across this share of all that the beam must serve and spare."""


class ShapedBeams(NamedTuple):
    """The `design` with its shaped dish, and its beams. A contour beam is one cluster."""

    design: Design
    clusters: Clusters


def shaping_keys(design: Design) -> ShapingKeys:
    assert design.settings.shaping is not None
    return design.settings.shaping


def with_dish(design: Design, dish: Dish) -> Design:
    return replace(design, antenna=replace(design.antenna, dish=dish))


def on_paraboloid(design: Design) -> Design:
    return with_dish(design, replace(design.antenna.dish, deformation=None, is_shaped=False))


def bendable(design: Design) -> Bendable:
    keys, dish = shaping_keys(design), replace(design.antenna.dish, deformation=None)
    given, scale = given_length(keys, "min_curvature_radius", design.settings.frequency_ghz)
    radius = scale * given if given else RADIUS_OVER_F * dish.focal_length
    suffix, unit = ("m", "m") if keys.min_curvature_radius_m else ("wl", "wavelengths")
    key = f"[shaping] min_curvature_radius_{suffix} = {radius / scale:.4g}"
    if radius > MAX_RADIUS_SHARE * (own := paraboloid_radius(dish)):
        raise InputError(
            f"{key} is too large, since the paraboloid itself bends with a radius of "
            f"{own / scale:.4g} {unit}: keep it under {MAX_RADIUS_SHARE * own / scale:.4g}"
        )
    return Bendable(dish, radius, key)


def contour_span(design: Design) -> float:
    """Of the coverage and the keep-out areas together, in λ/D."""
    areas = [design.coverage, *regions.keep_out_areas(design)]
    corners = np.vstack([area.vertices for area in areas if area])
    return float(np.ptp(corners, axis=0).max() * design.antenna.dish.largest_extent)


def number_of_modes(design: Design) -> int:
    keys, wavenumber = shaping_keys(design), PENCIL_WAVENUMBER
    if keys.goal == "contour":
        wavenumber = float(np.clip(SPAN_SHARE * np.pi * contour_span(design), *CONTOUR_WAVENUMBERS))
    return keys.modes or max(mode_count(design.antenna.dish.rim, wavenumber), 20)


def surface_modes(design: Design) -> Modes:
    return plate_modes(design.antenna.dish.rim, number_of_modes(design))
