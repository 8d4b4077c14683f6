"""What a search needs of a sampler, and any of Optuna's samplers in that form."""

import math
from collections.abc import Sequence
from typing import Protocol

import optuna
from optuna.samplers import BaseGASampler, BaseSampler
from optuna.trial import TrialState

from ..analysis.goals import Goals
from .journal import directions, objective_values, optuna_state, quietly
from .space import Point, Space
from .trial import Trial


class Sampler(Protocol):
    def propose(self, ahead: int) -> list[Point]:
        """Some designs, which may have been tried. `ahead` trials are under way at a time."""

    def reject(self, point: Point) -> None:
        """A proposed design will not be tried."""

    def learn(self, points: Sequence[Point], trials: Sequence[Trial]) -> None:
        """Take in finished trials, whoever proposed them."""


def stock_sampler(name: str, seed: int) -> BaseSampler:
    if name == "nsga2":
        return optuna.samplers.NSGAIISampler(population_size=25, seed=seed)
    stock = optuna.samplers.TPESampler if name == "tpe" else optuna.samplers.RandomSampler
    return stock(seed=seed)


class OptunaSampler:
    """The trials go one by one through an Optuna study in memory."""

    def __init__(self, sampler: BaseSampler, space: Space, goals: Goals) -> None:
        self._sampler, self._space, self._goals = sampler, space, goals
        with quietly():
            self._study = optuna.create_study(sampler=sampler, directions=directions(goals))
        # A sampler that has run out of designs calls `stop`, which Optuna allows only in its loop.
        self._study.stop = lambda: None  # type: ignore[method-assign]
        self._asked: dict[Point, list[optuna.Trial]] = {}

    def propose(self, ahead: int) -> list[Point]:
        asked = self._study.ask(self._space.distributions)
        point = self._space.nearest(self._space.point_of(asked.params))
        self._asked.setdefault(point, []).append(asked)
        return [point]

    def reject(self, point: Point) -> None:
        asked = self._asked.get(point)
        if asked:
            self._study.tell(asked.pop(), state=TrialState.FAIL)

    def learn(self, points: Sequence[Point], trials: Sequence[Trial]) -> None:
        goals = self._goals
        for point, trial in zip(points, trials, strict=True):
            waiting = self._asked.pop(point, None)
            asked = waiting[0] if waiting else self._as_if_asked(point)
            numbers = trial.numbers if trial.figures else dict.fromkeys(goals.require, math.nan)
            for name, excess in goals.excesses(numbers).items():
                asked.set_constraint(name, 1.0 if math.isnan(excess) else excess)
            self._study.tell(asked, objective_values(trial, goals), optuna_state(trial))

    def _as_if_asked(self, point: Point) -> optuna.Trial:
        """An Optuna trial for a design that the sampler did not choose."""
        self._study.enqueue_trial(self._space.values_of(point))
        asked = self._study.ask(self._space.distributions)
        if isinstance(self._sampler, BaseGASampler):
            # Only a trial that has a generation can become a parent.
            frozen = self._study.get_trials(deepcopy=False)[asked.number]
            self._sampler.get_trial_generation(self._study, frozen)
        return asked
