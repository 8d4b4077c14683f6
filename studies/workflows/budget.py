"""`[budget]`: the losses from hardware tolerances, by seeded Monte Carlo."""

import warnings
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...common.errors import (
    FocalisWarning,
    InputError,
    LimitsNotMet,
    NotEnoughMemory,
    prefixed_errors,
)
from ...common.progress import counted, stage
from ...common.summary import Summarised
from ...common.threads import map_on_cores, unsplit_sums
from ...kernels.types import Real, decibels
from ..assessment.beams import Assessment
from ..assessment.builds import Builds
from ..assessment.figures import BUILT
from ..build.design import Design
from ..build.requirements import limits_contour
from ..checks.memory import check_memory
from ..checks.memory_model import of_beams, of_builds, of_contour, of_figures
from ..checks.payload import check_builds, check_contour, check_unshaped
from ..checks.problem_size import ProblemSize
from ..evaluation import main_beams
from ..front import assessment_of
from ..performance import Performance
from ..study import Study
from .yields import FigureAsBuilt, figures_as_built, shown_figures

PERCENTILES = (5, 50, 90, 95, 99)
BATCH = 32


@dataclass(frozen=True)
class Loss:
    """Losses in positive dB; None where a beam has no gain left.

    `mean_db` is that of the mean gain over trials and beams. `worst_db` is that of the mean over
    trials of the beam that loses most in each.
    """

    mean_db: float | None
    worst_db: float | None


@dataclass(frozen=True, eq=False, repr=False)
class LossBudget(Summarised):
    trials: int
    seed: int
    shares: dict[str, Loss]
    """The loss of gain with each cause alone."""
    total: Loss
    total_eirp: Loss
    """The loss of EIRP at constant drive level, where a failed channel's power is lost."""
    percentiles: dict[int, Loss]
    """By percentage: the total loss that so many of the trials do not exceed."""
    gain_min_dbi: dict[int, float | None]
    """By percentage: the gain of the weakest beam that so many of the trials reach."""
    nominal_gain_min_dbi: float
    beam_loss_db: Real
    """Each beam's total (b,), from its mean gain over the trials."""
    _design: Performance

    @property
    def confidence(self) -> float:
        return self._design.design.service.tolerances.keys.confidence

    @cached_property
    def figures(self) -> list[FigureAsBuilt]:
        """The limits and main figures as built; those of the contour beam, if it has the limits."""
        try:
            return figures_as_built(_judged_beams(self._design))
        except (InputError, LimitsNotMet, NotEnoughMemory) as refusal:
            # The losses at the peaks need far less, and stand without these.
            message = f"the figures as built are left out: {refusal}"
            warnings.warn(message, FocalisWarning, stacklevel=3)
            return []

    def _summary(self) -> tuple[str, dict[str, object]]:
        losses = {cause: loss.mean_db for cause, loss in self.shares.items()}
        return f"Mean loss in dB over {self.trials} trials", losses | {"total": self.total.mean_db}

    def to_dict(self) -> dict[str, Any]:
        """What `focalis budget --json` prints."""
        return {
            "trials": self.trials,
            "seed": self.seed,
            "confidence": self.confidence,
            "figures": list(map(asdict, self.figures)),
            "shares": {cause: asdict(loss) for cause, loss in self.shares.items()},
            "total": asdict(self.total),
            "total_eirp": asdict(self.total_eirp),
            "percentiles": {
                str(share): asdict(loss) | {"gain_min_dbi": self.gain_min_dbi[share]}
                for share, loss in self.percentiles.items()
            },
            "nominal_gain_min_dbi": self.nominal_gain_min_dbi,
            "beam_loss_db": [
                loss if loss < np.inf else None for loss in self.beam_loss_db.tolist()
            ],
        }


def _judged_beams(performance: Performance) -> Assessment:
    """The beams that have the limits, if there is room to judge them."""
    design = performance.design
    if limits_contour(design.settings) and design.coverage:
        check_contour(design)
        check_memory(design, of_contour(ProblemSize(design)))
        return assessment_of(performance.contour or performance)
    beams = assessment_of(performance)
    names = [BUILT.name_of(figure.name) for figure in shown_figures(beams)]
    check_memory(design, of_figures(ProblemSize(design), names))
    return beams


def _check_errors(design: Design) -> None:
    if not design.service.tolerances.errors.causes:
        raise InputError(
            "[budget] names no error: add that table with keys such as surface_rms_wl = 0.01, "
            "phase_rms_deg = 5 or circuit_loss_db = 0.3"
        )
    check_builds(design)


def _level(power: float) -> float | None:
    return float(decibels(power)) if power > 0 else None


def _loss(kept: Real) -> Loss:
    """From the mean and the minimum (2,) of the gain relative to nominal."""
    return Loss(*(_level(1 / share) if share > 0 else None for share in kept.tolist()))


@stage("Running the trials")
def _simulate(design: Performance) -> LossBudget:
    builds, clusters = Builds.of(assessment_of(design).solution), design.clusters
    count = builds.count
    builds.perfect  # noqa: B018 - solved once, before the threads need it
    kept: dict[str, list[tuple[float, float]]] = {}
    min_gains, beam_sums = [], np.zeros(len(clusters.beams))
    for start in counted(range(0, count, BATCH)):
        for result in map_on_cores(builds.gains, range(start, min(start + BATCH, count))):
            for name, shares in result.items():
                kept.setdefault(name, []).append((shares.mean(), shares.min()))
            min_gains.append(np.min(result["total"] * clusters.gain))
            beam_sums += result["total"]
    losses = {name: _loss(np.mean(rows, axis=0)) for name, rows in kept.items()}
    return LossBudget(
        trials=count,
        seed=builds.seed,
        shares={cause: losses[cause] for cause in builds.errors.causes},
        total=losses["total"],
        total_eirp=losses["total_eirp"],
        percentiles={p: _loss(np.percentile(kept["total"], 100 - p, axis=0)) for p in PERCENTILES},
        gain_min_dbi={p: _level(np.percentile(min_gains, 100 - p)) for p in PERCENTILES},
        nominal_gain_min_dbi=float(decibels(clusters.gain.min())),
        beam_loss_db=np.where(beam_sums > 0, -decibels(beam_sums / count), np.inf),
        _design=design,
    )


def loss_budget(study: Study, *, scenario: str | None = None, **values: float) -> LossBudget:
    """Judge the design with the errors of built hardware, by Monte Carlo.

    Args:
        study: A study with `[budget]`, which gives the errors, the number of trials and the seed.
        scenario: The name of one of `[scenarios]`, for its beams in place of the study's own.
        **values: Keys to change, as in `evaluate`.

    Returns:
        Its `figures` as built, with each limit's yield; and the losses of gain in positive dB, for
        each cause, in total, by percentile and for each beam.
    """
    study = study.with_values(**values) if values else study
    check_unshaped(study.settings, "the loss budget")
    with prefixed_errors(study.file_name):
        _check_errors(design := study.design.in_scenario(scenario))
    size, tolerances = ProblemSize(design), design.service.tolerances
    trials = of_builds(size, tolerances.keys.trials, tolerances.errors.moves_hardware)
    check_memory(study.design, of_beams(size), trials)
    with unsplit_sums():
        performance = main_beams(study.design)
        return _simulate(performance._scenarios[scenario] if scenario else performance)
