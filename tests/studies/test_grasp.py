"""Total gain against results of TICRA GRASP, to the accuracy that the docs state."""

import numpy as np
import pandas as pd
import pytest
from grasp import SAMPLES, compare, total_gain_dbi

from helpers import sample_file

pytestmark = pytest.mark.filterwarnings("ignore::focalis.kernels.errors.FocalisWarning")

LAST_DIGIT_DB = 0.0006
"""The docs round to 0.001 dB, and the samples to 0.0001 dB."""


@pytest.mark.parametrize(
    ("case", "frequency_ghz", "at_peak_db", "worst_db"),
    [
        ("offset", 10, 0.000, 0.124),
        ("offset", 12, 0.000, 0.107),
        ("offset", 14, 0.000, 0.089),
        ("focus", 20, 0.001, 0.008),
        ("lateral_10mm", 20, 0.001, 0.026),
        ("lateral_34mm", 20, 0.010, 0.079),
        ("rect_1000x1000", 12, 0.000, 0.002),
    ],
)
def test_grasp_is_reproduced(case, frequency_ghz, at_peak_db, worst_db):
    samples = pd.read_csv(SAMPLES, comment="#")
    rows = samples[(samples["case"] == case) & (samples["frequency_ghz"] == frequency_ghz)]
    theta, phi, grasp = rows[["theta_deg", "phi_deg", "gain_dbi"]].to_numpy().T
    # The mesh follows the directions asked for, so the ends of GRASP's cuts are included.
    end = {"offset": 7.157, "rect_1000x1000": 45}.get(case, 20)
    angles = np.radians([[*theta, -end, end, -end, end], [*phi, 0, 0, 90, 90]])
    errors = np.abs(total_gain_dbi(case, frequency_ghz, *angles)[: len(grasp)] - grasp)
    assert np.ptp(grasp) > 15, "the samples must reach the last 5 dB of the stated range"
    assert errors[grasp.argmax()] < at_peak_db + LAST_DIGIT_DB
    assert errors.max() < worst_db + LAST_DIGIT_DB


def test_the_whole_sphere_is_reproduced():
    rows = pd.read_csv(SAMPLES, comment="#").query("case == 'wide_360'")
    theta, phi, grasp = rows[["theta_deg", "phi_deg", "gain_dbi"]].to_numpy().T
    errors = np.abs(total_gain_dbi("wide_360", 20, *np.radians([theta, phi])) - grasp)
    assert np.quantile(errors, 0.9) < 0.12 and np.median(errors[np.abs(theta) > 150]) < 0.05


def test_the_whole_files_of_the_square_and_the_sphere_are_reproduced():
    folder = sample_file("../../reference/grasp/wide_360.cut").parent
    square, wide = compare(folder, ["rect_1000x1000", "wide_360"])
    assert square.worst_difference < 0.002 + LAST_DIGIT_DB
    assert len(wide.zone_differences) == 6 and max(wide.zone_differences) < 0.116 + LAST_DIGIT_DB
