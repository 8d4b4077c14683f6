"""A measured or shaped surface as a deformation of the dish."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..geometry.dish import Dish
from ..geometry.probes import PROBES
from ..geometry.spline import Spline
from ..po.mesh import dish_mesh
from ..types import WAVENUMBER, Complex, Real

TOLERANCE = 6e-4
"""The allowed quadrature error, relative to the ideal peak field: −64 dB, or 0.001 in η."""

SHAPED_TOLERANCE, SHAPED_TURNING = 6e-5, 15
"""A shaped dish holds limits far below that peak, so it gets a finer mesh, of at least this."""

TEST_TURNING = 12
MESH_STEPS = (0, 3, 6, 10, 15, 22, 30, 40, 55, 75, 100, 130, 170, 220, 280, 360, 450, 560, 700)
"""The candidates for the phase variation that a surface adds, in radians per aperture radius."""


@dataclass(frozen=True, eq=False)
class Scanned:
    """Heights above the paraboloid `ideal`, as a spline in units of half its largest extent.

    `scatter` is the RMS height of the points about the spline, in wavelengths.
    """

    ideal: Dish
    spline: Spline
    scatter: float = 0.0

    @property
    def dish(self) -> Dish:
        return replace(self.ideal, deformation=self)

    def height_and_slopes(self, x: Real, y: Real) -> tuple[Real, Real, Real]:
        disc = np.stack([x, y - self.ideal.centre_y], axis=-1) / self.ideal.mesh_radius
        rows = self.spline.height_and_slopes(disc.reshape(-1, 2))
        height, slope_x, slope_y = rows.reshape(3, *disc.shape[:-1])
        return self.ideal.mesh_radius * height, slope_x, slope_y

    def _test_fields(self, extra: float) -> Complex:
        """Near-axis fields of a uniform aperture, on a mesh for `extra` more phase variation."""
        mesh = dish_mesh(self.dish, TEST_TURNING + extra)
        disc = (mesh.points[:, :2] - [0, self.ideal.centre_y]) / self.ideal.mesh_radius
        path = mesh.points[:, 2] - np.linalg.norm(mesh.points, axis=-1)
        steering = np.exp(0.75j * TEST_TURNING * PROBES[::2] @ disc.T)
        return steering @ (np.exp(1j * WAVENUMBER * path) * mesh.weights) / mesh.weights.sum()

    @cached_property
    def bandwidth(self) -> float:
        """From a convergence test: the coarsest mesh that agrees with every finer one.

        A bound from the surface's spectrum is looser, since noise aliases weakly and ribs strongly.
        """
        _, normals = self.dish.surface_over_disc(PROBES)
        _, ideal_normals = self.ideal.surface_over_disc(PROBES)
        steepest = np.linalg.norm(normals - ideal_normals, axis=-1).max()
        # The spline holds no ripple shorter than two knots, and slopes shift its spectrum.
        finest = (
            np.pi * self.spline.intervals / 2 + 2 * WAVENUMBER * self.ideal.mesh_radius * steepest
        )
        tolerance, least = (
            (SHAPED_TOLERANCE, SHAPED_TURNING) if self.ideal.is_shaped else (TOLERANCE, 0)
        )
        steps = [step for step in MESH_STEPS if least <= step < 1.5 * finest]
        needed = 1.5 * float(finest)
        if needed > MESH_STEPS[-1]:
            return needed / self.ideal.mesh_radius
        reference = self._test_fields(needed)
        for step in reversed(steps):
            if np.abs(self._test_fields(step) - reference).max() > tolerance:
                break
            needed = step
        return needed / self.ideal.mesh_radius
