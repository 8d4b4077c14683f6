"""Pareto fronts of costs (points, objectives), where less is better."""

import numpy as np

from ...kernels.types import Index, Real

LEAST_SPAN = 0.01
"""An objective that varies along a front by less than this share of its value is all but level,
as η is after thinning to a floor. Its last digits must not be stretched into a trade-off."""


def front(costs: Real) -> Index:
    """The points that no other beats, in rising order. Points that tie are all kept."""
    if len(costs) == 0:
        return np.empty(0, dtype=int)
    # In this order the first that is left cannot be beaten; being balanced, it beats very many.
    left = np.lexsort((*costs.T, regrets(costs).sum(axis=1)))
    rest, kept = costs[left].T.copy(), []
    while len(left):
        kept.append(left[np.all(rest == rest[:, :1], axis=0)])
        unbeaten = np.any(rest < rest[:, :1], axis=0)
        left, rest = left[unbeaten], rest.compress(unbeaten, axis=1)
    return np.sort(np.concatenate(kept))


def regrets(costs: Real) -> Real:
    """Each cost's excess over the best, as a share of its span."""
    best = costs.min(axis=0)
    span = np.maximum(np.ptp(costs, axis=0), LEAST_SPAN * np.abs(best))
    return (costs - best) / np.where(span > 0, span, 1)


def knee_of(costs: Real) -> int:
    """The point of a front that bulges farthest towards the best of every objective."""
    regret = regrets(costs)
    # On a straight front every sum ties, and the most even point is the compromise.
    return int(np.argmin(regret.sum(axis=1) + 1e-6 * regret.max(axis=1)))


def spread_over(costs: Real, count: int) -> list[int]:
    """Up to `count` points of a front: each objective's best, then those that fill its gaps."""
    regret = regrets(costs)
    chosen = list(dict.fromkeys([*np.argmin(costs, axis=0).tolist(), knee_of(costs)]))
    gap = np.linalg.norm(regret[:, None] - regret[chosen], axis=-1).min(axis=1)
    while len(chosen) < count and gap.max() > 0:
        chosen.append(int(np.argmax(gap)))
        gap = np.minimum(gap, np.linalg.norm(regret - regret[chosen[-1]], axis=1))
    return chosen[:count]
