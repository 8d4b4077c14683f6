"""One design from its keys to its figures of merit."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..common.errors import FocalisWarning, LimitsNotMet, prefixed_errors
from ..common.progress import stage
from ..common.threads import one_thread
from ..kernels.antenna import Antenna
from ..kernels.types import Real
from .assessment.margins import broken_limits
from .build.design import Design
from .checks.element_warnings import element_warnings
from .checks.memory import afford, afford_design
from .checks.memory_model import of_contour_alone
from .checks.payload import check_contour, check_unshaped
from .checks.problem_size import Counts, is_array_chosen
from .checks.verification import cautions
from .contour_beam import ContourBeam, given_contour_beam, optimize_contour_beam
from .own_figures.definition import built_in_work
from .performance import Performance
from .schema.settings import Invalidates, tables_invalidating
from .study import Study
from .synthesis.pencils import Rankings, in_own_shadow, ranked, solve_beams
from .synthesis.problem import is_optimized
from .synthesis.shaped_contour import as_one_cluster, shaped_contour
from .synthesis.shaped_pencils import shaped_pencils


def evaluate_design(design: Design, known: Rankings | None = None) -> Performance:
    if keys := design.settings.shaping:
        return Performance(*(shaped_contour if keys.goal == "contour" else shaped_pencils)(design))
    return Performance(*solve_beams(design, {} if known is None else known))


@stage("Forming the beams")
def evaluate(study: Study, **values: Any) -> Performance:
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
    afford_design(design)
    performance = evaluate_design(design)
    for caution in (*cautions(performance), *broken_limits(performance)):
        warnings.warn(caution, FocalisWarning, stacklevel=3)  # past the stage's wrapper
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
    design = in_own_shadow(study.design, {})
    return ranked(design, np.radians([direction_deg]), most, most).eta_by_size[0]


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
            afford_design(design, built_in_work(design.settings, self.study.figure_names))
            performance = evaluate_design(design, self._known)
            if broken := broken_limits(performance):
                raise LimitsNotMet("; ".join(broken))
            figures = {name: getattr(performance, name) for name in self.study.figure_names}
        return {name: np.nan if value is None else float(value) for name, value in figures.items()}


def _array(study: Study) -> Antenna:
    """The design's array. Only one that is chosen depends on the pencil beams' weights."""
    if is_array_chosen(study.design) and is_optimized(study.design):
        # Limits that the pencil beams cannot meet may still suit the contour beam.
        with suppress(LimitsNotMet):
            return evaluate(study).antenna
    kept = tables_invalidating(Invalidates.FIELDS, Invalidates.ARRAY)
    tables = {name: table for name, table in study.document.items() if name in kept}
    tables["cluster"] = {**tables.get("cluster", {}), "synthesis": "peak", "choice": "auto"}
    # A plan's beams may take their EIRP from [link]. No figure of the pencil beams is wanted here.
    tables |= {"link": study.document.get("link", {}), "limits": {"applies_to": "contour"}}
    return evaluate(Study(tables, study.files, study.file_name)).antenna


def synthesise_contour(study: Study, **values: Any) -> ContourBeam:
    """Synthesise one beam over the whole coverage, from all elements of the design's array.

    Args:
        study: Needs `[coverage] outline`.
        **values: Keys to change, as in `evaluate`.

    Returns:
        The beam's figures, and its complex `weights` (elements,) with Σ|a|² = 1.

    Raises:
        LimitsNotMet: No excitations were found that hold `[limits]`.
    """
    study = study.with_values(**values) if values else study
    with prefixed_errors(study.file_name):
        check_contour(study.design)
    if study.settings.shaping:
        beam = evaluate(study).contour
        assert beam is not None
        return beam
    if not study.settings.cluster.weights:
        afford(study.design, of_contour_alone(Counts(study.design)))
        return optimize_contour_beam(study.design, _array(study))
    beam = given_contour_beam(study.design)
    as_cluster = Performance(*as_one_cluster(study.design, beam.antenna, beam.weights))
    for caution in (*element_warnings(as_cluster), *broken_limits(beam)):
        warnings.warn(caution, FocalisWarning, stacklevel=2)
    return beam
