"""What a synthesis is asked for, and what given weights achieve. All levels are in dB.

Goals and limits are all made of *extremes*, each the maximum of some signed level:

    aim, minimum    minus the gain in the beam's direction, and minus the minimum over its cell
    maximum         the maximum gain over the cell
    sidelobe, cross, keep_out 1, …      the maximum gain there, or cross- over co-polar gain
    strongest, weakest                  the maximum channel power, and minus the least

The last two have one value for all beams, and so couple them. The others have one for each.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..link.power import Supply, channel_powers
from ..types import Complex, Index, Real, decibels
from .zones import Zone

CHANNEL_SIGNS = {"strongest": 1, "weakest": -1}

Values = Mapping[str, Real]


@dataclass(frozen=True, eq=False)
class Extreme:
    """The maximum over a zone of `sign` times the gain, or times the `cross`-polar ratio."""

    zone: Zone
    sign: int = 1
    cross: bool = False

    def levels(self, beam: int, weights: Complex) -> Real:
        """The signed level at each of one beam's samples."""
        power = (self.zone.cross_ratio if self.cross else self.zone.gain)(beam, weights)
        return (10 * self.sign) * np.log10(power + np.float32(1e-20))

    def values(self, weights: Complex) -> Real:
        """The extreme (b,) of each beam of `weights` (b, n)."""
        levels = (self.levels(*beam) for beam in enumerate(weights))
        return np.array([own.max(initial=-np.inf) for own in levels], dtype=float)


@dataclass(frozen=True, eq=False)
class Limit:
    """Σ factor × extreme ≤ `bound`, for the `terms` {extreme: factor}.

    The solver aims `margin` inside the bound. `name` and `show`, which writes a level in the
    limit's own unit, are for messages. A `safeguard` is the solver's own, and never gives way.
    """

    name: str
    terms: Mapping[str, int]
    bound: float
    margin: float = 0.01
    show: Callable[[float], str] = "{:.2f} dB".format
    safeguard: bool = False

    @property
    def couples(self) -> bool:
        return not CHANNEL_SIGNS.keys().isdisjoint(self.terms)

    def excess(self, values: Values) -> Real:
        """How far past the bound each beam is, or all of them together."""
        parts = [factor * values[name] for name, factor in self.terms.items()]
        return np.sum(parts, axis=0) - self.bound


@dataclass(frozen=True, eq=False)
class Problem:
    """Lower the extreme `goal` of each beam of `members` (b, n), within the `limits`.

    `extreme` gives one by its name, and is asked only for those that the problem uses.
    """

    members: Index
    extreme: Callable[[str], Extreme]
    goal: str
    limits: tuple[Limit, ...]
    supply: Supply

    @property
    def coupled(self) -> bool:
        return any(limit.couples for limit in self.limits)

    def uncoupled(self) -> "Problem":
        return replace(self, limits=tuple(limit for limit in self.limits if not limit.couples))

    @property
    def beam_extremes(self) -> dict[str, Extreme]:
        names = [self.goal, *(name for limit in self.limits for name in limit.terms)]
        names += ["minimum"] if self.coupled else []
        return {n: self.extreme(n) for n in dict.fromkeys(names) if n not in CHANNEL_SIGNS}

    def channels(self, weights: Complex, values: Values) -> tuple[Real, Real]:
        """The power of each beam (b,), and that of each channel (elements,)."""
        powers = self.supply.beam_powers(-values["minimum"])
        return powers, channel_powers(self.members, weights, powers)

    def with_channels(self, weights: Complex, values: Values) -> Values:
        """The beams' `values`, and those of the channels if a limit binds them."""
        if not self.coupled:
            return values
        levels = decibels(self.channels(weights, values)[1])
        extremes = {
            name: (sign * levels).max(keepdims=True) for name, sign in CHANNEL_SIGNS.items()
        }
        return {**values, **extremes}

    def cost(self, values: Values) -> tuple[Real, Real]:
        """What each beam minimises, and how the sum of those moves with each beam's goal.

        Coupled beams trade gain with each other, so they share one cost: their mean 1/G, which
        for the goal "minimum" is the payload's power.
        """
        goal = values[self.goal]
        if not self.coupled:
            return goal, np.ones_like(goal)
        needs = 10 ** (goal / 10)
        return np.full_like(goal, decibels(needs.mean())), needs / needs.mean()

    def worst_excess(self, values: Values) -> Real:
        """For each beam, the most by which it passes any limit. Coupled beams stand together."""
        worst = np.full(len(values[self.goal]), -np.inf)
        for limit in self.limits:
            worst = np.maximum(worst, limit.excess(values))
        return np.full_like(worst, worst.max()) if self.coupled else worst
