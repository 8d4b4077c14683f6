"""The ask-and-tell loop of one case of a search. It does not use a cluster."""

import itertools
import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from copy import deepcopy

import numpy as np
import xarray as xr
from optuna.samplers import BaseSampler

from ..analysis.goals import study_goals
from ..experiment import Experiment
from ..outcomes import Outcome
from .samplers import OptunaSampler, Sampler, stock_sampler
from .space import Point, Space, case_labels
from .starts import Starts
from .surrogate import SurrogateSampler
from .swept import Swept
from .trial import Origin, Proposal, Trial, judge

STARTS_PER_KEY = 5
SWEEP_SHARE = 0.15
"""The maximum share of a search's trials that go to the sweep's best designs."""

MAX_REPEATS = 5
"""After this many tries in a row for a new design, random ones are used instead."""


class Searcher:
    """`ask` for proposals, any number ahead, and `tell` their outcomes in any order."""

    def __init__(
        self,
        study: Experiment,
        case: str | None = None,
        past: Iterable[Trial] = (),
        sweep: xr.Dataset | None = None,
    ) -> None:
        keys, varied, past = study.optimize, study.trial_keys, list(past)
        assert keys is not None
        self.case, self._set = case, case_labels(study, case)
        self.goals, self._space = study_goals(study, varied, case), Space.of(study)
        points = [self._space.point_of(trial.proposal.values) for trial in past]
        inside = self._space.holds(np.reshape(points, (len(past), len(self._space.names))))
        points = list(itertools.compress(points, inside))
        self._tried = set(points)
        self._seen = set(points)
        """The designs tried, and those that the sampler knows from the sweep."""
        self._budget = keys.trials_per_case or math.inf
        self._unspent = self._budget - len(past)
        self._proposed: deque[Point] = deque()
        self._drawn: deque[Point] = deque()

        starts = Starts(study, self._set, self._space)
        self._swept = None if sweep is None else Swept(study, sweep, starts, self.goals)
        # With the seed alone, a resumed search would draw its first trials again.
        self._random = np.random.default_rng([keys.seed, len(past)])
        self._sampler = self._make_sampler(study.own_sampler or keys.sampler, starts)
        known = points, list(itertools.compress(past, inside))
        self._starts = self._first_points(known, None if study.own_sampler else starts, keys.seed)
        if keys.sampler == "random":
            self._starts = iter(())
        self._every = self._space.every_point()

    def _make_sampler(self, chosen: str | BaseSampler, starts: Starts) -> Sampler:
        seed = int(self._random.integers(2**32))
        if chosen == "surrogate":
            relative = starts.study.relative_figures
            return SurrogateSampler(
                self._space, self.goals, self._seen, starts.drift, seed, relative
            )
        # A copy, since a sampler remembers its study, and each case has its own.
        sampler = stock_sampler(chosen, seed) if isinstance(chosen, str) else deepcopy(chosen)
        return OptunaSampler(sampler, self._space, self.goals)

    def _first_points(
        self, past: tuple[Sequence[Point], Sequence[Trial]], starts: Starts | None, seed: int
    ) -> Iterator[Point]:
        """The starts. The sampler learns the past only here, so a finished search pays nothing."""
        self._sampler.learn(*past)
        if starts is None:  # the user's own sampler begins in its own way
            return
        count = min(STARTS_PER_KEY * len(self._space.names), self._budget / 3)
        if self._swept:
            yield from self._swept.best(math.ceil(SWEEP_SHARE * min(self._budget, 1000)))
            for point in self._swept.background(seed):
                proposal = self._proposal(point, "sweep")
                if outcome := self.known(proposal):
                    self.tell(proposal, outcome)
        yield from starts.estimated(math.ceil(count), seed)

    @property
    def left(self) -> float:
        """How many more proposals there will be."""
        return max(min(self._unspent, self._space.size - len(self._tried)), 0)

    @property
    def exhausted(self) -> bool:
        return len(self._tried) >= self._space.size

    def _proposal(self, point: Point, origin: Origin) -> Proposal:
        return Proposal(self.case, self._space.values_of(point) | self._set, origin)

    def known(self, proposal: Proposal) -> Outcome | None:
        """A proposal's outcome, if the sweep has it already."""
        return self._swept.outcome(self._space.point_of(proposal.values)) if self._swept else None

    def ask(self, ahead: int = 1) -> Proposal:
        """A design that has not been proposed before. Call it only while any is `left`.

        `ahead` is how many trials are under way at a time.
        """
        start = next((point for point in self._starts if point not in self._tried), None)
        point = start or self._sampled(ahead) or self._any_new(ahead)
        self._tried.add(point)
        self._seen.add(point)
        self._unspent -= 1
        swept = self._swept is not None and self._swept.holds(point)
        return self._proposal(point, "sweep" if swept else "start" if start else "sampler")

    def _sampled(self, ahead: int) -> Point | None:
        tries = 0
        while self._proposed or (tries < MAX_REPEATS and not self._drawn):
            if not self._proposed:
                self._proposed += self._sampler.propose(ahead)
                tries += 1
            elif (point := self._proposed.popleft()) in self._tried:
                self._sampler.reject(point)
            else:
                return point
        return None

    def _any_new(self, ahead: int) -> Point:
        """A random new design. Several are drawn at once, lest each wait for a sampler in vain."""
        while True:
            if not self._drawn:
                self._drawn += itertools.islice(self._new_points(), math.ceil(ahead / 4))
            elif (point := self._drawn.popleft()) not in self._tried:
                return point

    def _new_points(self) -> Iterator[Point]:
        space = self._space
        units = self._random.random((100, len(space.names)))
        drawn = map(space.point, space.values_at(units))
        # A free key has values without end, once they are no longer rounded.
        finer = map(space.point, space.values_at(units, rounded=False))
        return (p for p in itertools.chain(drawn, self._every, finer) if p not in self._tried)

    def tell(self, proposal: Proposal, outcome: Outcome) -> Trial:
        trial, point = judge(proposal, outcome, self.goals), self._space.point_of(proposal.values)
        # A failed trial that is tried again may lie outside today's ranges.
        if point in self._tried or self._space.holds(np.array([point]))[0]:
            self._seen.add(point)
            self._sampler.learn([point], [trial])
        return trial
