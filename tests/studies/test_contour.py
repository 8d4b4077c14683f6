"""Contour beams against the paper's cases, each judged by direct sums from its weights."""

import json

import numpy as np
import pytest
import shapely
from dense import gains_dbi, points_of, write_outline

from focalis.kernels import tuned
from focalis.studies import InputError, LimitsNotMet, evaluate, synthesise_contour
from helpers import focalis, make_study, write_study

pytestmark = pytest.mark.filterwarnings("ignore:the array may block")

D_80 = {"reflector": {"diameter_wl": 80}, "cluster": {"size": 7}}
D_40 = {"reflector": {"diameter_wl": 40}, "cluster": {"size": 7}}


def over(beam, region, finer=14):
    step = 1 / (finer * beam.antenna.dish.diameter)
    return gains_dbi(beam.antenna, beam.weights, points_of(region, step), tuned)


def sidelobe_db(beam, gap_deg, extent_deg):
    skirt = beam.design.coverage.region.buffer(np.radians(gap_deg), 64)
    outside = shapely.Point(0, 0).buffer(np.radians(extent_deg), 64) - skirt
    return over(beam, outside)[0].max() - beam.gain_max_dbi


@pytest.mark.parametrize(
    ("limits", "target"),
    [
        ({}, 31.3),
        ({"ripple_db": 0.8, "sidelobe_db": -20, "sidelobe_gap_deg": 0.72}, 31.0),
        ({"power_spread_db": 3}, 30.9),
        ({"power_spread_db": 1}, 30.7),
    ],
)
@pytest.mark.slow
def test_the_papers_contour_beams(limits, target):
    beam = synthesise_contour(make_study(**D_80, limits=limits, link={"eirp_dbw": 60}))
    co, _ = over(beam, beam.design.coverage.region)
    assert co.min() >= target
    assert (beam.gain_min_dbi, beam.gain_max_dbi) == pytest.approx((co.min(), co.max()), abs=0.03)
    assert np.ptp(co) <= limits.get("ripple_db", np.inf) + 0.03
    assert np.ptp(20 * np.log10(np.abs(beam.weights))) <= limits.get("power_spread_db", np.inf)
    sidelobe = sidelobe_db(beam, 0.72, 8.5)
    assert beam.sidelobe_db == pytest.approx(sidelobe, abs=0.15)
    assert sidelobe <= limits.get("sidelobe_db", 0) + 0.15
    assert beam.nu == pytest.approx(10 ** (co.min() / 10) * 6.647e-3 / (4 * np.pi), rel=0.01)
    assert beam.total_power_w == pytest.approx(10 ** (6 - co.min() / 10), rel=0.01)
    assert beam.n_elements == 122 and np.linalg.norm(beam.weights) == pytest.approx(1)


def test_the_paper_finds_the_same_elliptical_beam():
    baseline = synthesise_contour(make_study(**D_40)).baseline
    assert baseline.gain_min_dbi == pytest.approx(27.6, abs=0.3)
    assert baseline.aperture_wl == pytest.approx((20, 10), rel=0.15)


def test_a_keep_out_between_the_arms_of_a_coverage(tmp_path):
    arms = [(-5, -3), (5, -3), (5, -1), (-2, -1), (-2, 5), (-5, 5)]
    neighbour = [(0.5, 1.5), (4, 1.5), (4, 4), (0.5, 4)]
    keep_out = [{"outline": write_outline(tmp_path / "k.csv", neighbour), "max_gain_dbi": -5}]
    keys = D_40 | {"array": {"polarization": "rhcp"}, "link": {"eirp_dbw": 50}}
    keys["coverage"] = {
        "outline": write_outline(tmp_path / "a.csv", arms),
        "pointing_error_deg": 0.1,
    }
    limits = {"keep_out": keep_out, "channel_max_w": 4, "cross_db": -30}
    free, held = (synthesise_contour(make_study(**keys, limits=own)) for own in ({}, limits))
    area = shapely.Polygon(np.radians(neighbour)).buffer(np.radians(0.1))
    assert over(free, area)[0].max() > 5 and free.channel_max_w > 4
    assert over(held, area, 40)[0].max() <= -5 + 0.1
    co, cross = over(held, shapely.Polygon(np.radians(arms)).buffer(np.radians(0.1)))
    assert held.gain_min_dbi == pytest.approx(co.min(), abs=0.03)
    assert (cross - co).max() <= -30 + 0.1
    assert 10 ** (5 - co.min() / 10) * np.abs(held.weights).max() ** 2 <= 4.01
    assert free.gain_min_dbi - 1 < held.gain_min_dbi < free.gain_min_dbi


def test_a_coverage_in_several_parts(tmp_path):
    islands = shapely.MultiPolygon([shapely.box(-25, -8, -10, 8), shapely.box(12, 0, 22, 12)])
    (tmp_path / "islands.geojson").write_text(shapely.to_geojson(islands))
    satellite = {"lat_deg": 0, "lon_deg": 0, "altitude_km": 35786}
    coverage = {"outline": str(tmp_path / "islands.geojson"), "satellite": satellite}
    beam = synthesise_contour(make_study(**D_40, coverage=coverage))
    region = beam.design.coverage.region
    assert shapely.get_num_geometries(region) > 1
    co, _ = over(beam, region)
    assert (beam.gain_min_dbi, beam.gain_max_dbi) == pytest.approx((co.min(), co.max()), abs=0.03)
    assert beam.gain_min_dbi > beam.baseline.gain_min_dbi + 1


def test_a_sweeps_contour_is_the_commands_and_leaves_the_pencil_beams_alone():
    study = make_study(**D_40, limits={"ripple_db": 1.2, "applies_to": "contour"})
    performance = evaluate(study)
    assert performance.eta_min == evaluate(make_study(**D_40)).eta_min
    assert np.array_equal(performance.contour.weights, synthesise_contour(study).weights)
    assert performance.contour_ripple_db <= 1.2


def test_a_failure_lists_the_other_limits_that_bind(tmp_path):
    middle = write_outline(tmp_path / "k.csv", [(0, 0), (1, 0), (0, 1)])
    keep_out = [{"outline": middle, "max_gain_dbi": 20}]
    study = make_study(
        **D_40, limits={"keep_out": keep_out, "channel_max_w": 0.01}, link={"eirp_dbw": 60}
    )
    with pytest.raises(LimitsNotMet, match=r"cannot be met for the contour beam.*Also binding"):
        synthesise_contour(study)


def test_sidelobes_are_not_met_by_giving_up_the_coverage():
    study = make_study(**D_40, limits={"sidelobe_db": -35, "sidelobe_gap_deg": 0.1})
    with pytest.raises(LimitsNotMet, match=r"sidelobe_db = -35 cannot be met.*within 10 dB"):
        synthesise_contour(study)


def test_a_contour_needs_an_outline():
    with pytest.raises(InputError, match=r"needs \[coverage\] outline"):
        synthesise_contour(make_study(coverage={"outline": None, "beams_deg": [[0, 0]]}))


def test_the_command_prints_weights_that_give_its_figures(tmp_path):
    done = focalis("contour", write_study(tmp_path, **D_40), "--json")
    assert done.returncode == 0, done.stderr
    result, design = json.loads(done.stdout), make_study(**D_40).design
    feed = (
        design.antenna.with_positions(result["elements_wl"]),
        np.array(result["weights"]) @ [1, 1j],
    )
    co, _ = gains_dbi(*feed, points_of(design.coverage.region, 0.002))
    assert (result["gain_min_dbi"], result["ripple_db"]) == pytest.approx(
        (co.min(), np.ptp(co)), abs=0.03
    )
    assert result["total_power_w"] is None


def test_the_command_gives_no_weights_for_limits_that_cannot_be_met(tmp_path):
    study = write_study(tmp_path, **D_40, limits={"channel_max_w": 0.1}, link={"eirp_dbw": 60})
    done = focalis("contour", study, "--json")
    assert (done.returncode, done.stdout) == (1, "")
    assert "channel_max_w = 0.1 cannot be met" in done.stderr and "Traceback" not in done.stderr
