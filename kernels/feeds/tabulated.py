"""An element whose far field is interpolated from samples, which may first be turned to face z."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...common.errors import InputError
from ..geometry.quadrature import gauss_rule
from ..types import WAVENUMBER, Complex, Real
from .cuts import PADDING, Symmetry, fill_by_symmetry, pad_cuts, signed_angles, to_half_cuts
from .grids import Grid, coordinates_of, directions_at
from .interpolation import interpolate_grid, resample
from .sampled import SampledField, turned

BLOCK = 20_000
"""The maximum number of directions interpolated at once."""

MAX_RADIATED = 1.03
"""A passive element radiates at most its input, to within a solver's accuracy."""

TAILS = {1e-5: 1.28, 1e-3: 2.5}
"""For `detail`: {fraction of the energy in the spectrum's tail: safety factor on its start}.

The first pair gives a Gaussian beam the detail of its model. The second takes over when a
measurement's noise fills the spectrum, which no mesh needs to follow.
"""

STEPS_DEG = (0.25, 2.5)
"""The finest and the coarsest step in θ of a turned pattern. That in φ is twice as large."""


@dataclass(frozen=True, eq=False)
class Tabulated:
    """An element that `tabulate` makes from samples. It has no field outside them.

    `values` are Ludwig-3 about the phase centre `centre`, where they vary least; its phase is put
    back exactly. The element is turned by `clocking` about its axis, from x towards y.
    """

    grid: Grid
    axes: tuple[Real, Real]
    values: Complex
    centre: Real
    clocking: float = 0.0

    def scaled(self, amplitude: float) -> "Tabulated":
        return replace(self, values=self.values * np.float32(amplitude))

    def _clamped_field(self, directions: Real) -> tuple[Complex, Real]:
        """The field (n, 2), with edge values outside the grid, and `coverage` (n,)."""
        unclocked = np.column_stack([turned(directions[:, :2], -self.clocking), directions[:, 2]])
        coordinates, inside = [], np.ones(len(unclocked))
        for axis, coordinate in zip(self.axes, coordinates_of(self.grid, unclocked), strict=True):
            coordinates.append(np.clip(coordinate, axis[0], axis[-1]))
            steps_outside = np.abs(coordinate - coordinates[-1]) / (axis[-1] - axis[-2])
            inside *= np.maximum(1 - steps_outside, 0)
        phase = np.exp(1j * WAVENUMBER * (unclocked @ self.centre))
        field = interpolate_grid(self.axes, self.values, *coordinates) * phase[:, None]
        return turned(field, self.clocking), inside

    def coverage(self, directions: Real) -> Real:
        """1 (n,) within the samples, falling to 0 over one step outside them."""
        return self._clamped_field(directions)[1]

    def field(self, directions: Real) -> Complex:
        flat = directions.reshape(-1, 3)
        field = np.empty((len(flat), 2), dtype=complex)
        for start in range(0, len(flat), BLOCK):
            held, inside = self._clamped_field(flat[start : start + BLOCK])
            field[start : start + BLOCK] = held * inside[:, None]
        return field.reshape(*directions.shape[:-1], 2)

    @cached_property
    def peak_gain(self) -> float:
        return float(np.max(np.sum(np.abs(self.values) ** 2, axis=-1)))

    @cached_property
    def reach(self) -> float:
        """The largest θ that is sampled."""
        if self.grid == "theta-phi":
            return float(self.axes[0][-1])
        corner = np.hypot(*(np.abs(axis).max() for axis in self.axes))
        return float(np.arcsin(min(corner, 1)) if self.grid == "uv" else min(corner, np.pi))

    @cached_property
    def detail(self) -> float:
        """The angular bandwidth, from the spectra of tapered great circles through the axis."""
        span = min(self.reach, np.pi / 2)
        steps = min(np.ptp(axis) / len(axis) for axis in self.axes)
        half = int(np.clip(span / steps + 4 * span * np.linalg.norm(self.centre), 32, 512))
        theta = span * np.arange(-half, half) / half
        circles = directions_at("theta-phi", theta[:, None], np.arange(4) * np.pi / 4)
        field = self._clamped_field(circles.reshape(-1, 3))[0].reshape(2 * half, -1)
        taper = np.cos(np.pi / 2 * theta / span) ** 2
        energy = np.sum(np.abs(np.fft.fft(field * taper[:, None], 8 * half, 0)) ** 2, axis=1)
        beyond = np.cumsum(energy[4 * half : 0 : -1] + energy[4 * half :])[::-1] / energy.sum()
        harmonic = np.pi / (4 * span)
        return min(k * harmonic * (1 + np.sum(beyond > share)) for share, k in TAILS.items())

    def _ring_gains(self, theta: Real) -> Real:
        """The gain averaged over φ, at each `theta`."""
        if self.grid != "theta-phi":
            rings = directions_at("theta-phi", theta[:, None], np.arange(72) * np.pi / 36)
            return np.sum(np.abs(self.field(rings)) ** 2, axis=-1).mean(axis=1)
        widths = np.gradient(self.axes[1])[PADDING:-PADDING] / (2 * np.pi)
        # The field is interpolated, as for the solver: an interpolated gain can be negative.
        fields = resample(self.axes[0], self.values[:, PADDING:-PADDING], theta)
        return np.sum(np.abs(fields) ** 2, axis=-1) @ widths

    @cached_property
    def radiated(self) -> float:
        """The mean gain over the sphere: the share of its input that the element radiates."""
        nodes, weights = gauss_rule(100 if self.reach * self.detail < 100 else 400)
        total = 0.0
        # Front and back apart, since a ground plane cuts the field off between them.
        for start, stop in (0, min(self.reach, np.pi / 2)), (np.pi / 2, self.reach):
            if stop > start:
                theta = start + (stop - start) * nodes
                rings = self._ring_gains(theta) * np.sin(theta)
                total += (stop - start) / 2 * float(weights @ rings)
        return total


def _ascending(field: SampledField) -> SampledField:
    values = field.ludwig3
    if min(values.shape[:2]) >= 3:
        first, values = signed_angles(field.axes[0], values)
        second, values = signed_angles(field.axes[1], values.swapaxes(0, 1))
    if min(values.shape[:2]) < 3:
        raise InputError("the pattern's grid is a single cut: export a grid of 3 × 3 or more")
    return replace(field, axes=(first, second), values=values.swapaxes(0, 1), basis="ludwig3")


def tabulate(
    field: SampledField, symmetry: Symmetry | None = None, centre: Real | None = None
) -> Tabulated:
    """The element with this far field. A `symmetry` completes a pattern of too few cuts.

    It is interpolated about `centre`, or else about the fitted phase centre.
    """
    if not field.power.max() > 1e-25:
        raise InputError("the pattern is zero everywhere: check that its source was excited")
    polar = field.grid == "theta-phi"
    if symmetry and not polar:
        raise InputError(f"symmetry is for polar cuts, and this is a {field.grid} grid: drop it")
    field = fill_by_symmetry(to_half_cuts(field), symmetry) if polar else _ascending(field)
    centre = field.phase_centre() if centre is None else centre
    field = pad_cuts(field.about(centre)) if polar else field.about(centre)
    return Tabulated(field.grid, field.axes, np.ascontiguousarray(field.values, "c8"), centre)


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
