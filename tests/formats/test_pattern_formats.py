"""The readers, against files typed from each format's definition and against the writers."""

import re
from dataclasses import replace

import numpy as np
import pytest
from pattern_files import BASES, WRITERS, Lopsided, degrees, polar, sample, source_of

from focalis.common.errors import InputError
from focalis.formats.patterns import read_pattern

FIELD = polar(Lopsided(), (0, 180, 30), (0, 300, 60))
GRID = "text\n++++\n1\n1 3 2 {}\n{}\n"


def read(text, suffix="txt"):
    return read_pattern(source_of(text, f"a.{suffix}"))


def cst(quantity, unit, first, second, rows):
    parts = "".join(f" Abs({name})[{unit}] Phase({name})[deg.]" for name in (first, second))
    return f"Theta [deg.] Phi [deg.] Abs({quantity})[{unit}]{parts}\n-----\n{rows}"


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize("suffix", WRITERS)
def test_a_field_reads_back_with_or_without_its_suffix(suffix, basis):
    text = WRITERS[suffix]([FIELD.in_basis(basis)])
    for name in (suffix, "dat"):
        (back,) = read(text, name).sets
        np.testing.assert_allclose(back.directions, FIELD.directions, atol=1e-9)
        np.testing.assert_allclose(back.ludwig3, FIELD.values, atol=1e-8)


@pytest.mark.parametrize("suffix", [suffix for suffix in WRITERS if suffix != "txt"])
def test_several_frequencies_read_back(suffix):
    other = replace(FIELD, values=FIELD.values * 0.5j, frequency_ghz=14.25)
    sets = read(WRITERS[suffix]([FIELD, other]), suffix).sets
    assert [field.frequency_ghz for field in sets] == pytest.approx([12, 14.25])
    np.testing.assert_allclose(sets[1].ludwig3, other.values, atol=1e-8)


RESAVED = {
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "mark": lambda text: text.rstrip().encode("utf-8-sig"),
    "tabs": lambda text: re.sub(r"(?<=\d) +(?=[-\d])", "\t", text),
    "empty rows": lambda text: text.replace("\n", "\n \n"),
    "fortran": lambda text: re.sub(r"(?<=\d)E(?=[+-]\d)", "D", text),
    "semicolons": lambda text: re.sub(
        r"(?m)^[-+\deE., ]+$|^freq.*_im$",
        lambda row: ";".join(row[0].replace(",", " ").split()).replace(".", ","),
        text,
    ),
    "upper case": str.upper,
}


@pytest.mark.parametrize("resave", RESAVED.values(), ids=RESAVED)
@pytest.mark.parametrize("suffix", WRITERS)
def test_a_pattern_reads_the_same_however_it_was_saved(suffix, resave):
    (back,) = read(resave(WRITERS[suffix]([FIELD])), suffix).sets
    np.testing.assert_allclose(back.ludwig3, FIELD.values, atol=1e-8)


def test_the_bases_follow_their_definitions():
    theta_hat = "\n0 10 1 30 1 1 2\n1 0 0 0\n"
    np.testing.assert_allclose(read(theta_hat, "cut").sets[0].ludwig3[0, 0], [0.75**0.5, 0.5])
    right_hand = "\n0 10 1 30 2 1 2\n1 0 0 0\n"
    np.testing.assert_allclose(read(right_hand, "cut").sets[0].ludwig3[0, 0] * 2**0.5, [1, -1j])


def test_conical_cuts_and_fortran_rows():
    text = "t\n0 90 2 0 3 2 2\n1 0 0 0\n2 0 0 0\n\n0 90 2 5 3 2 2\n3 0.12-100 0 0\n"
    (field,) = read(text + "0.4E+01-0.1E-20 0 0\n", "cut").sets
    np.testing.assert_allclose(np.degrees(field.axes), [[0, 5], [0, 90]])
    np.testing.assert_allclose(field.values[..., 0], [[1, 2], [3, 4]])


def test_a_grid_with_row_limits_and_a_moved_centre():
    rows = "-0.1 0 0.1 0.2\n3 2 1\n2 2\n1 0 0 0\n2 0 0 0\n1 1\n3 0 0 0\n"
    (field,) = read(GRID.format(1, "2 -1") + rows, "grd").sets
    np.testing.assert_allclose(np.concatenate(field.axes), [0.1, 0.2, 0.3, -0.2, 0], atol=1e-12)
    assert field.values[..., 0].tolist() == [[0, 3], [1, 0], [2, 0]]


@pytest.mark.parametrize(
    ("igrid", "u", "v"),
    [
        (4, -0.25, 0.75**0.5),
        (6, -0.5, 0.75),
        (9, 0.25, 0.75**0.5),
        (10, 0.5, 0.75),
        (5, *np.sin(np.radians(30 * 5**0.5)) * np.array([-1, 2]) / 5**0.5),
    ],
)
def test_azimuth_and_elevation_grids(igrid, u, v):
    (field,) = read(GRID.format(igrid, "0 0") + "30 60 30 60\n1 1 0\n1 0 0 0\n", "grd").sets
    np.testing.assert_allclose(field.directions[0, 0, :2], [u, v])


def test_the_middle_of_a_uv_grid_needs_no_known_phi():
    ticks = np.linspace(-0.1, 0.1, 5)
    field = sample(Lopsided(), "uv", ticks, ticks)
    spherical = field.in_basis("theta-phi")
    x, y = spherical.values[2, 2]
    spherical.values[2, 2] = y, -x
    (back,) = read(WRITERS["grd"]([spherical]), "grd").sets
    np.testing.assert_allclose(back.ludwig3, field.values, atol=1e-3)


@pytest.mark.parametrize(
    ("quantity", "unit", "size", "level", "gain"),
    [
        ("Grlz", "dB", 10, "realised gain", 10),
        ("Gain", " ", 4, "gain", 4),
        ("Dir.", "dBi", 20, "directivity", 100),
        ("V", "V", 10, "realised gain", 100 * 4 * np.pi / 376.7303),
        ("E", "dB(V/m)", 20, "realised gain", 100 * 4 * np.pi / 376.7303),
        ("E", "dBuV/m", 140, "realised gain", 100 * 4 * np.pi / 376.7303),
        ("E", " ", 3, "relative", 9),
    ],
)
def test_cst_quantities(quantity, unit, size, level, gain):
    none = -200 if "dB" in unit else 0
    (field,) = read(cst(quantity, unit, "Cross", "Copol", f"0 0 0 {none} 0 {size} 90\n")).sets
    assert field.level == level
    np.testing.assert_allclose(field.ludwig3[0, 0], [0, 1j * gain**0.5], atol=1e-5)


def test_a_null_may_be_minus_infinity_in_decibels():
    (field,) = read(cst("Dir.", "dBi", "Theta", "Phi", "0 0 0 0 0 -Inf 0\n")).sets
    assert field.values[0, 0].tolist() == [1, 0]
    with pytest.raises(InputError, match="impossibly large"):
        read(cst("Dir.", "dBi", "Theta", "Phi", "0 0 0 0 0 inf 0\n"))


def test_cst_hands_built_from_theta_and_phi_are_recognised():
    hands = FIELD.in_basis("circular")
    spun = replace(hands, values=hands.values * np.exp(1j * np.outer(FIELD.axes[1], [-1, 1])))
    np.testing.assert_allclose(
        read(WRITERS["txt"]([spun])).sets[0].ludwig3, FIELD.values, atol=1e-8
    )


@pytest.mark.parametrize("basis", BASES)
def test_a_table_may_list_each_pole_once(basis):
    field = replace(FIELD, values=np.ones_like(FIELD.values) * [1, 0.5j])
    field.values[-1] = _back_pole(field.axes[1])
    header, *rows = WRITERS["csv"]([field.in_basis(basis)]).splitlines()
    kept = [row for row in rows if not re.match(r"12,(0|180),(?!60,)", row)]
    assert len(kept) == len(rows) - 10
    (back,) = read("\n".join([header, *kept[::-1]]), "csv").sets
    np.testing.assert_allclose(back.ludwig3, field.values, atol=1e-8)


def _back_pole(phi):
    """The vector x̂ at θ = 180°, in Ludwig-3."""
    return -np.stack([np.cos(2 * phi), np.sin(2 * phi)], axis=-1)


@pytest.mark.parametrize(
    ("header", "row", "values"),
    [
        ("Theta [deg],Phi [deg],re(rETheta) [mV],im(rETheta) [mV],re(rEPhi) [mV],im(rEPhi) [mV]",
         "0,0,7743.286,0,0,7743.286", [1, 1j]),
        ("phi_deg,theta_deg,Co dB,Co phase (deg),Cross dB,Cross phase (deg)",
         "0,0,20,90,0,0", [10j, 1]),
        ("theta_rad,phi_rad,E_theta_mag,E_theta_rad,E_phi_re,E_phi_im",
         "0,0,2,3.1415927,0,1", [-2, 1j]),
        ("theta_deg,co_re [V/m],co_im [V/m],xp_re [mV/m],xp_im [mV/m]",
         "0,7.743286,0,0,7743.286", [1, 1j]),
        ("θ (°),Gain (dBi)", "0,20", [10, 0]),
        ("theta_deg,gain_dbi,phase_deg", "0,20,90", [10j, 0]),
        ("Theta [deg],dB(RealizedGainTotal) []", "0,20", [10, 0]),
    ],
)  # fmt: skip
def test_csv_headers(header, row, values):
    (field,) = read(f"Horn 7\n{header}\n{row}\n", "csv").sets
    np.testing.assert_allclose(field.ludwig3[0, 0], values, atol=1e-5)


def test_an_ffs_file_of_version_2_with_a_comment_after_numbers():
    head = "2.1\nFarfield\n0 0 0 // m\n0 0 1\n1 0 0\n-1\n-1\n1\n2e9\n1 1\n"
    (field,) = read(head + "0 0 7.743286 0 0 0\n", "ffs").sets
    assert (field.frequency_ghz, field.power[0, 0]) == pytest.approx((2, 1))


def test_feko_volts_are_scaled_by_the_total_column():
    text = WRITERS["ffe"]([FIELD])
    head, _, body = text.rpartition('"\n')
    rows = np.loadtxt(body.splitlines()) * [1, 1, 0.01, 0.01, 0.01, 0.01, 1, 1, 1]
    weak = head + '"\n' + "\n".join(" ".join(map(str, row)) for row in rows) + "\n"
    np.testing.assert_allclose(read(weak, "ffe").sets[0].ludwig3, FIELD.values, atol=1e-8)


@pytest.mark.parametrize(
    ("suffix", "text", "said"),
    [
        ("cut", "t\n0 1 1 0 3 1 3\n1 0 0 0 0.1 0\n", "line 3: this is a near field"),
        ("cut", "t\n0 1 1 0 4 1 2\n1 0 0 0\n", "line 2: ICOMP 4 loses the phase"),
        (
            "cut",
            "\n0 1 1 0 3 1 2\n1 0 0 0\n1 0 0 0\n\n0 1 1 5 3 1 2\n1 0 0 0\n",
            "line 4: a sample",
        ),
        ("cut", "t\n0 1e-9 1000000000 0 3 1 2\n1 0 0 0\n", "line 2: N is 1,000,000,000"),
        ("cut", "t\n0 1 2 0 3 1 2\n1 0 0 0\n1 NaN 0 0\n", "line 4: expected sample 2 of 2"),
        ("cut", WRITERS["cut"]([FIELD])[:-2], "truncated within its last number"),
        ("cut", WRITERS["cut"]([FIELD, FIELD]).rpartition("Field")[0], "has 5 of 6 cuts"),
        ("grd", GRID.format(3, "0 0"), "line 4: IGRID 3 is a near field"),
        ("grd", GRID.format(1, "0 0") + "0 0 1 1\n40000 25000 0\n", "line 7: NX is 40,000"),
        (
            "grd",
            GRID.format(1, "0 0") + "0 0 1 1\n1 1 0\n1 0 0 0\n1 0 0 0\n",
            "line 9: .* lies past",
        ),
        ("ffd", "0 180 31623\n0 360 31623\n" + "1 0 0 0\n" * 5000, "line 2: .*1,000,014,129"),
        ("ffe", WRITERS["ffe"]([FIELD]).replace(": Gain", ": RCS"), "line 9: .*RCS"),
        ("ffe", WRITERS["ffe"]([FIELD]).replace("Spherical", "Cartesian"), "line 6: .*spherical"),
        ("ffe", "##File Type: Electric near field\n", "line 1: .*near field"),
        ("ffs", WRITERS["ffs"]([FIELD]).replace("\n6 7\n", "\n6 8\n"), "truncated"),
        ("txt", WRITERS["txt"]([FIELD]).replace("Theta [", "Elev. ["), "line 1: .*another grid"),
        ("txt", cst("RCS", "dBsm", "Theta", "Phi", "0 0 0 0 0 0 0\n"), "no antenna pattern"),
        ("txt", WRITERS["txt"]([FIELD]).rsplit("\n", 3)[0] + "\n", "θ = 150°, φ = 300° is missing"),
        ("csv", "theta,gain_dbi\n0,1\n1.57,0\n", "line 1: 'theta' may not be in degrees"),
        ("csv", "theta_deg,gain\n0,1\n", "line 1: 'gain' has no unit"),
        ("csv", "theta_deg,gain_dbi\n0,1\n0,2\n", "two different samples"),
        ("csv", "theta_deg,co_re\n0,1\n", "co needs the columns"),
        ("csv", "theta_deg,co_re,co_im,x_re,x_im\n0,1,0,1,0\n", "no cx, and 'x_re' is not known"),
        ("csv", "theta_deg,co_amp,co_phase\n0,0,0\n5,-3,0\n", "line 3: 'co_amp' is negative"),
        ("csv", "theta_deg,co_mag [dBV],co_phase\n0,3,0\n", "line 1: the unit of 'co_mag"),
        ("csv", "x,y\n0,1\n", "no far-field pattern"),
    ],
    ids=lambda value: value[:24],
)
def test_a_bad_file_is_refused_with_the_reason(suffix, text, said):
    with pytest.raises(InputError, match=said):
        read(text, suffix)


@pytest.mark.parametrize("basis", BASES)
def test_pycra_tools_reads_our_cuts_and_grids(tmp_path, basis):
    from pycra_tools.fields import cutfile, gridfile

    kind = {"class_name": "spherical", "field_type": "e_field"}
    cuts = polar(Lopsided(), (-90, 90, 15), (0, 135, 45)).in_basis(basis)
    grid = sample(Lopsided(), "uv", degrees(-20, 30, 10), degrees(-10, 20, 10)).in_basis(basis)
    (tmp_path / "a.cut").write_text(WRITERS["cut"]([cuts]))
    (tmp_path / "a.grd").write_text(WRITERS["grd"]([replace(grid, frequency_ghz=12)]))
    theirs = cutfile.readcut(tmp_path / "a.cut", userdict=dict(kind)).squeeze()
    np.testing.assert_allclose(theirs.transpose("Y", "X", ...), cuts.values, atol=1e-9)
    theirs = gridfile.readgrid(tmp_path / "a.grd", userdict=dict(kind)).squeeze().sortby("Y")
    np.testing.assert_allclose(theirs.transpose("X", "Y", ...), grid.values, atol=1e-9)
