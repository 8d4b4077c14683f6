"""The best array of a given number of elements: the highest minimum efficiency over the beams.

Bisection on the thinning floor gives a first array. An exchange search then aims just above the
best minimum so far: it adds the element that helps a beam below that aim most, and drops the one
that is missed least. A beam weighs more the longer it stays below, which leads out of local optima.
"""

from typing import NamedTuple

import numpy as np

from ...common.progress import stage
from ...common.threads import interruptible
from ..jit import compiled
from ..types import Index, Mask, Real
from .ranking import Ranking
from .thinning import Choices, thin_to_floor

BISECTIONS = 10
EXCHANGES = 6000
STEP = 1e-3
"""The search aims this fraction above its best."""


class _Search(NamedTuple):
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
def _rescore(choices: Choices, search: _Search, beam: int, aim: float) -> None:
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
def _flip(choices: Choices, search: _Search, element: int, aim: float) -> None:
    search.kept[element], depth = not search.kept[element], choices.elements.shape[1]
    for slot in choices.slots[choices.starts[element] : choices.starts[element + 1]]:
        if slot % depth <= search.spares[slot // depth]:
            _rescore(choices, search, slot // depth, aim)


@compiled
def _rescore_all(choices: Choices, search: _Search, aim: float) -> None:
    for beam in range(len(search.levels)):
        _rescore(choices, search, beam, aim)


@compiled
def _most_helpful(choices: Choices, search: _Search, beam: int, but: int) -> int:
    """The best of the elements that would raise this beam's η, or −1."""
    best = -1
    for rank in range(search.spares[beam]):
        element = int(choices.elements[beam, rank])
        helps = search.parts[beam, rank] < 0 and element != but
        if helps and (best < 0 or search.scores[element] < search.scores[best]):
            best = element
    return best


@compiled
def _least_missed(search: _Search, added_at: Real, newest: int) -> int:
    """The kept element that is missed least: the oldest among equals, at worst the `newest`."""
    best, least = newest, np.inf
    for element in range(len(added_at)):
        cost = search.scores[element] + 1e-9 * added_at[element]
        free = search.kept[element] and search.vetoes[element] == 0 and element != newest
        if free and cost < least:
            best, least = element, cost
    return best


@compiled
def _exchange(choices: Choices, search: _Search, most: int, ceiling: float) -> Mask:
    """The best array of at most `most` elements that the search passes."""
    kept, levels = search.kept, search.levels
    _rescore_all(choices, search, 0.0)
    best, best_level, count = kept.copy(), levels.min(), kept.sum()
    aim, added_at = min(best_level * (1 + STEP), ceiling), np.zeros(len(kept))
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
            aim = min(best_level * (1 + STEP), ceiling)
            _rescore_all(choices, search, aim)
    return best


def _fill(choices: Choices, search: _Search, most: int) -> None:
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


def _search_from(choices: Choices, kept: Mask) -> _Search:
    beams, shape = len(choices.eta), choices.eta.shape
    return _Search(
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
        search = _search_from(choices, kept)
        kept = interruptible(lambda: _exchange(choices, search, most, ceiling))
        _fill(choices, _search_from(choices, kept), most)
    return kept[:-1]
