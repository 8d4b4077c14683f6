"""`[budget]`: the losses from hardware tolerances, by seeded Monte Carlo."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ...common.errors import InputError, TooLarge, prefixed_errors
from ...common.progress import counted, stage
from ...common.summary import Summarised
from ...common.threads import map_on_cores, unsplit_sums
from ...kernels.geometry.pose import Triple
from ...kernels.tolerances.imperfections import Imperfections
from ...kernels.types import Real, decibels
from ..assessment.builds import GEOMETRIC_CAUSES, Builds
from ..build.design import Design
from ..build.solution import Solution
from ..checks.memory import check_memory
from ..checks.memory_model import of_beams, of_builds
from ..checks.payload import check_unshaped
from ..checks.problem_size import ProblemSize
from ..evaluation import main_beams
from ..front import assessment_of
from ..schema.base import given_length, length_wl
from ..schema.hardware import BudgetKeys
from ..study import Study

PERCENTILES = (5, 50, 90, 95, 99)
CORRELATIONS_ACROSS = 20
MAX_MEMBER_TRIALS = 2_000_000_000
MAX_SURFACE_RMS_WL = 1.0
MAX_SHIFT_OVER_F = 0.1
MAX_TURN_DEG = 10.0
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

    def _summary(self) -> tuple[str, dict[str, object]]:
        losses = {cause: loss.mean_db for cause, loss in self.shares.items()}
        return f"Mean loss in dB over {self.trials} trials", losses | {"total": self.total.mean_db}

    def to_dict(self) -> dict[str, Any]:
        """What `focalis budget --json` prints."""
        return {
            "trials": self.trials,
            "seed": self.seed,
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


def _scaled(values: Triple, by: float) -> Triple:
    return by * values[0], by * values[1], by * values[2]


def _imperfections(keys: BudgetKeys, design: Design) -> Imperfections:
    frequency, dish = design.settings.frequency_ghz, design.antenna.dish
    correlation = length_wl(keys, "surface_correlation", frequency)
    shift, scale = given_length(keys, "shift_rms", frequency)
    errors = Imperfections(
        surface_rms=length_wl(keys, "surface_rms", frequency) or 0.0,
        surface_correlation=correlation or dish.diameter / CORRELATIONS_ACROSS,
        shift_rms=_scaled(shift or (0, 0, 0), scale),
        turn_rms=_scaled(keys.turn_rms_deg, np.pi / 180),
        circuit_loss_db=keys.circuit_loss_db,
        amplitude_rms_db=keys.amplitude_rms_db,
        phase_rms=float(np.radians(keys.phase_rms_deg)),
        phase_bits=keys.phase_bits,
        attenuator_step_db=keys.attenuator_step_db or 0.0,
        attenuator_bits=keys.attenuator_bits,
        failed_fraction=keys.failed_fraction,
    )
    for name, value, low, high, unit in (
        ("surface_rms", errors.surface_rms, 0, MAX_SURFACE_RMS_WL, "wavelengths"),
        ("surface_correlation", correlation or 1, 1, 100 * dish.diameter, "wavelengths"),
        (
            "shift_rms",
            max(errors.shift_rms),
            0,
            MAX_SHIFT_OVER_F * dish.focal_length,
            "wavelengths",
        ),
        ("turn_rms", max(keys.turn_rms_deg), 0, MAX_TURN_DEG, "degrees"),
    ):
        if not low <= value <= high:
            raise InputError(
                f"[budget] {name} is {value:.4g} {unit}, outside {low} to {high:.4g}: "
                "check it and its unit"
            )
    return errors


def _checked(study: Study) -> tuple[BudgetKeys, Imperfections]:
    keys, design = study.settings.budget or BudgetKeys(), study.design
    errors = _imperfections(keys, design)
    if not errors.causes:
        raise InputError(
            "[budget] names no error: add that table with keys such as surface_rms_wl = 0.01, "
            "phase_rms_deg = 5 or circuit_loss_db = 0.3"
        )
    if (work := keys.trials * len(design.beams) * design.cluster_size) > MAX_MEMBER_TRIALS:
        raise TooLarge(
            f"[budget] trials × beams × cluster size makes {work:,}, past the limit of "
            f"{MAX_MEMBER_TRIALS:,}: lower trials"
        )
    return keys, errors


def _level(power: float) -> float | None:
    return float(decibels(power)) if power > 0 else None


def _loss(kept: Real) -> Loss:
    """From the mean and the minimum (2,) of the gain relative to nominal."""
    return Loss(*(_level(1 / share) if share > 0 else None for share in kept.tolist()))


@stage("Running the trials")
def _simulate(solution: Solution, errors: Imperfections, count: int, seed: int) -> LossBudget:
    builds, clusters = Builds(solution, errors, count, seed), solution.clusters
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
        seed=seed,
        shares={cause: losses[cause] for cause in errors.causes},
        total=losses["total"],
        total_eirp=losses["total_eirp"],
        percentiles={p: _loss(np.percentile(kept["total"], 100 - p, axis=0)) for p in PERCENTILES},
        gain_min_dbi={p: _level(np.percentile(min_gains, 100 - p)) for p in PERCENTILES},
        nominal_gain_min_dbi=float(decibels(clusters.gain.min())),
        beam_loss_db=np.where(beam_sums > 0, -decibels(beam_sums / count), np.inf),
    )


def loss_budget(study: Study, **values: float) -> LossBudget:
    """Estimate the gain loss from hardware tolerances, by Monte Carlo.

    Args:
        study: A study with `[budget]`, which gives the errors, the number of trials and the seed.
        **values: Keys to change, as in `evaluate`.

    Returns:
        Losses in positive dB: for each cause, in total, by percentile and for each beam.
    """
    study = study.with_values(**values) if values else study
    check_unshaped(study.settings, "the loss budget")
    with prefixed_errors(study.file_name):
        keys, errors = _checked(study)
    size, moves_hardware = ProblemSize(study.design), bool({*errors.causes} & {*GEOMETRIC_CAUSES})
    check_memory(study.design, of_beams(size), of_builds(size, keys.trials, moves_hardware))
    with unsplit_sums():
        solution = assessment_of(main_beams(study.design)).solution
        return _simulate(solution, errors, keys.trials, keys.seed)
