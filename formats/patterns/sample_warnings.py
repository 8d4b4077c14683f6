"""Signs, in the samples themselves, that a pattern is not what its file says or a design needs."""

import numpy as np

from ...kernels.feeds.cuts import ANGLE_TOLERANCE, TURN
from ...kernels.feeds.grids import coordinates_of, directions_at
from ...kernels.feeds.sampled import SampledField
from ...kernels.feeds.tabulated import Tabulated
from ...kernels.types import decibels

SQUINT_DB = 6.0
"""An embedded pattern ripples, so its axis may lie a little below its peak."""

COARSE_DB = 6.0
MISMATCH = 0.1
"""Two samples differ at this share of the peak amplitude: more than a range's repeatability."""


def peak_of(field: SampledField) -> tuple[tuple[np.intp, ...], float, float]:
    """The index of the strongest sample, and its θ and φ in degrees."""
    at = np.unravel_index(field.power.argmax(), field.power.shape)
    theta, phi = np.degrees(coordinates_of("theta-phi", field.directions[at])).round(4).tolist()
    return at, theta, phi % 360 if theta % 180 else 0.0


def _off_axis(field: SampledField, boresight_deg: tuple[float, float]) -> list[str]:
    at, theta, phi = peak_of(field)
    cosines = field.directions @ directions_at("theta-phi", *np.radians(boresight_deg))
    drop = decibels(field.power[at]) - decibels(field.power.flat[cosines.argmax()])
    if drop < (1 if cosines[at] < 0.25 else SQUINT_DB):
        return []
    axis = "the boresight" if boresight_deg[0] else "the z axis"
    return [
        f"the peak lies at θ = {theta:.4g}°, φ = {phi:.4g}°, and {axis}, which faces the dish, is "
        f"{min(drop, 99):.0f} dB weaker: boresight_deg = [{theta:.4g}, {phi:.4g}] turns the peak "
        "to the dish"
    ]


def _too_coarse(field: SampledField) -> list[str]:
    row, column = peak_of(field)[0]
    along = field.power[max(row - 1, 0) : row + 2, column]
    if len(along) < 2 or decibels(along.max()) - decibels(np.sort(along)[-2]) < COARSE_DB:
        return []
    return [
        f"the gain falls by more than {COARSE_DB:g} dB from the peak to the next sample, so the "
        "beam's shape is a guess: export it in finer steps"
    ]


def _repeats_differ(field: SampledField) -> list[str]:
    """Warn if a direction that is given twice, as at φ = 0° and 360°, has two fields."""
    theta, phi = (field.axes[0] + np.pi) % TURN - np.pi, field.axes[1]
    rows = np.abs(np.sin(theta)) > ANGLE_TOLERANCE
    if field.grid != "theta-phi" or not rows.any():
        return []
    around = np.round((phi + np.pi * (theta[rows, None] < 0)) / TURN * 36000) % 36000
    places = np.round(np.abs(theta[rows, None]) / TURN * 36000) * 36000 + around
    _, first, group = np.unique(places.ravel(), return_index=True, return_inverse=True)
    values = field.ludwig3[rows].reshape(-1, 2)
    if np.abs(values - values[first[group]]).max() <= MISMATCH * np.sqrt(field.power.max()):
        return []
    return ["some directions are given twice, with different fields: only one of each is used"]


def pattern_warnings(
    field: SampledField, boresight_deg: tuple[float, float] | None = None
) -> list[str]:
    """Warn of faults in a field's samples. A boresight at θ = 0 accepts a peak anywhere."""
    if not field.power.max() > 0:
        return []
    found = _too_coarse(field) + _repeats_differ(field)
    if boresight_deg is None or boresight_deg[0]:
        found += _off_axis(field, boresight_deg or (0, 0))
    if field.axis_spread() >= 0.2:
        found.append(
            "the cuts disagree on the axis: check that the file names its components rightly"
        )
    return found


def dropped_samples(field: SampledField, table: Tabulated) -> list[str]:
    """Warn if cuts reach further on one side of the axis, since that part is not used."""
    if field.grid != "theta-phi":
        return []
    given, step = np.arccos(np.cos(field.axes[0])).max(), np.abs(np.diff(field.axes[0])).max()
    if given <= table.reach + 1.5 * step:
        return []
    return [
        f"the samples past θ = {np.degrees(table.reach):.4g}° are not used, since they lie on one "
        "side of the axis only"
    ]
