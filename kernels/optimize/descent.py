"""Solving a problem: rounds of L-BFGS, each checked against the true extremes."""

from dataclasses import dataclass

import numpy as np

from ...common.errors import LimitsNotMet
from ...common.progress import counted
from ..types import Complex
from .lagrangian import Lagrangian
from .problem import Attempt, Limit, Problem

TOLERANCE_DB = 0.03
"""Weights that pass a limit by more are refused. The solver aims inside it, so few pass at all."""


@dataclass(frozen=True)
class Effort:
    """Rounds of some `calls` of the objective. A soft start helps limits that are not convex."""

    rounds: int = 48
    calls: int = 100
    first_sharpness: float = 1.0
    sharpest: float = 50.0
    stride: int = 1
    """Rounds from one search of the whole regions to the next."""

    settled_db: float = 0.005
    """A cost that changes by less over two rounds is final."""

    enough: int = 48
    """After this many rounds, any result within the limits will do."""

    longest: int = 4
    """Hard problems get up to this many times the calls."""

    def sharpness(self, number: int) -> float:
        return min(self.first_sharpness * 1.5**number, self.sharpest)


def _is_stalled(excesses: list[float]) -> bool:
    """Whether the limits are being neared too slowly ever to be met."""
    if len(excesses) < 18:
        return False
    return excesses[-1] > max(3 * TOLERANCE_DB, 0.95 * excesses[-9], excesses[-9] - 0.3)


def descend(
    lagrangian: Lagrangian,
    problem: Problem,
    weights: Complex,
    effort: Effort,
    if_needed: bool = False,
) -> Attempt:
    """The best attempt reached from `weights` (beams, n), whether it holds the limits or not.

    With `if_needed`, weights that already hold the limits stay as they are.
    """
    first = lagrangian.start(problem, weights)
    return first if if_needed and first.excess.max() <= 0 else settle(lagrangian, first, effort)


def settle(lagrangian: Lagrangian, best: Attempt, effort: Effort) -> Attempt:
    """The best attempt reached from where the `lagrangian` stands, which is at `best`."""
    rows, excesses = np.arange(len(best.weights)), []
    costs, calm_rounds = best.cost, np.zeros(len(rows), dtype=int)
    # Not counted against a total, since most problems settle long before the last round.
    for first in counted(iter(range(0, effort.rounds, effort.stride))):
        for number in range(first, first + effort.stride):
            # A problem that outlasts the usual rounds, or strains a limit, gets longer rounds.
            times = effort.longest if lagrangian.is_at_cap else max(number // 6 - 1, 1)
            calls = effort.calls * min(times, effort.longest)
            estimates = lagrangian.descend(effort.sharpness(number), calls)
        now = lagrangian.search()
        best = best.with_better(now, rows)
        excesses += [best.excess.max()] * effort.stride
        calm = np.abs(now.cost - costs) < effort.settled_db
        calm_rounds = np.where(calm, calm_rounds + effort.stride, 0)
        settled = (calm_rounds >= 2) | (best.cost[rows] - estimates < effort.settled_db)
        (unsettled,) = np.nonzero(~settled | (now.excess > 0))
        if len(unsettled) == 0 or (lagrangian.is_at_cap and _is_stalled(excesses)):
            break
        if number + 1 >= effort.enough and best.excess.max() <= 0:
            break
        if len(unsettled) < len(rows):
            lagrangian.keep(unsettled)
        rows, costs, calm_rounds = rows[unsettled], now.cost[unsettled], calm_rounds[unsettled]
    return best


def refuse_unmet(attempt: Attempt, names: list[str]) -> None:
    """Raise LimitsNotMet for the worst beam, which `names` calls by name, if it passes a limit."""
    if attempt.excess.max() <= TOLERANCE_DB:
        return
    excesses = {limit: limit.excess(attempt.values) for limit in attempt.problem.limits}
    worst = max(excesses, key=lambda limit: (not limit.safeguard, excesses[limit].max()))
    beam, of_one = int(excesses[worst].argmax()), len(excesses[worst]) == len(names)

    def excess_of(limit: Limit) -> float:
        by_beam = excesses[limit]
        return float(by_beam[beam] if of_one and len(by_beam) == len(names) else by_beam.max())

    def reached(limit: Limit) -> str:
        return f"reached {limit.show(limit.bound + excess_of(limit))}"

    where = f" for {names[beam]}" if of_one else ""
    # A limit over a band has one entry for each frequency.
    binding = {limit.name: limit for limit in sorted(excesses, key=excess_of)}
    others = [k for name, k in binding.items() if name != worst.name and excess_of(k) > -0.15]
    also = "; ".join(f"{limit.name} ({reached(limit)})" for limit in reversed(others))
    raise LimitsNotMet(
        f"{worst.name} cannot be met{where}: the best attempt {reached(worst)}, "
        f"{excess_of(worst):.2f} dB past the limit.{also and f' Also binding: {also}.'} "
        "Ease the limits, or use more elements.",
        excess_of(worst),
        worst.key,
    )
