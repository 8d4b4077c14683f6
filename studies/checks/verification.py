"""A design's excitations, solved a second time by the plain solver."""

from dataclasses import dataclass, replace

import numpy as np

from ...common.progress import stage
from ...kernels import plain
from ...kernels.beamforming.zones import Quantity, summed_peaks
from ...kernels.po.clusters import by_polarization
from ...kernels.types import decibels
from ..contour_beam import ContourBeam
from ..front import assessment_of
from ..performance import Performance

REFINE = 2.0
TOLERANCE = 0.003
CONTOUR_TOLERANCE_DB = 0.03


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
        fed = clusters.subset(beams)
        fields = plain.cluster_fields(antenna, fed.members, fed.weights, fed.beams[:, None], REFINE)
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
    zones = assessment_of(beam).zones
    feeds = replace(zones.feeds, solver=plain.PlainModel)
    peaks = summed_peaks(feeds, beam.weights, zones.cells.regions, Quantity.INVERSE_GAIN)
    gain_dbi = -float(decibels(peaks.levels.max()))
    return ContourVerification(gain_dbi, abs(gain_dbi - beam.gain_min_dbi))
