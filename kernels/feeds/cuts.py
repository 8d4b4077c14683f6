"""Convert polar cuts in any layout to half-cuts: θ from the axis outwards, φ over a full circle."""

from dataclasses import replace
from functools import lru_cache
from typing import Literal

import numpy as np

from ...common.errors import InputError
from ..types import Complex, Real
from .interpolation import periodic_weights, resample
from .sampled import SampledField, turned

Symmetry = Literal["axial", "bor1", "mirror"]

TURN = 2 * np.pi
ANGLE_TOLERANCE = np.radians(1e-3)
"""Angles that differ by less than this are equal."""

PADDING = 3
"""Samples added below θ = 0 and on each side of φ = 0: half of the widest stencil."""

DENSE_PHI = np.radians(np.arange(0, 360, 5.0))
"""A pattern with fewer cuts is interpolated to these values of φ."""


def _distinct(angles: Real, values: Complex, axis: int) -> tuple[Real, Complex]:
    """Angles in rising order with their values, keeping the first of any duplicates."""
    order = np.argsort(np.round(angles / ANGLE_TOLERANCE), kind="stable")
    order = order[np.diff(angles[order], prepend=-np.inf) > ANGLE_TOLERANCE]
    return angles[order], np.take(values, order, axis)


def _gaps(phi: Real) -> Real:
    phi = np.sort(phi % TURN)
    gaps = np.diff(phi, append=phi[0] + TURN)
    return gaps[gaps > ANGLE_TOLERANCE]


def _cuts(field: SampledField, theta: Real, phi: Real, values: Complex) -> SampledField:
    phi, values = _distinct((phi + ANGLE_TOLERANCE) % TURN - ANGLE_TOLERANCE, values, 1)
    return replace(field, axes=(theta, phi), values=values, basis="ludwig3")


def signed_angles(theta: Real, values: Complex) -> tuple[Real, Complex]:
    """Ascending angles within ±π, and their rows. A full circle gets both end points."""
    step = np.abs(np.diff(theta)).max()
    if np.ptp(theta) > TURN - 1.5 * step:
        theta, values = np.r_[theta - TURN, theta, theta + TURN], np.concatenate([values] * 3)
    within = np.abs(theta) <= np.pi + ANGLE_TOLERANCE
    return _distinct(theta[within], values[within], 0)


def to_half_cuts(field: SampledField) -> SampledField:
    """A field on a theta-phi grid as Ludwig-3 half-cuts: θ from 0 up, φ from 0 to below 2π."""
    if len(field.axes[0]) < 3 or np.sum(np.abs(field.axes[0]) <= np.pi) < 3:
        raise InputError("the pattern has fewer than three values of θ: export polar cuts")
    (theta, values), phi = signed_angles(field.axes[0], field.ludwig3), field.axes[1]
    if theta[-1] < -theta[0] - ANGLE_TOLERANCE:
        theta, values, phi = -theta[::-1], values[::-1], phi + np.pi
    step = np.diff(theta).max()
    if theta[0] > 0.6 * step:
        raise InputError(
            f"the pattern starts at θ = {np.degrees(theta[0]):.4g}°, so it lacks the element's "
            "axis: export it from θ = 0"
        )
    ahead, reach = theta > -ANGLE_TOLERANCE, -theta[0]
    lopsided = reach < theta[-1] - 1.5 * step
    if reach < 2 * step or (lopsided and _gaps(phi).max() <= TURN / 4 + ANGLE_TOLERANCE):
        return _cuts(field, theta[ahead], phi, values[ahead])
    ahead &= theta <= reach + step
    behind = resample(theta, values, -theta[ahead])
    both = np.concatenate([values[ahead], behind], axis=1)
    return _cuts(field, theta[ahead], np.r_[phi, phi + np.pi], both)


def covers_full_circle(cuts: SampledField) -> bool:
    """Whether the half-cuts cover the full circle of φ densely enough to interpolate."""
    gaps = _gaps(cuts.axes[1])
    return bool(gaps.max() <= min(TURN / 4, max(3 * np.median(gaps), TURN / 18)) + ANGLE_TOLERANCE)


def _axial_polarisation(cuts: SampledField) -> Complex:
    """The unit Jones vector on the axis, or just beside a null there, with its larger part real."""
    near = cuts.values[np.argmax(cuts.power.max(axis=1) > cuts.power.max() / 1000)]
    jones = np.linalg.eigh(near.T @ near.conj())[1][:, -1]
    return jones * np.exp(-1j * np.angle(jones[np.abs(jones).argmax()]))


def _body_of_revolution(cuts: SampledField) -> Complex:
    """The BOR1 fit: Eθ = A(θ) p·ρ̂ and Eφ = B(θ) p·φ̂, where p is the polarisation."""
    jones = _axial_polarisation(cuts)
    shapes = turned(jones, -cuts.axes[1])
    seen = np.sum(np.abs(shapes) ** 2, axis=0)
    if seen.min() < 0.05:
        plane = "EH"[seen.argmin()]
        raise InputError(
            f'the symmetry "bor1" needs the {plane}-plane too: add that cut, or take the planes '
            'as equal with the symmetry "axial"'
        )
    planes = np.sum(cuts.in_basis("theta-phi").values * shapes.conj(), axis=1) / seen
    return turned(planes[:, None] * turned(jones, -DENSE_PHI), DENSE_PHI)


def _mirrored(cuts: SampledField) -> SampledField:
    """Each mirror plane keeps the co-polar field and negates the cross-polar one."""
    jones, (theta, phi) = np.abs(_axial_polarisation(cuts)), cuts.axes
    if jones.min() > 0.2:
        raise InputError('the symmetry "mirror" needs an element polarised along x or y')
    image = cuts.values * np.where(jones > 0.5, 1, -1)
    values = np.concatenate([cuts.values, image, image, cuts.values], axis=1)
    return _cuts(cuts, theta, np.r_[phi, -phi, np.pi - phi, np.pi + phi], values)


def fill_by_symmetry(cuts: SampledField, symmetry: Symmetry | None) -> SampledField:
    """Half-cuts over the full circle of φ, filled in by the element's `symmetry` if it has one."""
    theta, given = cuts.axes
    if symmetry == "axial":
        values = np.repeat(cuts.values.mean(axis=1, keepdims=True), len(DENSE_PHI), axis=1)
        return _cuts(cuts, theta, DENSE_PHI, values)
    if symmetry == "bor1":
        return _cuts(cuts, theta, DENSE_PHI, _body_of_revolution(cuts))
    cuts = _mirrored(cuts) if symmetry == "mirror" else cuts
    if not covers_full_circle(cuts):
        single = np.allclose(np.sin(given - given[0]), 0, atol=ANGLE_TOLERANCE)
        gap = f"has a gap of {np.degrees(_gaps(cuts.axes[1]).max()):.3g}° in φ"
        raise InputError(
            f"the pattern {'is a single cut' if single else gap}: export cuts all round, or give "
            'the element the symmetry "axial", "bor1" or "mirror"'
        )
    return cuts


@lru_cache(maxsize=4)
def _fill_weights(phi: tuple[float, ...]) -> Real:
    """The weights from cuts at `phi` to `DENSE_PHI`. All elements of an array share them."""
    return periodic_weights(np.array(phi), DENSE_PHI)


def pad_cuts(cuts: SampledField) -> SampledField:
    """Dense half-cuts, extended past θ = 0 and φ = 0 so that interpolation is smooth there."""
    theta, phi = cuts.axes
    if len(phi) < len(DENSE_PHI):
        filled = _fill_weights(tuple(phi)) @ cuts.in_basis("theta-phi").values
        cuts, phi = _cuts(cuts, theta, DENSE_PHI, turned(filled, DENSE_PHI)), DENSE_PHI
    columns = np.arange(-PADDING, len(phi) + PADDING)
    phi, values = phi[columns % len(phi)] + TURN * (columns // len(phi)), cuts.values
    values = np.take(values, columns, axis=1, mode="wrap")
    first = np.flatnonzero(theta > ANGLE_TOLERANCE)[:PADDING][::-1]
    opposite = resample(phi, values[first].swapaxes(0, 1), (phi + np.pi) % TURN).swapaxes(0, 1)
    axes = np.r_[-theta[first], theta], phi
    return replace(cuts, axes=axes, values=np.concatenate([opposite, values]))
