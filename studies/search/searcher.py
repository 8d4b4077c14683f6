"""The ask-and-tell loop of one case of a search. It does not use a cluster."""

import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np
import optuna
import xarray as xr
from optuna.trial import TrialState

from ...sweep.outcomes import Outcome
from ..analysis.goals import study_goals, varied_keys
from ..study import Study
from .history import History
from .journal import directions, objective_values, optuna_state, quietly
from .space import Point, Space, typed
from .starts import Starts
from .surrogate import SurrogateSampler
from .swept import Swept
from .trial import Origin, Proposal, Trial, judge

STARTS_PER_KEY = 5
SWEEP_SHARE = 0.15
"""The maximum share of a search's trials that go to the sweep's best designs."""

MAX_REPEATS = 5
"""After this many repeated designs in a row, a random new design is used instead."""


class Searcher:
    """`ask` for proposals, any number ahead, and `tell` their outcomes in any order.

    The trials go through an Optuna study in memory, so that any of Optuna's samplers can choose.
    """

    def __init__(
        self,
        study: Study,
        case: str | None = None,
        past: Iterable[Trial] = (),
        sweep: xr.Dataset | None = None,
    ) -> None:
        keys, varied, past = study.settings.optimize, varied_keys(study), list(past)
        assert keys is not None
        given = keys.cases[case].set if case is not None else {}
        self.case, self._set = case, {name: typed(name, value) for name, value in given.items()}
        self.goals, self._space = study_goals(study, varied, case), Space.of(study)
        self._tried = {self._point(trial.proposal) for trial in past}
        self._budget = keys.trials_per_case or math.inf
        self._unseen = self._space.size - sum(self._inside(point) for point in self._tried)
        self._running: dict[Point, optuna.Trial] = {}
        self._seen: set[Point] = set()

        starts = Starts(study.with_values(**self._set), self._space, study.design.beams)
        self._swept = None if sweep is None else Swept(study, sweep, starts, self.goals)
        # With the seed alone, a resumed search would draw its first trials again.
        self._random = np.random.default_rng([keys.seed, len(past)])
        with quietly():
            self._sampler = self._make_sampler(keys.sampler, starts)
            self._study = optuna.create_study(
                sampler=self._sampler, directions=directions(self.goals)
            )
        unguided = keys.sampler == "random"
        self._starts = iter(()) if unguided else self._first_points(past, starts, keys.seed)
        self._every = self._space.every_point()

    def _make_sampler(self, name: str, starts: Starts) -> optuna.samplers.BaseSampler:
        seed = int(self._random.integers(2**32))
        if name == "surrogate":
            return SurrogateSampler(
                History(self._space, self.goals), self._seen, starts.drift, seed
            )
        if name == "nsga2":
            return optuna.samplers.NSGAIISampler(population_size=25, seed=seed)
        stock = optuna.samplers.TPESampler if name == "tpe" else optuna.samplers.RandomSampler
        return stock(seed=seed)

    def _first_points(self, past: list[Trial], starts: Starts, seed: int) -> Iterator[Point]:
        """The sampler learns what is known on the way, so a finished search pays nothing for it."""
        for trial in past:
            self._tell_sampler(trial)
        count = min(STARTS_PER_KEY * len(self._space.names), self._budget / 3)
        if self._swept:
            yield from self._swept.best(math.ceil(SWEEP_SHARE * min(self._budget, 1000)))
            for point in self._swept.background(seed):
                proposal = self._proposal(point, "sweep")
                if outcome := self.known(proposal):
                    self._tell_sampler(judge(proposal, outcome, self.goals))
        yield from starts.estimated(math.ceil(count), seed)

    @property
    def left(self) -> float:
        """How many more proposals there will be."""
        return max(min(self._budget - len(self._tried), self._unseen), 0)

    @property
    def exhausted(self) -> bool:
        return self._unseen == 0

    def _point(self, proposal: Proposal) -> Point:
        return tuple(proposal.values[name] for name in self._space.names)

    def _inside(self, point: Point) -> bool:
        return bool(self._space.holds(np.array([point]))[0])

    def _proposal(self, point: Point, origin: Origin) -> Proposal:
        values = dict(zip(self._space.names, point, strict=True)) | self._set
        return Proposal(self.case, values, origin)

    def known(self, proposal: Proposal) -> Outcome | None:
        """The outcome, if the sweep has it already."""
        return self._swept.outcome(self._point(proposal)) if self._swept else None

    def ask(self, workers: int = 1) -> Proposal:
        """A design that has not been proposed before. Call it only while any is `left`."""
        if isinstance(self._sampler, SurrogateSampler):
            self._sampler.per_model = math.ceil(workers / 2)
        start = next((point for point in self._starts if point not in self._tried), None)
        point = start or self._sampled() or self._any_new()
        self._tried.add(point)
        self._seen.add(point)
        self._unseen -= 1
        swept = self._swept is not None and self._swept.outcome(point)
        return self._proposal(point, "sweep" if swept else "start" if start else "sampler")

    def _sampled(self) -> Point | None:
        for _ in range(MAX_REPEATS):
            asked = self._study.ask(self._space.distributions)
            point = self._space.nearest(asked.params[name] for name in self._space.names)
            if point not in self._tried:
                self._running[point] = asked
                return point
            self._study.tell(asked, state=TrialState.FAIL)
        return None

    def _any_new(self) -> Point:
        space = self._space
        while True:
            units = self._random.random((100, len(space.names)))
            drawn = map(space.point, space.values_at(units))
            # A free key has values without end, once they are no longer rounded.
            finer = map(space.point, space.values_at(units, rounded=False))
            for point in itertools.chain(drawn, self._every, finer):
                if point not in self._tried:
                    return point

    def tell(self, proposal: Proposal, outcome: Outcome) -> Trial:
        trial = judge(proposal, outcome, self.goals)
        self._tell_sampler(trial)
        return trial

    def _tell_sampler(self, trial: Trial) -> None:
        point = self._point(trial.proposal)
        self._seen.add(point)
        if not self._inside(point):
            return
        asked = self._running.pop(point, None) or self._as_if_asked(point)
        numbers = trial.numbers if trial.figures else dict.fromkeys(self.goals.require, math.nan)
        for name, excess in self.goals.excesses(numbers).items():
            asked.set_constraint(name, 1.0 if math.isnan(excess) else excess)
        self._study.tell(asked, objective_values(trial, self.goals), optuna_state(trial))

    def _as_if_asked(self, point: Point) -> optuna.Trial:
        """An Optuna trial for a design that the sampler did not choose."""
        self._study.enqueue_trial(dict(zip(self._space.names, point, strict=True)))
        asked = self._study.ask(self._space.distributions)
        if isinstance(self._sampler, optuna.samplers.NSGAIISampler):
            # Only a trial that has a generation can become a parent.
            frozen = self._study.get_trials(deepcopy=False)[asked.number]
            self._sampler.get_trial_generation(self._study, frozen)
        return asked
