"""`[shaping]`: the surfaces that a design's dish may take."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...common.errors import InputError
from ...kernels.geometry.dish import Dish
from ...kernels.shaping.form import paraboloid_radius
from ...kernels.shaping.joint import Bendable
from ...kernels.shaping.modes import Modes, mode_count, plate_modes
from ..schema.base import given_length
from ..schema.shaping import ShapingKeys
from .service import Service

RADIUS_OVER_F = 0.25
"""The default for the smallest radius of curvature. A paraboloid's is at least 2f."""

MAX_RADIUS_SHARE = 0.9
"""Of the paraboloid's own radius. A limit nearer to that leaves no room for any shape."""

PENCIL_WAVENUMBER = 16.0
"""In radians a radius. Finer modes scatter past a cluster, and were found to stay at zero."""

CONTOUR_WAVENUMBERS = (13.0, 34.0)
SPAN_SHARE = 0.85
"""The finest mode moves power across this share of all that the beam must serve and spare."""


class Shaping(NamedTuple):
    bendable: Bendable
    mode_count: int
    max_shift: float
    """How far the focus may move, in wavelengths."""

    @property
    def modes(self) -> Modes:
        return plate_modes(self.bendable.dish.rim, self.mode_count)


def _bendable(keys: ShapingKeys, dish: Dish, frequency_ghz: float | None) -> Bendable:
    given, scale = given_length(keys, "min_curvature_radius", frequency_ghz)
    radius = scale * given if given else RADIUS_OVER_F * dish.focal_length
    suffix, unit = ("m", "m") if keys.min_curvature_radius_m else ("wl", "wavelengths")
    key = f"[shaping] min_curvature_radius_{suffix} = {radius / scale:.4g}"
    if radius > MAX_RADIUS_SHARE * (unbent := paraboloid_radius(dish)):
        raise InputError(
            f"{key} is too large, since the paraboloid itself bends with a radius of "
            f"{unbent / scale:.4g} {unit}: keep it under {MAX_RADIUS_SHARE * unbent / scale:.4g}"
        )
    return Bendable(dish, radius, key)


def contour_span(service: Service, dish: Dish) -> float:
    """The width of the coverage and the keep-out areas together, in λ/D."""
    areas = [service.coverage, *(keep_out.area for keep_out in service.keep_outs)]
    corners = np.vstack([area.vertices for area in areas if area])
    return float(np.ptp(corners, axis=0).max() * dish.largest_extent)


def build_shaping(
    keys: ShapingKeys, frequency_ghz: float | None, dish: Dish, service: Service
) -> Shaping:
    wavenumber = PENCIL_WAVENUMBER
    if keys.goal == "contour":
        finest = SPAN_SHARE * np.pi * contour_span(service, dish)
        wavenumber = float(np.clip(finest, *CONTOUR_WAVENUMBERS))
    return Shaping(
        _bendable(keys, replace(dish, deformation=None), frequency_ghz),
        keys.modes or max(mode_count(dish.rim, wavenumber), 20),
        keys.max_shift_over_d * dish.diameter,
    )
