from dataclasses import dataclass, replace

import numpy as np
import pytest
from pattern_files import Lopsided, degrees, polar, sample

from focalis.common.errors import InputError
from focalis.kernels.feeds.elements import Cosine, Gaussian
from focalis.kernels.feeds.grids import directions_at
from focalis.kernels.feeds.sampled import turned
from focalis.kernels.feeds.tabulated import tabulate

RNG = np.random.default_rng(1)
THETA, PHI = np.radians(np.r_[0, 1e-4, 0.5, RNG.uniform(0, 50, 300)]), RNG.uniform(0, 7, 303)
PHI[3:7] = 0, -1e-9, np.pi, 2 * np.pi - 0.01
FRONT = directions_at("theta-phi", THETA, PHI)


@dataclass(frozen=True)
class Horn:
    """A body of revolution whose E-plane is narrower than its H-plane."""

    jones: tuple = (1, 0)

    def field(self, directions):
        u, v, w = np.moveaxis(directions, -1, 0)
        phi = np.arctan2(v, u)
        planes = np.stack([(1 + w) ** 6 / 16, (1 + w) ** 3 / 2], axis=-1)
        return turned(planes * turned(np.array(self.jones, complex), -phi), phi)


def error(table, element):
    return np.abs(table.field(FRONT) - element.field(FRONT)).max()


@pytest.mark.parametrize(
    ("theta", "phi"),
    [
        ((0, 180, 5), (0, 360, 5)),
        ((0, 60, 3), (-180, 175, 5)),
        ((180, 0, -5), (350, 0, -10)),
        ((2.5, 177.5, 5), (7, 352, 15)),
        ((-180, 175, 5), (-90, 90, 5)),
        ((0, 360, 5), (0, 180, 10)),
        ((-89, 91, 4), (0, 165, 15)),
        ((-20, 90, 5), (0, 350, 10)),
        ((-180, 0, 5), (0, 350, 10)),
    ],
)
def test_every_layout_of_cuts_gives_the_field_across_the_pole_and_the_seam(theta, phi):
    assert error(tabulate(polar(Lopsided(), theta, phi)), Lopsided()) < 1e-4


@pytest.mark.parametrize(
    "grid", ["uv", "el-over-az", "el-and-az", "az-over-el", "az-over-el-edx", "el-over-az-edx"]
)
def test_every_grid_gives_the_field(grid):
    first, second = np.linspace(-0.9, 0.95, 61), np.linspace(0.9, -0.9, 51)
    table = tabulate(sample(Lopsided(), grid, first, second).in_basis("theta-phi"))
    assert error(table, Lopsided()) < 1e-3
    assert not table.field(np.array([[0, 0, -1.0]])).any()


@pytest.mark.parametrize(
    ("horn", "theta", "phi", "symmetry"),
    [
        (Horn(), (-180, 180, 3), (0, 90, 90), None),
        (Horn((0, 1)), (-180, 180, 3), (0, 90, 45), None),
        (Horn(), (0, 180, 3), (0, 90, 90), "bor1"),
        (Horn(), (0, 180, 3), (45, 45, 1), "bor1"),
        (Horn((0.5**0.5, 0.5**0.5 * 1j)), (-180, 180, 3), (0, 0, 1), "bor1"),
        (Horn((0, 1)), (0, 180, 3), (0, 90, 15), "mirror"),
        (Cosine(4, polarization="y"), (0, 90, 3), (0, 0, 1), "axial"),
    ],
)
def test_a_few_cuts_give_a_symmetric_horn(horn, theta, phi, symmetry):
    assert error(tabulate(polar(horn, theta, phi), symmetry), horn) < 1e-3


@pytest.mark.parametrize(
    ("theta", "phi", "symmetry", "said"),
    [
        ((-180, 180, 5), (0, 0, 1), None, "single cut"),
        ((0, 180, 5), (0, 90, 5), None, "gap of 270°"),
        ((0, 180, 5), (0, 300, 5), None, "gap of 60°"),
        ((0, 180, 5), (0, 0, 1), "bor1", "needs the H-plane"),
        ((30, 150, 5), (0, 350, 10), None, "lacks the element's axis"),
    ],
)
def test_too_little_of_a_pattern_is_refused(theta, phi, symmetry, said):
    with pytest.raises(InputError, match=said):
        tabulate(polar(Horn(), theta, phi), symmetry)


def test_an_azimuth_may_run_from_0_to_360():
    field = sample(Lopsided(), "el-over-az", degrees(0, 360, 3), degrees(-90, 90, 3))
    assert error(tabulate(field.in_basis("theta-phi")), Lopsided()) < 2e-3


def test_a_far_phase_centre_is_found_and_kept_between_the_samples():
    centre, model = np.array([2.0, -1.0, 3.0]), Cosine(3)
    table = tabulate(polar(model, phi=(0, 355, 5)).about(-centre))
    np.testing.assert_allclose(table.centre, centre, atol=1e-6)
    wanted = model.field(FRONT) * np.exp(2j * np.pi * FRONT @ centre)[:, None]
    np.testing.assert_allclose(table.field(FRONT), wanted, atol=1e-4)
    assert table.detail > 2 * np.pi * 3


def test_clocking_turns_both_the_shape_and_the_polarisation():
    table = replace(tabulate(polar(Horn())), clocking=np.pi / 2)
    assert error(table, Horn((0, 1))) < 1e-4


@pytest.mark.parametrize("model", [Cosine(8), Cosine(100), Gaussian(-12, 0.7)])
def test_power_and_detail_are_the_models_even_with_noise(model):
    field = polar(model, (0, 180, 1))
    table = tabulate(field)
    assert table.radiated == pytest.approx(1, abs=1e-4)
    assert table.peak_gain == pytest.approx(model.peak_gain, rel=1e-6)
    assert model.detail <= table.detail < 1.3 * model.detail
    noise = np.random.default_rng(2).normal(size=field.values.shape) * model.peak_gain**0.5 / 500
    assert tabulate(replace(field, values=field.values + noise)).detail < 2 * model.detail


def test_uneven_steps_are_taken_as_they_come():
    theta, phi = np.r_[degrees(0, 20, 2), degrees(25, 90, 5)], np.radians([*range(0, 360, 20), 50])
    assert error(tabulate(sample(Lopsided(), "theta-phi", theta, phi)), Lopsided()) < 1e-4
