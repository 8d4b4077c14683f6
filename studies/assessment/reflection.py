"""The power that an array of waveguides sends back into its ports."""

import numpy as np

from ...kernels.feeds.waveguide import Waveguide
from ...kernels.geometry.lattice_fit import lies_on
from ...kernels.po.clusters import Clusters, by_polarization
from ...kernels.types import Real, decibels


def cluster_reflections_db(clusters: Clusters) -> Real | None:
    """Each beam's total active reflection (b,); None but for waveguides on their lattice."""
    whole, shares = clusters.antenna, np.empty(len(clusters.beams))
    if not isinstance(whole.patterns[0], Waveguide) or not lies_on(whole.lattice, whole.sites):
        return None
    sites = whole.lattice.indices_of(whole.sites - whole.sites[0])
    for antenna, beams in by_polarization(whole, clusters.is_orthogonal):
        guide, fed = antenna.patterns[0], clusters.subset(beams)
        assert isinstance(guide, Waveguide)
        shares[beams] = guide.cluster_reflections(sites[fed.members], fed.weights)
    return decibels(np.maximum(shares, 1e-10))
