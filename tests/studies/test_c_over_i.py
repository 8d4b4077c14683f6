"""Weights for C/I and limits across the band, judged by direct sums with the plain solver."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
from dense import points_of, write_outline

from focalis.kernels import plain
from focalis.kernels.beamforming.ranking import rank_elements
from focalis.studies import (
    FocalisWarning,
    InputError,
    LimitsNotMet,
    evaluate,
    load_study,
    synthesise_contour,
)
from focalis.studies.build.solution import Solution
from focalis.studies.performance import Performance
from focalis.studies.synthesis.beamforming import optimize_beams
from helpers import ROOT, focalis, make_study, slow_unless, write_study

SMALL = {
    "reflector": {"diameter_wl": 50, "f_over_d": 1.0, "clearance_over_d": 0.3},
    "array": {"spacing_wl": 1.0, "tilt_deg": "auto", "standoff_over_d": 0},
    "coverage": {"outline": str(Path(__file__).with_name("hexagon.csv")), "beam_spacing_deg": 1.3},
    "cluster": {"size": 12},
    "reuse": {"bands": 4},
}
STRONGEST = SMALL | {"cluster": {"size": 12, "choice": "strongest"}}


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
    held = evaluate(make_study(**STRONGEST, link=link, limits={"c_over_i_db": limit}))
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
    keys = {**STRONGEST, "band": {"fraction": 0.16}, "link": {"eirp_dbw": 50}}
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
    study = make_study(**REFERENCE_PAYLOAD, limits=limits, band={"fraction": 0.05})
    design = evaluate(study, cluster_choice="strongest")
    assert design.n_elements == 502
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


def test_a_limit_that_the_strongest_elements_miss_is_tried_with_others():
    study = make_study(**COVERED).with_values(cluster_size=7, c_over_i_db=21)
    with pytest.raises(LimitsNotMet):
        evaluate(study, cluster_choice="strongest")
    design = evaluate(study)
    assert design.cluster_choice != "strongest" and direct(design)[1].min() > 21 - 0.03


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


DEAR = ROOT / "tests" / "faults" / "element-choice" / "study.toml"


@pytest.mark.parametrize(("size", "edge_dbi"), [(12, 39.8), (9, 39.35)])
def test_interference_steers_the_choice_where_its_limit_is_dear(size, edge_dbi):
    """The rule "cell" has 38.20 dBi from 92 elements, and 36.88 from 76."""
    design = evaluate(load_study(DEAR), cluster_size=size)
    edges, ratios = direct(design)
    assert edges.min() >= edge_dbi and ratios.min() > 25 - 0.03
    assert {len(set(members)) for members in design.clusters.members.tolist()} == {size}
    assert design.to_dict()["cluster_choice"] == "limits"
    assert design.n_elements < 1.1 * {12: 92, 9: 76}[size]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("limit", "rule", "edge_dbi"), [(18, "cell", 49.15), (22, "limits", 49.05)]
)
def test_the_reference_payload_is_steered_only_where_that_pays(limit, rule, edge_dbi):
    design = evaluate(make_study(**REFERENCE_PAYLOAD, limits={"c_over_i_db": limit}))
    edge, ratio = on_the_outlines(design, 1)
    assert edge >= edge_dbi and ratio > limit - 0.03
    assert design.cluster_choice == rule and design.n_elements < 480


def drawn(kind, seed, folder):
    """A small design of one `kind`, with limits that cost it something."""
    between = np.random.default_rng([seed, KINDS.index(kind)]).uniform
    keys = {name: dict(table) for name, table in COVERED.items()}
    keys["reflector"] |= {"f_over_d": between(0.9, 1.3)}
    keys["array"] |= {"spacing_wl": between(0.9, 1.15)}
    keys["coverage"] |= {"beam_spacing_deg": between(1.3, 1.6)}
    keys["cluster"] |= {"size": int(between(7, 14))}
    keys["limits"] = {"c_over_i_db": between(17, 24)}
    if kind == "sidelobes":
        keys["limits"] = {"sidelobe_db": between(-22, -18), "sidelobe_gap_deg": 2.3}
    elif kind == "cross-polar":
        keys["limits"] = {"cross_db": between(-27, -23)}
    elif kind == "keep-out":
        area = write_outline(folder / "k.csv", [(5.5, -1), (7, -1), (7, 1), (5.5, 1)])
        keys["limits"] = {"keep_out": [{"outline": area, "max_gain_dbi": between(0, 10)}]}
    elif kind == "band":
        keys["band"], keys["limits"]["across_band"] = {"fraction": between(0.03, 0.08)}, True
    elif kind == "two polarisations":
        keys["array"]["polarization"], keys["reuse"] = "rhcp", {"bands": 2, "polarizations": 2}
        keys["limits"]["c_over_i_db"] -= 3
    elif kind == "inside":
        keys["coverage"]["beam_grid"] = "inside"
    elif kind == "spread":
        keys["link"], keys["limits"]["power_spread_db"] = {"eirp_dbw": 50}, between(18, 24)
    elif kind in ("positions", "max_elements"):
        array = evaluate(make_study(**keys | {"limits": {}}), cluster_choice="cell").antenna
        if kind == "positions":
            keys["array"]["positions_wl"] = array.sites.tolist()
        else:
            keys["cluster"]["max_elements"] = int(between(0.85, 1.05) * len(array.sites))
    return make_study(**keys)


KINDS = [
    *("C/I", "sidelobes", "max_elements", "cross-polar", "keep-out", "band"),
    *("two polarisations", "inside", "spread", "positions"),
]


@pytest.mark.filterwarnings("ignore::focalis.studies.FocalisWarning")
@pytest.mark.parametrize("kind", slow_unless(KINDS[1:7].__contains__, KINDS))
def test_the_default_never_loses_to_either_rule(kind, tmp_path):
    study, figure = drawn(kind, 0, tmp_path), "band_" * (kind == "band") + "edge_gain_dbi"
    design, gains = evaluate(study), {}
    for rule in ("strongest", "cell"):
        with suppress(LimitsNotMet):
            gains[rule] = getattr(evaluate(study, cluster_choice=rule), figure)
    assert getattr(design, figure) >= max(gains.values(), default=0) - 1e-6
    if design.cluster_choice != "limits":
        assert getattr(design, figure) == gains[design.cluster_choice]
    assert design.n_elements <= (study.settings.cluster.max_elements or np.inf)
