"""TICRA's .sph files, against closed forms and against GRASP's expansion of a published cut."""

import numpy as np
import pytest
from pattern_files import source_of
from pattern_writers import sph_text
from scipy.special import roots_legendre, spherical_jn

from focalis.common.errors import InputError
from focalis.common.source import read_source
from focalis.formats.patterns import read_pattern
from focalis.kernels.feeds.spherical_waves import MAX_DEGREE, far_field
from focalis.kernels.feeds.tabulated import tabulate
from helpers import sample_file

TE, TM = 0, 1


def waves(given, degrees=1, orders=1):
    coefficients = np.zeros((degrees, 2 * orders + 1, 2), dtype=complex)
    for (kind, m, n), value in given.items():
        coefficients[n - 1, orders + m, kind] = value
    return coefficients


def read(text, name="a.sph"):
    return read_pattern(source_of(text, name))


def field_of(coefficients):
    (field,) = read(sph_text(coefficients)).sets
    return field, *np.meshgrid(*field.axes, indexing="ij")


def assert_same_but_for_phase(found, wanted):
    phase = np.exp(1j * np.angle(np.vdot(wanted, found)))
    np.testing.assert_allclose(found, phase * wanted, atol=1e-7)


@pytest.mark.parametrize("kind", [TE, TM], ids=["magnetic", "electric"])
def test_a_dipole_along_z(kind):
    field, theta, _ = field_of(waves({(kind, 0, 1): 1}))
    wanted = np.sqrt(1.5) * np.sin(theta)[..., None] * [kind == TM, kind == TE]
    assert_same_but_for_phase(field.values, wanted)


def test_a_dipole_at_30_degrees_from_x():
    turn = np.exp(1j * np.radians(30))
    field, theta, phi = field_of(waves({(TM, -1, 1): turn, (TM, 1, 1): -1 / turn}) / 2**0.5)
    phi = phi - np.radians(30)
    wanted = np.sqrt(1.5) * np.stack([np.cos(theta) * np.cos(phi), -np.sin(phi)], axis=-1)
    assert_same_but_for_phase(field.values, wanted)


@pytest.mark.parametrize(
    ("given", "jones"),
    [
        ({(TE, -1, 1): 1, (TM, -1, 1): -1, (TE, 1, 1): 1, (TM, 1, 1): 1}, [1, 0]),
        ({(TE, 1, 1): 1, (TM, 1, 1): 1}, np.array([1, -1j]) / 2**0.5),
    ],
    ids=["x", "rhcp"],
)
def test_a_huygens_source(given, jones):
    field, theta, _ = field_of(waves(given) / len(given) ** 0.5)
    assert_same_but_for_phase(field.ludwig3, 3**0.5 / 2 * (1 + np.cos(theta))[..., None] * jones)
    assert (field.level, field.frequency_ghz) == ("gain or directivity", 12)
    assert tabulate(field).radiated == pytest.approx(1, abs=1e-5)


def test_a_dipole_40_wavelengths_up_the_axis_leads_in_phase():
    """Its waves follow from the addition theorem, and reach past degree 250."""
    n, kz = np.arange(1, 301), 2 * np.pi * 40
    coefficients = np.zeros((300, 1, 2))
    coefficients[:, 0, TM] = np.sqrt(1.5 * n * (n + 1) * (2 * n + 1)) * spherical_jn(n, kz) / kz
    field, theta, _ = field_of(coefficients)
    wanted = np.sqrt(1.5) * np.sin(theta) * np.exp(1j * kz * np.cos(theta))
    assert_same_but_for_phase(field.values, wanted[..., None] * [1, 0])


def test_the_waves_keep_their_power_to_the_highest_degree():
    given = {(TE, 1, MAX_DEGREE): 0.6, (TM, -12, MAX_DEGREE): 0.8j, (TM, -12, 12): 1}
    cosines, weights = roots_legendre(MAX_DEGREE + 1)
    phi = np.arange(32) * np.pi / 16
    values = far_field(waves(given, MAX_DEGREE, 12), np.arccos(cosines), phi)
    assert weights @ np.sum(np.abs(values) ** 2, axis=-1).mean(axis=1) / 2 == pytest.approx(2)


def test_grasps_waves_of_a_published_cut():
    """The first of center_element_rhcp_excited_q.sph, published with that cut by TicraUtilities."""
    published = {
        (TM, 0, 1): 0.032626 - 0.006362j,
        (TM, 0, 2): 0.011580 + 0.034643j,
        (TE, -1, 1): 0.005342 + 0.001833j,
        (TM, -1, 2): 0.001503 - 0.005198j,
        (TE, 1, 1): -0.187701 + 0.378353j,
        (TM, 1, 1): -0.193600 + 0.461609j,
        (TE, 1, 2): -0.270921 - 0.180419j,
        (TM, 1, 3): 0.047945 - 0.287118j,
        (TM, 1, 4): 0.091910 - 0.061622j,
        (TE, -2, 2): -0.012677 - 0.012664j,
        (TM, 2, 2): -0.012012 - 0.011627j,
        (TE, 2, 3): 0.009371 - 0.008987j,
    }
    (cut,) = read_pattern(read_source(sample_file("cut/center_element_rhcp_excited.cut"))).sets
    theta, phi = cut.axes
    weights = np.sin(theta)[:, None, None] * (theta[1] - theta[0]) / 2 / len(phi)
    for mode, value in published.items():
        # The cut's part in this wave, as a multiple of the published wave.
        wave = far_field(waves({mode: value}, 4, 2), theta, phi)
        part = np.vdot(wave, weights * cut.in_basis("theta-phi").values) / abs(value) ** 2
        assert part == pytest.approx(1, abs=2e-3), mode


DIPOLE = waves({(TM, 0, 1): 1})


@pytest.mark.parametrize("name", ["a.sph", "a.txt"])
def test_each_frequency_is_a_set(name):
    file = read(sph_text(DIPOLE, 11) + sph_text(DIPOLE, 14.5), name)
    assert ([field.frequency_ghz for field in file.sets], file.notes) == ([11, 14.5], ())


def test_what_is_in_doubt_is_said():
    assert read(sph_text(DIPOLE / 30)).sets[0].level == "relative"
    assert "rotation" in read(sph_text(DIPOLE).replace("=(0.0", "=(9.0")).notes[0]
    assert "add up" in read(sph_text(DIPOLE).replace("1 0.0000000000E+00", "1 0.2")).notes[0]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (sph_text(DIPOLE).rsplit("\n", 2)[0] + "\n", "truncated"),
        (sph_text(np.zeros((1001, 1, 2))), "limit of 1,000"),
        (sph_text(DIPOLE) * 500, "limit of 6,000,000 samples"),
    ],
    ids=["short", "degree", "sets"],
)
def test_a_bad_file_is_refused(text, said):
    with pytest.raises(InputError, match=said):
        read(text)
