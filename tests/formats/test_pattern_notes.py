"""Whatever a pattern's reader drops or guesses is said, and a clean file is read without a word."""

import re
from dataclasses import replace

import numpy as np
import pytest
from pattern_files import BASES, WRITERS, Lopsided, polar, source_of
from pattern_writers import range_text

from focalis.common.errors import InputError
from focalis.formats.patterns import read_pattern
from focalis.formats.patterns.element_list import read_element_list
from focalis.formats.patterns.sample_warnings import dropped_samples, pattern_warnings
from focalis.kernels.feeds.sampled import turned
from focalis.kernels.feeds.tabulated import tabulate

FIELD = polar(Lopsided(), (0, 180, 15), (0, 360, 60))
NSI = (
    "Far-field amplitude, Eprincipal: {}\nNSI2000 V4.9.18, Filename:C:\\horn 3 GHz.nsi\n"
    "   Coordinate system: Th-Phi; Polarization: {}, Auto Tau: Off\n"
    "Beam    Frequency\n----    ---------\n1       12.0000000  GHz\n"
)


def read(text, suffix="txt"):
    return read_pattern(source_of(text, f"a.{suffix}"))


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize("suffix", WRITERS)
def test_a_clean_file_has_no_note(suffix, basis):
    file = read(WRITERS[suffix]([FIELD.in_basis(basis)]), suffix)
    assert [note for note in file.notes if "1 W incident" not in note] == []
    assert pattern_warnings(file.sets[0]) + dropped_samples(FIELD, tabulate(FIELD)) == []


@pytest.mark.parametrize(
    ("header", "row", "values", "said"),
    [
        ("gain_dbi,ar_db,note", "20,1,a", [10, 0], "'ar_db' is not used"),
        ("dB(GainTotal),dB(RealizedGainTotal)", "21,20", [10, 0], r"'dB\(GainTotal\)' is not used"),
        ("co_re,co_im,cx_re,cx_im,rhcp_re,rhcp_im", "1,0,2,0,3,0", [1, 2], "'rhcp_re'.* not used"),
        ("co_re,co_im,cx_re,cx_im,gain_dbi", "1,0,0,0,14", [1, 0], "peaks at 14.00.*at 0.00"),
        ("cx_re,cx_im", "0,2", [0, 2j], "no co: it is taken as zero"),
        ("co_db,co_phase,cx_db,cx_phase", "20,0.001,0,0", [10, 1], "'co_phase' has no unit"),
        ("co_db,phase_deg", "20,90", [10j, 0], "no cx"),
        ("co_db,cx_db,phase_deg", "20,0,90", [10j, 1j], "phase of both co and cx"),
        ("theta_rad,gain_dbi,gain_co", "0,20,3", [10, 0], "'gain_co' is not used"),
        ("phi_deg,amp,phase,gain_dbi", "0,3,0,20", [10, 0], "'amp' is not used"),
        ("co_db,cx_db", "20,0", [10, 1], "no phase of co and cx"),
        ("GainL3Y [],GainTotal []", "4,5", [1, 2], "no phase of co and cx"),
        ("dB(DirL3X),ang_deg(rEL3X) [deg]", "20,90", [10j, 0], "no cx"),
        ("abs(GainTheta),abs(GainPhi)", "9,16", [5, 0], "only a gain"),
        ("abs(GainL3X),abs(GainL3Y),abs(GainLHCP),abs(GainRHCP)",
         "1,1,2,0", [1, 1j], "L3X.*not used"),
    ],
)  # fmt: skip
def test_a_tables_columns(header, row, values, said):
    file = read(f"theta_deg,{header}\n0,{row}\n", "csv")
    np.testing.assert_allclose(file.sets[0].ludwig3[0, 0], values, atol=1e-3)
    assert re.search(said, "\n".join(file.notes))


def test_hfss_traces_by_frequency_and_angle():
    settings = [f"Freq='{f}GHz' len='5mm' Theta='{t}deg'" for f in (19, 20) for t in (0, 10)]
    header = ",".join(f'"mag(GainTotal) [] - {own}"' for own in settings)
    low, high = read(f'"Phi [deg]",{header}\n0,1,2,3,4\n90,5,6,7,8\n', "csv").sets
    assert (low.frequency_ghz, high.frequency_ghz) == (19, 20)
    np.testing.assert_allclose([low.power, high.power], [[[1, 5], [2, 6]], [[3, 7], [4, 8]]])


@pytest.mark.parametrize("angles", ["Phi\tTheta", "Azimuth\tElevation"])
def test_an_mvg_export_is_in_radians_and_hertz(angles):
    parts = [f"E{axis}. {part} part" for axis in ("Phi", "Theta") for part in ("Real", "Imaginary")]
    file = read("\t".join(["Frequency", angles, *parts]) + "\n2e9\t1.5\t0.5\t1\t2\t3\t4\n")
    (field,) = file.sets
    assert (field.frequency_ghz, *field.values[0, 0]) == (2, 3 + 4j, 1 + 2j)
    np.testing.assert_allclose(np.ravel(field.axes), [0.5, 1.5], atol=1e-6)
    assert "the angles have no unit: radians are assumed" in file.notes


def _with(values):
    return replace(FIELD, values=values)


@pytest.mark.parametrize(
    ("field", "labels", "titles"),
    [
        (FIELD, ("Co-pol", "Cross-pol"), "Horn at 12 GHz\n"),
        (FIELD.in_basis("circular"), ("RHCP", "LHCP"), "12000 MHz\n"),
        (FIELD.in_basis("theta-phi"), ("P-pol", "X-pol"), NSI.format("Linear", "L2 Eth-Eph")),
        (
            _with(turned(FIELD.values, -np.pi / 6)),
            ("P-pol", "X-pol"),
            NSI.format("Linear, Tau = 30.000  deg, X-pol at peak = -23 dB", "L3 Eh-Ev"),
        ),
        (
            _with(FIELD.in_basis("circular").values[..., ::-1]),
            ("P-pol", "X-pol"),
            NSI.format("LHCP", "L3 Eh-Ev"),
        ),
    ],
    ids=["plain", "hands", "spherical", "tilted", "left"],
)
def test_a_ranges_blocks(field, labels, titles):
    (back,) = read(range_text(field, labels, titles)).sets
    np.testing.assert_allclose(back.ludwig3, FIELD.values, atol=1e-8)
    assert (back.level, back.frequency_ghz) == ("relative", 12)


def test_blocks_may_be_labelled_above_and_come_at_several_frequencies():
    text = "".join(range_text(FIELD, titles=f"{f} GHz\n", unit="(dBi)") for f in (12, 14))
    text = re.sub(r"(.*Phase) +(.-pol).*", r"\2\n\1", text)
    sets = read(text).sets
    assert [(f.frequency_ghz, f.level) for f in sets] == [
        (f, "gain or directivity") for f in (12, 14)
    ]
    np.testing.assert_allclose(sets[1].ludwig3, FIELD.values, atol=1e-8)


def test_cuts_that_alternate_between_frequencies_are_not_mixed():
    high = replace(FIELD, values=2 * FIELD.values, frequency_ghz=14)
    cuts = [WRITERS["cut"]([field]).split("Field")[1:] for field in (FIELD, high)]
    sets = read(
        "".join(f"Field{cut}" for pair in zip(*cuts, strict=True) for cut in pair), "cut"
    ).sets
    np.testing.assert_allclose([f.values for f in sets], [FIELD.values, high.values], atol=1e-8)


def test_a_far_field_grid_with_three_components():
    file = read("t\n++++\n1\n1 3 3 1\n0 0\n0 0 1 1\n1 1 0\n1 2 3 4 0 0\n", "grd")
    assert (file.sets[0].values.tolist(), file.notes) == ([[[1 + 2j, 3 + 4j]]], ())


@pytest.mark.parametrize(
    ("suffix", "text", "said"),
    [
        ("cut", "t\n0 1 1 0 3 1 3\n1 0 0 0 1e-5 0\n", "third component is not used"),
        ("cut", "Near field\n0 1 1 0 3 1 2\n1 0 0 0\n", "speaks of a near field"),
        ("grd", WRITERS["grd"]([FIELD]).replace("]:", "]: 9 10"), "3 frequencies do not match 1"),
        ("ffs", WRITERS["ffs"]([FIELD]).replace("-1\n0.5\n", "0.5\n-1\n"), "mismatch is left out"),
        (
            "ffe",
            WRITERS["ffe"]([FIELD]).replace('Phi)" "Gain(Total', 'Total)" "Gain(Phi'),
            "follow",
        ),
        ("txt", WRITERS["txt"]([FIELD]).replace("Ax.Ratio", "Tilt"), "'tilt' is not used"),
        ("txt", range_text(FIELD, ["Co-pol"]), "the other is taken as zero"),
        ("txt", range_text(_with(FIELD.values / np.abs(FIELD.values).max((0, 1)))), "both blocks"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_dropped_or_guessed_is_said(suffix, text, said):
    assert said in "\n".join(read(text, suffix).notes)


def test_samples_that_are_not_used_are_said_to_be():
    drifted = _with(FIELD.values * np.exp(0.3j * (np.arange(7) == 6))[:, None])
    assert "given twice" in pattern_warnings(drifted)[0]
    lopsided = polar(Lopsided(), (-40, 120, 10), (0, 135, 45))
    assert "past θ = 50°" in dropped_samples(lopsided, tabulate(lopsided))[0]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("theta_deg,co_re [V],co_im [V],cx_re,cx_im\n0,1,0,1,0\n", "different quantities"),
        ("theta_deg,co_re [mV],co_im\n0,1,0\n", "only one of"),
        ("theta_deg,frequency_ghz,gain_dbi\n0,-2,0\n", "line 2: -2 is no frequency"),
        ("Theta [deg],Gain [] - a='1',Gain [] - a='2'\n0,1,2\n", "one variation"),
        (WRITERS["txt"]([FIELD]).replace("Horiz)[deg.]", "Horiz)[rad]"), "export it in degrees"),
        (range_text(FIELD).rsplit("\n", 3)[0] + "\n", "different angles"),
        (range_text(FIELD, ["Port 1"]), "names no polarisation"),
        (range_text(FIELD, ["RHCP", "X-pol"]), "export rhcp and lhcp"),
        (range_text(FIELD, titles=NSI.format("Linear", "L2 Eaz-Eel")), "export L3 or Eth-Eph"),
        ("Azimuth(deg) Elevation(deg) Amp Phase\n0 0 0 0\n", "another grid"),
        ("X(mm) Y(mm) Amp Phase Data starts on next line:\n0 0 0 0\n", "a near field"),
    ],
    ids=lambda value: value[:20],
)
def test_what_could_be_read_in_two_ways_is_refused(text, said):
    with pytest.raises(InputError, match=said):
        read(text)


def test_an_element_lists_unit_is_applied():
    listing = read_element_list(
        source_of("Source Name,File Name,X [mm],Y [mm],Z [mm]\na,e,1,2,3\n")
    )
    np.testing.assert_allclose(listing.positions_m, [[0.001, 0.002, 0.003]])
