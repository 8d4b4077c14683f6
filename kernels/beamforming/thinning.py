"""Fewer elements for the same efficiency floor: clusters re-form from those that are left.

Each beam bills its members for what their loss would cost it, against the slack that it has left
above the floor, or vetoes the loss. The cheapest element goes until all are vetoed. Then each
dropped element is tried again, in case it lets two others go.
"""

from typing import NamedTuple

import numpy as np

from ..jit import compiled
from ..types import Index, Mask, Real
from .ranking import Ranking

RETRY_PASSES = 3

RETRY_BILLS = 40
"""Retrying stops after this many bills a beam, which keeps it cheaper than the physical optics."""

SAFETY = 5e-5
"""Added to the floor, so that it also holds in the plain solver."""


class _Market(NamedTuple):
    elements: Index
    """Each beam's candidates (beams, k), strongest first."""
    eta: Real
    """What each adds to the beam's η."""
    size: int
    floor: float
    starts: Index
    slots: Index
    """`slots[starts[e] : starts[e + 1]]` are element e's places in the flattened `elements`."""
    kept: Mask
    prices: Real
    vetoes: Index
    bills: Real
    """What each beam has added to `prices` (beams, k); negative for a veto."""
    spares: Index
    """The rank of each beam's best unused element. Changes past it do not touch the beam."""


@compiled
def _rebill(market: _Market, beam: int) -> None:
    elements, eta, bills = market.elements[beam], market.eta[beam], market.bills[beam]
    kept, prices, vetoes = market.kept, market.prices, market.vetoes
    slack, count, spare = -market.floor, 0, 0
    while spare < len(elements) and not (count == market.size and kept[elements[spare]]):
        if kept[elements[spare]]:
            slack, count = slack + eta[spare], count + 1
        spare += 1
    # With no spare, no member can go: a cluster keeps its size.
    replacement = eta[spare] if spare < len(elements) else -1e9
    for rank in range(max(spare, market.spares[beam])):
        element, bill = elements[rank], 0.0
        if rank < spare and kept[element]:
            loss = eta[rank] - replacement
            bill = -1.0 if loss > slack else max(loss, 0.0) / (slack - loss / 2 + 1e-4)
        prices[element] += max(bill, 0.0) - max(bills[rank], 0.0)
        vetoes[element] += int(bill < 0) - int(bills[rank] < 0)
        bills[rank] = bill
    market.spares[beam] = spare


@compiled
def _set_kept(market: _Market, element: int, kept: bool) -> int:
    """Returns the number of beams that it touched."""
    market.kept[element], touched, depth = kept, 0, market.elements.shape[1]
    for slot in market.slots[market.starts[element] : market.starts[element + 1]]:
        beam, rank = slot // depth, slot % depth
        if rank <= market.spares[beam]:
            _rebill(market, beam)
            touched += 1
    return touched


@compiled
def _drop_cheapest(market: _Market, among: Index, but: int) -> bool:
    kept, prices, vetoes = market.kept, market.prices, market.vetoes
    cheapest = -1
    for element in among:
        free = kept[element] and vetoes[element] == 0 and element != but
        if free and (cheapest < 0 or prices[element] < prices[cheapest]):
            cheapest = element
    if cheapest >= 0:
        _set_kept(market, cheapest, False)
    return cheapest >= 0


@compiled
def _thin(market: _Market, array: Index) -> None:
    for beam in range(len(market.elements)):
        _rebill(market, beam)
    while _drop_cheapest(market, array, -1):
        pass
    bills_left = RETRY_BILLS * len(market.elements)
    for _ in range(RETRY_PASSES):
        for element in array:
            if market.kept[element] or bills_left < 0:
                continue
            bills_left -= 2 * _set_kept(market, element, True)
            # An even trade is kept too: it moves the array's edge, and opens other trades.
            while _drop_cheapest(market, array, element):
                pass
            _drop_cheapest(market, array, -1)


@compiled
def _slots_by_element(elements: Index, count: int) -> tuple[Index, Index]:
    """A counting sort of the flattened `elements`: where each one's run starts, and the order."""
    flat = elements.ravel()
    starts = np.zeros(count + 1, np.int64)
    for element in flat:
        starts[element + 1] += 1
    for index in range(count):
        starts[index + 1] += starts[index]
    filled, slots = starts.copy(), np.empty(len(flat), np.int64)
    for slot, element in enumerate(flat):
        slots[filled[element]] = slot
        filled[element] += 1
    return starts, slots


def thin(ranking: Ranking, size: int, min_efficiency: float) -> Mask:
    """Which elements to keep so that every beam has `min_efficiency`, or the unthinned least η."""
    eta = ranking.eta_parts
    floor = min(min_efficiency + SAFETY, eta[:, :size].sum(axis=1).min() - 1e-12)
    # One more element, never kept, stands for the places past a beam's last candidate.
    count = len(ranking.antenna.sites) + 1
    elements = np.where(ranking.elements < 0, count - 1, ranking.elements).astype(np.uint32)
    kept = np.zeros(count, dtype=bool)
    kept[elements[:, :size]] = True
    starts, slots = _slots_by_element(elements, count)
    market = _Market(
        elements,
        eta,
        size,
        float(floor),
        starts,
        slots,
        kept,
        prices=np.zeros(count),
        vetoes=np.zeros(count, np.int64),
        bills=np.zeros(eta.shape),
        spares=np.zeros(len(eta), np.int64),
    )
    _thin(market, np.flatnonzero(kept))
    return kept[:-1]
