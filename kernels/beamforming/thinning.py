"""Array thinning: fewer elements for the same minimum efficiency.

Greedy backward elimination: remove the element that costs the least efficiency margin, and let its
beams take their next strongest. An element stays if any beam would fall below the minimum without
it. An exchange search follows: each removed element is tried again, in case two others can then go.
"""

from typing import NamedTuple

import numpy as np

from ...common.progress import stage
from ...common.threads import interruptible
from ..jit import compiled
from ..types import Index, Mask, Real
from .ranking import Ranking

RETRY_PASSES = 3

RETRY_UPDATES = 40
"""The exchange search stops after this many updates a beam, to stay cheaper than the fields."""

SAFETY = 5e-5
"""Added to the floor, so that it also holds in the plain solver."""


class Choices(NamedTuple):
    """A ranking as the compiled searches read it."""

    elements: Index
    """Each beam's candidates (beams, k), strongest first."""
    eta: Real
    """What each adds to the beam's η."""
    size: int
    starts: Index
    slots: Index
    """`slots[starts[e] : starts[e + 1]]` are element e's places in the flattened `elements`."""

    @classmethod
    def of(cls, ranking: Ranking, size: int) -> "Choices":
        # One more element, never kept, stands for the places past a beam's last candidate.
        count = len(ranking.antenna.sites) + 1
        elements = np.where(ranking.elements < 0, count - 1, ranking.elements).astype(np.uint32)
        return cls(elements, ranking.eta_parts, size, *_slots_by_element(elements, count))

    @property
    def unthinned_eta(self) -> float:
        """The minimum over the beams, with every element."""
        return float(self.eta[:, : self.size].sum(axis=1).min())


class _State(NamedTuple):
    floor: float
    kept: Mask
    total_costs: Real
    vetoes: Index
    costs: Real
    """Each beam's part (beams, k) of `total_costs`; negative if it cannot lose that element."""
    spares: Index
    """The rank of each beam's best unused element. Changes past it do not touch the beam."""


@compiled
def _update_costs(choices: Choices, state: _State, beam: int) -> None:
    elements, eta, costs = choices.elements[beam], choices.eta[beam], state.costs[beam]
    kept, total_costs, vetoes = state.kept, state.total_costs, state.vetoes
    margin, count, spare = -state.floor, 0, 0
    while spare < len(elements) and not (count == choices.size and kept[elements[spare]]):
        if kept[elements[spare]]:
            margin, count = margin + eta[spare], count + 1
        spare += 1
    # With no spare, no member can go: a cluster keeps its size.
    replacement = eta[spare] if spare < len(elements) else -1e9
    for rank in range(max(spare, state.spares[beam])):
        element, cost = elements[rank], 0.0
        if rank < spare and kept[element]:
            loss = eta[rank] - replacement
            cost = -1.0 if loss > margin else max(loss, 0.0) / (margin - loss / 2 + 1e-4)
        total_costs[element] += max(cost, 0.0) - max(costs[rank], 0.0)
        vetoes[element] += int(cost < 0) - int(costs[rank] < 0)
        costs[rank] = cost
    state.spares[beam] = spare


@compiled
def _set_kept(choices: Choices, state: _State, element: int, kept: bool) -> int:
    """Keep or drop an element, and count the beams whose costs that changes."""
    state.kept[element], touched, depth = kept, 0, choices.elements.shape[1]
    for slot in choices.slots[choices.starts[element] : choices.starts[element + 1]]:
        beam, rank = slot // depth, slot % depth
        if rank <= state.spares[beam]:
            _update_costs(choices, state, beam)
            touched += 1
    return touched


@compiled
def _drop_cheapest(choices: Choices, state: _State, among: Index, but: int) -> bool:
    kept, total_costs, vetoes = state.kept, state.total_costs, state.vetoes
    cheapest = -1
    for element in among:
        free = kept[element] and vetoes[element] == 0 and element != but
        if free and (cheapest < 0 or total_costs[element] < total_costs[cheapest]):
            cheapest = element
    if cheapest >= 0:
        _set_kept(choices, state, cheapest, False)
    return cheapest >= 0


@compiled
def _thin(choices: Choices, state: _State, array: Index) -> None:
    for beam in range(len(choices.elements)):
        _update_costs(choices, state, beam)
    while _drop_cheapest(choices, state, array, -1):
        pass
    updates_left = RETRY_UPDATES * len(choices.elements)
    for _ in range(RETRY_PASSES):
        for element in array:
            if state.kept[element] or updates_left < 0:
                continue
            updates_left -= 2 * _set_kept(choices, state, element, True)
            # A one-for-one exchange is kept too: it moves the array's edge, and allows others.
            while _drop_cheapest(choices, state, array, element):
                pass
            _drop_cheapest(choices, state, array, -1)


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


@stage("Thinning the array")
def thin(ranking: Ranking, size: int, min_efficiency: float) -> Mask:
    """Which elements to keep so that every beam has `min_efficiency`, if it had that before."""
    return thin_to_floor(Choices.of(ranking, size), min_efficiency + SAFETY)[:-1]


def thin_to_floor(choices: Choices, floor: float) -> Mask:
    floor, count = min(floor, choices.unthinned_eta - 1e-12), len(choices.starts) - 1
    kept = np.zeros(count, dtype=bool)
    kept[choices.elements[:, : choices.size]] = True
    costs, spares = np.zeros(choices.eta.shape), np.zeros(len(choices.eta), np.int64)
    state = _State(float(floor), kept, np.zeros(count), np.zeros(count, np.int64), costs, spares)
    interruptible(lambda: _thin(choices, state, np.flatnonzero(kept)))
    return kept
