"""Polar cuts, however they are laid out, as half-cuts from the axis all the way round."""

from dataclasses import replace
from functools import lru_cache
from typing import Literal

import numpy as np

from ..errors import InputError
from ..types import Complex, Real
from .interpolation import resample, round_circle
from .sampled import SampledField, turned

Symmetry = Literal["axial", "bor1", "mirror"]

TURN = 2 * np.pi
CLOSE = np.radians(1e-3)
"""Angles nearer than this are the same one."""

PADDING = 3
"""Samples added past the axis and on each side of the seam: half of the widest stencil."""

FILLED = np.radians(np.arange(0, 360, 5.0))
"""The cuts that stand for a pattern which has fewer."""


def _distinct(angles: Real, values: Complex, axis: int) -> tuple[Real, Complex]:
    """Sorted by angle, with the first of any twins."""
    order = np.argsort(np.round(angles / CLOSE), kind="stable")
    order = order[np.diff(angles[order], prepend=-np.inf) > CLOSE]
    return angles[order], np.take(values, order, axis)


def _gaps(phi: Real) -> Real:
    phi = np.sort(phi % TURN)
    gaps = np.diff(phi, append=phi[0] + TURN)
    return gaps[gaps > CLOSE]


def _cuts(field: SampledField, theta: Real, phi: Real, values: Complex) -> SampledField:
    phi, values = _distinct((phi + CLOSE) % TURN - CLOSE, values, 1)
    return replace(field, axes=(theta, phi), values=values, basis="ludwig3")


def signed(theta: Real, values: Complex) -> tuple[Real, Complex]:
    """Rising angles within ±π, and their rows. A range that goes right round gets both ends."""
    step = np.abs(np.diff(theta)).max()
    if np.ptp(theta) > TURN - 1.5 * step:
        theta, values = np.r_[theta - TURN, theta, theta + TURN], np.concatenate([values] * 3)
    within = np.abs(theta) <= np.pi + CLOSE
    return _distinct(theta[within], values[within], 0)


def folded(field: SampledField) -> SampledField:
    """A field on a theta-phi grid as Ludwig-3 half-cuts: θ from 0 up, φ from 0 to below 2π."""
    if len(field.axes[0]) < 3 or np.sum(np.abs(field.axes[0]) <= np.pi) < 3:
        raise InputError("the pattern has fewer than three values of θ: export polar cuts")
    (theta, values), phi = signed(field.axes[0], field.ludwig3), field.axes[1]
    if theta[-1] < -theta[0] - CLOSE:
        theta, values, phi = -theta[::-1], values[::-1], phi + np.pi
    step = np.diff(theta).max()
    if theta[0] > 0.6 * step:
        raise InputError(
            f"the pattern starts at θ = {np.degrees(theta[0]):.4g}°, so it lacks the element's "
            "axis: export it from θ = 0, with the beam along z"
        )
    ahead, reach = theta > -CLOSE, -theta[0]
    lopsided = reach < theta[-1] - 1.5 * step
    if reach < 2 * step or (lopsided and _gaps(phi).max() <= TURN / 4 + CLOSE):
        return _cuts(field, theta[ahead], phi, values[ahead])
    ahead &= theta <= reach + step
    behind = resample(theta, values, -theta[ahead])
    both = np.concatenate([values[ahead], behind], axis=1)
    return _cuts(field, theta[ahead], np.r_[phi, phi + np.pi], both)


def goes_round(cuts: SampledField) -> bool:
    """Whether half-cuts lie close enough all round to tell what is between them."""
    gaps = _gaps(cuts.axes[1])
    return bool(gaps.max() <= min(TURN / 4, max(3 * np.median(gaps), TURN / 18)) + CLOSE)


def _axial_polarisation(cuts: SampledField) -> Complex:
    """The unit Jones vector on the axis, or just beside a null there, with its larger part real."""
    near = cuts.values[np.argmax(cuts.power.max(axis=1) > cuts.power.max() / 1000)]
    jones = np.linalg.eigh(near.T @ near.conj())[1][:, -1]
    return jones * np.exp(-1j * np.angle(jones[np.abs(jones).argmax()]))


def _body_of_revolution(cuts: SampledField) -> Complex:
    """Eθ = A(θ) p·ρ̂ and Eφ = B(θ) p·φ̂, with A and B fitted and p the polarisation."""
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
    return turned(planes[:, None] * turned(jones, -FILLED), FILLED)


def _mirrored(cuts: SampledField) -> SampledField:
    """Each mirror plane keeps the co-polar field and negates the cross-polar one."""
    jones, (theta, phi) = np.abs(_axial_polarisation(cuts)), cuts.axes
    if jones.min() > 0.2:
        raise InputError('the symmetry "mirror" needs an element polarised along x or y')
    image = cuts.values * np.where(jones > 0.5, 1, -1)
    values = np.concatenate([cuts.values, image, image, cuts.values], axis=1)
    return _cuts(cuts, theta, np.r_[phi, -phi, np.pi - phi, np.pi + phi], values)


def completed(cuts: SampledField, symmetry: Symmetry | None) -> SampledField:
    """Half-cuts that go round, by the element's `symmetry` if it has one."""
    theta, given = cuts.axes
    if symmetry == "axial":
        values = np.repeat(cuts.values.mean(axis=1, keepdims=True), len(FILLED), axis=1)
        return _cuts(cuts, theta, FILLED, values)
    if symmetry == "bor1":
        return _cuts(cuts, theta, FILLED, _body_of_revolution(cuts))
    cuts = _mirrored(cuts) if symmetry == "mirror" else cuts
    if not goes_round(cuts):
        single = np.allclose(np.sin(given - given[0]), 0, atol=CLOSE)
        gap = f"has a gap of {np.degrees(_gaps(cuts.axes[1]).max()):.3g}° in φ"
        raise InputError(
            f"the pattern {'is a single cut' if single else gap}: export cuts all round, or give "
            'the element the symmetry "axial", "bor1" or "mirror"'
        )
    return cuts


@lru_cache(maxsize=4)
def _filling(phi: tuple[float, ...]) -> Real:
    """Cached, since all the elements of an array come on one grid."""
    return round_circle(np.array(phi), FILLED)


def padded(cuts: SampledField) -> SampledField:
    """Dense half-cuts that run on past the axis and the seam, so that neither shows."""
    theta, phi = cuts.axes
    if len(phi) < len(FILLED):
        filled = _filling(tuple(phi)) @ cuts.in_basis("theta-phi").values
        cuts, phi = _cuts(cuts, theta, FILLED, turned(filled, FILLED)), FILLED
    columns = np.arange(-PADDING, len(phi) + PADDING)
    phi, values = phi[columns % len(phi)] + TURN * (columns // len(phi)), cuts.values
    values = np.take(values, columns, axis=1, mode="wrap")
    first = np.flatnonzero(theta > CLOSE)[:PADDING][::-1]
    opposite = resample(phi, values[first].swapaxes(0, 1), (phi + np.pi) % TURN).swapaxes(0, 1)
    axes = np.r_[-theta[first], theta], phi
    return replace(cuts, axes=axes, values=np.concatenate([opposite, values]))
