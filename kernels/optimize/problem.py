"""What is to be minimised within which limits, and what given weights achieve; all in dB."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Protocol

import numpy as np

from ..link.power import Supply
from ..types import Complex, Index, Real, decibels, from_decibels
from .multipliers import SmoothMax

MEAN_SHARE = 0.03
"""Where the worst beam sets the cost, the mean has this share, so that no beam loses in vain."""


class Smoothed(Protocol):
    """An extreme as the optimiser sees it: a smooth `maximum` of some levels in dB."""

    maximum: SmoothMax

    def update(self, weights: Complex, powers: Real) -> Real:
        """Choose the levels afresh, and give the true maximum."""

    def __call__(self, weights: Complex, powers: Real, sharpness: float) -> Real:
        """The smooth maximum of the chosen levels."""

    def gradient(self, slopes: Real) -> tuple[Complex, Real | float]:
        """The gradient of Σ slopes × the last call: as ∂/∂Re a + j ∂/∂Im a, and per dB of power."""

    def forget(self) -> None:
        """Drop the multipliers, for a new start."""

    def keep(self, rows: Index) -> None:
        """Go on with only some of the beams."""
        raise TypeError("coupled beams cannot be optimised apart")


class Extreme(Protocol):
    """A maximum in dB that depends on the weights. All goals and limits are made of these."""

    couples: ClassVar[bool]
    """Whether it depends on the weights and powers of all beams together."""

    def values(self, weights: Complex, powers: Real) -> Real:
        """The true maximum for `weights` (b, n): one value for each beam, or one for all."""

    def smoothed(self, beams: Index) -> Smoothed: ...


Values = Mapping[Extreme, Real]


@dataclass(frozen=True, eq=False)
class Limit:
    """Σ factor × extreme ≤ `bound`, for the `terms` {extreme: factor}.

    The solver aims `margin` inside the bound. `name` and `show`, which writes a level in the
    limit's own unit, are for messages. A `safeguard` is the solver's own, and never gives way.
    For any other, the solver pays at most `max_price` dB of gain for one dB of the limit.
    """

    name: str
    terms: Mapping[Extreme, int]
    bound: float
    margin: float = 0.01
    show: Callable[[float], str] = "{:.2f} dB".format
    safeguard: bool = False
    max_price: float = 50.0
    key: str = ""
    """The caller's name for it, which a refusal carries."""

    @property
    def couples(self) -> bool:
        return any(extreme.couples for extreme in self.terms)

    def excess(self, values: Values) -> Real:
        """How far past the bound each beam is, or all of them together."""
        parts = [factor * values[extreme] for extreme, factor in self.terms.items()]
        return sum(parts[1:], parts[0]) - self.bound


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise the extreme `goal` of each beam, within the `limits`.

    `edge` is minus each beam's minimum gain over its cell, from which the `supply` sets its power.
    Coupled beams trade gain with each other, so they share one cost: their mean 1/G, which for the
    goal `edge` is the payload's power; or, `for_worst_beam`, their maximum 1/G.
    """

    goal: Extreme
    limits: tuple[Limit, ...]
    edge: Extreme
    supply: Supply
    for_worst_beam: bool = False

    @cached_property
    def coupled(self) -> bool:
        return any(limit.couples for limit in self.limits)

    @property
    def is_for_mean(self) -> bool:
        """Whether all beams count alike, and not mainly the worst."""
        return self.coupled and not self.for_worst_beam

    def uncoupled(self) -> "Problem":
        return replace(self, limits=tuple(limit for limit in self.limits if not limit.couples))

    @cached_property
    def has_powers(self) -> bool:
        """Whether the beams' powers matter, and depend on their weights."""
        return self.coupled and self.supply.in_watts

    @cached_property
    def extremes(self) -> list[Extreme]:
        """The extremes of the goal and limits, with `edge` first if others need the powers."""
        terms = [extreme for limit in self.limits for extreme in limit.terms]
        return list(dict.fromkeys([*[self.edge] * self.has_powers, self.goal, *terms]))

    def evaluate(
        self, value_of: Callable[[Extreme, Real], Real], beams: int
    ) -> tuple[Values, Real]:
        """Every extreme's `value_of(extreme, powers)`, and the beams' powers (beams,)."""
        values, powers = {}, np.full(beams, 1 / beams)
        for extreme in self.extremes:
            values[extreme] = value_of(extreme, powers)
            if self.has_powers and extreme is self.edge:
                powers = self.supply.beam_powers(-values[extreme])
        return values, powers

    def shared_cost(self, goal: Real, worst: float) -> tuple[float, Real, float]:
        """The cost of coupled beams, and its slopes along each beam's `goal` and the `worst`."""
        demands, share = from_decibels(goal), MEAN_SHARE if self.for_worst_beam else 1.0
        cost = share * decibels(demands.mean()) + (1 - share) * worst
        return float(cost), share * demands / demands.sum(), 1 - share


@dataclass(frozen=True, eq=False)
class Attempt:
    """Some beams' `weights` (b, n), and the true `values` of their extremes."""

    problem: Problem
    weights: Complex
    values: Values

    @classmethod
    def measured(cls, problem: Problem, weights: Complex) -> "Attempt":
        """The attempt of these `weights` for all beams, with every extreme evaluated."""
        values, _ = problem.evaluate(lambda e, powers: e.values(weights, powers), len(weights))
        return cls(problem, weights, values)

    @cached_property
    def excess(self) -> Real:
        """For each beam, the most by which it passes any limit. Coupled beams stand together."""
        worst = np.full(len(self.weights), -np.inf)
        for limit in self.problem.limits:
            worst = np.maximum(worst, limit.excess(self.values))
        return np.full_like(worst, worst.max()) if self.problem.coupled else worst

    @cached_property
    def cost(self) -> Real:
        goal = self.values[self.problem.goal]
        if not self.problem.coupled:
            return goal
        return np.full_like(goal, self.problem.shared_cost(goal, goal.max())[0])

    @property
    def rank(self) -> Real:
        """Orders attempts: any that holds the limits by its cost, and then the others by excess."""
        return np.where(self.excess > 0, 1e3 * (1 + self.excess), self.cost)

    def with_better(self, other: "Attempt", rows: np.ndarray | None = None) -> "Attempt":
        """Each beam from the better attempt. `other` holds all beams, or only these `rows`."""
        rows = np.arange(len(self.weights)) if rows is None else rows
        better = other.rank < self.rank[rows]
        if self.problem.coupled:
            return other if better[0] else self

        def merged(kept: np.ndarray, others: np.ndarray) -> np.ndarray:
            kept = kept.copy()
            kept[rows[better]] = others[better]
            return kept

        values = {key: merged(kept, other.values[key]) for key, kept in self.values.items()}
        return Attempt(self.problem, merged(self.weights, other.weights), values)
