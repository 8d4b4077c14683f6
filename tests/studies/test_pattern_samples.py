"""Other people's files, against the values published with them."""

import csv
import re

import numpy as np
import pytest

from focalis.studies import InputError, evaluate, inspect_file
from helpers import make_study, sample_file

pytestmark = pytest.mark.filterwarnings("ignore::focalis.kernels.errors.FocalisWarning")

PEAK = re.compile(
    r"(?:peak|realised gain(?: for 0.5 W)?|gain for 1 W|theta=0 =) (-?[\d.]+) dBi"
    r"|\[dBi\] maximum ([\d.]+)"
)
WAVEGUIDE = [
    "ffs/circular_waveguide_6freq.ffs",
    "cst_txt/waveguide_dir_linear.txt",
    "cst_txt/waveguide_dir_dbi_ludwig3.txt",
    "cst_txt/waveguide_volts_theta360.txt",
]


def design(name, **keys):
    element = {"file": sample_file(name), **keys}
    beams = {"outline": None, "beams_deg": [[3.7, 0], [0, 0]]}
    return evaluate(make_study(array={"element": element}, coverage=beams))


def test_every_far_field_gives_its_published_peak():
    with sample_file("SOURCES.tsv").open() as table:
        rows = list(csv.DictReader(table, delimiter="\t", quoting=csv.QUOTE_NONE))
    peaks = {row["file"]: PEAK.search(row["measured"]) for row in rows}
    peaks = {name: float(peak[1] or peak[2]) for name, peak in peaks.items() if peak}
    assert len(peaks) == 16
    found = {name: inspect_file(sample_file(name))["peak_gain_dbi"] for name in peaks}
    assert found == pytest.approx(peaks, abs=0.002)
    assert inspect_file(sample_file("cst_txt/dipole_CST.txt"))["peak_gain_dbi"] is None


@pytest.mark.parametrize("level", [{"normalize": "directivity"}, {"peak_gain_dbi": 6.8}])
def test_one_antenna_gives_one_eta_from_four_files(level):
    eta = np.array([design(name, **level).clusters.eta for name in WAVEGUIDE])
    assert eta.min() > 0.4
    assert np.ptp(eta, axis=0).max() < 0.001


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("grd/header_only.grd", "line 8: the file is truncated"),
        ("grd/square_aperture.grd", "line 9: IGRID 3 is a near field"),
        ("cut/single_cut.cut", "single cut"),
        ("ffd/single_plane_no_frequency.ffd", "single cut"),
        ("ffe/Dip45sector.ffe", "lacks the element's axis"),
        ("ffd/exportelement.txt", "line 2: .*exportelement_1.ffd: no such file"),
    ],
)
def test_what_is_no_element_is_refused_with_the_reason(name, said):
    with pytest.raises(InputError, match=said):
        design(name)


@pytest.mark.parametrize(
    ("name", "beam"),
    [
        ("grd/FFfeedRH_CP.grd", "lhcp"),
        ("cut/center_element_rhcp_excited.cut", "lhcp"),
        ("ffs/farfield.ffs", "y"),
        ("ffe/patch.ffe", "x"),
    ],
)
def test_a_feed_brings_its_polarisation(name, beam):
    performance = design(name)
    assert performance.antenna.polarization == beam
    assert performance.eta_min > 0.4


def test_the_phase_centre_of_the_embedded_hfss_pattern():
    centre = inspect_file(sample_file("ffd/exportelement_2.ffd"))["phase_centre_wl"]
    np.testing.assert_allclose(np.array(centre[:2]) * 0.2998 / 3.5, [-0.28, 0.065], atol=0.003)
