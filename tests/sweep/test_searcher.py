"""The choice of trials, on functions whose best designs are known."""

from collections import deque

import numpy as np
import pandas as pd
import pytest

from focalis.studies import best, function_study, init_example, load_study, pareto
from focalis.studies.evaluation import Measure
from focalis.sweep.analysis.front import front
from focalis.sweep.analysis.goals import Goals, study_goals
from focalis.sweep.analysis.recommendation import recommend_trials
from focalis.sweep.outcomes import Outcome, State
from focalis.sweep.search.batching import Batching
from focalis.sweep.search.history import History
from focalis.sweep.search.searcher import Searcher
from helpers import make_study

SAMPLERS = ["surrogate", "tpe", "nsga2", "random"]
CUBE = {name: {"low": 1, "high": 2} for name in ("f_over_d", "spacing_wl", "clearance_over_d")}


def bowls(values):
    """Two bowls, whose front is the line from (1.2, 1.5, 1.5) to (1.8, 1.5, 1.5)."""
    x, *others = values.values()
    off = sum((value - 1.5) ** 2 for value in others)
    return Outcome(
        State.DONE, {"eta_min": 1 - (x - 1.2) ** 2 - off, "tau": 1 + (x - 1.8) ** 2 + off}
    )


def search(function=bowls, past=(), tables=(), **keys):
    optimize = {"search": CUBE, "objectives": ["eta_min", "tau"], **keys}
    study = make_study(**dict(tables), optimize=optimize)
    searcher, waiting, trials = Searcher(study, past=past), deque(), list(past)
    while searcher.left or waiting:
        while searcher.left and len(waiting) < 4:
            waiting.append(searcher.ask())
        proposal = waiting.popleft()
        trials.append(searcher.tell(proposal, function(proposal.values)))
    return trials


def frame(trials):
    return pd.DataFrame(trial.row() for trial in trials)


def area_under_front(trials):
    front = pareto(frame(trials), ["eta_min", "tau"])
    return np.diff(-np.append(1.4, front.tau.clip(upper=1.4))) @ (front.eta_min - 0.6).clip(lower=0)


def test_the_default_sampler_beats_random_search_with_three_times_the_trials():
    assert area_under_front(search(trials=90)) > area_under_front(
        search(trials=300, sampler="random")
    )


def test_it_finds_the_best_design_of_a_small_feasible_region():
    # The ball of radius 0.1 is 0.4% of the cube, and tau is least at its edge: 1 + 0.5².
    trials = frame(search(trials=120, objectives=["tau"], require={"eta_min": {"min": 0.99}}))
    assert best(trials, "tau").tau == pytest.approx(1.25, abs=0.01)


def test_it_learns_to_avoid_impossible_designs():
    def walled(values):
        return bowls(values) if values["spacing_wl"] > 1.4 else Outcome(State.IMPOSSIBLE, {}, "no")

    trials = frame(search(walled, trials=100, objectives=["tau"]))
    assert best(trials, "tau").tau < 1.01
    assert (trials.state[50:] == "impossible").mean() < 0.25


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_a_small_space_is_tried_once_over_and_no_more(sampler):
    space = {"f_over_d": [1.0, 1.5, 2.0], "cluster_size": {"low": 4, "high": 15}}
    trials = frame(search(search=space, sampler=sampler, trials=100))
    assert len(trials) == len(trials.drop_duplicates(list(space))) == 36


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_a_resumed_search_repeats_nothing(sampler):
    keys = {"sampler": sampler, "require": {"tau": {"max": 1.3}}}
    trials = frame(search(past=search(trials=30, **keys), trials=45, **keys))
    assert len(trials) == len(trials.drop_duplicates(list(CUBE))) == 45


def test_the_seed_decides_the_trials():
    first, again, other = (frame(search(trials=25, seed=seed)) for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


def test_the_first_trials_are_the_files_design_and_poses_near_the_dishs_aim():
    space = {"f_over_d": {"low": 0.5, "high": 2}, "tilt_deg": {"low": -60, "high": 120}}
    starts = frame(search(search=space, trials=30)).query("origin == 'start'")
    assert starts.iloc[0][list(space)].tolist() == [0.8, 40]
    aim = np.degrees(2 * np.arctan(0.583 / (2 * starts.f_over_d)))
    assert (starts.tilt_deg - aim).between(-1, 30).mean() > 0.6


@pytest.mark.slow
def test_the_shipped_search_beats_the_best_known_count_for_row_6(tmp_path):
    study = load_study(init_example("beat-table2", tmp_path))
    searcher, measure, trials = Searcher(study, "row6"), Measure(study), []
    for _ in range(100):
        proposal = searcher.ask()
        trials.append(searcher.tell(proposal, Outcome(State.DONE, measure(proposal.values))))
    winner = best(frame(trials), "n_elements")
    assert winner.n_elements <= 253
    assert winner.eta_min >= 0.642
    assert winner.tau <= 0.01707


def test_it_finds_the_best_of_choices_that_have_no_order_and_each_their_own_optimum():
    wells = {"a": (0.2, 1.3), "b": (0.9, 1.5), "c": (0.6, 1.0), "d": (0.1, 1.4), "e": (0.4, 1.2)}

    def depth(kind, x, y):
        return wells[kind][1] + 4 * (x - wells[kind][0]) ** 2 + 4 * (y - 0.5) ** 2

    space = {"kind": list(wells), "x": {"low": 0, "high": 1}, "y": {"low": 0, "high": 1}}
    study = function_study(depth, "f", optimize={"trials": 100, "search": space})
    searcher, trials = Searcher(study), []
    while searcher.left:
        proposal = searcher.ask()
        trials.append(searcher.tell(proposal, Outcome(State.DONE, study(proposal.values))))
    assert frame(trials).f.min() == pytest.approx(1, abs=0.005)
    assert frame(trials).kind.mode().item() == "c"


def test_the_front_that_the_model_keeps_is_the_same_however_the_trials_are_batched():
    random = np.random.default_rng(0)
    values, past = random.integers(1, 9, (300, 3)).astype(float), random.normal(size=(300, 1))
    feasible = values[past[:, 0] <= 0]
    for batches in (1, 7, 300):
        history = History(Goals(dict.fromkeys("abc", "min"), {}), random)
        for rows in np.array_split(np.arange(300), batches):
            history.add(values[rows], values[rows], values[rows], past[rows])
        kept = sorted(history.costs[history.leading].tolist())
        assert kept == np.unique(feasible[front(feasible)], axis=0).tolist()


@pytest.mark.parametrize(
    ("slots", "design_s", "finished", "batching"),
    [
        (2, None, 0, (1, 4)),
        (2, 0.03, 10_000, (1, 4)),
        (200, 0.5, 10_000, (1, 280)),
        (2, 1e-5, 20, (1, 4)),
        (2, 1e-5, 50_000, (128, 512)),
    ],
)
def test_trials_are_chosen_no_earlier_than_the_workers_need(slots, design_s, finished, batching):
    assert Batching.of(slots, design_s, finished) == batching


def test_a_functions_objectives_count_in_proportion_whatever_their_offset_or_nearness_to_zero():
    share = np.linspace(0, 1, 5)
    values = np.column_stack([1e-17 + share, -300 - share])
    history = History(Goals(dict.fromkeys("ab", "min"), {}), None, relative=False)
    history.add(values, values, values, np.empty((5, 0)))
    assert history.scaled_costs() == pytest.approx(np.column_stack([share, 1 - share]))


LIMITED = {"reuse": {"bands": 4}, "limits": {"c_over_i_db": 15}}
GAIN_AND_C_OVER_I = ["c_over_i_db", "edge_gain_dbi"]


def payload(values):
    """The gain peaks at the cube's centre. The limit holds C/I, except in one poor corner."""
    x, y, z = values.values()
    gain = 48 - 10 * sum((value - 1.5) ** 2 for value in (x, y, z))
    c_over_i = 15.05 + 0.1 * (z - 1) + 10 * max(x + y - 3.6, 0)
    return Outcome(State.DONE, {"edge_gain_dbi": gain, "c_over_i_db": c_over_i})


def test_an_objective_that_a_limit_holds_takes_no_trials_and_earns_no_recommendation():
    trials = frame(search(payload, tables=LIMITED, trials=40, objectives=GAIN_AND_C_OVER_I))
    assert trials.edge_gain_dbi.tail(15).median() > 47.9
    study = make_study(**LIMITED, optimize={"search": CUBE, "objectives": GAIN_AND_C_OVER_I})
    (row,) = recommend_trials(trials, study_goals(study, CUBE)).itertuples()
    assert (row.why, row.edge_gain_dbi) == ("highest edge_gain_dbi", trials.edge_gain_dbi.max())


def test_a_limit_that_is_searched_or_does_not_bind_holds_no_objective():
    trials = frame(search(payload, trials=12, tables=LIMITED, objectives=GAIN_AND_C_OVER_I))
    study = make_study(**LIMITED, optimize={"search": CUBE, "objectives": GAIN_AND_C_OVER_I})
    goals = study_goals(study, CUBE)
    assert goals.held_in(trials) == ["c_over_i_db"]
    assert goals.held_in(trials.assign(c_over_i_db=trials.c_over_i_db + 2)) == []
    assert study_goals(study, [*CUBE, "c_over_i_db"]).limits == {}


@pytest.mark.parametrize("seed", range(3))
def test_near_misses_lead_to_the_few_designs_that_meet_a_limit(seed):
    def strict(values):
        """The ball of radius 0.08 is 0.2% of the cube."""
        miss = 10 * (np.linalg.norm(np.subtract([*values.values()], [1.3, 1.7, 1.4])) - 0.08)
        refusal = Outcome(State.INFEASIBLE, {}, "missed", round(miss + 0.03, 2))
        return refusal if miss > 0 else bowls(values)

    assert frame(search(strict, trials=50, seed=seed)).feasible.any()
