"""Pareto fronts of costs (points, objectives), where less is better."""

import numpy as np

from ..arrays import Index, Real

MIN_SPAN = 0.01
"""The minimum range of an objective in normalisation, as a fraction of its best value. Without it
a nearly constant objective, such as η after thinning, would look like a real trade-off."""


def front(costs: Real) -> Index:
    """The indices of the non-dominated points, ascending. Equal points are all kept."""
    if len(costs) == 0:
        return np.empty(0, dtype=int)
    # Sort-filter skyline: in this order the first remaining point is never dominated.
    left = np.lexsort((*costs.T, normalised_costs(costs).sum(axis=1)))
    rest, kept = costs[left].T.copy(), []
    while len(left):
        kept.append(left[np.all(rest == rest[:, :1], axis=0)])
        undominated = np.any(rest < rest[:, :1], axis=0)
        left, rest = left[undominated], rest.compress(undominated, axis=1)
    return np.sort(np.concatenate(kept))


def normalised_costs(costs: Real) -> Real:
    """Each cost's distance from its minimum, as a fraction of its range."""
    best = costs.min(axis=0)
    span = np.maximum(np.ptp(costs, axis=0), MIN_SPAN * np.abs(best))
    return (costs - best) / np.where(span > 0, span, 1)


def knee_of(costs: Real) -> int:
    """The index of a front's knee: the point with the minimum sum of normalised costs."""
    normalised = normalised_costs(costs)
    # On a straight front every sum ties, and the most even point is the compromise.
    return int(np.argmin(normalised.sum(axis=1) + 1e-6 * normalised.max(axis=1)))


def spread_over(costs: Real, count: int) -> list[int]:
    """Up to `count` points of a front: the extremes, the knee, then farthest-point sampling."""
    normalised = normalised_costs(costs)
    chosen = list(dict.fromkeys([*np.argmin(costs, axis=0).tolist(), knee_of(costs)]))
    gap = np.linalg.norm(normalised[:, None] - normalised[chosen], axis=-1).min(axis=1)
    while len(chosen) < count and gap.max() > 0:
        chosen.append(int(np.argmax(gap)))
        gap = np.minimum(gap, np.linalg.norm(normalised - normalised[chosen[-1]], axis=1))
    return chosen[:count]
