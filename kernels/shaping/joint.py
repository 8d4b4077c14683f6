"""A beamforming problem in which the dish's shape is free too."""

from dataclasses import dataclass, replace

import numpy as np

from ...common.threads import unsplit_sums
from ..beamforming.extremes import GainExtreme
from ..geometry.dish import Dish
from ..link.power import Supply
from ..optimize.descent import Effort, descend
from ..optimize.lagrangian import Lagrangian
from ..optimize.problem import Attempt, Extreme, Limit, Problem
from ..types import WAVENUMBER, Complex, Real, decibels, from_decibels
from .extremes import MovingDish, ShapedExtreme
from .form import Curvature
from .modes import Shape

CURVATURE_MARGIN_DB = 0.15
"""The room inside the limit on curvature. It covers the bends between the samples, too."""

FILE_MARGIN_DB = 0.02
"""More room inside each limit on gains, since a file holds the surface only to some digits."""

SOFT_SHARPNESS, SOFT_CALLS = 3.0, 40


@dataclass(frozen=True)
class Bendable:
    """A `dish` whose radius of curvature must pass `min_radius`. Messages call that `name`."""

    dish: Dish
    min_radius: float
    name: str

    def limit(self, curvature: Curvature) -> Limit:
        def show(level: float) -> str:
            return f"{from_decibels(-level):.4g} wavelengths"

        bound = -float(decibels(self.min_radius)) - CURVATURE_MARGIN_DB / 2
        return Limit(self.name, {curvature: 1}, bound, CURVATURE_MARGIN_DB / 2, show)


@dataclass(frozen=True, eq=False)
class ShapedAttempt(Attempt):
    shape: Shape


class JointLagrangian(Lagrangian):
    """A Lagrangian of the weights, and then of each mode's RMS phase, which has a like effect.

    Each search anchors the currents on the present shape, so its values are the solver's own.
    """

    def __init__(self, problem: Problem, bendable: Bendable, shape: Shape, beams: int) -> None:
        super().__init__(np.arange(beams))
        self._dish, self._curvature = MovingDish(), Curvature(bendable.dish, shape)
        self.radians = 2 * WAVENUMBER * bendable.dish.mesh_radius

        # Equal extremes stay one object, so that each is evaluated once.
        moving: dict[Extreme, Extreme] = {
            fixed: ShapedExtreme.of(fixed, self._dish) if isinstance(fixed, GainExtreme) else fixed
            for fixed in problem.extremes
        }
        limits = [
            replace(
                limit,
                terms={moving[extreme]: factor for extreme, factor in limit.terms.items()},
                margin=limit.margin + FILE_MARGIN_DB * (not limit.couples),
            )
            for limit in problem.limits
        ]
        limits.append(bendable.limit(self._curvature))
        goal = moving[problem.goal]
        # The curvature couples the beams, but makes nothing depend on their powers.
        edge = moving[problem.edge] if problem.has_powers else goal
        supply = problem.supply if problem.has_powers else Supply()
        self.problem = replace(problem, goal=goal, limits=tuple(limits), edge=edge, supply=supply)
        if beams > 1:
            # Pencil beams gain only hundredths of a dB.
            self.tolerance_db = 1e-7

    @property
    def shape(self) -> Shape:
        return self._curvature.shape

    @property
    def _variables(self) -> Real:
        phases = self.radians * self.shape.heights
        return np.concatenate([super()._variables[0], self._in_blocks(phases)])[None]

    def _in_blocks(self, values: Real) -> Real:
        """L-BFGS scales equal blocks of variables, each as large as one beam's weights."""
        return np.pad(values, (0, -len(values) % (2 * self.weights.shape[1])))

    def _unpack(self, variables: Real) -> tuple[Complex, Real]:
        return super()._unpack(variables[:, : 2 * self.weights.size])

    def move_to(self, variables: Real, sharpness: float) -> None:
        """Take the weights and the shape that another descent found, and renew the multipliers."""
        self.value_and_gradient(variables, sharpness)
        self.weights = self._unpack(variables)[0]
        self.descend(sharpness, calls=0)

    def search(self) -> ShapedAttempt:
        self._dish.anchor(self.shape, self.weights)
        found = super().search()
        return ShapedAttempt(found.problem, found.weights, found.values, self.shape)

    def value_and_gradient(self, variables: Real, sharpness: float) -> tuple[Real, Real]:
        modes, first = self.shape.modes, 2 * self.weights.size
        heights = variables[0, first:][: len(modes)] / self.radians
        self._curvature.shape = replace(self.shape, heights=heights)
        costs, along_weights = super().value_and_gradient(variables[:, :first], sharpness)
        along_phases = modes.combined_adjoint(self._along_spline) / self.radians
        return costs, np.concatenate([along_weights[0], self._in_blocks(along_phases)])[None]

    def _along_weights(self, weights: Complex, sharpness: float) -> tuple[Real, Complex]:
        self._dish.excite(self.shape, weights)
        costs, gradient = super()._along_weights(weights, sharpness)
        through_currents, along_spline = self._dish.adjoint()
        self._along_spline = along_spline + self._curvature.along_spline
        return costs, gradient + through_currents


def descend_jointly(
    problem: Problem, bendable: Bendable, shape: Shape, weights: Complex, effort: Effort
) -> ShapedAttempt:
    """The best shape and weights (b, n) found from these, whether they hold the limits or not."""
    with unsplit_sums():
        lagrangian = JointLagrangian(problem, bendable, shape, len(weights))
        found = descend(lagrangian, lagrangian.problem, weights, effort)
    assert isinstance(found, ShapedAttempt)
    return found


def soft_step(problem: Problem, bendable: Bendable, shape: Shape, weights: Complex) -> Shape:
    """The shape that is best for many weak beams together, though not for the very weakest."""
    with unsplit_sums():
        lagrangian = JointLagrangian(problem, bendable, shape, len(weights))
        lagrangian.start(lagrangian.problem, weights)
        lagrangian.descend(SOFT_SHARPNESS, SOFT_CALLS)
    return lagrangian.shape
