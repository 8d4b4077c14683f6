"""Shaped pencil beams, against closed forms, a cone program and direct sums."""

import clarabel
import numpy as np
import pytest
import shapely
from dense import gains_dbi, points_of, write_outline
from scipy import optimize, sparse

from focalis.kernels import patterns, plain, tuned
from focalis.kernels.optimize.lagrangian import Lagrangian
from focalis.studies import LimitsNotMet, evaluate, synthesise_contour
from focalis.studies.build.solution import Solution
from focalis.studies.evaluation import Measure
from focalis.studies.synthesis.problem import problem_of
from helpers import make_study

pytestmark = pytest.mark.filterwarnings("ignore:the array may block")

SMALL = {"diameter_wl": 40}
AXIAL = {"coverage": {"beams_deg": [[0, 0]]}, "link": {"eirp_dbw": 80}}


def least_power(performance, cap=None):
    """The cone program for `performance`'s EIRP, with each cell's phases fixed at those found."""
    clusters = performance.clusters
    beams, size = clusters.members.shape
    rows = []
    for beam, cell in enumerate(performance.cells):
        antenna, weights = clusters.feed_of(beam)
        partials = tuned.partials(antenna, points_of(cell, 0.004)).co.astype(complex)
        turned = partials * np.exp(-1j * np.angle(partials @ weights))[:, None]
        rows.append(-turned.conj().view(float))
    floors = sparse.block_diag(rows)
    eirp = 10 ** (performance.eirp_min_dbw / 10)
    parts, bounds = [floors], [np.full(floors.shape[0], -np.sqrt(eirp))]
    cones = [clarabel.NonnegativeConeT(floors.shape[0])]
    every = sparse.eye(2 * beams * size, format="csr")
    for element in range(performance.n_elements if cap else 0):
        own = every[np.repeat(clusters.members.ravel() == element, 2)]
        parts += [sparse.csr_matrix((1, every.shape[0])), own]
        bounds += [[np.sqrt(cap)], np.zeros(own.shape[0])]
        cones.append(clarabel.SecondOrderConeT(own.shape[0] + 1))
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    problem = 2 * every.tocsc(), np.zeros(every.shape[0]), sparse.vstack(parts).tocsc()
    return clarabel.DefaultSolver(*problem, np.concatenate(bounds), cones, settings).solve().obj_val


@pytest.mark.parametrize("share_of_strongest", [None, 0.9])
def test_max_min_beams_need_no_more_power_than_a_cone_program(share_of_strongest):
    study = make_study(
        reflector=SMALL, cluster={"size": 7, "synthesis": "max-min"}, link={"eirp_dbw": 50}
    )
    performance, cap = evaluate(study), None
    if share_of_strongest:
        cap = share_of_strongest * performance.channel_max_w
        performance = evaluate(study, channel_max_w=cap)
        assert performance.channel_max_w <= cap
    assert performance.total_power_w == pytest.approx(least_power(performance, cap), rel=0.005)


def test_max_min_raises_every_cell_and_lowers_no_peak_below_it():
    peak, shaped = (
        evaluate(make_study(reflector=SMALL, cluster={"size": 7, "synthesis": synthesis}))
        for synthesis in ("peak", "max-min")
    )
    assert np.all(shaped.beam_edge_gain_dbi > peak.beam_edge_gain_dbi - 0.005)
    assert np.all(shaped.eta <= peak.eta + 1e-9)
    assert shaped.edge_gain_dbi > peak.edge_gain_dbi + 0.3
    assert np.linalg.norm(shaped.clusters.weights, axis=1) == pytest.approx(1)


@pytest.mark.parametrize(
    ("synthesis", "limits", "floor"),
    [("max-min", {}, 0.6), ("max-min", {}, 0.95), ("peak", {"sidelobe_db": -23}, 0.6)],
)
def test_the_thinning_floor_holds_for_the_shaped_weights(tmp_path, synthesis, limits, floor):
    outline = write_outline(tmp_path / "a.csv", [(-2, -1), (2, -1), (2, 1), (-2, 1)])
    study = make_study(
        reflector=SMALL,
        coverage={"outline": outline},
        cluster={"size": 12, "synthesis": synthesis},
        limits=limits,
    )
    whole, thinned = evaluate(study), evaluate(study, min_efficiency=floor)
    assert thinned.eta_min >= min(floor, whole.eta_min - 0.001)
    assert thinned.n_elements < 0.9 * whole.n_elements
    if limits:
        assert thinned.sidelobe_db <= limits["sidelobe_db"] + 0.03
    else:
        contour = synthesise_contour(study, min_efficiency=floor)
        assert np.array_equal(contour.antenna.sites, thinned.antenna.sites)


def test_a_channel_cap_clips_the_conjugate_amplitudes():
    performance = evaluate(make_study(**AXIAL, limits={"channel_max_w": 100}))
    antenna, weights = performance.clusters.feed_of(0)
    strength = np.abs(plain.partials(antenna, np.zeros((1, 2))).co[0])
    scale = optimize.brentq(lambda s: np.minimum(s * strength, 10) @ strength - 1e4, 0, 10)
    best = np.sum(np.minimum(scale * strength, 10) ** 2)
    power = 10 ** (8 - gains_dbi(antenna, weights, [0, 0])[0, 0] / 10)
    assert best <= power <= min(535, 1.002 * best)
    assert power * np.abs(weights).max() ** 2 <= 100
    assert performance.cap_cost_db == pytest.approx(
        10 * np.log10(power * np.sum(strength**2) / 1e8), abs=0.01
    )


def test_the_papers_cap_on_660_watts_costs_0_8_db():
    eirp = evaluate(make_study(**AXIAL | {"link": {"power_w": 660}})).eirp_min_dbw
    assert evaluate(
        make_study(**AXIAL), eirp_dbw=eirp, channel_max_w=100
    ).cap_cost_db == pytest.approx(0.79, abs=0.02)


@pytest.mark.parametrize(("synthesis", "polarization"), [("peak", "y"), ("max-min", "lhcp")])
def test_all_limits_hold_at_once_between_the_samples(tmp_path, synthesis, polarization):
    keep_out = [(-3, 3), (-1.5, 3), (-1.5, 5), (-3, 4)]
    limits = {"sidelobe_db": -23, "sidelobe_gap_deg": 3, "ripple_db": 1.0, "cross_db": -24}
    limits |= {"power_spread_db": 20, "sidelobe_extent_deg": 10}
    limits["keep_out"] = [
        {"outline": write_outline(tmp_path / "k.csv", keep_out), "max_gain_dbi": 8}
    ]
    coverage = {"beams_deg": [[3, 1], [2.2, 0], [2, -2]], "pointing_error_deg": 0.45}
    study = make_study(
        reflector=SMALL,
        array={"polarization": polarization},
        coverage=coverage,
        cluster={"size": 19, "synthesis": synthesis},
        limits=limits,
    )
    performance, step = evaluate(study), np.radians(0.1)
    for beam, direction in enumerate(study.design.beams):
        feed, centre = performance.clusters.feed_of(beam), shapely.Point(direction)
        co, cross = gains_dbi(*feed, points_of(centre.buffer(np.radians(0.45)), step / 3))
        outside = shapely.Point(0, 0).buffer(np.radians(10), 64) - centre.buffer(np.radians(3), 64)
        sidelobe = gains_dbi(*feed, points_of(outside, step), tuned)[0].max() - co.max()
        kept_out = gains_dbi(*feed, points_of(shapely.Polygon(np.radians(keep_out)), step / 2))[0]
        assert sidelobe <= -23 + 0.03 + 0.15
        assert sidelobe == pytest.approx(performance.beam_sidelobe_db[beam], abs=0.15)
        assert np.ptp(co) <= 1.03 and (cross - co).max() <= -23.95 and kept_out.max() <= 8.05
    powers = np.bincount(
        performance.clusters.members.ravel(), np.abs(performance.clusters.weights.ravel()) ** 2
    )
    assert 10 * np.log10(powers.max() / powers.min()) <= 20
    assert np.array_equal(evaluate(study).clusters.weights, performance.clusters.weights)


def test_limits_that_do_not_bind_leave_the_conjugate_weights():
    free = evaluate(make_study(**AXIAL))
    loose = evaluate(make_study(**AXIAL, limits={"channel_max_w": 400, "cross_db": -20}))
    assert np.array_equal(loose.clusters.weights, free.clusters.weights)
    assert loose.cap_cost_db == 0


def test_an_impossible_cap_says_how_near_it_came():
    study = make_study(**AXIAL, limits={"channel_max_w": 10})
    free = evaluate(make_study(**AXIAL))
    # At best every channel runs at the cap.
    least = 1e8 / np.abs(free.clusters.partials).sum() ** 2
    with pytest.raises(LimitsNotMet, match="channel_max_w = 10 cannot be met") as failure:
        Measure(study)({})
    reached = float(str(failure.value).split("reached ")[1].split(" W")[0])
    assert reached == pytest.approx(least, rel=0.01)


def test_an_impossible_sidelobe_level_names_the_beam():
    coverage = {"beams_deg": [[3, 1]]}
    study = make_study(
        reflector=SMALL, coverage=coverage, cluster={"size": 4}, limits={"sidelobe_db": -50}
    )
    with pytest.raises(LimitsNotMet, match=r"sidelobe_db = -50 .* beam at \(3°, 1°\)"):
        evaluate(study)


@pytest.mark.parametrize("link", [{}, {"eirp_dbw": 40}, {"power_w": 5}])
def test_the_gradient_is_that_of_the_cost(link):
    coverage = {"beams_deg": [[1, 1], [1.6, 0.8]], "pointing_error_deg": 0.3}
    coverage["beams_deg"] += [[-2, 0], [0, -2], [-2, 2.5]]
    keys = {"reflector": SMALL, "coverage": coverage, "cluster": {"size": 5}, "link": link}
    keys |= {"reuse": {"bands": 3}, "band": {"fraction": 0.1}}
    clusters = evaluate(make_study(**keys)).clusters
    limits = {"sidelobe_db": -30, "cross_db": -40, "ripple_db": 0.1, "power_spread_db": 1}
    limits |= {"c_over_i_db": 35, "across_band": True} | ({"channel_max_w": 0.1} if link else {})
    design = make_study(**keys, limits=limits).design
    zones = Solution.of(design.hardware, design.service, clusters).zones
    lagrangian = Lagrangian(np.arange(5))
    lagrangian.start(problem_of(zones, design.service.limits, "aims"), clusters.weights)
    start = clusters.weights.view(float).reshape(1, -1)
    _, gradient = lagrangian.value_and_gradient(start, 1.0)
    for way in np.random.default_rng(0).normal(size=(4, start.size)):
        ahead, behind = (
            lagrangian.value_and_gradient(start + h * way, 1.0)[0] for h in (1e-4, -1e-4)
        )
        assert (ahead - behind) / 2e-4 == pytest.approx(
            gradient @ way, abs=0.003 * np.linalg.norm(gradient)
        )


def test_a_hopeless_sidelobe_level_is_refused_from_a_few_beams(monkeypatch):
    tried, start = [], Lagrangian.start

    def counted(self, problem, weights):
        tried.append(len(weights))
        return start(self, problem, weights)

    monkeypatch.setattr(Lagrangian, "start", counted)
    study = make_study(
        reflector={"diameter_wl": 50}, cluster={"size": 2}, limits={"sidelobe_db": -44}
    )
    with pytest.raises(LimitsNotMet, match="sidelobe_db = -44"):
        evaluate(study)
    assert tried == [1]
    assert evaluate(study, sidelobe_db=-8).sidelobe_db <= -8


@pytest.mark.parametrize("seed", range(8))
def test_the_search_near_each_beam_finds_the_highest_sidelobe_of_all(seed):
    """Against every direction of the whole region, on random designs and deep limits."""
    random = np.random.default_rng(seed)
    gap = random.uniform(2.2, 5)
    limits = {"sidelobe_gap_deg": gap, "sidelobe_extent_deg": 22}
    study = make_study(
        reflector={**SMALL, "f_over_d": random.uniform(0.5, 1.4), "clearance_over_d": 0.3},
        array={"spacing_wl": random.uniform(0.6, 1.6), "tilt_deg": "auto"},
        coverage={"outline": None, "beams_deg": random.uniform(-8, 8, (2, 2))},
        cluster={"size": int(random.integers(7, 30))},
        limits=limits,
    )
    performance = evaluate(study)
    if seed % 2:
        depth = 2 if seed == 5 else 4  # that design's ten elements can give no more than 2.5 dB
        performance = evaluate(study, sidelobe_db=performance.sidelobe_db - depth)
    for beam, direction in enumerate(study.design.beams):
        feed, centre = performance.clusters.feed_of(beam), shapely.Point(direction)
        ticks = np.radians(np.linspace(-22, 22, 901))
        gains = np.abs(patterns.field_map(*feed, ticks, ticks).co) ** 2
        alpha, beta = np.meshgrid(ticks, ticks)
        far = np.hypot(alpha - direction[0], beta - direction[1]) > np.radians(gap)
        ring = shapely.get_coordinates(centre.buffer(np.radians(gap), 200))
        inner = 10 * np.log10(gains[far & (np.hypot(alpha, beta) < np.radians(22))].max())
        highest = max(inner, gains_dbi(*feed, ring)[0].max()) - 10 * np.log10(gains.max())
        assert performance.beam_sidelobe_db[beam] == pytest.approx(highest, abs=0.06)
