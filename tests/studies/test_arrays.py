"""Lattices, given positions, waveguides and families of pattern files, from the study's keys."""

import pickle
import warnings

import numpy as np
import pytest
from pattern_files import polar
from pattern_writers import ffd_text

from focalis.common.errors import FocalisWarning, InputError, TooLarge
from focalis.kernels.feeds.elements import Embedded
from focalis.kernels.geometry.lattice import HEXAGONAL, SQUARE, Lattice, rectangular
from focalis.kernels.geometry.lattice_fit import fitted_lattice
from focalis.studies import Study, evaluate, load_study, verify
from helpers import ROOT, make_study, tables

pytestmark = pytest.mark.filterwarnings("ignore:a waveguide of", "ignore:the cell of each beam")

GUIDES = {"model": "waveguide", "diameter_over_spacing": 0.95}
SMALL = {
    "reflector": {"diameter_wl": 40, "clearance_over_d": 0.4},
    "coverage": {"outline": None, "beams_deg": [[0, 0], [2, 1]]},
    "cluster": {"size": 4},
}


def small(more=(), **array):
    return make_study(**SMALL | dict(more), array={"tilt_deg": "auto", **array})


def fault(name):
    return evaluate(load_study(ROOT / "tests" / "faults" / "arrays" / f"{name}.toml"))


@pytest.mark.parametrize(
    ("keys", "along_y"),
    [({"lattice": "square"}, 0.8), ({"lattice": "rectangular", "spacing_y_wl": 1.1}, 1.1)],
)
def test_a_lattice_sets_the_sites_the_cell_and_the_element(keys, along_y):
    found = evaluate(small({"band": {"fraction": 0.1}}, **keys))
    steps = found.antenna.sites / [0.8, along_y]
    np.testing.assert_allclose(steps, steps.round(), atol=1e-12)
    assert found.array_area_wl2 == pytest.approx(found.n_elements * 0.8 * along_y)
    assert verify(found).agrees
    for edge, there in found.band_edges:
        cell = 0.8 * along_y * edge.ratio**2
        assert there.antenna.lattice.cell_area == pytest.approx(cell)
        assert there.antenna.patterns[0].peak_gain == pytest.approx(4 * np.pi * cell, rel=0.04)


def test_the_estimates_of_geometrical_optics_follow_the_cell():
    square, hexagonal = (
        evaluate(make_study(array={"lattice": name}, reflector={"diameter_wl": 40})).go
        for name in ("square", "hexagonal")
    )
    assert square.n_go / hexagonal.n_go == pytest.approx(np.sqrt(0.75))
    assert hexagonal.zeta / square.zeta == pytest.approx(np.sqrt(0.75))


@pytest.mark.parametrize("seed", range(24))
def test_a_lattice_is_found_though_turned_rounded_and_full_of_holes(seed):
    rng = np.random.default_rng(seed)
    basis = [HEXAGONAL, SQUARE, rectangular(1.4), ((1, 0), (0.3, 1.2))][seed % 4]
    turn, reach = rng.uniform(0, 7) * (seed > 3), rng.uniform(2, 25)
    true = Lattice(rng.uniform(0.6, 1.5), basis).mapped(
        np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
    )
    sites = true.sites_in_box(-reach, -reach, reach, reach)[0]
    sites = rng.permutation(sites)[: len(sites) * 2 // 3] + rng.normal(size=2)
    found = fitted_lattice(sites.round(2))
    assert found.cell_area == pytest.approx(true.cell_area, rel=2e-3)
    assert len(found.symmetries) == [12, 8, 4, 2][seed % 4]
    steps = found.vectors @ np.linalg.inv(true.vectors)
    np.testing.assert_allclose(steps, steps.round(), atol=0.01)
    assert fitted_lattice(sites + rng.normal(0, 0.08, sites.shape)) is None


@pytest.mark.parametrize(
    "positions",
    [
        [[0, 0], [1, 0], [2, 0], [3, 0]],
        [[0, 0], [1, 0], [0.2, 1.3]],
        [[0, 0], [0.8, 0], [0.4, 0.7], [-0.4, -0.7], [9, -12]],
    ],
)
def test_positions_with_no_lattice_keep_the_stated_cell_and_say_so(positions):
    with pytest.warns(FocalisWarning, match="no regular lattice.*hexagonal lattice of 0.8 "):
        design = small({"cluster": {"size": 1}}, positions_wl=positions).design
    assert design.antenna.patterns == (Embedded(0.8),)


def test_a_designs_own_elements_give_the_same_design_with_no_remark():
    first = evaluate(small(lattice="square"))
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "the positions")
        for keys in ({"lattice": "square"}, {"spacing_wl": None}):
            again = evaluate(small(positions_wl=first.antenna.sites, **keys))
            assert again.eta_min == pytest.approx(first.eta_min, abs=1e-4)
            assert again.tau == pytest.approx(first.tau)


def test_a_named_lattice_holds_for_positions_that_use_every_other_site():
    positions = [[0, 0], [1.6, 0], [0, 1.6], [1.6, 1.6]]
    assert small(positions_wl=positions, lattice="square").design.spacing == 0.8
    with pytest.warns(FocalisWarning, match="square lattice of 1.6 .*overrides"):
        assert small(positions_wl=positions).design.spacing == pytest.approx(1.6)


@pytest.mark.parametrize(
    ("name", "cell_m2", "ghz", "eta"),
    [("askap", 0.09**2, 1.4, 0.91), ("nisar", 0.13 * 0.18, 1.2575, 0.74)],
)
def test_built_arrays_get_their_true_cell(name, cell_m2, ghz, eta):
    with pytest.warns(FocalisWarning, match="overrides the keys"):
        found = fault(name)
    assert found.antenna.lattice.cell_area == pytest.approx(cell_m2 * (ghz / 0.299792458) ** 2)
    assert found.eta_max == pytest.approx(eta, abs=0.015)


def test_a_cluster_that_radiates_more_than_it_is_given_draws_a_warning():
    with pytest.warns(FocalisWarning, match=r"radiates more than it is given \(11[2-6]%\)"):
        fault("nisar_cos")
    crowded = [[0, 0], [0.3, 0], [0.1, 0.37], [-0.31, 0.15]]
    with pytest.warns(FocalisWarning, match=r"^a cluster radiates more than it is given \("):
        evaluate(small(positions_wl=crowded, spacing_wl=None, element={"model": "cos", "q": 1}))


@pytest.mark.parametrize(
    ("values", "eta"),
    [
        ({}, 0.623),
        (
            {"spacing_wl": 1.059, "f_over_d": 0.843, "tilt_deg": 38.5, "standoff_over_d": 0.0104},
            0.57,
        ),
    ],
)
def test_row_3_with_waveguides_is_that_of_an_independent_code(values, eta):
    found = evaluate(make_study(array={"element": GUIDES}), **values)
    assert found.eta_min == pytest.approx(eta, abs=0.005)


def test_a_waveguide_grows_with_the_frequency_and_its_reflection_is_a_figure():
    found = evaluate(small({"band": {"fraction": 0.1}}, element=GUIDES, polarization="rhcp"))
    low, high = (there for _, there in found.band_edges)
    assert [at.antenna.patterns[0].diameter for at in (low, high)] == pytest.approx([0.722, 0.798])
    fields = found.to_dict()
    beams = [beam["active_reflection_db"] for beam in fields["beams"]]
    assert -20 < max(beams) == fields["active_reflection_db"] < -5
    worst = max(at.active_reflection_db for at in (low, found, high))
    assert fields["band_active_reflection_db"] == pytest.approx(worst)
    assert evaluate(small()).active_reflection_db is None


def test_beams_of_the_other_polarisation_use_the_guides_other_port():
    both = evaluate(small({"reuse": {"bands": 1, "polarizations": 2}}, element=GUIDES))
    assert sorted(both.design.beam_polarization) == ["x", "y"]
    for beam, name in enumerate(both.design.beam_polarization):
        alone = evaluate(small(element=GUIDES, polarization=str(name)))
        assert both.eta[beam] == pytest.approx(alone.eta[beam], abs=5e-4)


def test_higher_modes_are_named():
    with pytest.warns(FocalisWarning, match="carries TM01, TE21 as well as TE11"):
        evaluate(small(element=GUIDES, spacing_wl=1.059))


@pytest.mark.filterwarnings("ignore:the positions")
@pytest.mark.parametrize(
    ("array", "said", "impossible"),
    [
        ({"element": GUIDES, "spacing_wl": 0.6}, "below its cut-off of 0.586", True),
        ({"element": GUIDES | {"diameter_over_spacing": 1.05}}, "wider than its cell", True),
        ({"element": GUIDES, "positions_wl": [[0, 0], [0.5, 0], [2, 0], [3, 0]]}, "overlap", True),
        ({"element": GUIDES, "spacing_wl": 7}, "past the limit of 6", False),
        ({"element": "waveguide"}, 'model = "waveguide"', True),
        ({"lattice": "rectangular"}, "spacing_y_wl is missing", True),
        ({"spacing_y_wl": 1}, 'needs lattice = "rectangular"', True),
        ({"lattice": "rectangular", "spacing_y_wl": 50}, "spacing_y_wl makes 50", False),
        ({"element": {"file": ["a"], "spacings_wl": [0.7, 0.8]}}, "one name for each of 2", True),
    ],
)
def test_bad_arrays_are_refused_with_the_cause(array, said, impossible):
    with pytest.raises(InputError, match=said) as caught:
        small(**array)
    assert isinstance(caught.value, TooLarge) != impossible


def test_a_guide_that_is_cut_off_at_the_bands_edge_is_refused_before_any_work():
    with pytest.raises(InputError, match=r"at 0\.9 times the frequency, below its cut-off"):
        small({"band": {"fraction": 0.2}}, element=GUIDES, spacing_wl=0.65)


def family(folder, **more):
    spacings = [0.7, 0.9, 1.1]
    for spacing in spacings:
        field = polar(Embedded(spacing), (0, 90, 2), (0, 350, 10))
        (folder / f"{spacing}.ffd").write_text(ffd_text([field]))
    element = {"file": [f"{spacing}.ffd" for spacing in spacings], "spacings_wl": spacings}
    array = {"element": element, "spacing_wl": 0.7, "tilt_deg": "auto"}
    return Study.from_dict(tables(**SMALL, array=array, **more), folder)


@pytest.mark.filterwarnings("ignore:.*ffd")
def test_a_family_gives_each_spacing_its_own_pattern(tmp_path):
    study = pickle.loads(pickle.dumps(family(tmp_path, band={"fraction": 0.3})))
    for file in tmp_path.iterdir():
        file.unlink()
    for spacing in (0.9, 1.1):
        found = evaluate(study, spacing_wl=spacing)
        assert found.eta_min == pytest.approx(
            evaluate(small(spacing_wl=spacing)).eta_min, abs=0.002
        )
        assert {at.antenna.patterns for _, at in found.band_edges} == {found.antenna.patterns}
    with pytest.warns(FocalisWarning, match="built at the nearest that it has, 1.1"):
        assert evaluate(study, spacing_wl=1.04).tau == found.tau
    with pytest.raises(InputError, match="outside the element's family"):
        evaluate(study, spacing_wl=1.3)


@pytest.mark.filterwarnings("ignore:.*ffd")
def test_a_search_between_a_familys_spacings_is_warned_of(tmp_path):
    def said(span):
        study = family(tmp_path, optimize={"trials": 5, "search": {"spacing_wl": span}})
        return any("nearest spacing" in text for text in study.run_warnings())

    assert said({"low": 0.7, "high": 1.1})
    assert not said([0.7, 0.9, 1.1])
