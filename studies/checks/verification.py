"""Checks of a design: a second solution, and the limits of the model's validity."""

from dataclasses import dataclass, replace

import numpy as np

from ...common.progress import stage
from ...kernels import plain
from ...kernels.beamforming.zones import Quantity, summed_maximum_db
from ...kernels.geometry.system import DualReflector
from ...kernels.po.clusters import by_polarization
from ...kernels.types import decibels
from ..build.regions import contour_region
from ..build.zones import contour_zones
from ..contour_beam import ContourBeam
from ..own_figures.definition import lacking_functions, lacking_text
from ..performance import Performance
from .clearance import clearance_warnings
from .element_warnings import element_warnings
from .plan_warnings import plan_warnings

REFINE = 2.0
TOLERANCE = 0.003
CONTOUR_TOLERANCE_DB = 0.03
MAX_MISSED_RAYS = 0.1
MIN_DIAMETER_WL = 20


@dataclass(frozen=True)
class Verification:
    """The design's excitations on the plain solver, with a mesh twice as fine each way."""

    eta_min: float
    eta_mean: float
    eta_difference: float
    """The maximum over the beams."""
    gain_difference_db: float

    @property
    def agrees(self) -> bool:
        return self.eta_difference <= TOLERANCE


@stage("Verifying")
def verify(performance: Performance) -> Verification:
    """Solve a design again with the plain solver, on a mesh twice as fine each way.

    Args:
        performance: From `evaluate`. Its excitations are used unchanged.

    Returns:
        The plain solver's η, and the maximum difference over the beams in η and in dB. `agrees` is
        true if η differs by at most `TOLERANCE`.
    """
    clusters = performance.clusters
    eta = np.empty(len(clusters.beams))
    for antenna, beams in by_polarization(clusters.antenna, clusters.is_orthogonal):
        own = clusters.subset(beams)
        fields = plain.cluster_fields(antenna, own.members, own.weights, own.beams[:, None], REFINE)
        eta[beams] = np.abs(fields.co[:, 0]) ** 2 / antenna.dish.ideal_gain
    return Verification(
        eta_min=float(eta.min()),
        eta_mean=float(eta.mean()),
        eta_difference=float(np.abs(eta - clusters.eta).max()),
        gain_difference_db=float(np.abs(decibels(eta) - decibels(clusters.eta)).max()),
    )


@dataclass(frozen=True)
class ContourVerification:
    """The minimum over the coverage, with the plain solver."""

    gain_min_dbi: float
    gain_difference_db: float

    @property
    def agrees(self) -> bool:
        return self.gain_difference_db <= CONTOUR_TOLERANCE_DB


@stage("Verifying")
def verify_contour(beam: ContourBeam) -> ContourVerification:
    feeds = replace(contour_zones(beam.design, beam.antenna).feeds, solver=plain.PlainModel)
    region = contour_region(beam.design)
    gain_dbi = -summed_maximum_db(feeds, beam.weights, region, Quantity.INVERSE_GAIN)
    return ContourVerification(gain_dbi, abs(gain_dbi - beam.gain_min_dbi))


def cautions(performance: Performance) -> list[str]:
    """A message for each way in which the design lies outside the model's range of validity."""
    found = [*element_warnings(performance), *plan_warnings(performance.design)]
    diameter = performance.antenna.dish.smallest_extent
    if diameter < MIN_DIAMETER_WL and not performance.antenna.effects.edge_diffraction:
        found.append(
            f"the dish is small, {diameter:.3g} wavelengths across: below {MIN_DIAMETER_WL} its "
            "edge diffraction, which is left out, matters: set [physics] edge_diffraction = true"
        )
    found += clearance_warnings(performance)
    if lacking := lacking_functions(performance.design.settings):
        found.append(lacking_text(lacking))
    if isinstance(system := performance.antenna.system, DualReflector):
        missed = system.missed_share(performance.design.beams)
        if missed > MAX_MISSED_RAYS:
            found.append(
                f"{missed:.0%} of an outer beam's rays pass the subreflector's rim, which costs "
                "gain: widen the rim, or use a subreflector that has room for a wider one"
            )
    if (eta := performance.eta.max()) > 1:
        found.append(
            f"η reaches {eta:.2f}, which no passive array can: the elements stand "
            "too close for their patterns"
        )
    return found
