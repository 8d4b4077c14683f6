"""The dish and the weights of one beam over a whole coverage.

The problem is far from convex, so several starts compete: first with few modes and no limits, and
then with all modes and the limits at the centre frequency. Only the best is finished.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from ...common.errors import LimitsNotMet
from ...common.progress import counted, stage
from ..beamforming.contour import gain_floor, optimize_contour
from ..beamforming.zones import FixedZone
from ..coverage.elliptical_beam import ellipse_round
from ..optimize.descent import Effort, refuse_unmet
from ..optimize.problem import Attempt, Problem
from ..types import Complex
from .joint import Bendable, ShapedAttempt, descend_jointly
from .modes import Modes, Shape
from .starts import beam_directions, spreading_shape
from .together import Attempts, Part, descend_together

CROSSINGS = np.array([(1, 1), (-1, -1), (1, -1), (-1, 1)])
"""For each start, −1 where the rays cross, along the coverage's short and its long axis."""

OVERSPREAD, MAX_SPREAD = 1.8, 1.35
"""A start reaches this many λ/D past the coverage, since descent cannot move a null out of it."""

TRIAL_MODES = 45
TRIAL = Effort(rounds=3, calls=30)
HEAT = Effort(rounds=4, calls=40, first_sharpness=3, longest=1)
LIMITED_HEAT = Effort(rounds=6, calls=50, first_sharpness=0.5, longest=1)
FINAL = Effort(rounds=24, calls=60, first_sharpness=4, settled_db=0.002, enough=10, longest=2)
RIVALS = 2
"""How many trials go on. With an array their order says little, so all do if that is cheap."""

CLOSE_DB = 0.7
"""A paraboloid that trails a shaped dish by less than this is finished too."""

HOPELESS_DB = 10.0


def _starts(
    coverage: FixedZone, region: shapely.Geometry, bendable: Bendable, modes: Modes
) -> tuple[list[Shape], Complex]:
    """Dishes that spread the array's most central beam over `region`, and that beam's weights."""
    feeds, (centre, semi_axes, _) = coverage.tables.feeds, ellipse_round(region)
    spread = np.minimum(1 + OVERSPREAD / (semi_axes * bendable.dish.smallest_extent), MAX_SPREAD)
    directions = beam_directions(feeds.antenna)
    direction = directions[np.hypot(*(directions - centre).T).argmin()]
    model = feeds.solver.towards(feeds.antenna, direction[None])
    weights = model.partials(model.all_elements, direction[None])[0].conj().astype(complex)
    weights /= np.linalg.norm(weights)
    shapes = [
        spreading_shape(feeds.antenna, modes, region, direction, s) for s in spread * CROSSINGS
    ]
    return shapes, weights


def _trials(
    problem: Problem,
    coverage: FixedZone,
    region: shapely.Geometry,
    bendable: Bendable,
    modes: Modes,
) -> list[ShapedAttempt]:
    """Short descents from each of the starts, the best first."""
    shapes, weights = _starts(coverage, region, bendable, modes)
    trials = [descend_jointly(problem, bendable, s, weights, TRIAL) for s in counted(shapes)]
    return sorted(trials, key=lambda trial: trial.cost[0])


def _on_paraboloid(
    problem: Problem, coverage: FixedZone, bendable: Bendable, rival_cost: float
) -> Attempt | None:
    """The array's own beam, if it comes close to the `rival_cost` and holds the limits."""
    for posed in (replace(problem, limits=()), problem)[: 1 + bool(problem.limits)]:
        weights = optimize_contour(posed, coverage, bendable.dish)[None]
        if (attempt := Attempt.measured(posed, weights)).cost[0] > rival_cost + CLOSE_DB:
            return None
    return attempt


def shape_contour(
    problem: Problem,
    at_centre: Problem,
    coverage: FixedZone,
    region: shapely.Geometry,
    bendable: Bendable,
    modes: Modes,
) -> tuple[Shape, Complex]:
    """The shape and the weights (elements,) of the maximum minimum gain. Raises LimitsNotMet.

    `at_centre` is the `problem` at its centre frequency alone. The `coverage` is the zone over
    `region`, on the paraboloid.
    """
    with stage("Trying first surfaces"):
        free = replace(at_centre, limits=())
        trials = _trials(free, coverage, region, bendable, modes.first(TRIAL_MODES))
    if problem.limits:
        problem, at_centre = (
            replace(posed, limits=(*posed.limits, gain_floor(posed, trials[0].cost[0])))
            for posed in (problem, at_centre)
        )
    with stage("Comparing the best surfaces"):
        effort = LIMITED_HEAT if problem.limits else HEAT
        rivals = trials[:RIVALS] if problem.limits or trials[0].weights.size == 1 else trials
        starts = [(rival.shape.with_modes(modes), rival.weights) for rival in rivals]
        heats = [descend_jointly(at_centre, bendable, *start, effort) for start in counted(starts)]
    # A small excess says nothing yet, since the multipliers have not settled.
    best = min(heats, key=lambda heat: heat.cost[0] + 0.2 * max(heat.excess[0], 0))
    finalists, paraboloid = [(best.shape, best.weights)], None
    if best.weights.size > 1:
        with suppress(LimitsNotMet):
            rival_cost = best.cost[0] if best.excess[0] < 1 else np.inf
            paraboloid = _on_paraboloid(problem, coverage, bendable, rival_cost)
    if paraboloid:
        # A shaped dish that trails it even at the centre frequency is not worth finishing.
        finalists = finalists if best.cost[0] < paraboloid.cost[0] else []
        finalists.append((Shape.flat(modes), paraboloid.weights))
    elif best.excess[0] > HOPELESS_DB:
        refuse_unmet(best, ["the contour beam"])
    with stage("Finishing the surface"):
        finals = [descend_jointly(problem, bendable, *start, FINAL) for start in counted(finalists)]
    best = min(finals, key=lambda final: final.rank[0])
    refuse_unmet(best, ["the contour beam"])
    return best.shape, best.weights[0]


class Contour(NamedTuple):
    """One of several beams that share a dish, with the arguments of `shape_contour`."""

    problem: Problem
    coverage: FixedZone
    region: shapely.Geometry
    bendable: Bendable
    name: str


def _shared_starts(contours: Sequence[Contour], modes: Modes) -> list[tuple[Shape, list[Complex]]]:
    """Each start's shape, and each contour's weights."""

    def over(regions: Sequence[shapely.Geometry]) -> list[tuple[Shape, list[Complex]]]:
        pairs = zip(contours, regions, strict=True)
        each = [_starts(one.coverage, region, one.bendable, modes) for one, region in pairs]
        shapes = each[int(shapely.area(regions).argmax())][0]
        return [(shape, [weights for _, weights in each]) for shape in shapes]

    regions = [one.region for one in contours]
    starts = over([shapely.union_all(regions)] * len(regions))
    if starts[0][1][0].size == 1:
        return starts
    # An array can also steer one spread beam to each region, or do without any shape.
    unshaped = [
        optimize_contour(replace(one.problem, limits=()), one.coverage, one.bendable.dish)[None]
        for one in contours
    ]
    return [*starts, *over(regions), (Shape.flat(modes), unshaped)]


def shape_contours(contours: Sequence[Contour], modes: Modes) -> tuple[Shape, list[Complex]]:
    """One shape for all `contours`, and each one's weights (elements,). Raises LimitsNotMet."""

    def descended(shape: Shape, weights: Sequence[Complex], effort: Effort) -> Attempts:
        parts = list(map(Part, problems, (one.bendable for one in contours), weights))
        return descend_together(parts, shape, effort)

    def resumed(found: Attempts, effort: Effort) -> Attempts:
        return descended(found.shape.with_modes(modes), [a.weights for a in found.each], effort)

    problems = [replace(one.problem, limits=()) for one in contours]
    with stage("Trying first surfaces"):
        starts = _shared_starts(contours, modes.first(TRIAL_MODES))
        trials = sorted((descended(*s, TRIAL) for s in counted(starts)), key=lambda t: t.cost)
    if is_limited := any(one.problem.limits for one in contours):
        problems = [
            replace(problem, limits=(*problem.limits, gain_floor(problem, trial.cost[0])))
            for (problem, *_), trial in zip(contours, trials[0].each, strict=True)
        ]
    with stage("Comparing the best surfaces"):
        heats = [resumed(t, LIMITED_HEAT if is_limited else HEAT) for t in counted(trials[:RIVALS])]
    with stage("Finishing the surface"):
        best = resumed(min(heats, key=lambda heat: heat.cost + 0.2 * max(heat.excess, 0)), FINAL)
    for one, attempt in zip(contours, best.each, strict=True):
        refuse_unmet(attempt, [one.name])
    return best.shape, [attempt.weights[0] for attempt in best.each]
