"""L-BFGS with a backtracking line search (Nocedal and Wright 2006, algorithms 7.4 and 3.1).

It solves many independent problems side by side, each with its own steps, so that one call of the
objective serves all. SciPy's takes one problem at a time, and a beam is too small to pay for that.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..jit import compiled, inlined
from ..types import Index, Mask, Real

MEMORY = 12
DECAY = 0.9
FIRST_SCALE = 0.02
"""The inverse curvature that is assumed until one has been seen."""

MAX_MOVE = 0.1
"""The most that a variable moves in one step. They are excitations with a norm near 1."""

Objective = Callable[[Real], tuple[Real, Real]]
"""From points (problems, m) to their values (problems,) and gradients (problems, m)."""


class History(NamedTuple):
    """What each problem has shown of its curvature. It stays useful as the multipliers move."""

    moves: Real
    gradient_changes: Real
    curvatures: Real
    pairs: Index
    scale: Real
    """The inverse curvature (problems, blocks) from which the recursion starts."""
    squares: Real
    """Decaying sums (problems, blocks, 2) of the squared moves and gradient changes."""

    @classmethod
    def empty(cls, problems: int, size: int, blocks: int) -> "History":
        """Each problem has `size` variables, in equal `blocks` that may differ in curvature."""
        moves, changes = np.zeros((2, problems, MEMORY, size))
        pairs, scale = np.zeros(problems, np.int64), np.full((problems, blocks), FIRST_SCALE)
        squares = np.zeros((problems, blocks, 2))
        return cls(moves, changes, np.zeros((problems, MEMORY)), pairs, scale, squares)

    def take(self, problems: Index) -> "History":
        return History(*(np.take(part, problems, axis=0) for part in self))  # type: ignore[arg-type]


class _Search(NamedTuple):
    point: Real
    value: Real
    gradient: Real
    direction: Real
    step: Real
    stalls: Index
    """How many steps in a row have gained less than the tolerance."""


@inlined
def _dot(a: Real, b: Real) -> float:
    # Two sums, of the real and of the imaginary parts, keep two adders busy.
    even = odd = 0.0
    for index in range(0, len(a) - 1, 2):
        even, odd = even + a[index] * b[index], odd + a[index + 1] * b[index + 1]
    return even + odd


@inlined
def _add(target: Real, factor: float, source: Real) -> None:
    for index in range(len(target)):
        target[index] += factor * source[index]


@compiled
def _aim(history: History, row: int, gradient: Real, direction: Real, parts: Real) -> None:
    """Set `direction` to the quasi-Newton step, by the two-loop recursion."""
    moves, changes, count = history.moves[row], history.gradient_changes[row], history.pairs[row]
    for index in range(len(direction)):
        direction[index] = -gradient[index]
    for number in range(count - 1, max(count - MEMORY, 0) - 1, -1):
        k = number % MEMORY
        parts[k] = _dot(moves[k], direction) / history.curvatures[row, k]
        _add(direction, -parts[k], changes[k])
    blocks = direction.reshape(history.scale.shape[1], -1)
    for block in range(len(blocks)):
        for index in range(blocks.shape[1]):
            blocks[block, index] *= history.scale[row, block]
    for number in range(max(count - MEMORY, 0), count):
        k = number % MEMORY
        correction = _dot(changes[k], direction) / history.curvatures[row, k]
        _add(direction, parts[k] - correction, moves[k])


@compiled
def _learn(history: History, search: _Search, row: int, gradient: Real) -> None:
    direction, before, step = search.direction[row], search.gradient[row], search.step[row]
    scale, squares = history.scale[row], history.squares[row]
    curvature = step * (_dot(direction, gradient) - _dot(direction, before))
    if curvature <= -1e-4 * step * _dot(direction, before):
        for block in range(len(scale)):
            scale[block] *= 2
        return
    k = history.pairs[row] % MEMORY
    move, change = history.moves[row, k], history.gradient_changes[row, k]
    for index in range(len(move)):
        move[index], change[index] = step * direction[index], gradient[index] - before[index]
    # Each block is scaled by its own recent moves, and then all by the usual s·y / y·Hy.
    moves, changes, weighted = move.reshape(len(scale), -1), change.reshape(len(scale), -1), 0.0
    for block in range(len(scale)):
        changed = _dot(changes[block], changes[block])
        squares[block, 0] = DECAY * squares[block, 0] + _dot(moves[block], moves[block]) / curvature
        squares[block, 1] = DECAY * squares[block, 1] + changed / curvature
        scale[block] = np.sqrt((squares[block, 0] + 1e-30) / (squares[block, 1] + 1e-30))
        weighted += scale[block] * changed
    for block in range(len(scale)):
        scale[block] *= curvature / weighted
    history.curvatures[row, k] = curvature
    history.pairs[row] += 1


@compiled
def _advance(
    history: History, search: _Search, trial: Real, values: Real, gradients: Real, tolerance: float
) -> int:
    """Take or shorten each step, and put the next into `trial`. Counts those that go on."""
    running, parts = 0, np.empty(MEMORY)
    for row in range(len(trial)):
        if search.stalls[row] >= 3:
            continue
        point, direction, step = search.point[row], search.direction[row], search.step[row]
        slope, rise = _dot(direction, search.gradient[row]), values[row] - search.value[row]
        if step == 0 or rise <= 1e-4 * step * slope:
            if step > 0:
                _learn(history, search, row, gradients[row])
                search.stalls[row] = search.stalls[row] + 1 if -rise < tolerance else 0
            for index in range(len(point)):
                point[index], search.gradient[row, index] = trial[row, index], gradients[row, index]
            search.value[row] = values[row]
            _aim(history, row, search.gradient[row], direction, parts)
            longest = 1e-300
            for part in direction:
                longest = max(longest, abs(part))
            step = min(1.0, MAX_MOVE / longest)
        else:
            search.stalls[row] += -step * slope < tolerance
            step *= min(max(-step * slope / (2 * (rise - step * slope)), 0.1), 0.5)
        search.step[row] = step
        for index in range(len(point)):
            trial[row, index] = point[index] + step * direction[index]
        running += search.stalls[row] < 3
    return running


def minimize(
    objective: Objective, start: Real, history: History, calls: int, tolerance: float
) -> tuple[Real, Mask]:
    """The best points (problems, m) after at most `calls`, and which are at rest. m is even.

    A problem rests once three steps in a row have each gained less than `tolerance`.
    """
    count, trial = len(start), start.copy()
    gradient, direction = np.zeros((2, *start.shape))
    stalls = np.zeros(count, np.int64)
    search = _Search(start.copy(), np.zeros(count), gradient, direction, np.zeros(count), stalls)
    for _ in range(calls):
        if _advance(history, search, trial, *objective(trial), tolerance) <= count // 20:
            break
    return search.point, stalls >= 3
