"""Array thinning: fewer elements for the same minimum efficiency, or the best array of a count.

`thin` is greedy backward elimination: remove the element that costs the least efficiency margin,
and let its beams take their next strongest. An element stays if any beam would fall below the
minimum without it. Each removed element is then tried again, in case two others can then go.

`best_array` starts by bisection on that minimum. An exchange search then aims just above the best
minimum so far: it adds the element that helps a beam below that aim most, and drops the one that
is missed least. A beam weighs more the longer it stays below, which leads out of local optima.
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

BISECTIONS = 10
EXCHANGES = 6000
AIM_STEP = 1e-3
"""The search aims this fraction above its best."""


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


class _Elimination(NamedTuple):
    floor: float
    kept: Mask
    total_costs: Real
    vetoes: Index
    costs: Real
    """Each beam's part (beams, k) of `total_costs`; negative if it cannot lose that element."""
    spares: Index
    """The rank of each beam's best unused element. Changes past it do not touch the beam."""


@compiled
def _update_costs(choices: Choices, state: _Elimination, beam: int) -> None:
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
def _set_kept(choices: Choices, state: _Elimination, element: int, kept: bool) -> int:
    """Keep or drop an element, and count the beams whose costs that changes."""
    state.kept[element], touched, depth = kept, 0, choices.elements.shape[1]
    for slot in choices.slots[choices.starts[element] : choices.starts[element + 1]]:
        beam, rank = slot // depth, slot % depth
        if rank <= state.spares[beam]:
            _update_costs(choices, state, beam)
            touched += 1
    return touched


@compiled
def _drop_cheapest(choices: Choices, state: _Elimination, among: Index, but: int) -> bool:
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
def _thin(choices: Choices, state: _Elimination, array: Index) -> None:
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
    state = _Elimination(
        float(floor), kept, np.zeros(count), np.zeros(count, np.int64), costs, spares
    )
    interruptible(lambda: _thin(choices, state, np.flatnonzero(kept)))
    return kept


class _Exchange(NamedTuple):
    kept: Mask
    levels: Real
    """Each beam's η."""
    weights: Real
    scores: Real
    """What dropping each kept element, or adding each other one, changes the weighted lack of η."""
    parts: Real
    """Each beam's part (beams, k) of `scores`."""
    spares: Index
    """The rank of each beam's best unused element. Changes past it do not touch the beam."""
    vetoes: Index
    """How many beams with no spare use each element. A cluster keeps its size, so it must stay."""
    vetoed: Mask
    """Each beam's part (beams, k) of `vetoes`."""


@compiled
def _rescore(choices: Choices, search: _Exchange, beam: int, aim: float) -> None:
    elements, eta, parts = choices.elements[beam], choices.eta[beam], search.parts[beam]
    kept, scores, weight = search.kept, search.scores, search.weights[beam]
    level, count, spare, last = 0.0, 0, 0, 0
    while spare < len(elements) and not (count == choices.size and kept[elements[spare]]):
        if kept[elements[spare]]:
            level, count, last = level + eta[spare], count + 1, spare
        spare += 1
    replacement, lack = eta[spare] if spare < len(elements) else 0.0, max(aim - level, 0.0)
    for rank in range(max(spare, search.spares[beam])):
        part = 0.0
        if rank <= last:
            change = replacement - eta[rank] if kept[elements[rank]] else eta[rank] - eta[last]
            part = weight * (max(aim - level - change, 0.0) - lack)
        scores[elements[rank]] += part - parts[rank]
        veto = spare == len(elements) and kept[elements[rank]]
        search.vetoes[elements[rank]] += int(veto) - int(search.vetoed[beam, rank])
        parts[rank], search.vetoed[beam, rank] = part, veto
    search.levels[beam], search.spares[beam] = level, spare


@compiled
def _flip(choices: Choices, search: _Exchange, element: int, aim: float) -> None:
    search.kept[element], depth = not search.kept[element], choices.elements.shape[1]
    for slot in choices.slots[choices.starts[element] : choices.starts[element + 1]]:
        if slot % depth <= search.spares[slot // depth]:
            _rescore(choices, search, slot // depth, aim)


@compiled
def _rescore_all(choices: Choices, search: _Exchange, aim: float) -> None:
    for beam in range(len(search.levels)):
        _rescore(choices, search, beam, aim)


@compiled
def _most_helpful(choices: Choices, search: _Exchange, beam: int, but: int) -> int:
    """The best of the elements that would raise this beam's η, or −1."""
    best = -1
    for rank in range(search.spares[beam]):
        element = int(choices.elements[beam, rank])
        helps = search.parts[beam, rank] < 0 and element != but
        if helps and (best < 0 or search.scores[element] < search.scores[best]):
            best = element
    return best


@compiled
def _least_missed(search: _Exchange, added_at: Real, newest: int) -> int:
    """The kept element that is missed least: the oldest among equals, at worst the `newest`."""
    best, least = newest, np.inf
    for element in range(len(added_at)):
        cost = search.scores[element] + 1e-9 * added_at[element]
        free = search.kept[element] and search.vetoes[element] == 0 and element != newest
        if free and cost < least:
            best, least = element, cost
    return best


@compiled
def _exchange(choices: Choices, search: _Exchange, most: int, ceiling: float) -> Mask:
    """The best array of at most `most` elements that the search passes."""
    kept, levels = search.kept, search.levels
    _rescore_all(choices, search, 0.0)
    best, best_level, count = kept.copy(), levels.min(), kept.sum()
    aim, added_at = min(best_level * (1 + AIM_STEP), ceiling), np.zeros(len(kept))
    dropped = len(kept) - 1
    _rescore_all(choices, search, aim)
    for turn in range(1, EXCHANGES):
        lacking = np.flatnonzero(levels < aim)
        if len(lacking) == 0:
            break
        for beam in lacking:
            search.weights[beam] += 1
            _rescore(choices, search, beam, aim)
        added = _most_helpful(choices, search, lacking[turn % len(lacking)], dropped)
        if added < 0:
            dropped = -1
            continue
        _flip(choices, search, added, aim)
        added_at[added], count = turn, count + 1
        if count > most:
            dropped = _least_missed(search, added_at, added)
            _flip(choices, search, dropped, aim)
            count -= 1
        if levels.min() > best_level:
            best[:], best_level = kept, levels.min()
            aim = min(best_level * (1 + AIM_STEP), ceiling)
            _rescore_all(choices, search, aim)
    return best


def _fill(choices: Choices, search: _Exchange, most: int) -> None:
    """Trade elements that no beam uses for those that help the weakest beams that can gain."""
    out_of_reach, ranks = 2 * choices.eta.sum(axis=1).max(), np.arange(choices.eta.shape[1])
    while True:
        _rescore_all(choices, search, out_of_reach)
        used = np.zeros_like(search.kept)
        used[choices.elements[ranks < search.spares[:, None]]] = True
        search.kept[~used] = False
        (can_gain,) = np.nonzero((search.parts < 0).any(axis=1))
        if len(can_gain) == 0 or search.kept.sum() >= most:
            return
        weakest = can_gain[search.levels[can_gain].argmin()]
        search.kept[_most_helpful(choices, search, weakest, -1)] = True


def _exchange_from(choices: Choices, kept: Mask) -> _Exchange:
    beams, shape = len(choices.eta), choices.eta.shape
    return _Exchange(
        kept,
        levels=np.zeros(beams),
        weights=np.ones(beams),
        scores=np.zeros(len(kept)),
        parts=np.zeros(shape),
        spares=np.zeros(beams, np.int64),
        vetoes=np.zeros(len(kept), np.int64),
        vetoed=np.zeros(shape, bool),
    )


@stage("Choosing the elements")
def best_array(ranking: Ranking, size: int, most: int) -> Mask:
    """Which `most` elements to keep; more only if no fewer were found to fill every cluster."""
    choices = Choices.of(ranking, size)
    if len(np.unique(choices.elements[:, :size])) <= most:
        return np.ones(len(ranking.antenna.sites), dtype=bool)
    low, high = 0.0, choices.unthinned_eta
    kept = thin_to_floor(choices, low)
    for _ in range(BISECTIONS):
        trial = thin_to_floor(choices, middle := (low + high) / 2)
        low, high = (middle, high) if trial.sum() <= most else (low, middle)
        if trial.sum() <= max(most, kept.sum()):
            kept = trial
    if kept.sum() <= most:
        ceiling = choices.unthinned_eta - 1e-12
        search = _exchange_from(choices, kept)
        kept = interruptible(lambda: _exchange(choices, search, most, ceiling))
        _fill(choices, _exchange_from(choices, kept), most)
    return kept[:-1]
