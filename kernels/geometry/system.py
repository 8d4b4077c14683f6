"""The reflectors between the array and the sky. Code that needs their path asks here."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...common.errors import InputError
from ..types import Real
from .dish import Dish
from .pose import Pose, Triple
from .probes import PROBES, outermost, probed
from .quadrature import disc_rule, ring
from .rays import Rays, reflect
from .subreflector import Subreflector

MAX_REACH = 0.985
"""Past this share of an ellipsoid's radius, its surface is seen edge-on along the axis."""

MAX_REACH_FOR_MARGIN = 0.93
"""A rim's margin stops at this share, since a steeper surface needs a far finer mesh."""


class LitSurface(NamedTuple):
    """The reflector that the array faces: a few `points` (n, 3) of it, and its largest radius."""

    points: Real
    radius: float


@dataclass(frozen=True)
class ReflectorSystem:
    """One `dish`, which the array lights directly."""

    dish: Dish

    @property
    def reflections(self) -> int:
        """The count of reflections. Each reverses the hand of circular polarisation."""
        return 1

    @property
    def aiming_tilt(self) -> float:
        """The array's tilt that aims it along the central ray."""
        return self.dish.aiming_tilt

    @property
    def effective_focal_length(self) -> float:
        """How far a beam's focal spot moves for one radian of scan."""
        return self.dish.focal_length + self.dish.centre_y**2 / (4 * self.dish.focal_length)

    @property
    def equivalent_dish(self) -> Dish | None:
        """The single paraboloid that needs the same array; None if the system has no focus."""
        return self.dish

    @property
    def lit_surface(self) -> LitSurface:
        return LitSurface(probed(self.dish)[0], self.dish.mesh_radius)

    def pose(self, tilt: float, standoff: float) -> Pose:
        """The array at a `standoff` from where the rays gather."""
        return Pose(tilt, standoff)

    def legs(self, directions: Real, disc: Real) -> list[Rays]:
        """Plane waves from `directions` (..., 2), after each reflection in turn.

        The rays enter the aperture at the points `disc` (n, 2) of the unit disc.
        """
        return [reflect(self.dish, directions, disc)]

    def trace(self, directions: Real, disc: Real) -> Rays:
        """The last of the `legs`, towards the array."""
        return self.legs(directions, disc)[-1]


@dataclass(frozen=True)
class DualReflector(ReflectorSystem):
    """The array lights the `subreflector`, and that lights the dish."""

    subreflector: Subreflector

    @property
    def reflections(self) -> int:
        return 2

    @cached_property
    def _central_ray(self) -> tuple[Real, Real]:
        """The central ray's start and heading after the subreflector, on ideal hardware."""
        ideal = reflect(replace(self.dish, deformation=None), np.zeros(2), np.zeros((1, 2)))
        (start,), (heading,) = replace(self.subreflector, shift=(0, 0, 0)).reflect(ideal)
        if np.isnan(start).any():
            raise InputError("the ray from the dish's centre misses the subreflector's surface")
        return start, heading

    @cached_property
    def focus(self) -> Real:
        """The second focus; for a confocal pair, the image of the dish's centre."""
        if self.subreflector.kind != "confocal":
            return self.subreflector.second_focus
        start, heading = self._central_ray
        near, far = np.linalg.norm(start), super().effective_focal_length
        return start + heading * near * (1 + near / far)

    @property
    def aiming_tilt(self) -> float:
        _, y, z = -self._central_ray[1]
        return float(np.arctan2(y, -z))

    @property
    def effective_focal_length(self) -> float:
        start, _ = self._central_ray
        near = float(np.linalg.norm(start))
        if self.subreflector.kind == "confocal":
            # Its beams share the whole array. This sets the width of the fringe round their rays.
            return near
        return super().effective_focal_length * float(np.linalg.norm(start - self.focus)) / near

    @property
    def equivalent_dish(self) -> Dish | None:
        if self.subreflector.kind == "confocal":
            return None
        length = self.effective_focal_length
        return replace(self.dish, focal_length=length, clearance=-self.dish.radius)

    @cached_property
    def lit_surface(self) -> LitSurface:
        points, normals = self.subreflector.surface_over_disc(PROBES)
        steps = np.linalg.norm(self.subreflector.tangents(normals), axis=-1)
        return LitSurface(points, float((steps * self.subreflector.half_axes).max()))

    def pose(self, tilt: float, standoff: float) -> Pose:
        focus: Triple = tuple(self.focus.tolist())
        return Pose(tilt, standoff, focus=focus)

    def legs(self, directions: Real, disc: Real) -> list[Rays]:
        first = reflect(self.dish, directions, disc)
        return [first, self.subreflector.reflect(first)]

    def with_rim(
        self, directions: Real, centre: float | None, width: float | None, height: float | None
    ) -> "DualReflector":
        """The system with the rim's missing sizes set to catch rays from `directions` (n, 2).

        The margin is half a Fresnel zone, or less if the surface has no room for that.
        """
        sub = self.subreflector
        wanted = max(0.5 * np.linalg.norm(self._central_ray[0]) ** 0.5, 1.0)
        for margin in wanted * np.linspace(1, -1, 9):
            if centre is None or width is None or height is None:
                sized = self._catching(directions, centre, margin)
            else:
                sized = centre, width, height
            rimmed = replace(
                sub, rim_centre=sized[0], rim_width=width or sized[1], rim_height=height or sized[2]
            )
            edge = ring(360, 1.0) * rimmed.half_axes + [0, rimmed.rim_centre]
            reach = np.hypot(*edge.T).max()
            room = sub.max_radius * (MAX_REACH_FOR_MARGIN if margin > 0 else MAX_REACH)
            if reach < room and rimmed.half_axes.min() > 0:
                return replace(self, subreflector=rimmed)
        raise InputError(
            f"the subreflector's rim reaches {reach:.4g} wavelengths from its axis, and so leaves "
            f"its ellipsoid, which is {sub.max_radius:.4g} in radius"
        )

    def missed_share(self, directions: Real) -> float:
        """The largest share of the aperture whose rays pass the rim, for any of `directions`."""
        sub, (disc, weights) = self.subreflector, disc_rule(30)
        hits = (self.trace(outermost(directions), disc).starts - sub.shift) @ sub.frame[:2].T
        caught = np.linalg.norm((hits - [0, sub.rim_centre]) / sub.half_axes, axis=-1) <= 1
        return float((~caught @ weights).max() / weights.sum())

    def _catching(
        self, directions: Real, centre: float | None, margin: float
    ) -> tuple[float, float, float]:
        sub = replace(self.subreflector, shift=(0, 0, 0))
        hits = sub.reflect(reflect(self.dish, outermost(directions), ring(48, 1.0))).starts
        if np.isnan(hits).mean() > 0.25:
            raise InputError("many of the beams' rays miss the subreflector's surface")
        across = hits[~np.isnan(hits[..., 0])] @ sub.frame[:2].T
        centre = (across[:, 1].min() + across[:, 1].max()) / 2 if centre is None else centre
        offsets = np.abs(across - [0, centre])
        half_axes = offsets.max(axis=0)
        half_axes = half_axes * np.hypot(*(offsets / half_axes).T).max() + margin
        return float(centre), float(2 * half_axes[0]), float(2 * half_axes[1])
