"""A sampled pattern, turned so that a direction of its own frame becomes the z axis."""

from dataclasses import replace

import numpy as np

from ...common.errors import InputError
from ..types import Real
from .grids import coordinates_of, directions_at
from .sampled import SampledField, turned
from .tabulated import Tabulated, tabulate

STEPS_DEG = (0.25, 2.5)
"""The finest and the coarsest step in θ of a turned pattern. That in φ is twice as large."""


def _axes_at(theta: Real, phi: Real) -> Real:
    """Rows (..., 3, 3): Ludwig-3 x and y, and the direction. Even at θ = π, φ fixes them."""
    along_theta = directions_at("theta-phi", theta + np.pi / 2, phi)
    along_phi = directions_at("theta-phi", np.full_like(theta, np.pi / 2), phi + np.pi / 2)
    ludwig3 = turned(np.stack([along_theta, along_phi], axis=-1), phi[..., None])
    return np.stack([*np.moveaxis(ludwig3, -1, 0), directions_at("theta-phi", theta, phi)], axis=-2)


def _resampled(table: Tabulated, frame: Real, step_deg: float, polarised: bool) -> SampledField:
    count = int(np.ceil(90 / step_deg))
    theta, phi = np.linspace(0, np.pi, 2 * count + 1), np.arange(2 * count) * np.pi / count
    new = _axes_at(*np.meshgrid(theta, phi, indexing="ij")) @ frame
    directions = new[..., 2, :]
    values = table.field(directions)
    if polarised:
        old = _axes_at(*coordinates_of("theta-phi", directions))[..., :2, :]
        values = np.einsum("...ik,...jk,...j->...i", new[..., :2, :], old, values)
    return SampledField("theta-phi", (theta, phi), values)


def facing(
    field: SampledField, theta: float, phi: float, polarised: bool = True
) -> tuple[SampledField, float]:
    """The field with the direction (θ, φ) brought to z by the shortest turn, and the θ from that
    axis up to which the samples give all of it.

    A field that is not `polarised` is a scalar in its first component.
    """
    frame = _axes_at(np.array(theta), np.array(phi))
    step = np.clip(np.degrees(np.abs(np.diff(field.axes[0])).min(initial=1)), *STEPS_DEG)
    table = tabulate(field, centre=np.zeros(3))
    if table.coverage(frame[2:])[0] < 0.9:
        raise InputError("the pattern has no samples in the direction of its boresight")
    # Interpolation is best about the phase centre, which is fitted in the beam.
    centre = _resampled(table, frame, STEPS_DEG[1], polarised).phase_centre() @ frame
    new = _resampled(tabulate(field, centre=centre), frame, step, polarised)
    dark = new.axes[0][(new.power == 0).any(axis=1)] if table.reach < 3.1 else []
    reach = float(min(dark, default=np.pi))
    return replace(new, level=field.level, frequency_ghz=field.frequency_ghz), reach
