"""Weights for C/I and limits across the band, judged by direct sums with the plain solver."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
from dense import points_of, write_outline

from focalis.kernels import plain
from focalis.kernels.beamforming.ranking import rank_elements
from focalis.studies import FocalisWarning, InputError, LimitsNotMet, evaluate, synthesise_contour
from focalis.studies.build.solution import Solution
from focalis.studies.performance import Performance
from focalis.studies.synthesis.beamforming import optimize_beams
from helpers import focalis, make_study, write_study

SMALL = {
    "reflector": {"diameter_wl": 50, "f_over_d": 1.0, "clearance_over_d": 0.3},
    "array": {"spacing_wl": 1.0, "tilt_deg": "auto", "standoff_over_d": 0},
    "coverage": {"outline": str(Path(__file__).with_name("hexagon.csv")), "beam_spacing_deg": 1.3},
    "cluster": {"size": 12},
    "reuse": {"bands": 4},
}


def at_frequency(antenna, ratio):
    """Built here from the keys' meaning, and not by the band's own code."""
    dish = antenna.dish
    return replace(
        antenna,
        dish=type(dish)(*(ratio * x for x in (dish.diameter, dish.focal_length, dish.clearance))),
        pose=replace(antenna.pose, standoff=ratio * antenna.pose.standoff),
        patterns=(replace(antenna.patterns[0], spacing=ratio * antenna.spacing),),
        positions=ratio * antenna.sites,
    )


def direct(performance, ratio=1.0):
    """Each beam's edge gain and C/I, at the centre's powers."""
    clusters, bands = performance.clusters, performance.beam_band
    antenna = at_frequency(performance.antenna, ratio)
    users = [points_of(cell, 0.1 / antenna.dish.diameter) for cell in performance.cells]
    partials = plain.partials(antenna, np.concatenate(users)).co
    gains = np.abs(np.sum(partials[:, clusters.members] * clusters.weights, axis=-1)) ** 2
    heard = gains * performance.payload.relative_powers
    owners = np.repeat(np.arange(len(users)), [len(own) for own in users])
    edges, ratios = [], []
    for beam, band in enumerate(bands):
        own = heard[owners == beam]
        edges.append(gains[owners == beam, beam].min())
        ratios.append((own[:, beam] / (own[:, bands == band].sum(axis=1) - own[:, beam])).min())
    return 10 * np.log10(edges), 10 * np.log10(ratios)


@pytest.mark.parametrize("link", [{}, {"eirp_dbw": 50}, {"power_w": 20}])
def test_a_limit_on_c_over_i_holds_with_the_links_powers(link):
    free = evaluate(make_study(**SMALL, link=link))
    limit = round(free.c_over_i_db) + 6
    held = evaluate(make_study(**SMALL, link=link, limits={"c_over_i_db": limit}))
    edges, ratios = direct(held)
    assert limit - 0.05 < ratios.min() < limit + 0.2
    assert held.beam_c_over_i_db == pytest.approx(ratios, abs=0.05)
    assert held.edge_gain_dbi == pytest.approx(edges.min(), abs=0.01)
    assert held.edge_gain_dbi > free.edge_gain_dbi - 0.5


def test_c_over_i_holds_together_with_every_other_limit():
    limits = {"c_over_i_db": 15, "sidelobe_db": -21, "cross_db": -22, "ripple_db": 5}
    study = make_study(**SMALL, link={"eirp_dbw": 50}, limits=limits)
    cap = 0.9 * evaluate(study).channel_max_w
    held = evaluate(study, channel_max_w=cap)
    assert direct(held)[1].min() > 14.95 and held.channel_max_w <= cap
    assert held.sidelobe_db <= -21 and held.cross_db <= -22 and held.ripple_db <= 5


def test_across_the_band_it_holds_at_every_frequency():
    keys = {**SMALL, "band": {"fraction": 0.16}, "link": {"eirp_dbw": 50}}
    centre, across = (
        evaluate(make_study(**keys, limits={"c_over_i_db": 18, "across_band": wanted}))
        for wanted in (False, True)
    )
    assert centre.band_c_over_i_db < 17
    assert centre.band_c_over_i_db == pytest.approx(
        min(direct(centre, ratio)[1].min() for ratio in (0.92, 1.08)), abs=0.05
    )
    edges, ratios = np.min([direct(across, r) for r in np.linspace(0.92, 1.08, 6)], axis=(0, 2))
    assert ratios > 17.95
    assert across.band_edge_gain_dbi == pytest.approx(edges, abs=0.02)
    assert {"band_c_over_i_db", "band_eirp_min_dbw"} <= across.to_dict().keys()
    assert across.band_eirp_min_dbw < across.eirp_min_dbw == pytest.approx(50)


def test_a_contours_keep_out_has_its_worst_case_over_the_band(tmp_path):
    area = write_outline(tmp_path / "k.csv", [(5.5, -1), (7, -1), (7, 1), (5.5, 1)])
    limits = {"applies_to": "contour", "keep_out": [{"outline": area, "max_gain_dbi": -8}]}
    keys = {"reflector": {"diameter_wl": 40}, "cluster": {"size": 7}, "band": {"fraction": 0.1}}
    centre, across = (
        synthesise_contour(make_study(**keys, limits=limits | {"across_band": wanted}))
        for wanted in (False, True)
    )
    users = points_of(centre.keep_out_areas[0].region, np.radians(0.1))
    for beam in (centre, across):
        antennas = [at_frequency(beam.antenna, r) for r in np.linspace(0.95, 1.05, 7)]
        field = max(np.abs(plain.field(own, beam.weights, users).co).max() for own in antennas)
        margin = beam.to_dict()["band_keep_out_margin_db"]
        assert margin == pytest.approx(-8 - 20 * np.log10(field), abs=0.1)
    assert centre.band_keep_out_margin_db < -1 < 0 <= across.band_keep_out_margin_db


def test_a_c_over_i_that_cannot_be_met_says_how_near_it_came(tmp_path):
    done = focalis("design", write_study(tmp_path, **SMALL, limits={"c_over_i_db": 44}))
    assert (done.returncode, done.stdout) == (1, "")
    assert "c_over_i_db = 44 cannot be met" in done.stderr
    reached = float(done.stderr.split("reached ")[1].split(" dB")[0])
    assert evaluate(make_study(**SMALL), c_over_i_db=reached - 1).c_over_i_db >= reached - 1
    with pytest.raises(LimitsNotMet):
        evaluate(make_study(**SMALL), c_over_i_db=reached + 2)
    miss = float(re.search(r"([\d.]+) dB past the limit", done.stderr)[1])
    assert miss == pytest.approx(44 - reached, abs=0.011)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"limits": {"c_over_i_db": 15}}, "needs frequency reuse"),
        ({"limits": {"across_band": True}}, r"needs \[band\]"),
        ({"reuse": {"bands": 4}, "limits": {"c_over_i_db": 9, "applies_to": "contour"}}, "pencil"),
    ],
)
def test_a_limit_that_cannot_apply_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        make_study(**changes)


REFERENCE_PAYLOAD = {
    "reflector": {"f_over_d": 1.0, "clearance_over_d": 0.2},
    "array": {"spacing_wl": 1.0, "tilt_deg": 38.6, "standoff_over_d": 0.005},
    "coverage": {"beam_spacing_deg": 0.4, "beam_grid": "cover"},
    "reuse": {"bands": 4},
}


def on_the_outlines(performance, ratio):
    """Edge gain and C/I by the plain solver, every λ/25D along the outlines of the cells."""
    clusters, bands = performance.clusters, performance.beam_band
    antenna = at_frequency(performance.antenna, ratio)
    fine = shapely.segmentize(performance.cells, 1 / (25 * 160))
    users, owners = shapely.get_coordinates(fine, return_index=True)
    model = plain.PlainModel.towards(antenna, users)
    weights = np.zeros((len(bands), len(antenna.sites)), complex)
    np.put_along_axis(weights, clusters.members, clusters.weights, axis=1)
    currents, edges, ratios = model.summed_currents(weights), [], []
    for band in range(4):
        beams, here = np.flatnonzero(bands == band), bands[owners] == band
        gains = np.abs(model.radiate(currents[beams], users[here], (False,))[0]) ** 2
        own = gains[np.arange(len(gains)), beams.searchsorted(owners[here])]
        edges.append(own.min())
        ratios.append((own / (gains.sum(axis=1) - own)).min())
    return 10 * np.log10([min(edges), min(ratios)])


@pytest.mark.parametrize(
    ("limits", "edge_dbi"),
    [
        ({"c_over_i_db": 15}, 48.9),
        ({"c_over_i_db": 18}, 48.45),
        ({"c_over_i_db": 18, "across_band": True}, 48.35),
    ],
)
@pytest.mark.slow
def test_the_reference_payload(limits, edge_dbi):
    """An independent optimiser has 49.01 dBi at 14.8 dB, 48.62 at 17.8, and 48.53 over the band."""
    design = evaluate(make_study(**REFERENCE_PAYLOAD, limits=limits, band={"fraction": 0.05}))
    assert (design.n_elements, design.cluster_choice) == (502, "strongest")
    across = "across_band" in limits
    edge, ratio = np.min(
        [on_the_outlines(design, r) for r in ([0.975, 1.025] if across else [1])], 0
    )
    assert edge >= edge_dbi and ratio >= limits["c_over_i_db"] - 0.02
    figures = [
        getattr(design, "band_" * across + name) for name in ("edge_gain_dbi", "c_over_i_db")
    ]
    assert figures == pytest.approx([edge, ratio], abs=0.02)


COVERED = SMALL | {
    "coverage": SMALL["coverage"] | {"beam_grid": "cover"},
    "cluster": {"size": 12, "synthesis": "max-min"},
}


def on_the_strongest(study):
    """Optimised, with each beam's strongest elements in its own direction."""
    design = study.design
    clusters = rank_elements(design.antenna, design.beams, 16).clusters(design.cluster_size)
    start = Solution.of(design.hardware, design.service, clusters)
    return Performance(design, optimize_beams(design.brief, start).clusters)


@pytest.mark.slow
def test_clusters_for_their_cells_give_more_edge_gain_from_fewer_elements():
    study = make_study(**COVERED, limits={"c_over_i_db": 20}).with_values(cluster_choice="cell")
    chosen, strongest = evaluate(study), on_the_strongest(study)
    assert {len(set(members)) for members in chosen.clusters.members.tolist()} == {12}
    assert chosen.edge_gain_dbi == pytest.approx(direct(chosen)[0].min(), abs=0.02)
    assert chosen.edge_gain_dbi > strongest.edge_gain_dbi + 0.5
    assert chosen.n_elements < strongest.n_elements
    fewer = evaluate(study, max_elements=chosen.n_elements - 10)
    assert fewer.n_elements == chosen.n_elements - 10
    assert fewer.edge_gain_dbi > strongest.edge_gain_dbi


@pytest.mark.parametrize(("size", "rule"), [(7, "strongest"), (12, "cell")])
def test_the_strongest_elements_stay_unless_others_give_notably_more(size, rule):
    study = make_study(**COVERED).with_values(cluster_size=size)
    gains = {c: evaluate(study, cluster_choice=c).edge_gain_dbi for c in ("strongest", "cell")}
    assert gains["cell"] > gains["strongest"]
    assert (gains["cell"] > gains["strongest"] + 0.3) == (rule == "cell")
    result = evaluate(study).to_dict()
    assert (result["cluster_choice"], result["edge_gain_dbi"]) == (rule, gains[rule])


def test_a_limit_that_the_strongest_elements_miss_is_tried_with_those_for_the_cells():
    study = make_study(**COVERED).with_values(cluster_size=7, c_over_i_db=21)
    with pytest.raises(LimitsNotMet):
        evaluate(study, cluster_choice="strongest")
    design = evaluate(study)
    assert design.cluster_choice == "cell" and direct(design)[1].min() > 21 - 0.03


def test_the_choice_for_cells_serves_any_max_min_design_that_asks():
    study = make_study(**COVERED).with_values(cluster_choice="cell")
    inside, thinned = evaluate(study, beam_grid="inside"), evaluate(study, min_efficiency=0.3)
    assert inside.cluster_choice == thinned.cluster_choice == "cell"
    assert thinned.eta_min >= 0.3 and thinned.n_elements < evaluate(study).n_elements
    with pytest.raises(InputError, match='choice = "cell" needs synthesis = "max-min"'):
        evaluate(study, synthesis="peak")


@pytest.mark.parametrize(
    "keys", [{"beam_grid": "inside"}, {"synthesis": "peak"}, {"cluster_choice": "strongest"}]
)
def test_the_papers_grid_and_peak_gain_keep_the_strongest_elements(keys):
    study = make_study(**COVERED).with_values(**keys)
    assert np.array_equal(
        evaluate(study).clusters.members, on_the_strongest(study).clusters.members
    )


def test_an_array_with_no_spare_elements_still_forms_its_beams():
    few = {"positions_wl": [[0, 0], [1, 0], [0, 1], [-1, 0]], "tilt_deg": "auto"}
    keys = COVERED | {"array": few, "cluster": {"size": 4, "synthesis": "max-min"}}
    with pytest.warns(FocalisWarning):
        assert evaluate(make_study(**keys)).clusters.members.shape[1] == 4


def test_the_contour_beam_has_the_array_that_was_chosen_for_the_cells():
    study = make_study(**COVERED)
    assert np.array_equal(synthesise_contour(study).antenna.sites, evaluate(study).antenna.sites)
