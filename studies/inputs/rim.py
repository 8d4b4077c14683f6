"""`[reflector] rim` and `width_over_d`: the aperture's outline."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...common.errors import TooLarge
from ...common.files import Files
from ...common.source import Source
from ...common.text import warn_of
from ...formats.headers import METRES
from ...formats.rim import read_rim
from ...kernels.geometry.quadrature import Polygon, cross
from ...kernels.geometry.rim import (
    EllipticalRim,
    PolygonalRim,
    RectangularRim,
    Rim,
    superelliptic_rim,
)
from ...kernels.types import LIGHT_M_GHZ, Real
from ..schema.antenna import OffsetAxis, ReflectorKeys, RimKeys
from ..schema.bounds import MAX_DIAMETER_WL, MAX_WIDTH_RATIO
from .surface import QUARTER_TURNS

SAME_WITHIN = 0.002
"""Lengths that differ by less than this share of the rim's height count as equal."""


class _Drawn(NamedTuple):
    """A file's rim, with the `middle` and `size` (2,) of the box round it, in the file's unit."""

    shape: Polygon
    middle: Real
    size: Real


@lru_cache(maxsize=16)
def _drawn(source: Source, offset_axis: OffsetAxis) -> _Drawn:
    turned = (read_rim(source) @ [1, 1j]) * QUARTER_TURNS[offset_axis]
    points = np.column_stack([turned.real, turned.imag])
    size = np.ptp(points, axis=0)
    if len(points) < 3 or not 0 < size.max() <= MAX_WIDTH_RATIO * size.min() < 1e100:
        raise source.error(
            f"its {len(points)} points span {size[0]:.4g} by {size[1]:.4g}: a rim needs three "
            f"points or more, and at most {MAX_WIDTH_RATIO} times as much one way as the other"
        )
    middle = points.min(axis=0) + size / 2
    # Rounding merges a closing point with the first one.
    shape = Polygon.through(np.round(2 * (points - middle) / size, 12))
    sweeps = cross(shape.vertices, shape.sides)
    laps = np.arctan2(sweeps, np.sum(shape.vertices * (shape.vertices + shape.sides), axis=1))
    if sweeps.min() <= 0 or laps.sum() > 3 * np.pi:
        worst = (shape.vertices[sweeps.argmin()] * size / 2 + middle) @ [1, 1j]
        worst /= QUARTER_TURNS[offset_axis]
        raise source.error(
            "the points must go once round the middle of the rim, and never turn back, as they do "
            f"near ({worst.real:z.6g}, {worst.imag:z.6g}): put them in order, and fill any undercut"
        )
    return _Drawn(shape, middle, size)


def _differences(drawn: _Drawn, keys: ReflectorKeys, diameter_m: float | None) -> Iterator[str]:
    """Warn where the keys overrule the file, which gives only the shape."""
    (width, height), (x, y) = drawn.size, drawn.middle / drawn.size[1]
    if diameter_m and all(abs(height * m / diameter_m - 1) > SAME_WITHIN for m in METRES.values()):
        yield f"it spans {height:.6g} along y, and is scaled to the diameter of {diameter_m:.6g} m"
    if keys.width_over_d and abs(keys.width_over_d - width / height) > SAME_WITHIN:
        yield f"its width over its height, {width / height:.4g}, is changed to width_over_d"
    if abs(x) > SAME_WITHIN:
        cure = "; if its offset is along x, set offset_axis" if abs(x) > abs(y) else ""
        yield f"its middle lies {drawn.middle[0]:.4g} off the plane x = 0, and is moved there{cure}"
    elif min(abs(y), abs(y - 0.5 - keys.clearance_over_d)) > SAME_WITHIN:
        yield f"it is drawn at clearance_over_d = {y - 0.5:z.4g}, and is moved to the study's"


def _rim(keys: ReflectorKeys, diameter_m: float | None, files: Files) -> Rim:
    width = keys.width_over_d or 1.0
    if not isinstance(keys.rim, RimKeys):
        return RectangularRim(width=width) if keys.rim == "rectangle" else EllipticalRim(width)
    if keys.rim.file is None:
        return superelliptic_rim(keys.rim.superellipse or 2, width)
    source = files.read(keys.rim.file)
    drawn = _drawn(source, keys.rim.offset_axis)
    warn_of(source, _differences(drawn, keys, diameter_m))
    return PolygonalRim(drawn.shape, keys.width_over_d or float(drawn.size[0] / drawn.size[1]))


def dish_rim(
    keys: ReflectorKeys, diameter: float, frequency_ghz: float | None, files: Files
) -> Rim:
    """The rim of a dish whose `diameter` is in wavelengths."""
    rim = _rim(keys, frequency_ghz and diameter * LIGHT_M_GHZ / frequency_ghz, files)
    if diameter * rim.width > MAX_DIAMETER_WL:
        raise TooLarge(
            f"[reflector] the dish is {diameter * rim.width:.4g} wavelengths wide, past the limit "
            f"of {MAX_DIAMETER_WL:,}: lower width_over_d or the diameter"
        )
    return rim
