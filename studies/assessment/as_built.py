"""Any figure over many builds, or over every choice of one dead channel.

With errors in the channels alone, one table of samples estimates the figure of every build, and a
full search of the few builds that decide the result corrects the estimates. A build whose surface
or pose differs has fields of its own, so each is solved and searched.
"""

import gc
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import chain
from math import ceil
from typing import NamedTuple

import numpy as np

from ...common.errors import FocalisWarning
from ...common.progress import counted, stage
from ...common.threads import map_on_cores
from ...kernels.beamforming.interference import CoChannelZone
from ...kernels.beamforming.zones import Quantity, Zone
from ...kernels.tolerances import screening
from ...kernels.types import Complex, Real
from ..build.scenario import Scenario
from .beams import Assessment
from .builds import Builds
from .figure import Figure

WEIGHTS_AT_ONCE = 8_000_000
SOLVED_AT_ONCE = 8
SOLVED_FOR_BLAME = 40
"""Builds with another surface or pose are costly, and these few suffice to rank the causes."""

FEWEST_PAST = 2
"""So many builds must lie past the study's confidence for its figures to mean anything."""

SEARCHED_BUILDS = 6
MOST_SEARCHED_FAILURES = 16
ESTIMATE_ERROR_DB = 0.3
"""A failure is searched if its estimate is this near the worst, or twice any error seen so far."""


class _Row(NamedTuple):
    """The estimates of one build, from functions that give those of all."""

    maxima_db: Callable[..., Real]
    ratios_db: Callable[[CoChannelZone], Real]
    number: int

    def maximum_db(self, zone: Zone, quantity: Quantity) -> Real:
        return self.maxima_db(zone, quantity)[self.number]

    def interference_db(self, zone: CoChannelZone) -> Real:
        return self.ratios_db(zone)[[self.number]]


def _drives(beams: Assessment, weights: Complex) -> Complex:
    powers = beams.payload.relative_powers
    return weights * np.sqrt(powers / powers.max()).astype(np.float32)[:, None]


def _badness(figure: Figure, beams: Assessment) -> float:
    """The figure, with the sign that makes more worse; −∞ if it has no value."""
    value = figure.value(beams)
    return -np.inf if value is None else figure.sign * value


def _rank(share: float, count: int) -> int:
    """The place, from the best of `count` builds, of the value that `share` of all builds reach.

    On average, the k-th best is reached by only k / (`count` + 1) of them.
    """
    return int(np.clip(ceil(share * (count + 1) - 1e-9), 1, count)) - 1


def _estimated(
    figures: Sequence[Figure], beams: Assessment, scenarios: list[Scenario]
) -> list[list[float]]:
    nominal = beams.clusters.weights
    weights = np.array([nominal * one.factors for one in scenarios], np.complex64)  # type: ignore[operator]
    maxima = cache(partial(screening.gain_maxima_db, nominal=nominal, weights=weights))
    ratios = cache(lambda zone: screening.worst_interference_db(zone, _drives(beams, weights)))
    built = (beams.under(one, _Row(maxima, ratios, k)) for k, one in enumerate(scenarios))
    return [[_badness(figure, build) for figure in figures] for build in built]


@stage("Judging the builds")
def over_builds(figures: Sequence[Figure], beams: Assessment, builds: Builds) -> Real:
    """Each figure's badness (figures, builds): its value times its `sign`, from best to worst.

    It is surest near the study's `confidence`, where the builds are searched.
    """

    def searched(number: int, figures: Sequence[Figure] = figures) -> list[float]:
        build = beams.under(builds.scenario(number))
        return [_badness(figure, build) for figure in figures]

    def batches(size: int) -> list[range]:
        return [range(builds.count)[k : k + size] for k in range(0, builds.count, size)]

    if builds.errors.moves_hardware:
        rows = []
        for batch in counted(batches(SOLVED_AT_ONCE)):
            rows += map_on_cores(searched, batch)
            if beams.service.band:
                gc.collect()  # a build and its frequencies refer to each other, and hold tables
        return np.sort(np.transpose(rows))
    parts = counted(batches(max(WEIGHTS_AT_ONCE // beams.clusters.weights.size, 1)))
    estimates = (_estimated(figures, beams, [*map(builds.scenario, part)]) for part in parts)
    values = np.transpose([*chain(*estimates)])
    first = _rank(beams.service.tolerances.keys.confidence, builds.count) - SEARCHED_BUILDS // 2
    for figure, row in zip(figures, values, strict=True):
        deciding = row.argsort(stable=True)[max(first, 0) :][:SEARCHED_BUILDS]
        if np.isfinite(row[deciding]).all():
            true = [searched(number, [figure])[0] for number in deciding]
            # Not the mean: samples miss a null in one build by any amount.
            row += np.median(true - row[deciding])
            row[deciding] = true
    return np.sort(values)


class Spread(NamedTuple):
    """A figure over the builds."""

    figure: Figure
    badness: Real

    def reached_by(self, share: float) -> float | None:
        """The value that this share of the builds reach."""
        value = self.figure.sign * self.badness[_rank(share, len(self.badness))]
        return float(value) if np.isfinite(value) else None

    def share_within(self, limit: float) -> float:
        return float(np.mean(self.badness <= self.figure.sign * limit))


def spreads(figures: Sequence[Figure], beams: Assessment) -> list[Spread]:
    """The figures over the study's own builds. They are kept with the assessment."""
    if new := [figure for figure in figures if figure.name not in beams.over_builds]:
        keys = beams.service.tolerances.keys
        if keys.trials < (fewest := ceil(FEWEST_PAST / (1 - keys.confidence) - 1e-6)):
            message = (
                f"[budget] trials = {keys.trials} is too few to tell what {keys.confidence:.4g} of "
                f"the builds reach, so the figures as built are too hopeful: use {fewest} or more"
            )
            warnings.warn(message, FocalisWarning, stacklevel=2)
        found = over_builds(new, beams, Builds.of(beams.centre.solution))
        beams.over_builds.update(zip((figure.name for figure in new), found, strict=True))
    return [Spread(figure, beams.over_builds[figure.name]) for figure in figures]


def built(figure: Figure, beams: Assessment) -> float | None:
    """The value that the study's `confidence` of its builds reach; None if it names no error."""
    keys = beams.service.tolerances.keys
    if not keys.names_errors or figure.value(beams) is None:
        return None
    return spreads([figure], beams)[0].reached_by(keys.confidence)


def costliest_causes(figures: Sequence[Figure], beams: Assessment) -> list[str]:
    """For each figure, the cause that alone makes it worst as built."""
    builds, worst = Builds.of(beams.centre.solution), []
    causes, confidence = builds.errors.causes, beams.service.tolerances.keys.confidence
    for errors in map(builds.errors.only, counted(causes if len(causes) > 1 else [])):
        count = min(builds.count, SOLVED_FOR_BLAME) if errors.moves_hardware else builds.count
        alone = over_builds(figures, beams, replace(builds, errors=errors, count=count))
        worst.append(alone[:, _rank(confidence, count)])
    return [causes[k] for k in np.argmax(worst, axis=0)] if worst else causes * len(figures)


@stage("Judging the failures")
def worst_failures(figure: Figure, beams: Assessment, wanted: int = 1) -> dict[int, float]:
    """The `wanted` elements whose loss harms the figure most, worst first, each with that value."""
    if figure.value(beams) is None:
        return {}
    members, nominal = beams.clusters.members, beams.clusters.weights
    count = len(beams.antenna.sites)

    @cache
    def maxima(zone: Zone, quantity: Quantity) -> Real:
        # A beam's gain depends on its own members alone, so one set of weights drops one from each.
        size = members.shape[1]
        dropped = nominal.astype(np.complex64) * (1 - np.eye(size + 1, size, dtype="f4"))[:, None]
        by_slot = screening.gain_maxima_db(zone, quantity, nominal, dropped)
        by_element, (users, slots) = np.tile(by_slot[-1], (count, 1)), np.nonzero(nominal)
        by_element[members[users, slots], users] = by_slot[slots, users]
        return by_element

    @cache
    def ratios(zone: CoChannelZone) -> Real:
        return screening.worst_interference_without_db(zone, _drives(beams, nominal), members)

    def badness(element: int, estimates: _Row | None = None) -> float:
        dead = Scenario(channel_errors=(members != element) + 0j)
        return _badness(figure, beams.under(dead, estimates))

    used = np.unique(members).tolist()
    guesses = {element: badness(element, _Row(maxima, ratios, element)) for element in used}
    found: dict[int, float] = {}
    for element in sorted(used, key=lambda k: -guesses[k])[: MOST_SEARCHED_FAILURES + wanted]:
        doubt = max([ESTIMATE_ERROR_DB, *(2 * (found[k] - guesses[k]) for k in found)])
        if len(found) >= wanted and guesses[element] + doubt < sorted(found.values())[-wanted]:
            break
        found[element] = badness(element)
    worst = sorted(found, key=lambda k: -found[k])[:wanted]
    return {element: figure.sign * found[element] for element in worst}


def one_failed(figure: Figure, beams: Assessment) -> list[float]:
    return list(worst_failures(figure, beams).values())
