"""A problem as one smooth function of its beams' weights, for SciPy's L-BFGS-B."""

import numpy as np

from ..types import Complex, Index, Real, decibels
from .active_set import DB, ActiveSet
from .multipliers import Penalty, SmoothMax
from .problem import CHANNEL_SIGNS, Problem, Values

LENGTH = 30.0
"""The norm of a beam's variables. L-BFGS-B's first step has length 1, and must be a small one."""

MAX_MULTIPLIER = 50.0
"""The maximum dB of gain that is paid for one dB of a limit. Past that it counts as unreachable."""

FIRMNESS = 0.2
"""A limit's stiffness over the sharpness of the extremes."""


class Lagrangian:
    """The cost of some `beams` and the penalties of their limits. Coupled beams must all be in."""

    def __init__(self, problem: Problem, beams: Index) -> None:
        self.problem, self.count, size = problem, len(beams), problem.members.shape[1]
        self.active_sets = {
            name: ActiveSet(extreme, beams, size) for name, extreme in problem.beam_extremes.items()
        }
        used = {name for limit in problem.limits for name in limit.terms}
        channels = problem.members.max() + 1
        self._channels = {name: SmoothMax(1, channels) for name in CHANNEL_SIGNS if name in used}
        self._penalties = [
            Penalty(
                1 if limit.couples else len(beams), np.inf if limit.safeguard else MAX_MULTIPLIER
            )
            for limit in problem.limits
        ]

    def descend(self, weights: Complex, sharpness: float, steps: int) -> Complex:
        """One round: better weights for the present multipliers, which are then renewed."""
        from scipy.optimize import minimize  # slow to import, and only shaping needs it

        found = minimize(
            self.value_and_gradient,
            (LENGTH * weights).view(float).ravel(),
            args=(sharpness,),
            jac=True,
            method="L-BFGS-B",
            options={"maxiter": steps, "maxcor": 12, "ftol": 1e-9, "gtol": 1e-7},
        ).x
        # The multipliers are those of the last call, which may have been a step too far.
        self.value_and_gradient(found, sharpness)
        maxima = [active_set.smooth_max for active_set in self.active_sets.values()]
        for part in (*maxima, *self._channels.values()):
            part.remember()
        for penalty in self._penalties:
            penalty.remember()
        return self._unpack(found)[0]

    def _unpack(self, variables: Real) -> tuple[Complex, Real]:
        free = np.ascontiguousarray(variables).view(complex).reshape(self.count, -1)
        norms = np.linalg.norm(free, axis=1, keepdims=True)
        return free / norms, norms

    def value_and_gradient(self, variables: Real, sharpness: float) -> tuple[float, Real]:
        weights, norms = self._unpack(variables)
        values = {
            name: active_set(weights, sharpness) for name, active_set in self.active_sets.items()
        }
        if self._channels:
            powers, channels = self.problem.channels(weights, values)
            for name, smooth_max in self._channels.items():
                values[name] = smooth_max(CHANNEL_SIGNS[name] * decibels(channels)[None], sharpness)

        total, slopes = self._penalised_cost(values, sharpness)
        gradient = np.zeros_like(weights)
        if self._channels:
            gradient += self._through_channels(weights, powers, channels, slopes)
        for name, active_set in self.active_sets.items():
            if slopes[name].any():
                gradient += active_set.gradient(slopes[name])
        # Only the direction of each beam's variables counts, since Σ|a|² = 1.
        gradient -= weights * np.vecdot(weights, gradient).real[:, None]
        return total, (gradient / norms).view(float).ravel()

    def _penalised_cost(self, values: Values, sharpness: float) -> tuple[float, dict[str, Real]]:
        """The whole cost, and its slope along each extreme."""
        slopes: dict[str, Real] = {name: np.zeros(len(value)) for name, value in values.items()}
        costs, slopes[self.problem.goal] = self.problem.cost(values)
        total = float(costs.sum())
        for limit, penalty in zip(self.problem.limits, self._penalties, strict=True):
            weight = self.count if limit.couples else 1
            total += weight * penalty(limit.excess(values) + limit.margin, FIRMNESS * sharpness)
            for name, factor in limit.terms.items():
                slopes[name] = slopes[name] + factor * weight * penalty.force
        return total, slopes

    def _through_channels(
        self, weights: Complex, powers: Real, channels: Real, slopes: dict[str, Real]
    ) -> Complex:
        """The channels' pull on the weights. Their pull on the beams' powers goes into `slopes`."""
        pulls = [
            CHANNEL_SIGNS[name] * slopes[name] * smooth_max.shares[0]
            for name, smooth_max in self._channels.items()
        ]
        per_watt = (np.sum(pulls, axis=0) / np.maximum(channels, 1e-30))[self.problem.members]
        gradient = 2 * DB * powers[:, None] * per_watt * weights
        supply = self.problem.supply
        if supply.in_watts:
            per_db = powers * np.sum(per_watt * np.abs(weights) ** 2, axis=1)
            if supply.power_w is not None:
                per_db -= per_db.sum() * powers / supply.power_w
            slopes["minimum"] = slopes["minimum"] + per_db
        return gradient
