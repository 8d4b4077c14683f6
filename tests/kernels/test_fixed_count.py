from itertools import combinations

import numpy as np
import pytest

from focalis.kernels.antenna import Antenna
from focalis.kernels.beamforming.ranking import Ranking
from focalis.kernels.beamforming.thinning import best_array
from focalis.kernels.feeds.elements import Embedded
from focalis.kernels.geometry.dish import Dish
from focalis.kernels.geometry.pose import Pose

COUNT = 12


def random_ranking(seed, beams=9):
    random = np.random.default_rng(seed)
    sites, foci = random.uniform(0, 3, (COUNT, 2)), random.uniform(0, 3, (beams, 2))
    fields = 50 * np.exp(-np.linalg.norm(foci[:, None] - sites, axis=2))
    order = np.argsort(-fields, axis=1)
    antenna = Antenna(Dish(40, 40, 4), Pose(0.5, 0), 1.0, (Embedded(1.0),), positions=sites)
    return Ranking(antenna, foci, order, np.take_along_axis(fields, order, axis=1) + 0j)


@pytest.mark.parametrize("size", [1, 2, 3])
def test_tiny_arrays_match_an_exhaustive_search(size):
    for seed in range(8):
        ranking = random_ranking(seed)
        by_element = np.take_along_axis(ranking.eta_parts, ranking.elements.argsort(axis=1), 1)
        for most in range(size, 9):
            subsets = by_element[:, list(combinations(range(COUNT), most))]
            best = np.sort(subsets)[..., -size:].sum(axis=-1).min(axis=0).max()
            found = ranking.clusters(size, best_array(ranking, size, most))
            unthinned = len(ranking.clusters(size).antenna.sites)
            assert len(found.antenna.sites) == min(most, unthinned)
            assert found.eta.min() == pytest.approx(best, rel=1e-3)
