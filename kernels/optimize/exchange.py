"""Weights of which only a few in each beam may differ from zero, and the choice of those few."""

from collections.abc import Sequence

import numpy as np

from ..types import Complex, Index, Mask, Real
from .descent import Effort, settle
from .lagrangian import Lagrangian
from .problem import Attempt, Problem

STEP = Effort(rounds=2, calls=20, first_sharpness=2)
"""Soft, so that many directions have a say in what a weight is worth."""

FINISH = Effort(calls=20, first_sharpness=8, stride=2, settled_db=0.02)


class Exchange(Lagrangian):
    """Each of `beams` may use `size` of its `allowed` (beams, n) weights.

    An unused weight's gradient is what it would earn at the prices that the limits have reached.
    The best join for a while, and then the smallest leave. The multipliers carry over each step.
    """

    def __init__(self, beams: Index, allowed: Mask, size: int) -> None:
        super().__init__(beams)
        self._allowed, self._used, self._size = allowed, allowed, size
        self._pulls: Complex = np.zeros(allowed.shape, complex)

    def run(self, problem: Problem, weights: Complex, spares: Sequence[int]) -> Attempt:
        """The better of `weights` and what a step with each number of `spares` in turn leads to."""
        first = self.start(problem, weights)
        for number, count in enumerate(spares):
            self._use(self._size + count)
            if number:
                self.search()
            for _ in range(STEP.rounds):
                self.descend(STEP.first_sharpness, STEP.calls)
        self._use(self._size)
        return first.with_better(settle(self, self.search(), FINISH))

    def _use(self, count: int) -> None:
        """The largest weights, and then the unused that pull hardest; among equals, the first."""
        order = np.lexsort((-np.abs(self._pulls), -np.abs(self.weights), ~self._allowed))
        self._used = self._allowed & (order.argsort(axis=1) < count)
        self.weights = self._unpack((self.weights * self._used).view(float))[0]
        # What L-BFGS remembers must not move the others.
        for steps in (self._history.moves, self._history.gradient_changes):
            steps *= self._used.repeat(2, axis=1).reshape(len(steps), 1, -1)

    def _along_weights(self, weights: Complex, sharpness: float) -> tuple[Real, Complex]:
        costs, self._pulls = super()._along_weights(weights, sharpness)
        return costs, self._pulls * self._used

    def keep(self, rows: Index) -> None:
        super().keep(rows)
        self._used = self._used[rows]
