"""Figures over cells, the link budget, reuse and the band, against direct sums."""

import json
import pickle

import numpy as np
import pytest
import shapely
from dense import gains_dbi, points_of, write_outline

from focalis.common.errors import TooLarge
from focalis.kernels import tuned
from focalis.studies import FocalisWarning, InputError, evaluate, load_study
from focalis.studies.assessment.figures import FIGURES
from focalis.studies.build.requirements import SHAPING
from focalis.studies.evaluation import Measure
from helpers import EXAMPLES, make_study

pytestmark = pytest.mark.filterwarnings("ignore:the array may block")

SMALL = {"reflector": {"diameter_wl": 40}, "cluster": {"size": 7}}
NOTCHED = [(-3, -2), (3, -2), (3, 2), (0.5, 2), (0.2, -0.3), (-0.9, 2.1), (-3, 1.5)]


def served(performance, step):
    """Users all over the coverage, and the beam that is nearest to each."""
    users = points_of(performance.design.service_area.region, step)
    return users, np.linalg.norm(users[:, None] - performance.design.beams, axis=-1).argmin(axis=1)


def test_edge_gain_and_power_of_the_papers_design():
    performance = evaluate(make_study(link={"eirp_dbw": 60}))
    outline = shapely.segmentize(performance.design.coverage.region, np.radians(0.002))
    users = shapely.get_coordinates(outline)
    nearest = np.linalg.norm(users[:, None] - performance.design.beams, axis=-1).argmin(axis=1)
    least = min(
        gains_dbi(*performance.clusters.feed_of(beam), users[nearest == beam], tuned)[0].min()
        for beam in set(nearest)
    )
    assert performance.edge_gain_dbi == pytest.approx(least, abs=0.03)
    # The paper: beams cross at about −1 dB, and need about 3.8 kW if the outline is left aside.
    crossings = performance.beam_gain_dbi - performance.beam_edge_gain_dbi
    assert np.median(crossings) == pytest.approx(1, abs=0.15)
    assert performance.total_power_w == pytest.approx(3800, rel=0.12)


@pytest.mark.parametrize(("polarization", "error_deg"), [("x", 0), ("rhcp", 0.15)])
def test_each_cells_least_gain_on_a_notched_coverage(tmp_path, polarization, error_deg):
    coverage = {
        "outline": write_outline(tmp_path / "a.csv", NOTCHED),
        "pointing_error_deg": error_deg,
    }
    performance = evaluate(
        make_study(**SMALL, array={"polarization": polarization}, coverage=coverage)
    )
    for beam, cell in enumerate(performance.cells):
        feed = performance.clusters.feed_of(beam)
        co, cross = gains_dbi(*feed, points_of(cell, np.radians(0.05)), tuned)
        assert performance.beam_edge_gain_dbi[beam] == pytest.approx(co.min(), abs=0.02)
        assert performance.beam_ripple_db[beam] == pytest.approx(np.ptp(co), abs=0.05)
        assert performance.beam_cross_db[beam] == pytest.approx((cross - co).max(), abs=0.3)


@pytest.mark.parametrize("spacing_deg", [0.3, 0.4, 0.45])
def test_cells_cover_a_real_coastline(spacing_deg):
    performance = evaluate(load_study(EXAMPLES / "geo.toml"), beam_spacing_deg=spacing_deg)
    users, nearest = served(performance, np.radians(0.05))
    assert shapely.distance(performance.cells[nearest], shapely.points(users)).max() < 1e-5


def test_the_json_is_strict_and_describes_its_own_weights():
    beams = [[3.7, 0], [1, -2]]
    study = make_study(coverage={"beams_deg": beams, "outline": None}, link={"eirp_dbw": 60})
    result = json.loads(json.dumps(evaluate(study).to_dict(), allow_nan=False))
    antenna = study.design.antenna.with_positions(result["elements_wl"])
    channels = np.zeros(result["n_elements"])
    for beam in result["beams"]:
        weights = np.array(beam["weights"]) @ [1, 1j]
        direction = np.radians([beam["alpha_deg"], beam["beta_deg"]])
        (co,), (cross,) = gains_dbi(antenna.subset(np.array(beam["elements"])), weights, direction)
        assert (beam["gain_dbi"], beam["edge_gain_dbi"]) == pytest.approx((co, co), abs=0.01)
        assert beam["cross_dbi"] == pytest.approx(cross, abs=0.3)
        assert beam["power_w"] == pytest.approx(10 ** ((60 - co) / 10), rel=0.003)
        channels[beam["elements"]] += beam["power_w"] * np.abs(weights) ** 2
    assert [channel["power_w"] for channel in result["channels"]] == pytest.approx(channels)
    assert result["total_power_w"] == pytest.approx(channels.sum())
    assert result["zeta"] is None and result["solid_angle_sr"] is None


def test_a_given_power_buys_the_eirp_that_asks_for_it():
    needed = evaluate(make_study(**SMALL, link={"eirp_dbw": 55})).total_power_w
    bought = evaluate(make_study(**SMALL, link={"power_w": needed, "noise_temperature_k": 1000}))
    assert bought.eirp_min_dbw == pytest.approx(55)
    assert bought.g_over_t_dbk == pytest.approx(bought.edge_gain_dbi - 30)


@pytest.mark.parametrize(("bands", "link"), [(3, {}), (7, {"eirp_dbw": 50})])
def test_c_over_i_is_the_worst_of_each_cell(bands, link):
    performance = evaluate(make_study(**SMALL, reuse={"bands": bands}, link=link))
    powers = performance.payload.beam_power_w if link else np.ones(performance.n_beams)
    clusters, colours = performance.clusters, performance.beam_band
    for beam in range(0, performance.n_beams, 4):
        users = points_of(performance.cells[beam], np.radians(0.05))
        partials = tuned.partials(performance.antenna, users).co
        heard = powers * np.abs(np.sum(partials[:, clusters.members] * clusters.weights, -1)) ** 2
        others = heard[:, colours == colours[beam]].sum(axis=1) - heard[:, beam]
        worst = 10 * np.log10(heard[:, beam] / others).min()
        assert performance.beam_c_over_i_db[beam] == pytest.approx(worst, abs=0.1)


def test_beams_with_a_band_to_themselves_have_no_c_over_i():
    study = make_study(coverage={"beams_deg": [[0, 0], [1, 0]]}, reuse={"bands": 3})
    result = evaluate(study).to_dict()
    assert result["c_over_i_db"] is None
    assert [(beam["band"], beam["c_over_i_db"]) for beam in result["beams"]] == [
        (0, None),
        (1, None),
    ]


def test_a_band_edge_is_the_same_metal_at_another_frequency():
    def study(frequency, **more):
        return make_study(
            frequency_ghz=frequency,
            reflector={"diameter_wl": None, "diameter_m": 1.2},
            array={"spacing_wl": None, "spacing_m": 0.012, "shift_m": [0.003, 0, 0.002]},
            coverage={"beams_deg": [[3, 1]]},
            **more,
        )

    centre = evaluate(study(20, band={"width_mhz": 4000}))
    gains = []
    for frequency, edge in zip((18, 22), centre.to_dict()["band_edges"], strict=True):
        there = study(frequency).design.antenna.with_positions(
            centre.antenna.sites * frequency / 20
        )
        feed = there.subset(centre.clusters.members[0]), centre.clusters.weights[0]
        gains.append(gains_dbi(*feed, np.radians([3, 1]))[0, 0])
        assert (edge["frequency_ghz"], edge["gain_min_dbi"]) == pytest.approx(
            (frequency, gains[-1]), abs=0.01
        )
    assert centre.band_gain_min_dbi == pytest.approx(min(gains), abs=0.01)


def test_cells_that_reach_a_null_are_flagged():
    performance = evaluate(make_study(**SMALL, coverage={"beam_spacing_deg": 5}))
    with pytest.warns(FocalisWarning, match="narrow beam_spacing_deg"):
        assert performance.edge_gain_dbi < performance.gain_min_dbi - 25


def test_every_figure_can_be_swept(tmp_path):
    far = write_outline(tmp_path / "far.csv", [(6, 0), (8, 0), (7, 2)])
    # Those of shaping are swept in its own tests.
    names = [name for name, figure in FIGURES.items() if SHAPING not in figure.requires]
    study = make_study(
        reflector={"diameter_wl": 24},
        cluster={"size": 4},
        limits={"channel_max_w": 1e4, "keep_out": [{"outline": far, "max_gain_dbi": 40}]},
        link={"eirp_dbw": 50, "noise_temperature_k": 500},
        reuse={"bands": 3},
        band={"fraction": 0.04},
        physics={"blockage": True},
        array={"element": {"model": "waveguide"}},
        budget={"phase_rms_deg": 5, "trials": 8, "confidence": 0.7},
        output={"figures": names},
    )
    figures = Measure(study)({"eirp_dbw": 53})
    assert list(figures) == names
    assert np.isfinite(list(figures.values())).all()
    assert figures["eirp_min_dbw"] == pytest.approx(53)


def test_results_pickle_after_their_figures_were_read():
    performance = evaluate(make_study(**SMALL, link={"eirp_dbw": 50}))
    for result in (performance, performance.contour):
        power = result.total_power_w
        assert pickle.loads(pickle.dumps(result)).total_power_w == pytest.approx(power)


def test_costly_figures_are_stored_only_where_they_are_used():
    assert not {"edge_gain_dbi", "sidelobe_db", "nu"} & set(make_study().figure_names)
    assert "edge_gain_dbi" in make_study(link={"eirp_dbw": 60}).figure_names
    assert "sidelobe_db" in make_study(sweep={"sidelobe_db": [-18, -20]}).figure_names
    contour = make_study(limits={"sidelobe_db": -20, "applies_to": "contour"}).figure_names
    assert "nu" in contour and "sidelobe_db" not in contour


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"output": {"figures": ["total_power_w"]}}, "total_power_w needs .link. eirp_dbw"),
        ({"output": {"figures": ["c_over_i_db"]}}, "needs .reuse. bands"),
        (
            {"output": {"figures": ["nu"]}, "coverage": {"outline": None, "beams_deg": [[0, 0]]}},
            "needs .coverage. outline",
        ),
        ({"limits": {"channel_max_w": 10}}, "channel_max_w needs a power"),
        ({"limits": {"sidelobe_db": 20}}, "sidelobe_db must be less than 0"),
        ({"limits": {"sidelobe_db": -20, "sidelobe_gap_deg": 30}}, "leaves no direction"),
        ({"limits": {"keep_out": [{"outline": "none.csv", "max_gain_dbi": 0}]}}, "none.csv"),
        ({"link": {"eirp_dbw": 60, "power_w": 5}}, "keep one"),
        ({"reuse": {"bands": 5}}, "use 4 or 7"),
        ({"band": {}}, "fraction or as width_mhz"),
        ({"band": {"width_mhz": 500}}, "needs frequency_ghz"),
    ],
)
def test_what_cannot_be_computed_is_refused_at_load(changes, words):
    with pytest.raises(InputError, match=words):
        make_study(**changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"reflector": {"diameter_wl": 1000}, "output": {"figures": ["nu"]}},
        {"reflector": {"diameter_wl": 400}, "reuse": {"bands": 4}, "limits": {"c_over_i_db": 15}},
        {"reflector": {"diameter_wl": 1500}, "reuse": {"bands": 7}},
        {"cluster": {"size": 1000, "synthesis": "max-min"}},
        {
            "limits": {"sidelobe_db": -20, "sidelobe_extent_deg": 40, "sidelobe_gap_deg": 30},
            "coverage": {"beams_deg": [[0, 0]]},
        },
        {"reflector": {"diameter_wl": 4000}, "coverage": {"beam_spacing_deg": 5}},
    ],
)
def test_what_is_too_large_is_refused_at_load(changes):
    with pytest.raises(TooLarge, match="limit"):
        make_study(**changes)
