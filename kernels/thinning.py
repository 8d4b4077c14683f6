"""Fewer elements for the same efficiency floor: clusters re-form from those that are left."""

import numpy as np

from .arrays import Index, Mask, Real
from .loops import compiled
from .pencil import Ranking

SHARPNESS = 4
"""Removal spends the slack of beams; a beam's price rises as this power of what it has left."""


@compiled
def _cluster_sum(elements: Index, eta: Real, kept: Mask, size: int) -> tuple[float, float, int]:
    """One beam's η from its `size` best kept elements, the first spare's η, and the last's rank."""
    total, count, last = 0.0, 0, 0
    for rank in range(len(elements)):
        if elements[rank] >= 0 and kept[elements[rank]]:
            if count == size:
                return total, eta[rank], last
            total, count, last = total + eta[rank], count + 1, rank
    return total, -1.0, last


@compiled
def _bill(
    elements: Index, eta: Real, kept: Mask, size: int, floor: float, sign: int, bills: Real
) -> None:
    """Add (or take back) what losing each member would cost one beam: a price, or a veto."""
    total, spare, last = _cluster_sum(elements, eta, kept, size)
    slack = total - floor
    for rank in range(last + 1):
        if kept[elements[rank]]:
            loss = eta[rank] - spare
            if loss > slack:
                bills[elements[rank], 1] += sign
            else:
                bills[elements[rank], 0] += sign * loss / (slack - loss / 2 + 1e-4)


@compiled
def _remove_greedily(
    elements: Index, eta: Real, starts: Index, users: Index, kept: Mask, size: int, floor: float
) -> None:
    bills = np.zeros((len(kept), 2))
    for beam in range(len(elements)):
        _bill(elements[beam], eta[beam], kept, size, floor, 1, bills)
    while True:
        cheapest = -1
        for element in range(len(kept)):
            removable = kept[element] and bills[element, 1] == 0
            if removable and (cheapest < 0 or bills[element, 0] < bills[cheapest, 0]):
                cheapest = element
        if cheapest < 0:
            return
        for sign in (-1, 1):
            kept[cheapest] = sign < 0
            for beam in users[starts[cheapest] : starts[cheapest + 1]]:
                _bill(elements[beam], eta[beam], kept, size, floor, sign, bills)


def thin(ranking: Ranking, size: int, min_efficiency: float) -> Mask:
    """Which elements to keep so that every beam has `min_efficiency`, or the unthinned least η."""
    eta = np.abs(ranking.partials.astype(complex)) ** 2 / ranking.antenna.dish.ideal_gain
    floor = min(min_efficiency + 1e-9, eta[:, :size].sum(axis=1).min() - 1e-12)
    kept = np.zeros(len(ranking.antenna.sites), dtype=bool)
    kept[ranking.elements[:, :size]] = True
    flat = ranking.elements.ravel()
    order = np.argsort(flat, kind="stable")
    starts = np.searchsorted(flat[order], np.arange(len(kept) + 1))
    _remove_greedily(ranking.elements, eta, starts, order // eta.shape[1], kept, size, floor)
    return kept
