"""The keys and files of a rim, and what follows from it."""

import warnings

import numpy as np
import pytest

from focalis.common.errors import FocalisWarning, InputError
from focalis.common.source import Source
from focalis.formats.rim import read_rim
from focalis.studies import Study, evaluate, verify
from helpers import make_study, tables

pytestmark = pytest.mark.filterwarnings("ignore:the array may block")

DIAMOND = [[2, 0], [0, 1.5], [-2, 0], [0, -1.5]]
FEW_BEAMS = {"outline": None, "beams_deg": [[0, 0], [1, -0.5]]}


@pytest.mark.parametrize(
    "text",
    [
        "title\n4\n2 0\n0 1.5\n-2 0\n0 -1.5\n",
        "title 2\n4 1 1\n2, 0, 0, 1.5\n-2, 0, 0, -1.5",
        "title\n4 1\n2 0\n0 1.5\n-2 0\n0 -1.5\n",
        "#X - Y\n2 , 0 corner_point\n0 , 1.5\n-2 , 0\n\n0 , -1.5\n",
        "x;y\n2,0;0,0\n0,0;1,5\n-2,0;0,0\n0,0;-1,5\n",
        "radii\n4 0 2\n2 1.5 2 1.5\n",
        "polar\n4 1 2\n0 2\n90 1.5\n180 2\n270 1.5D+00\n",
    ],
)
def test_each_layout_gives_the_same_points(text):
    assert read_rim(Source("dish.rim", text.encode())) == pytest.approx(np.array(DIAMOND))


def study_with(folder, points, **keys):
    lines = points if isinstance(points, str) else "".join(f"{x} {y}\n" for x, y in points)
    (folder / "dish.rim").write_text(f"A rim\n{lines}")
    rim = {"file": "dish.rim", "offset_axis": keys.pop("offset_axis", "y")}
    reflector = {"diameter_wl": None, "diameter_m": 3, "rim": rim, **keys}
    return Study.from_dict(tables(reflector=reflector, coverage=FEW_BEAMS, frequency_ghz=6), folder)


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ("5\n2 0\n0 1\n-2 0\n", "line 2: announces 5 points"),
        ("2 0\n0 one\n-2 0\n", "line 3: expected x and y"),
        ("", "holds no points"),
        ("#N/A,0\n2,0\n0,1\n-2,0\n", "line 2: expected x and y"),
        ("y_m,x_m\n2,0\n0,1\n-2,0\n", "swap the columns"),
        ("3 2 1\n2 0\n0 1\n-2 0\n", "KSPACE"),
        ([[0, 0], [1, 0], [2, 0]], "span 2 by 0"),
        ([[2, 0], [-2, 0.1], [0, 1.5], [0, -1.5]], "put them in order"),
        (DIAMOND * 2, "once round"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, points, message):
    with pytest.raises(InputError, match=message):
        study_with(tmp_path, points)


@pytest.mark.parametrize(
    ("rim", "message"),
    [("square", '"rectangle"'), ({}, "either"), ({"superellipse": 0.5}, "superellipse")],
)
def test_a_bad_key_is_refused(rim, message):
    with pytest.raises(InputError, match=message):
        make_study(reflector={"rim": rim})


def test_a_file_in_any_unit_sense_and_frame_gives_the_rectangle(tmp_path):
    corners = np.array([[249, 2250], [3249, 2250], [3249, -2250], [249, -2250], [249, 2250]])
    with warnings.catch_warnings(action="error"):
        drawn = study_with(tmp_path, corners, offset_axis="x")
    named = study_with(tmp_path, "", rim="rectangle", width_over_d=1.5)
    assert evaluate(drawn).eta == pytest.approx(evaluate(named).eta, abs=5e-4)


@pytest.mark.parametrize(
    ("points", "keys", "message"),
    [
        (DIAMOND, {"diameter_m": 2}, "scaled to the diameter"),
        (DIAMOND, {"width_over_d": 1}, "changed to width_over_d"),
        (np.add(DIAMOND, [2, 0]), {}, "set offset_axis"),
        (np.add(DIAMOND, [0, 3]), {}, "clearance_over_d = 0.5"),
    ],
)
def test_what_the_keys_overrule_is_said(tmp_path, points, keys, message):
    with pytest.warns(FocalisWarning, match=message):
        study_with(tmp_path, points, **keys)


def test_figures_and_defaults_follow_the_rim():
    keys = {"diameter_wl": 50, "clearance_over_d": 0.3}
    circle = evaluate(make_study(reflector=keys))
    oblong = evaluate(make_study(reflector={**keys, "rim": "rectangle", "width_over_d": 2}))
    area = 50 * 100
    assert 10 ** (oblong.gain_min_dbi / 10) == pytest.approx(oblong.eta_min * 4 * np.pi * area)
    assert oblong.tau == pytest.approx(oblong.array_area_wl2 / area)
    assert oblong.zeta == pytest.approx(oblong.solid_angle_sr * area / oblong.n_elements)
    assert oblong.go.zeta / circle.go.zeta == pytest.approx(8 / np.pi)
    assert oblong.design.beam_spacing == pytest.approx(circle.design.beam_spacing / 2)
    narrow = make_study(reflector={**keys, "width_over_d": 0.5}).design
    assert narrow.service.sidelobe_gap(narrow.antenna.dish) == pytest.approx(
        2 * circle.design.service.sidelobe_gap(circle.design.antenna.dish)
    )
    assert verify(oblong).eta_difference < 1e-3


@pytest.mark.filterwarnings("ignore:.*if it is an outlier")
def test_a_scan_of_an_oblong_dish_is_used_to_its_corners(tmp_path):
    def bump(x, y):
        return 0.004 * np.exp(-((x - 2) ** 2 + (y - 1.2) ** 2) / 0.2)

    x, y = (part.ravel() for part in np.mgrid[-2.25:2.25:46j, -1.5:1.5:31j])
    rows = np.column_stack([x, y, bump(x, y)])
    np.savetxt(tmp_path / "scan.csv", rows, delimiter=",", header="x_m,y_m,z_m", comments="")
    surface = {"file": "scan.csv", "origin": "centre", "heights": "deviation"}
    study = study_with(tmp_path, "", rim="rectangle", width_over_d=1.5, surface=surface)
    dish = study.design.antenna.dish
    scale = dish.diameter / 3
    heights = dish.deformation.height_and_slopes(scale * x, dish.centre_y + scale * y)[0]
    assert heights / scale == pytest.approx(bump(x, y), abs=4e-5)
