"""Reuse by two polarisations, against antennas that are built in each, on the plain solver."""

from pathlib import Path

import numpy as np
import pytest
from dense import points_of

from focalis.kernels import plain
from focalis.kernels.link.noise import EarthDisc, power_shares
from focalis.kernels.po.cluster_fields import group_beams, member_partials
from focalis.kernels.tuned import TunedModel
from focalis.studies import FocalisWarning, evaluate, verify
from focalis.studies.evaluation import Measure
from helpers import make_study

OUTLINE = str(Path(__file__).with_name("hexagon.csv"))
PAIRS = {"x": "y", "rhcp": "lhcp"}


def study_of(polarization, polarizations=2, array=None, **tables):
    return make_study(
        reflector={"diameter_wl": 50, "f_over_d": 0.8, "clearance_over_d": 0.3},
        array={"spacing_wl": 1.0, "tilt_deg": "auto", "standoff_over_d": 0}
        | {"polarization": polarization, **(array or {})},
        coverage={"outline": OUTLINE, "beam_spacing_deg": 1.5, "beam_grid": "cover"},
        reuse={"bands": 2, "polarizations": polarizations},
        **{"cluster": {"size": 12}, **tables},
    )


def direct_c_over_i(performance):
    """A beam of the other polarisation is heard through its cross-polar field."""
    clusters, bands = performance.clusters, performance.beam_band
    names = performance.beam_columns()["polarization"]
    users = [points_of(cell, 0.1 / 50) for cell in performance.cells]
    owners = np.repeat(np.arange(len(users)), [len(own) for own in users])
    heard = np.zeros((len(owners), len(users)))
    for name in set(names):
        antenna = study_of(str(name)).design.antenna.with_positions(performance.antenna.sites)
        fields = plain.partials(antenna, np.concatenate(users))
        received = np.where((names[owners] == name)[:, None], fields.co, fields.cross)
        for beam in np.flatnonzero(names == name):
            heard[:, beam] = (
                np.abs(received[:, clusters.members[beam]] @ clusters.weights[beam]) ** 2
            )
    heard *= performance.payload.relative_powers * (bands[owners, None] == bands)
    carrier = heard[np.arange(len(owners)), owners]
    ratios = 10 * np.log10(carrier / (heard.sum(axis=1) - carrier))
    return np.array([ratios[owners == beam].min() for beam in range(len(users))])


@pytest.mark.parametrize("polarization", PAIRS)
def test_c_over_i_with_and_without_a_limit(polarization):
    free = evaluate(study_of(polarization, link={"eirp_dbw": 50}))
    assert free.beam_c_over_i_db == pytest.approx(direct_c_over_i(free), abs=0.05)
    limit = round(free.c_over_i_db) + 3
    held = evaluate(study_of(polarization, link={"eirp_dbw": 50}, limits={"c_over_i_db": limit}))
    ratios = direct_c_over_i(held)
    assert held.beam_c_over_i_db == pytest.approx(ratios, abs=0.05)
    assert ratios.min() > limit - 0.05


@pytest.mark.parametrize("polarization", PAIRS)
def test_each_beam_is_that_of_an_antenna_in_its_own_polarisation(polarization):
    band, earth = {"fraction": 0.1}, EarthDisc(np.array([0, 0, 1.0]), 0.03)

    def figures(performance):
        clusters = performance.clusters
        model = TunedModel.towards(clusters.antenna, clusters.beams)
        again = np.sum(member_partials(model, group_beams(clusters)) * clusters.weights, axis=1)
        edge = performance.band_edges[1][1]
        shares = power_shares(clusters, earth).earth
        return np.array([performance.eta, np.abs(again), edge.eta, edge.beam_edge_gain_dbi, shares])

    mixed = evaluate(study_of(polarization, band=band))
    first, second = (
        figures(evaluate(study_of(own, 1, band=band)))
        for own in (polarization, PAIRS[polarization])
    )
    other = mixed.design.orthogonal
    assert figures(mixed) == pytest.approx(np.where(other, second, first), rel=1e-3)
    assert first != pytest.approx(second, rel=3e-3)
    assert mixed.clusters.feed_of(other.argmax())[0].polarization == PAIRS[polarization]
    assert verify(mixed).eta_difference < 3e-4


def test_a_pattern_files_second_port_is_its_mirror_image():
    array = {"element": {"file": "horn.cut"}, "spacing_wl": 1.2, "polarization": None}
    study = study_of(None, array=array, cluster={"size": 7, "min_efficiency": 0.4})
    with pytest.warns(FocalisWarning, match="mirror image"):
        performance = evaluate(study)
    other, eta = performance.design.orthogonal, performance.eta
    assert eta[other].mean() == pytest.approx(eta[~other].mean(), abs=0.05)
    assert verify(performance).eta_difference < 1e-3


def test_a_sweep_ranks_again_when_the_polarisations_change():
    measure = Measure(study_of("x"))
    one, two = (measure({"polarizations": count})["eta_mean"] for count in (1, 2))
    assert one != two == pytest.approx(evaluate(study_of("x")).eta_mean, rel=1e-6)
