"""Standard test problems of optimisation, each on the unit cube, with every objective minimised."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from optuna._hypervolume import compute_hypervolume

from focalis.studies import pareto


@dataclass(frozen=True)
class Problem:
    """`function` gives the objectives, and then the constraints, which are met at or below 0."""

    function: Callable
    dimensions: int
    best: tuple[float, ...]
    """Each objective's minimum."""
    reference: tuple[float, ...] | None = None
    """The far corner of the hypervolume's box, if there are several objectives."""
    constraints: int = 0

    @property
    def objectives(self) -> list[str]:
        return [f"f{n}" for n in range(len(self.best))]

    @property
    def figures(self) -> list[str]:
        return [*self.objectives, *(f"g{n}" for n in range(self.constraints))]

    def optimize(self, trials: int, seed: int) -> dict:
        return {
            "trials": trials,
            "seed": seed,
            "objectives": self.objectives,
            "require": {name: {"max": 0} for name in self.figures[len(self.best) :]},
            "search": {f"x{n}": {"low": 0, "high": 1} for n in range(self.dimensions)},
        }

    def _front(self, trials: pd.DataFrame) -> np.ndarray:
        front = pareto(trials, dict.fromkeys(self.objectives, "min"))
        return front[self.objectives].to_numpy(float)

    def hypervolume(self, trials: pd.DataFrame) -> float:
        scaled = (self._front(trials) - self.best) / np.subtract(self.reference, self.best)
        inside = scaled[np.all(scaled < 1, axis=1)]
        return float(compute_hypervolume(inside, np.ones(len(self.best)))) if len(inside) else 0.0

    def regret(self, trials: pd.DataFrame) -> float:
        return float(self._front(trials).min(initial=np.inf) - self.best[0])


def zdt(shape: Callable) -> Callable:
    def function(x):
        g = 1 + 9 * x[1:].mean()
        return x[0], g * shape(x[0], x[0] / g)

    return function


def dtlz2(x):
    radius, (a, b) = 1 + np.sum((x[2:] - 0.5) ** 2), x[:2] * np.pi / 2
    return radius * np.cos(a) * np.cos(b), radius * np.cos(a) * np.sin(b), radius * np.sin(a)


def dtlz7(x):
    g = 1 + 9 * x[2:].mean()
    return *x[:2], 3 * (1 + g) - np.sum(x[:2] * (1 + np.sin(3 * np.pi * x[:2])))


def tanaka(x):
    a, b = np.pi * x
    ripple = 1 + 0.1 * np.cos(16 * np.arctan2(a, b))
    return a, b, ripple - a * a - b * b, (a - 0.5) ** 2 + (b - 0.5) ** 2 - 0.5


def osyczka(x):
    a, b, c, d, e, f = x = np.array([0, 0, 1, 0, 1, 0]) + x * [10, 10, 4, 6, 4, 10]
    first = 25 * (a - 2) ** 2 + (b - 2) ** 2 + (c - 1) ** 2 + (d - 4) ** 2 + (e - 1) ** 2
    linear = 2 - a - b, a + b - 6, b - a - 2, a - 3 * b - 2
    return -first, x @ x, *linear, (c - 3) ** 2 + d - 4, 4 - (e - 3) ** 2 - f


def branin(x):
    a, b = 15 * x[0] - 5, 15 * x[1]
    valley = b - 5.1 * a * a / (4 * np.pi**2) + 5 * a / np.pi - 6
    return (valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(a) + 10,)


HARTMANN_WIDTHS = np.array(
    [[10, 3, 17, 3.5, 1.7, 8], [0.05, 10, 17, 0.1, 8, 14],
     [3, 3.5, 1.7, 10, 17, 8], [17, 8, 0.05, 10, 0.1, 14]]
)  # fmt: skip
HARTMANN_CENTRES = 1e-4 * np.array(
    [[1312, 1696, 5569, 124, 8283, 5886], [2329, 4135, 8307, 3736, 1004, 9991],
     [2348, 1451, 3522, 2883, 3047, 6650], [4047, 8828, 8732, 5743, 1091, 381]]
)  # fmt: skip


def hartmann(x):
    wells = np.exp(-np.sum(HARTMANN_WIDTHS * (x - HARTMANN_CENTRES) ** 2, axis=1))
    return (-wells @ [1, 1.2, 3, 3.2],)


def rastrigin(x):
    x = 10.24 * x - 4  # the minimum is off the centre
    return (np.sum(x * x + 10 - 10 * np.cos(2 * np.pi * x)),)


def gramacy(x):
    a, b = x
    return a + b, 1.5 - a - 2 * b - np.sin(2 * np.pi * (a * a - 2 * b)) / 2, a * a + b * b - 1.5


PROBLEMS = {
    "ZDT1": Problem(zdt(lambda f, r: 1 - np.sqrt(r)), 10, (0, 0), (1.1, 4)),
    "ZDT2": Problem(zdt(lambda f, r: 1 - r * r), 10, (0, 0), (1.1, 4)),
    "ZDT3": Problem(
        zdt(lambda f, r: 1 - np.sqrt(r) - r * np.sin(10 * np.pi * f)), 10, (0, -0.78), (1.1, 4)
    ),
    "DTLZ2": Problem(dtlz2, 7, (0, 0, 0), (1.5, 1.5, 1.5)),
    "DTLZ7": Problem(dtlz7, 7, (0, 0, 2.6), (1.1, 1.1, 15)),
    "Tanaka": Problem(tanaka, 2, (0, 0), (1.2, 1.2), constraints=2),
    "Osyczka": Problem(osyczka, 6, (-274, 4), (0, 80), constraints=6),
    "Branin": Problem(branin, 2, (0.397887,)),
    "Hartmann": Problem(hartmann, 6, (-3.32237,)),
    "Rastrigin": Problem(rastrigin, 5, (0,)),
    "Gramacy": Problem(gramacy, 2, (0.599788,), constraints=2),
}
