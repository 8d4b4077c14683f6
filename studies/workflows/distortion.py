"""The errors of a measured or shaped surface, its gain loss, and what new excitations recover."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ...common.errors import LimitsNotMet
from ...common.progress import stage
from ...kernels.geometry.paraboloid import Paraboloid, best_fit, ruze_loss_db
from ...kernels.po.mesh import Mesh, dish_mesh
from ...kernels.tolerances.scanned import Scanned
from ...kernels.types import Real, decibels
from ..build.design import Design
from ..build.scenario import Scenario
from ..build.solution import Solution
from ..performance import Performance
from ..schema.base import wavelength_m
from ..synthesis.pencils import pencil_beams


@dataclass(frozen=True)
class BestFit:
    """The paraboloid of minimum RMS half-path error, in the dish's frame, and the residuals."""

    focal_length_m: float
    focus_m: list[float]
    vertex_m: list[float]
    axis_deg: list[float]
    """Where its axis points, as (α, β)."""
    rms_z_m: float
    rms_half_path_m: float


@dataclass(frozen=True)
class Gains:
    """The mean and the minimum gain over the beams, each in its own direction."""

    gain_mean_dbi: float
    gain_min_dbi: float

    @classmethod
    def of(cls, gains: Real) -> "Gains":
        return cls(float(decibels(gains.mean())), float(decibels(gains.min())))


@dataclass(frozen=True)
class SurfaceReport:
    """A surface's cost, and its RMS errors from the study's paraboloid, weighted by area."""

    rms_z_m: float
    rms_half_path_m: float
    rms_half_path_wl: float
    ruze_loss_db: float
    """The loss by Ruze's formula, which assumes random errors of that RMS."""
    scatter_m: float
    """The RMS height of the file's points about the surface that is solved."""
    best_fit: BestFit | None
    ideal: Gains
    """The gains with the ideal paraboloid."""
    ideal_weights: Gains
    """The gains with this surface, and the clusters and excitations of the ideal paraboloid."""
    resynthesised: Gains
    lost_db: float
    """The fall of the mean gain, from `ideal` to `ideal_weights`."""
    won_back_db: float
    """The rise of the mean gain, from `ideal_weights` to `resynthesised`."""

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def _best_fit(mesh: Mesh, wavelength: float) -> BestFit | None:
    points = wavelength * mesh.points
    if (fit := best_fit(points, mesh.weights)) is None:
        return None
    place = fit.focus.tolist(), fit.vertex.tolist(), np.degrees(fit.direction).tolist()
    return BestFit(fit.focal_length, *place, *fit.rms_errors(points, mesh.weights))


def _on_ideal_dish(design: Design) -> Solution:
    brief = design.brief.with_dish(replace(design.antenna.dish, deformation=None))
    try:
        return pencil_beams(brief, {})
    except LimitsNotMet:
        # A shaped dish may hold limits that its paraboloid cannot.
        return pencil_beams(replace(brief, service=brief.service.without_limits()), {})


@stage("Comparing with the ideal dish")
def surface_report(performance: Performance) -> SurfaceReport | None:
    """Analyse the measured or shaped surface of a design.

    Args:
        performance: From `evaluate`.

    Returns:
        RMS errors and the best-fit paraboloid in metres, and the gain lost and recovered in dB.
        None if the study has no `[reflector] surface`.
    """
    dish = performance.antenna.dish
    if not isinstance(surface := dish.deformation, Scanned):
        return None
    wavelength = wavelength_m(performance.design.settings.frequency_ghz, "[reflector] surface")
    mesh = dish_mesh(surface.dish, np.pi * surface.spline.intervals)
    errors = Paraboloid.at_origin(dish.focal_length).rms_errors(mesh.points, mesh.weights)
    designed = _on_ideal_dish(performance.design)
    ideal = Gains.of(designed.clusters.gain)
    kept = Gains.of(designed.under(Scenario(surface=surface)).clusters.gain)
    resynthesised = Gains.of(performance.clusters.gain)
    return SurfaceReport(
        rms_z_m=wavelength * errors.along_z,
        rms_half_path_m=wavelength * errors.half_path,
        rms_half_path_wl=errors.half_path,
        ruze_loss_db=ruze_loss_db(errors.half_path),
        scatter_m=wavelength * surface.scatter,
        best_fit=_best_fit(mesh, wavelength),
        ideal=ideal,
        ideal_weights=kept,
        resynthesised=resynthesised,
        lost_db=ideal.gain_mean_dbi - kept.gain_mean_dbi,
        won_back_db=resynthesised.gain_mean_dbi - kept.gain_mean_dbi,
    )
