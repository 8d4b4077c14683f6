"""Loading a study: what it accepts, and what it says when it does not."""

import os
import pickle
import re
import warnings

import numpy as np
import pytest

from focalis.studies import FocalisWarning, InputError, Study, evaluate, load_study
from focalis.studies.evaluation import Measure
from helpers import EXAMPLES, make_study, tables, write_study

NO_OUTLINE = {"outline": None, "beams_deg": [[0, 0]]}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"array": {"spacng_wl": 1}},
            "[array] spacng_wl is not a known key; did you mean spacing_wl",
        ),
        ({"reflector": {"diameter": 1}}, "did you mean diameter_wl or diameter_m?"),
        ({"arary": {}}, "did you mean array?"),
        ({"array": {"f_over_d": 1}}, "it belongs under [reflector]"),
        ({"array": {"element": {"model": "cos", "qq": 2}}}, "element.qq is not a known key"),
        ({"reflector": {"diameter_wl": -160}}, "diameter_wl must be greater than 0, not -160"),
        ({"reflector": {"diameter_wl": 1e9}}, "diameter_wl must be less than or equal to 5000"),
        ({"reflector": {"f_over_d": None}}, "[reflector] f_over_d is missing"),
        ({"reflector": {"f_over_d": float("nan")}}, "f_over_d must be a finite number"),
        ({"reflector": {"f_over_d": "0.8"}}, "f_over_d must be a number"),
        ({"reflector": {"diameter_m": 2}}, "diameter_wl and diameter_m are both given"),
        ({"reflector": {"diameter_m": 2, "diameter_wl": None}}, "diameter_m needs frequency_ghz"),
        ({"array": {"polarization": "z"}}, "'x', 'y', 'rhcp' or 'lhcp'"),
        ({"array": {"tilt_deg": "up"}}, 'tilt_deg must be a number with no quotes, or "auto"'),
        ({"array": {"positions_wl": [[0, 0]]}}, "size is 16, but the array has only 1"),
        ({"array": {"standoff_over_d": 3}}, "puts the array behind the dish"),
        ({"cluster": {"size": 2.5}}, "size must be a whole number"),
        ({"cluster": {"size": True}}, "size must be a whole number"),
        ({"coverage": {"outline": "nowhere.csv"}}, "nowhere.csv: no such file"),
        ({"coverage": {"outline": None}}, "needs an outline file, or a list of beams_deg"),
        ({"coverage": {"beam_spacing_deg": 1e-6}}, "more than the limit of 100,000 beams"),
        ({"sweep": {"f_over_d": []}}, "[sweep] f_over_d is empty"),
        ({"sweep": {"f_over_d": {"start": 1, "stop": 2, "num": 0}}}, "f_over_d.num must be"),
        ({"sweep": {"f_over_d": {"start": 2, "stop": 1, "step": 0.1}}}, "the range is empty"),
        ({"sweep": {"f_over_d": [1, 1]}}, "holds a value twice"),
        ({"sweep": {"f_over_d": [-1, 1]}}, "[sweep] f_over_d = -1"),
        ({"sweep": {"f_over_D": [1]}}, "did you mean f_over_d?"),
        ({"sweep": {"cluster_size": [1.5]}}, "takes whole numbers"),
        ({"sweep": {"beam_spacing_deg": [0.2, 1e-6]}}, "limit of 100,000 beams"),
        ({"sweep": {"diameter_m": [1, 2]}}, "diameter_m needs frequency_ghz"),
        ({"cluster": {"cluster_size": 7}}, "did you mean size?"),
        ({"reflector": {"f_over_d": [1, 2]}}, "to try several, list them under [sweep]"),
        ({"coverage": {"satellite": -30}}, "not -30: write { key = value }, with keys from "),
        ({"output": {"figures": ["edge_gain"]}}, "did you mean edge_gain_dbi?"),
    ],
)
def test_bad_input_names_the_cause(changes, words):
    with pytest.raises(InputError, match=re.escape(words)):
        make_study(**changes)


def test_a_coverage_that_holds_no_beam_is_refused(tmp_path):
    (tmp_path / "speck.csv").write_text("alpha_deg,beta_deg\n0.05,0.05\n0.06,0.05\n0.06,0.06\n")
    with pytest.raises(InputError, match="holds no beam"):
        load_study(write_study(tmp_path, coverage={"outline": "speck.csv"}))


@pytest.mark.parametrize(
    ("value", "hint"),
    [
        ("= 3", ""),
        ("0,8", "a point"),
        ('"C:\\data"', "with /"),
        ("“x”", "straight quotes"),
        (".5", "a 0 before"),
        ("True", "small letters"),
        ("2.4 m", "number alone"),
        ("cover", "in quotes"),
    ],
)
def test_broken_toml_names_the_file_the_line_and_the_cure(tmp_path, value, hint):
    (tmp_path / "bad.toml").write_text(f"[reflector]\nkey = {value}\n", encoding="utf-8")
    with pytest.raises(InputError, match=rf"bad\.toml.*line 2.*{hint}"):
        load_study(tmp_path / "bad.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_reads_however_it_was_saved(tmp_path, encoding):
    path = write_study(tmp_path)
    path.write_bytes(("# ±3.7°\n" + path.read_text()).replace("\n", "\r\n").encode(encoding))
    assert load_study(path).settings == make_study().settings


@pytest.mark.parametrize("place", [{"frequency_ghz": 29.9792458}, {}])
def test_metres_and_gigahertz_give_the_same_design(place):
    reflector = {
        "diameter_wl": None,
        "diameter_m": 1.6,
        "frequency_ghz": None if place else 29.9792458,
    }
    metric = make_study(
        reflector=reflector, array={"spacing_wl": None, "spacing_m": 0.008}, **place
    )
    antenna = metric.design.antenna
    assert (antenna.dish.diameter, antenna.spacing) == pytest.approx((160, 0.8))
    assert len(metric.design.beams) == 619
    assert metric.with_values(diameter_wl=80).design.antenna.dish.diameter == 80


def test_a_file_name_in_a_legacy_code_page_gives_a_printable_name(tmp_path):
    assert load_study(write_study(tmp_path, os.fsdecode(b"\xe9tude.toml"))).name == "\ufffdtude"


def test_ranges_hold_the_values_as_typed():
    sweep = {
        "f_over_d": {"start": 0.6, "stop": 0.9, "step": 0.1},
        "standoff_over_d": {"start": -0.03, "stop": 0.01, "num": 5},
        "cluster_size": np.array([7, 9]),
    }
    assert make_study(sweep=sweep).axes == {
        "f_over_d": (0.6, 0.7, 0.8, 0.9),
        "standoff_over_d": (-0.03, -0.02, -0.01, 0, 0.01),
        "cluster_size": (7, 9),
    }


def test_auto_tilt_aims_at_the_centre_of_the_aperture():
    antenna = make_study(array={"tilt_deg": None, "standoff_over_d": 0}).design.antenna
    centre, _ = antenna.dish.surface_over_disc(np.zeros(2))
    assert antenna.pose.axes[2] == pytest.approx(centre / np.linalg.norm(centre))


def test_a_pickled_study_needs_no_files(tmp_path):
    sent = pickle.dumps(load_study(write_study(tmp_path)))
    (tmp_path / "arctic.csv").unlink()
    assert len(pickle.loads(sent).design.beams) == 619


def test_a_sweep_gives_the_very_numbers_of_one_design():
    study = Study.from_dict(tables(reflector={"diameter_wl": 80}), EXAMPLES)
    measure = Measure(study)
    for values in [{"cluster_size": n} for n in (7, 16, 35, 9)] + [{"min_efficiency": 0.7}]:
        swept, alone = measure(values), evaluate(study, **values)
        assert (swept["eta_min"], swept["n_elements"]) == (alone.eta_min, alone.n_elements)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"reflector": {"clearance_over_d": 0}}, "may block the beam"),
        ({"reflector": {"diameter_wl": 12}}, "the dish is small"),
        ({"array": {"element": {"model": "cos", "q": 4}}}, "exceeds its lattice cell"),
    ],
)
def test_a_design_outside_the_models_range_warns(changes, words):
    with pytest.warns(FocalisWarning) as caught:
        evaluate(make_study(coverage=NO_OUTLINE, **changes))
    assert any(words in str(warning.message) for warning in caught)


def test_a_sound_design_does_not_warn():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert evaluate(make_study(), clearance_over_d=0.2).clearance_margin_wl > 0


def test_a_warning_points_at_the_callers_line():
    with pytest.warns(FocalisWarning, match="may block") as caught:
        evaluate(make_study())
    assert [warning.filename for warning in caught] == [__file__]
