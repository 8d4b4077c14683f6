"""`shape_reflector`: a shaped dish, as it is read back from its files, beside the unshaped one."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ....common.errors import FocalisWarning, InputError, LimitsNotMet, prefixed_errors
from ....common.progress import stage
from ....common.summary import Summarised
from ....kernels.shaping.form import surface_form
from ....kernels.shaping.modes import Shaped
from ....sweep.runs.saving import copy_names
from ....sweep.store.atomic import write_atomically
from ...assessment.beams import Assessment
from ...assessment.margins import missed_limits
from ...checks.warnings import design_warnings
from ...contour_beam import ContourBeam
from ...evaluation import evaluate_design, main_beams, synthesise_contour
from ...front import assessment_of, limit_margins
from ...performance import Performance
from ...schema.base import wavelength_m
from ...schema.payload import BeamKind
from ...study import Study, load_study
from ...synthesis.as_built import held_as_built
from ...synthesis.beamforming import optimize_again
from ...synthesis.contour import array_for_shaping, contour_beam
from .shaped_files import PAGE, RESULTS, STUDY, WEIGHTS, shaped_files
from .shaped_folder import check_folder, write_folder
from .sources import source_paths
from .tables import cluster_weights_csv

Beams = Performance | ContourBeam


@dataclass(frozen=True)
class ShapedSurface:
    """A shaped dish. It departs along z from the best-fit paraboloid, with focus `focus_m`."""

    modes: int
    curvature_radius_m: float
    min_curvature_radius_m: float
    """The limit on the radius of curvature."""
    departure_rms_m: float
    departure_peak_m: float
    height_rms_m: float
    """The RMS height above the study's paraboloid."""
    focal_length_m: float
    focus_m: list[float]
    axis_deg: list[float]

    @classmethod
    def of(cls, shaped: Performance) -> "ShapedSurface":
        surface, metres = _surface_of(shaped), _wavelength(shaped.design.settings.frequency_ghz)
        form, shaping = surface_form(surface), shaped.design.shaping
        assert shaping is not None
        return cls(
            modes=len(surface.shape.modes),
            curvature_radius_m=metres * form.curvature_radius,
            min_curvature_radius_m=metres * shaping.bendable.min_radius,
            departure_rms_m=metres * form.departure_rms,
            departure_peak_m=metres * form.departure_peak,
            height_rms_m=metres * form.height_rms,
            focal_length_m=metres * form.best_fit.focal_length,
            focus_m=(metres * form.best_fit.focus).tolist(),
            axis_deg=np.degrees(form.best_fit.direction).tolist(),
        )


@dataclass(frozen=True, eq=False, repr=False)
class ShapedReflector(Summarised):
    """A shaped dish's written `study`, with the beams `before` shaping and `after` it."""

    goal: BeamKind
    study: Study
    before: Beams
    after: Beams
    surface: ShapedSurface
    cautions: list[str]
    """The ways in which the shaped design lies outside the model's range."""
    before_holds_limits: bool
    """Whether the unshaped dish holds the limits. If not, `before` is its best without them."""
    _files: Mapping[str, bytes]
    _sources: frozenset[Path]

    def _summary(self) -> tuple[str, dict[str, object]]:
        return f"Shaped reflector, for the goal {self.goal!r}", {
            "gain_min_dbi before, after": (self.before.gain_min_dbi, self.after.gain_min_dbi),
            "n_elements before, after": (self.before.n_elements, self.after.n_elements),
            "curvature_radius_m": self.surface.curvature_radius_m,
            "departure_rms_m": self.surface.departure_rms_m,
        }

    def save(self, folder: str | Path, page: str | None = None) -> Path:
        """Write study.toml with its surface, array and inputs, and any HTML `page`.

        Returns:
            The path of the study file.

        Raises:
            InputError: A file of the user's own is in the way. Nothing is written.
        """
        more = {} if page is None else {PAGE: page.encode(errors="replace")}
        write_folder(Path(folder), {**self._files, **more}, self._sources)
        return Path(folder) / STUDY

    def to_dict(self) -> dict[str, Any]:
        """What `focalis shape --json` prints."""
        return {
            "goal": self.goal,
            "surface": asdict(self.surface),
            "limits": list(map(asdict, limit_margins(self.after))),
            "before_holds_limits": self.before_holds_limits,
            "before": self.before.to_dict(),
            "after": self.after.to_dict(),
        }


def _surface_of(shaped: Performance) -> Shaped:
    surface = shaped.antenna.dish.deformation
    assert isinstance(surface, Shaped)
    return surface


def _wavelength(frequency_ghz: float | None) -> float:
    return wavelength_m(frequency_ghz, "a shaped surface is written in metres, and so")


def _with_goal(study: Study) -> Study:
    """The study with a goal for shaping: its own, or the one that its other keys imply."""
    if study.settings.shaping:
        return study
    design, applies_to = study.design, study.settings.limits.applies_to
    if applies_to != "both":
        goal, sign = applies_to, f'[limits] applies_to = "{applies_to}"'
    elif design.coverage is None:
        goal, sign = "pencil", "the lack of an outline"
    elif design.antenna.positions is not None and len(design.antenna.positions) == 1:
        goal, sign = "contour", "the single feed"
    else:
        also = ", and remove [cluster] weights" if study.settings.cluster.weights else ""
        raise InputError(f'[shaping] is missing: add it, with goal = "contour" or "pencil"{also}')
    message = (
        f'there is no [shaping], so its goal is taken to be "{goal}", from {sign}, and the '
        "limit on the curvature is the default"
    )
    warnings.warn(message, FocalisWarning, stacklevel=3)
    return study.with_values(shaping_goal=goal)


def check_shaping_folder(study: Study, folder: Path) -> None:
    """Refuse, before any work, a folder that the result could not be saved in."""
    inputs = {copy: study.files.loaded[name].data for name, copy in copy_names(study).items()}
    check_folder(folder, {**dict.fromkeys(RESULTS), **inputs}, source_paths(study))


@stage("Solving the unshaped dish")
def _before(study: Study) -> tuple[Beams, bool]:
    """The beams of the study without its `[shaping]`, and whether they hold the limits."""

    def solved(**changes: Any) -> Beams:
        keys = study.settings.model_copy(update={"shaping": None, **changes})
        design = replace(
            study.design, settings=keys, scenarios={} if changes else study.design.scenarios
        )
        if study.design.main_service.kind == "pencil":
            return evaluate_design(design)
        brief, service = design.brief, design.contour_service
        beam = contour_beam(brief, service, array_for_shaping(brief, service))
        return ContourBeam(design, Assessment(beam))

    with suppress(LimitsNotMet):
        return solved(), True
    cluster = study.settings.cluster
    if cluster.max_elements:
        cluster = cluster.model_copy(update={"min_efficiency": None})
    limits = study.settings.limits.without_bounds()
    return solved(limits=limits, cluster=cluster, scenarios={}), False


@stage("Reading the surface back")
def _read_back(files: Mapping[str, bytes]) -> Study:
    with TemporaryDirectory(prefix="focalis-") as folder:
        for name, data in files.items():
            write_atomically(Path(folder, name), data)
        study = load_study(Path(folder, STUDY))
    return Study(study.document, study.files, STUDY)


def _with_weights_mended(study: Study, files: dict[str, bytes]) -> dict[str, bytes]:
    """The files with weights optimised again, to hold their limits on the read surface."""
    read, brief = assessment_of(main_beams(_read_back(files).design)), study.design.brief
    start = read.solution, read.clusters.weights
    beams = held_as_built(read.service, lambda limits, _: optimize_again(brief, *start, limits))
    return files | {WEIGHTS: cluster_weights_csv(beams.clusters).encode()}


def _refuse_missed(after: Beams) -> None:
    for statement, miss_db in missed_limits(assessment_of(after), after.design.brief):
        raise LimitsNotMet(
            f"the written design misses {statement}, {miss_db:.2f} dB past the limit, once the "
            "surface is read from its file. So low a level is near the solver's own error, and "
            "below what a real dish holds: ease it.",
            miss_db,
        )


def shape_reflector(study: Study, **values: Any) -> ShapedReflector:
    """Shape the dish together with the excitations, as `[shaping]` asks.

    Args:
        study: Needs `frequency_ghz`. Its sweep and search are ignored.
        **values: Keys to change, as in `evaluate`, such as `shaping_goal="contour"`.

    Returns:
        The beams `before` and `after`, the `surface`'s figures, and the `study` that reproduces
        them. `save(folder)` writes that with the surface as .csv and .sfc.

    Raises:
        InputError: A key is missing or wrong.
        LimitsNotMet: No surface was found that holds `[limits]`.
    """
    with prefixed_errors(study.file_name):
        study = _with_goal(study.with_values(**values))
        _wavelength(study.settings.frequency_ghz)
        study.design  # noqa: B018 - checks the keys
    if old := study.settings.reflector.surface:
        message = f"shaping starts from the paraboloid, and its surface replaces {old.file}"
        warnings.warn(message, FocalisWarning, stacklevel=2)
    shaped, goal = main_beams(study.design), study.design.main_service.kind
    if not _surface_of(shaped).shape.spline.any():
        message = "no surface was found that beats the paraboloid, so that is what is written"
        warnings.warn(message, FocalisWarning, stacklevel=2)
    files = shaped_files(study, shaped)
    # The shaped design has drawn the warnings that matter.
    with warnings.catch_warnings(action="ignore", category=FocalisWarning):
        if study.design.service.limits.bounds:
            files = _with_weights_mended(study, files)
        written = _read_back(files)
        after = synthesise_contour(written) if goal == "contour" else main_beams(written.design)
        _refuse_missed(after)
        for name, other in written.design.scenarios.items() if goal == "contour" else ():
            if other.role.redesign:
                with other.role.naming():
                    _refuse_missed(synthesise_contour(written, scenario=name))
        before, holds = _before(study)
    unused = set(copy_names(study).values()) - set(written.files.loaded)
    files = {name: data for name, data in files.items() if name not in unused}
    surface, sources = ShapedSurface.of(shaped), source_paths(study)
    return ShapedReflector(
        goal, written, before, after, surface, design_warnings(shaped), holds, files, sources
    )
