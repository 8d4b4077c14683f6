"""`[limits] as_built`: weights whose limits hold in the builds, and not only on paper.

The optimiser sees an estimate of what errors in the channels do. True builds then show by how much
each limit is missed or beaten, and it aims again by that much.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...common.errors import LimitsNotMet
from ...common.progress import counted
from ...common.threads import unsplit_sums
from ...kernels.beamforming.ranking import Ranking
from ...kernels.optimize.descent import TOLERANCE_DB, Effort, descend, refuse_unmet
from ...kernels.optimize.lagrangian import Lagrangian
from ..assessment.as_built import Spread, costliest_causes, over_builds
from ..assessment.beams import Assessment
from ..assessment.builds import Builds
from ..assessment.margins import held_figures, margin_db
from ..build.brief import Brief
from ..build.service import Limits, Service
from ..build.solution import Solution
from ..build.tolerances import CAUSE_KEYS
from .beamforming import form_beams, optimize_again
from .problem import problem_of

ROUNDS = 8
AIM_DB = 0.04
"""How far inside each limit the builds are to lie."""
SPARE_DB = (0.12, 3.0)
"""A limit that is beaten by this much is eased. One that is beaten by more does not bind."""
NOTABLE_GAIN_DB = 0.01

AGAIN = Effort(calls=20, first_sharpness=8, stride=2, settled_db=0.02)
"""For coupled beams that are already near their optimum."""


def _margins_db(solution: Solution, with_reserve: bool = True) -> dict[str, float]:
    """How far inside each limit the solution lies, in builds that are kept for designing.

    They are a sample, so a larger share must hold it. The reserve is for the study's own sample.
    """
    beams, keys = Assessment(solution), solution.service.tolerances.keys
    figures, builds = held_figures(beams), Builds.for_designing(solution)
    sampling = 1 / builds.count + with_reserve / keys.trials
    doubt = np.sqrt(keys.confidence * (1 - keys.confidence) * sampling)
    share = keys.confidence + min(doubt, (1 - keys.confidence) / 2)
    margins, rows = {}, over_builds([*figures.values()], beams, builds)
    for (key, figure), row in zip(figures.items(), rows, strict=True):
        if (value := Spread(figure, row).reached_by(share)) is not None:
            margins[key] = margin_db(figure, value, solution.service.limits.bounds[key])
    return margins


def _refusal(solution: Solution, margins: dict[str, float]) -> LimitsNotMet:
    beams, key = Assessment(solution), min(margins, key=margins.__getitem__)
    figure, bound = held_figures(beams)[key], solution.service.limits.bounds[key]
    nominal, confidence = figure.value(beams), solution.service.tolerances.keys.confidence
    assert nominal is not None
    cause = CAUSE_KEYS[costliest_causes([figure], beams)[0]]
    limit = key if key == "keep_out" else f"{key} = {bound:g}"
    blame = f"The error that costs most is [budget] {cause}."
    if (on_paper := margin_db(figure, nominal, bound)) < 0:
        cure = f"It misses by {-on_paper:.2f} dB even without errors. {blame} Ease the limit"
    else:
        cure = f"{blame} Lower it, ease the limit"
    return LimitsNotMet(
        f"[limits] {limit} cannot be met in {100 * confidence:g}% of the builds: the best attempt "
        f"stayed {-margins[key]:.2f} dB past the limit. {cure}, or use more elements.",
        -margins[key],
        key,
    )


def _gain_db(solution: Solution) -> float:
    return float(Assessment(solution).edge_gain_dbi.min())


def held_as_built(
    service: Service, design: Callable[[Limits, Solution | None], Solution]
) -> Solution:
    """The result of `design`, which is given limits and any earlier result. Raises LimitsNotMet."""
    limits = service.limits
    if not (limits.as_built and limits.bounds and service.tolerances.errors.causes):
        return design(limits, None)
    # Each limit's aim lies its offset inside it. Past its ceiling, the optimiser has refused.
    offsets, ceilings = dict.fromkeys(limits.bounds, 0.0), dict.fromkeys(limits.bounds, np.inf)
    latest = None
    holding: list[Solution] = []
    missing: list[tuple[Solution, float]] = []
    for number in counted(iter(range(ROUNDS))):
        try:
            latest = design(replace(limits, offsets_db=offsets), latest)
        except LimitsNotMet as refusal:
            is_final = refusal.key not in offsets or number == ROUNDS - 1
            if holding or (missing and is_final):
                break
            if is_final:
                raise
            # The estimate may ask for more than true builds do, so they get the last word.
            ceilings[refusal.key] = offsets[refusal.key] - refusal.miss_db - SPARE_DB[0]
            offsets = offsets | {refusal.key: ceilings[refusal.key]}
            continue
        if holding and _gain_db(latest) < _gain_db(holding[-1]) + NOTABLE_GAIN_DB:
            break
        margins = _margins_db(latest)
        if (least := min(margins.values(), default=0)) >= -TOLERANCE_DB:
            holding.append(latest)
        else:
            missing.append((latest, least))
        aims = offsets | {
            key: min(offsets[key] + AIM_DB - margin, ceilings[key])
            for key, margin in margins.items()
            if margin < -TOLERANCE_DB or SPARE_DB[0] < margin < SPARE_DB[1]
        }
        if aims == offsets:
            break
        offsets = aims
    if holding:
        return holding[-1]
    nearest, _ = max(missing, key=lambda attempt: attempt[1])
    margins = _margins_db(nearest, with_reserve=False)
    if min(margins.values()) >= -TOLERANCE_DB:
        return nearest
    raise _refusal(nearest, margins)


def _aimed_again(brief: Brief, beams: Solution, limits: Limits) -> Solution:
    problem, weights = problem_of(beams.zones, limits, brief.goal), beams.clusters.weights
    if brief.min_eta or not problem.coupled:
        return optimize_again(brief, beams, weights, limits)
    with unsplit_sums():
        attempt = descend(Lagrangian(np.arange(len(weights))), problem, weights, AGAIN)
    refuse_unmet(attempt, [brief.service.plan.label(beam) for beam in range(len(weights))])
    return beams.with_weights(attempt.weights)


def beams_as_built(brief: Brief, ranking: Ranking) -> Solution:
    """`form_beams`, with limits that hold as built if the brief asks for that."""

    def design(limits: Limits, before: Solution | None) -> Solution:
        if before:
            return _aimed_again(brief, before, limits)
        return form_beams(replace(brief, service=replace(brief.service, limits=limits)), ranking)

    return held_as_built(brief.service, design)
