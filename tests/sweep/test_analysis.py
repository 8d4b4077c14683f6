import numpy as np
import pandas as pd
import pytest
from runs import QUICK

from focalis.studies import InputError, evaluate
from focalis.studies.frames import beams_frame, best, elements_frame, importance, knee, pareto
from focalis.sweep.analysis.front import front
from helpers import make_study

DESIGNS = pd.DataFrame(
    [
        ("large", 0.80, 1000, True),
        ("bend", 0.78, 400, True),
        ("small", 0.60, 300, True),
        ("beaten", 0.70, 500, True),
        ("ruled out", 0.90, 100, False),
        ("unsolved", np.nan, 50, True),
    ],
    columns=["name", "eta_min", "n_elements", "feasible"],
)
BOTH = ["eta_min", "n_elements"]


@pytest.mark.parametrize("objectives", [1, 2, 3, 4])
def test_the_front_is_what_comparing_every_pair_gives(objectives):
    costs = np.random.default_rng(objectives).integers(0, 6, (200, objectives)).astype(float)
    gaps = costs[:, None] - costs
    beaten = (np.all(gaps >= 0, axis=-1) & np.any(gaps > 0, axis=-1)).any(axis=1)
    assert front(costs).tolist() == np.flatnonzero(~beaten).tolist()


def test_pareto_skips_the_infeasible_and_the_unsolved():
    assert pareto(DESIGNS, BOTH).name.tolist() == ["large", "bend", "small"]
    assert pareto(DESIGNS.drop(columns="feasible"), BOTH).name.tolist() == ["ruled out"]
    assert pareto(DESIGNS.head(0), BOTH).empty


def test_best_keeps_within_bounds_that_include_their_ends():
    assert best(DESIGNS, "n_elements", {"eta_min": {"min": 0.78}})["name"] == "bend"
    assert best(DESIGNS, {"n_elements": "max"})["name"] == "large"


def test_the_knee_is_the_bend_in_any_units():
    assert knee(DESIGNS, BOTH)["name"] == "bend"
    assert knee(DESIGNS.assign(n_elements=DESIGNS.n_elements / 1e6), BOTH)["name"] == "bend"


def test_the_last_digits_of_a_thinned_efficiency_do_not_move_the_knee():
    level = pd.DataFrame({"eta_min": [0.7503, 0.7502, 0.7500], "n_elements": [900, 400, 300]})
    assert knee(level, BOTH).n_elements == 300


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("n_element",), "did you mean n_elements"),
        (({"eta_min": "up"},), "needs a goal"),
        (("eta_min", {"eta_min": 0.5}), "must be like"),
        (("eta_min", {"eta_min": {"min": 2}}), "no design meets"),
    ],
)
def test_a_bad_question_is_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        best(DESIGNS, *arguments)


def test_importance_recovers_the_shares_of_variance():
    x, y, z = np.random.default_rng(0).random((3, 400))
    frame = pd.DataFrame({"f_over_d": x, "tilt_deg": 90 * y, "spacing_wl": z, "tau": 2 * x + y})
    shares = importance(frame, "tau")
    assert shares.index.tolist() == ["f_over_d", "tilt_deg", "spacing_wl"]
    assert shares.tolist() == pytest.approx([0.8, 0.2, 0], abs=0.04)
    assert importance(frame.assign(tau=1.0), "tau").sum() == 0


def test_the_frames_of_beams_and_elements_add_up_to_the_design():
    performance = evaluate(make_study(**QUICK))
    beams, elements = beams_frame(performance), elements_frame(performance)
    assert beams.beam.tolist() == list(range(performance.n_beams))
    assert beams.eta.min() == performance.eta_min
    assert len(elements) == performance.n_elements
    assert elements.n_beams.sum() == 16 * performance.n_beams
