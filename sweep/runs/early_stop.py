"""Stops a sweep early if its first points fail, and a random sample of the grid fails too."""

from collections.abc import Iterable, Mapping

from ...common.errors import WorkFailed
from ..clusters.pool import Pool
from ..grid import Grid
from ..outcomes import Outcome, State

PROBES_AFTER_ERRORS = 16
PROBES_AFTER_IMPOSSIBLE = 1000
"""Impossible points cost little, and the possible part of a grid may be small."""
IMPOSSIBLE_IN_A_ROW = 64
SOLVED = (State.DONE, State.INFEASIBLE)


class EarlyStop:
    """Checks outcomes until one shows that the function can work on this grid."""

    def __init__(self, grid: Grid, pool: Pool, stored: Mapping[State, int]) -> None:
        self._grid, self._pool = grid, pool
        self._any_solved = any(stored[state] for state in SOLVED)
        # A user who resumes after this stop has seen its message, and wants every point.
        self._checks_impossible = (
            not stored[State.IMPOSSIBLE] and grid.size > PROBES_AFTER_IMPOSSIBLE
        )
        self._impossible = 0

    def check(self, outcomes: Iterable[Outcome]) -> None:
        reason = ""
        for outcome in () if self._any_solved else outcomes:
            self._any_solved |= outcome.state in SOLVED
            if outcome.state is State.IMPOSSIBLE and self._checks_impossible:
                self._impossible, reason = self._impossible + 1, outcome.reason
        if self._any_solved:
            return
        if error := self._pool.early_failure:
            self._probe(PROBES_AFTER_ERRORS, f"failed: {error}")
        elif self._impossible >= IMPOSSIBLE_IN_A_ROW:
            advice = "To try every point all the same, resume"
            self._probe(PROBES_AFTER_IMPOSSIBLE, f"are impossible: {reason}. {advice}")

    def _probe(self, count: int, verdict: str) -> None:
        with self._pool.sibling() as probes:
            for point in self._grid.points(self._grid.sample(count)):
                probes.submit([(None, point)])
            while probes.outstanding and not self._any_solved:
                self._any_solved = any(outcome.state in SOLVED for _, outcome in probes.collect())
        if not self._any_solved:
            raise WorkFailed(
                f"stopped early: the first points, and others all over the grid, {verdict}"
            )
