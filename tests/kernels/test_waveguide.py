"""Open waveguides in an infinite array, against closed forms and an independent code."""

from dataclasses import replace

import numpy as np
import pytest
from arrays import plain_error, waveguide_case
from scipy import special

from focalis.kernels.antenna import Antenna
from focalis.kernels.feeds.elements import Embedded, orthogonal_port
from focalis.kernels.feeds.floquet import TE11_CUTOFF, guide_modes
from focalis.kernels.feeds.floquet_table import STEP
from focalis.kernels.feeds.waveguide import Waveguide
from focalis.kernels.geometry.dish import Dish
from focalis.kernels.geometry.lattice import HEXAGONAL, SQUARE, Lattice, rectangular
from focalis.kernels.geometry.pose import Pose
from focalis.kernels.link.noise import radiated_power

OBLIQUE = ((0.96, 0.28), (-0.1, 1.15))
GUIDES = {
    "hexagonal": Waveguide(0.8, 0.76),
    "square": Waveguide(0.7, 0.65, SQUARE, "y"),
    "rectangular, with higher modes": Waveguide(1.3, 1.25, rectangular(1.3), "lhcp"),
    "oblique": Waveguide(0.9, 0.8, OBLIQUE, "rhcp"),
}
each_guide = pytest.mark.parametrize("guide", GUIDES.values(), ids=GUIDES)


def towards(scans):
    return np.column_stack([scans, np.sqrt(1 - np.sum(np.square(scans), axis=1))])


def gain(element, scans):
    return np.sum(np.abs(element.field(towards(scans))) ** 2, axis=1)


def test_te11_has_the_textbook_pattern_and_aperture_efficiency():
    modes, ka = guide_modes(20, 45), np.linspace(0.3, 9, 12)
    along_x, along_y = (modes.spectra(np.outer(ka, axis))[..., 0] for axis in np.eye(2))
    peak = modes.spectra(np.zeros((1, 2)))[0, 0, 0]
    assert peak**2 / np.pi == pytest.approx(2 / (TE11_CUTOFF**2 - 1), rel=1e-5)
    np.testing.assert_allclose(along_x[0] / peak, 2 * special.j1(ka) / ka, atol=1e-5)
    h_plane = 2 * special.jvp(1, ka) / (1 - (ka / TE11_CUTOFF) ** 2)
    np.testing.assert_allclose(-along_y[1] / peak, h_plane, atol=1e-5)
    assert modes.names_below(4) == ["TE11", "TM01", "TE21", "TE01", "TM11"]


@pytest.mark.parametrize("direct", [False, True])
@pytest.mark.parametrize(
    ("spacing", "dbi"),
    [(0.8, [8.27, 8.20, 4.74, 8.17, 3.64]), (1.059, [10.82, 9.52, 7.10, 9.58, 7.39])],
)
def test_gains_are_those_of_an_independent_code(spacing, dbi, direct):
    near, far = np.sin(np.radians([15, 30]))
    scans = [[0, 0], [near, 0], [far, 0], [0, near], [0, far]]
    found = gain(Waveguide(spacing, 0.95 * spacing, direct=direct), scans)
    np.testing.assert_allclose(10 * np.log10(found), dbi, atol=0.05)


@each_guide
def test_the_floquet_beams_and_the_reflection_add_up_to_the_input(guide):
    guide, lattice = replace(guide, direct=True), guide.array.lattice
    for scan in np.random.default_rng(1).uniform(-0.7, 0.7, (3, 2)):
        lobes = scan + lattice.reciprocal.sites_in_box(-2, -2, 2, 2)[0]
        lobes = lobes[np.hypot(*lobes.T) < 1]
        shares = gain(guide, lobes) / (4 * np.pi * lattice.cell_area * towards(lobes)[:, 2])
        assert shares.sum() + guide.reflected_share(scan[None])[0] == pytest.approx(1, abs=1e-9)


@each_guide
@pytest.mark.slow
def test_the_table_gives_the_direct_solution_at_both_ports(guide):
    directions = towards(np.random.default_rng(2).uniform(-0.7, 0.7, (30, 2)))
    lobes = directions[:, None, :2] + guide.array.lobes
    away_from_cusps = np.abs(np.linalg.norm(lobes, axis=-1) - 1).min(axis=1) > 3 * STEP
    for port in (guide, orthogonal_port(guide)):
        exact = replace(port, direct=True).field(directions)
        errors = np.linalg.norm(port.field(directions) - exact, axis=1) / np.sqrt(port.peak_gain)
        assert np.median(errors) < 1e-3
        assert errors[away_from_cusps].max() < 0.005
    assert not guide.field(-directions).any()


def test_the_other_port_of_a_hexagonal_array_is_no_mirror_image():
    guide = GUIDES["hexagonal"]
    other, along_x, along_y = orthogonal_port(guide), [[0.55, 0]], [[0, 0.55]]
    assert abs(other.field(towards([[0, 0]]))[0]) == pytest.approx([0, 10 ** (8.27 / 20)], abs=0.01)
    assert abs(np.log10(gain(other, along_y) / gain(guide, along_x))) > 0.1


def cluster_of(element):
    lattice, rng = Lattice(element.spacing, element.lattice_basis), np.random.default_rng(3)
    sites = np.array([[0, 0], [1, 0], [0, 1], [1, 1], [-1, 2], [2, -1]])
    weights = np.exp(1j * (sites @ [2.0, 0.7])) * rng.uniform(0.5, 1, (1, 6))
    antenna = Antenna(Dish(40, 30, 5), Pose(0.5, 0), 1.0, (element,), "x", lattice.place(sites))
    return antenna, sites[None], weights / np.linalg.norm(weights)


@each_guide
def test_a_cluster_radiates_what_it_does_not_reflect(guide):
    antenna, sites, weights = cluster_of(guide)
    reflected = guide.cluster_reflections(sites, weights)
    assert reflected > 0.01
    assert radiated_power(antenna, weights) + reflected == pytest.approx(1, abs=0.003)


@pytest.mark.parametrize("basis", [HEXAGONAL, SQUARE, rectangular(0.8), OBLIQUE])
def test_embedded_elements_radiate_all_of_their_input_on_any_wide_lattice(basis):
    antenna, _, weights = cluster_of(Embedded(1.6, basis))
    assert radiated_power(antenna, weights) == pytest.approx(1, abs=0.003)


@pytest.mark.parametrize("seed", range(3))
def test_the_tuned_solver_matches_the_plain_one(seed):
    case = waveguide_case(seed)
    assert plain_error(replace(case, size=min(case.size, 7))) < 0.003
