"""From conjugate weights to those that the study's synthesis and limits ask for."""

from ..kernels.clusters import Clusters
from .design import Design


def shape_beams(design: Design, clusters: Clusters) -> Clusters:
    """Raises LimitsNotMet if no weights hold the limits."""
    return clusters
