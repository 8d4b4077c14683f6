import numpy as np
import pytest

from focalis.studies import InputError
from focalis.sweep.analysis.goals import study_goals
from focalis.sweep.search.space import Space
from helpers import make_study

FREE = {"f_over_d": {"low": 0.6, "high": 1.5}}


def study_with(**keys):
    return make_study(optimize={"search": FREE, **keys})


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"search": {}}, "search is empty"),
        ({"search": {"f_over_D": [1]}}, "did you mean f_over_d"),
        ({"search": {"f_over_d": 1}}, "list of choices, or a range"),
        ({"search": {"f_over_d": []}}, "is empty"),
        ({"search": {"f_over_d": [1, 1]}}, "twice"),
        ({"search": {"polarization": {"low": 1, "high": 2}}}, "takes no range"),
        ({"search": {"polarization": ["x", "round"]}}, "round"),
        ({"search": {"f_over_d": {"low": 2, "high": 1}}}, "range is empty"),
        ({"search": {"f_over_d": {"low": 1, "high": float("nan")}}}, "finite"),
        ({"search": {"f_over_d": {"low": -1, "high": 1}}}, "greater than 0"),
        ({"search": {"f_over_d": {"low": 1, "high": 2, "step": 3}}}, "wider than the range"),
        ({"search": {"tilt_deg": {"low": 0, "high": 9, "log": True}}}, "above zero"),
        ({"search": {"cluster_size": {"low": 4, "high": 9, "step": 0.5}}}, "whole numbers"),
        ({"search": {"diameter_wl": {"low": 80, "high": 1e9}}}, "diameter_wl"),
        ({"trails": 9}, "did you mean trials"),
        ({"trials": 0}, "trials"),
        ({"trials": 10**12}, "1000000"),
        ({"sampler": "best"}, "surrogate"),
        ({"objectives": ["etamin"]}, "did you mean eta_min"),
        ({"objectives": []}, "is empty"),
        ({"objectives": ["tau", "tau"]}, "twice"),
        ({"objectives": ["f_over_d"]}, "needs a goal"),
        ({"require": {"tao": {"max": 1}}}, "did you mean tau"),
        ({"require": {"tau": {}}}, "give min, max or both"),
        ({"require": {"tau": {"min": 2, "max": 1}}}, "range is empty"),
        ({"cases": {"a": {"set": {"f_over_d": 1}}}}, "no case can set it"),
        ({"cases": {"a": {"set": {"cluster_size": 7}}, "b": {}}}, "b must set cluster_size"),
    ],
)
def test_a_bad_key_is_refused_with_its_cause(keys, words):
    with pytest.raises(InputError, match=words) as refusal:
        study_with(**keys)
    assert "[optimize" in str(refusal.value)


def test_trials_default_to_300_unless_time_ends_the_search():
    assert study_with().settings.optimize.trials_per_case == 300
    assert study_with(time_limit_s=5).settings.optimize.trials_per_case is None
    assert study_with(time_limit_s=5, trials=7).settings.optimize.trials_per_case == 7


def test_objectives_take_their_usual_goals_or_stated_ones():
    usual = {"eta_min": "max", "zeta": "max", "array_area_wl2": "min"}
    stated = {"n_beams": "max", "f_over_d": "min"}
    assert study_goals(study_with(), FREE).objectives == usual
    assert study_goals(study_with(objectives=stated), FREE).objectives == stated


def test_a_sweep_is_not_judged_by_a_key_that_only_the_search_varies():
    both, alone = {"f_over_d": "min", "tau": "max"}, {"f_over_d": "min"}
    assert study_goals(study_with(objectives=both), ["tilt_deg"]).objectives == {"tau": "max"}
    assert "eta_min" in study_goals(study_with(objectives=alone), ["tilt_deg"]).objectives


def test_the_count_stands_in_for_zeta_without_an_outline():
    study = make_study(coverage={"outline": None, "beams_deg": [[0, 0]]})
    assert list(study_goals(study, []).objectives) == ["eta_min", "n_elements", "array_area_wl2"]


def test_a_contour_study_is_judged_by_its_contour_beam():
    study = make_study(limits={"applies_to": "contour", "sidelobe_db": -20})
    goals = {"contour_gain_min_dbi": "max", "contour_sidelobe_db": "min", "n_elements": "min"}
    assert study_goals(study, []).objectives == goals


def test_a_case_can_only_tighten_the_requirements():
    case = {"require": {"tau": {"min": 0.01, "max": 0.05}}}
    study = study_with(require={"tau": {"max": 0.02}}, cases={"a": case})
    assert study_goals(study, FREE, "a").require == {"tau": {"min": 0.01, "max": 0.02}}


@pytest.mark.parametrize(
    ("name", "span", "values"),
    [
        ("f_over_d", {"low": 0.6, "high": 0.95, "step": 0.1}, [0.6, 0.7, 0.8, 0.9]),
        ("f_over_d", [1.25, 0.8, 1], [0.8, 1.0, 1.25]),
        ("f_over_d", {"low": 1, "high": 1}, [1.0]),
        ("cluster_size", {"low": 7, "high": 9}, [7, 8, 9]),
        ("cluster_size", {"low": 4, "high": 16, "step": 6}, [4, 10, 16]),
    ],
)
def test_every_value_of_a_discrete_key_has_an_equal_share(name, span, values):
    space = Space.of(study_with(search={name: span}))
    assert [repr(space.values_of(point)[name]) for point in space.every_point()] == list(
        map(repr, values)
    )
    drawn, counts = np.unique(
        space.values_at((np.arange(1200)[:, None] + 0.5) / 1200), return_counts=True
    )
    assert drawn.tolist() == values
    assert set(counts) == {1200 // len(values)}


def test_a_logarithmic_range_has_its_geometric_mean_in_the_middle():
    space = Space.of(study_with(search={"diameter_wl": {"low": 25, "high": 400, "log": True}}))
    assert space.values_at(np.array([[0], [0.5], [1]])).ravel().tolist() == [25, 100, 400]
