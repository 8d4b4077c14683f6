import numpy as np
import pytest

from focalis.kernels import tuned
from focalis.studies import evaluate, verify
from helpers import make_study


@pytest.mark.parametrize(("floor", "most_elements"), [(0.67, 360), (0.63, 330)])
def test_row_3_thins_to_its_floor(floor, most_elements):
    thinned = evaluate(make_study(), min_efficiency=floor)
    assert thinned.n_elements <= most_elements
    assert verify(thinned).eta_min >= floor


def test_a_floor_out_of_reach_keeps_the_unthinned_least_efficiency():
    whole, thinned = evaluate(make_study()), evaluate(make_study(), min_efficiency=0.95)
    assert thinned.eta_min == pytest.approx(whole.eta_min, abs=1e-4)
    assert thinned.n_elements < whole.n_elements


@pytest.mark.parametrize(("size", "floor"), [(1, 0.05), (7, 0.6), (7, 0.01), (20, 0.7)])
def test_clusters_re_form_from_the_strongest_that_are_left(size, floor):
    thinned = evaluate(make_study(), diameter_wl=80, cluster_size=size, min_efficiency=floor)
    assert thinned.eta_min >= floor
    assert all(len(set(members)) == size for members in thinned.clusters.members.tolist())
    gains = np.abs(tuned.partials(thinned.antenna, thinned.clusters.beams).co) ** 2
    best = np.sort(gains, axis=1)[:, -size:].sum(axis=1) / thinned.antenna.dish.ideal_gain
    np.testing.assert_allclose(thinned.eta, best, atol=0.003)
