"""One design from its keys to its figures of merit."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Unpack

import numpy as np

from ..common.errors import FocalisWarning, LimitsNotMet, prefixed_errors
from ..common.progress import stage
from ..common.threads import one_thread
from ..kernels.types import Real
from .assessment.beams import Assessment
from .assessment.figures import FIGURES
from .assessment.kept import with_weights_kept
from .build.design import Design
from .build.given import given_contour, is_one_given_beam
from .build.requirements import limits_contour
from .build.solution import Solution
from .checks import memory_model
from .checks.element_warnings import element_warnings
from .checks.memory import check_design_memory, check_memory
from .checks.payload import check_contour, check_unshaped
from .checks.problem_size import ProblemSize
from .checks.warnings import design_warnings, hardware_warnings
from .contour_beam import ContourBeam
from .front import broken_limits
from .own_figures.definition import built_in_work
from .performance import Performance, performance_of
from .study import Study
from .synthesis.contour import contour_beam, contour_in_role
from .synthesis.pencils import Rankings, in_arrays_shadow, pencil_beams, ranked
from .synthesis.scenarios import beams_of_all
from .synthesis.shared_array import State

if TYPE_CHECKING:
    from .schema.keywords import Keywords


def _state(design: Design) -> State:
    return State(design.role, design.brief, design.main_service, design.shaping)


def evaluate_design(design: Design, known: Rankings | None = None) -> Performance:
    """The main beams of the design and its scenarios, with no check of memory and no warnings."""
    designs = [one for one in (design, *design.scenarios.values()) if one.role.redesign]
    solutions = beams_of_all(list(map(_state, designs)), {} if known is None else known)
    performance = performance_of(design, designed := Assessment(solutions[""]))
    for name, other in design.scenarios.items():
        if other.role.redesign:
            performance._scenarios[name] = performance_of(other, Assessment(solutions[name]))
        else:
            kept = with_weights_kept(designed, other.role, other.hardware, other.service)
            performance._scenarios[name] = performance_of(other, kept, performance)
    return performance


def _of_each(performance: Performance, messages: Callable[[Performance], list[str]]) -> list[str]:
    """The `messages` of a design, and those that its scenarios add."""
    of_study, others = messages(performance), performance._scenarios.items()
    return of_study + [
        f"[scenarios.{n}]: {m}" for n, one in others for m in messages(one) if m not in of_study
    ]


def _warn(messages: Iterable[str], stacklevel: int) -> None:
    for message in messages:
        warnings.warn(message, FocalisWarning, stacklevel=stacklevel + 1)


@stage("Forming the beams")
def main_beams(design: Design, stacklevel: int = 4) -> Performance:
    """`evaluate_design` with its checks. `stacklevel` counts from here, past a stage's wrapper."""
    check_design_memory(design)
    performance = evaluate_design(design)
    _warn(_of_each(performance, design_warnings) + _of_each(performance, broken_limits), stacklevel)
    return performance


def evaluate(study: Study, **values: "Unpack[Keywords]") -> Performance:
    """Evaluate the study's one design.

    Args:
        study: From `load_study` or `Study.from_dict`. Its `[sweep]` and `[optimize]` are ignored.
        **values: Keys to change, by their flat names: `evaluate(study, f_over_d=1.0)`.

    Returns:
        The design's figures of merit, beams and elements.

    Raises:
        InputError: A value is invalid, or the design is impossible.
        LimitsNotMet: No excitations were found that hold `[limits]`.
    """
    design = (study.with_values(**values) if values else study).design
    performance = main_beams(design)
    for one in (performance, *performance._scenarios.values()):
        keys = one.design.settings
        kinds = {FIGURES[name].kind for name in built_in_work(keys, keys.output.figures)}
        if (limits_contour(keys) or "contour" in kinds) and not design.brief.given_weights:
            # The pencil beams stand even if this fails: reading a contour's figure then raises.
            with suppress(LimitsNotMet):
                one.contour  # noqa: B018
    return performance


def eta_by_cluster_size(study: Study, direction_deg: tuple[float, float], most: int = 80) -> Real:
    """One beam's aperture efficiency with conjugate field matching, for each cluster size.

    Args:
        study: Gives the antenna.
        direction_deg: The beam's (α, β), in degrees.
        most: The largest cluster.

    Returns:
        η (most,), for clusters of 1 to `most` elements.
    """
    check_unshaped(study.settings, "eta_by_cluster_size")
    brief = in_arrays_shadow(study.design.brief, {})
    return ranked(brief, np.radians([direction_deg]), most, most).eta_by_size[0]


@dataclass(eq=False)
class Measure:
    """The function that workers run: parameters in, `study.figure_names` out.

    A figure that does not apply is NaN. An impossible design raises InputError, and an infeasible
    one LimitsNotMet. Calls in a row that differ in no table that invalidates the fields
    share their physical optics.
    """

    study: Study
    _known: Rankings = field(default_factory=dict, init=False, repr=False)

    def __call__(self, values: Mapping[str, float]) -> dict[str, float]:
        with one_thread():
            design = self.study.with_values(**values).design
            check_design_memory(design, built_in_work(design.settings, self.study.figure_names))
            performance = evaluate_design(design, self._known)
            if broken := _of_each(performance, broken_limits):
                raise LimitsNotMet("; ".join(broken))
            figures = {name: getattr(performance, name) for name in self.study.figure_names}
        return {name: np.nan if value is None else float(value) for name, value in figures.items()}


@stage("Forming the beams")
def _pencils_for_array(design: Design) -> Solution:
    """Pencil beams on the design's array. Only a chosen array depends on their weights."""
    if any(other.role.adds_elements for other in design.scenarios.values()):
        return evaluate_design(design)._assessment.solution
    if design.brief.chooses_array and design.brief.optimizes:
        # Limits that the pencil beams cannot meet may still suit the contour beam.
        with suppress(LimitsNotMet):
            return pencil_beams(design.brief, {})
    return pencil_beams(design.brief.for_conjugate_beams(), {})


def _contour_in(design: Design, scenario: str) -> ContourBeam:
    other = design.in_scenario(scenario)
    with other.role.naming():
        check_contour(other)
    if not is_one_given_beam(design.brief):
        beam = main_beams(design)._scenarios[scenario].contour
        assert beam is not None
        return beam
    given = given_contour(design.brief, design.contour_service)
    if not other.role.redesign:
        return ContourBeam(
            other, with_weights_kept(Assessment(given), other.role, other.hardware, other.service)
        )
    array = _state(other).with_elements(given.antenna.sites)
    solution = contour_in_role(other.role, other.brief, other.contour_service, array)
    return ContourBeam(other, Assessment(solution))


def synthesise_contour(
    study: Study, *, scenario: str | None = None, **values: "Unpack[Keywords]"
) -> ContourBeam:
    """Synthesise one beam over the whole coverage, from all elements of the design's array.

    Args:
        study: Needs `[coverage] outline`.
        scenario: The name of one of `[scenarios]`, for its beam in place of the study's own.
        **values: Keys to change, as in `evaluate`.

    Returns:
        The beam's figures, and its complex `weights` (elements,) with Σ|a|² = 1.

    Raises:
        LimitsNotMet: No excitations were found that hold `[limits]`.
    """
    design = (study.with_values(**values) if values else study).design
    if scenario is not None:
        _warn(broken_limits(other := _contour_in(design, scenario)), stacklevel=2)
        return other
    with prefixed_errors(study.file_name):
        check_contour(design)
    if design.shaping:
        beam = main_beams(design).contour
        assert beam is not None
        return beam
    if design.brief.given_weights:
        solution = given_contour(design.brief, design.contour_service)
        _warn(element_warnings(design, solution.clusters), stacklevel=2)
    else:
        check_memory(design, memory_model.of_contour_alone(ProblemSize(design)))
        pencils = _pencils_for_array(design)
        _warn(hardware_warnings(design, pencils.clusters), stacklevel=2)
        solution = contour_beam(design.brief, design.contour_service, pencils.antenna)
    beam = ContourBeam(design, Assessment(solution))
    _warn(broken_limits(beam), stacklevel=2)
    return beam
