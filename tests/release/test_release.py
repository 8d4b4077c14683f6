"""All that each release offered still works, and its studies give the same figures.

Both releases called themselves 0.1.0, so their pins are named after their commits. Never write a
pin again. Run with `-rP` to see how near each study is to its tolerances.
"""

import json
from pathlib import Path

import pytest
from release import cases, snapshot
from release.tolerances import difference_db, differences, tolerance

from focalis.studies import evaluate
from helpers import slow_unless

FIRST, SECOND = RELEASES = [
    json.loads((Path(__file__).parent / f"{commit}.json").read_text(encoding="utf-8"))
    for commit in ("570cd8b", "b022c30")
]
pytestmark = pytest.mark.filterwarnings("ignore::focalis.studies.FocalisWarning")

QUICK_EXAMPLES = ("table2", "geo", "country", "hardware")
SLOW = (*cases.SHAPED, "waveguides", "blockage", "subreflector", "contour across the band")
ON_A_GRID = ("sidelobe_db", "ripple_db", "cross_db", "margin_db")
GRID_DB = 0.15
"""The first release read these peaks of pencil beams on a grid, up to this far below their tops."""

# No limit holds this figure, and the second release's optimiser finds a beam with 0.85 dB less.
del FIRST["designs"]["hardware"]["contour_sidelobe_db"]
# It was only inherited from a study of an antenna, and refused every call.
del SECOND["objects"]["function_study"]["with_figure"]


def still_takes(now, released):
    """Whether every call that fitted the `released` signature means the same `now`."""
    released = [p for p in released if not p[0].startswith("_")]
    positional = [p for p in released if p[1].startswith("POSITIONAL")]
    added = [p for p in now if p not in released]
    return (
        now[: len(positional)] == positional
        and all(p in now for p in released)
        and all(default is not None or kind.startswith("VAR") for _, kind, default in added)
    )


def test_functions_take_the_same_arguments():
    now = snapshot.signatures()
    released = [item for release in RELEASES for item in release["signatures"].items()]
    assert [name for name, then in released if not still_takes(now[name], then)] == []


@pytest.mark.parametrize("find", [snapshot.returned_objects, snapshot.shaped_objects])
def test_returned_objects_keep_their_attributes(find):
    broken = set()
    for name, item in find().items():
        is_built = snapshot.is_built_by_users(name)
        now = snapshot.attributes(item, is_built)
        for released in (FIRST["objects"].get(name, {}), SECOND["objects"][name]):
            for attribute, then in released.items():
                if attribute == "__init__" and not is_built:
                    continue
                if attribute not in now or not still_takes(now[attribute] or [], then or []):
                    broken.add(f"{name}.{attribute}")
                elif attribute not in snapshot.UNREADABLE.get(name, ()):
                    getattr(item, attribute)
    assert sorted(broken) == []


def test_study_keys_and_their_flat_names_stay():
    now = snapshot.study_keys()
    for release in RELEASES:
        assert set(release["keys"]["paths"]) <= set(now["paths"])
        assert release["keys"]["flat"].items() <= now["flat"].items()


def test_commands_keep_their_flags():
    now = snapshot.flags()
    for release in RELEASES:
        for command, released in release["flags"].items():
            assert set(released) <= set(now[command]), command


@pytest.mark.parametrize("command", SECOND["json"])
def test_a_command_keeps_its_json_fields(command):
    released = {*FIRST["json"].get(command, ()), *SECOND["json"][command]}
    assert released - set(snapshot.json_fields(command)) == set()


def assert_same(study, now, released, on_a_grid=False):
    wrong, largest = [], {}
    for path, kind, difference, allowed in differences(study, now, released):
        if on_a_grid and path.endswith(ON_A_GRID) and not path.startswith("contour_"):
            kind, allowed = "grid", GRID_DB
        largest[kind] = max(largest.get(kind, ()), (difference / allowed, difference, path))
        if not difference <= allowed:
            found = now.get(path, "absent")
            wrong.append(f"{path} was {released[path]}, and is {found}: over {allowed} dB apart")
    for kind, (share, difference, path) in largest.items():
        print(f"{kind}: {path} differs by {difference:.2g} dB, {share:.0%} of its tolerance")
    assert not wrong, "\n".join(wrong)


@pytest.mark.parametrize(
    "name", slow_unless(lambda name: name in QUICK_EXAMPLES, SECOND["designs"])
)
def test_an_examples_design_and_sweep_give_the_released_figures(name):
    design, sweep = snapshot.design_figures(name), snapshot.sweep_figures(name)
    for release in RELEASES:
        tables = [(design, release["designs"].get(name, {}))]
        if name in release["sweeps"]:
            assert [keys for keys, _ in sweep] == [keys for keys, _ in release["sweeps"][name]]
            rows = zip(sweep, release["sweeps"][name], strict=True)
            tables += [(now, released) for (_, now), (_, released) in rows]
        for now, released in tables:
            released = {k: v for k, v in released.items() if snapshot.is_pinned(k)}
            assert_same(name, now, released, on_a_grid=release is FIRST)


@pytest.mark.parametrize("name", slow_unless(lambda name: name not in SLOW, SECOND["results"]))
def test_a_small_study_gives_the_released_results(name):
    assert_same(name, snapshot.results(name), SECOND["results"][name])


@pytest.mark.parametrize("name", ["hardware's contour", "limited contour", "shaped contour"])
def test_a_designs_contour_band_figures_are_those_of_its_contour_beam(name):
    """Release b022c30 optimised the weights again at each frequency, and so had them too good."""
    changes = (cases.CONTOURS | cases.SHAPED).get(name)
    design = evaluate(cases.small(**changes) if changes else cases.example("hardware"))
    pinned, prefix = SECOND["results"][name], "after." * (name in cases.SHAPED)
    for figure in ("gain_min_dbi", "ripple_db", "sidelobe_db", "cross_db", "keep_out_margin_db"):
        now, path = getattr(design, f"contour_band_{figure}"), f"{prefix}band_{figure}"
        assert now == pytest.approx(getattr(design.contour, f"band_{figure}"), abs=1e-9), figure
        assert difference_db(path, now, pinned[path]) <= tolerance(name, path)[1], figure
    if not changes:
        first = FIRST["designs"]["hardware"]["contour_band_gain_min_dbi"]
        assert design.contour_band_gain_min_dbi == pytest.approx(first, abs=0.1)


@pytest.mark.parametrize(
    ("study", "path", "change"),
    [
        ("conjugate", "eta_min", lambda value: value * 1.0002),
        ("conjugate", "n_elements", lambda value: value + 1),
        ("conjugate", "band_c_over_i_db", lambda value: None),
        ("conjugate", "cap_cost_db", lambda value: 0.0),
        ("conjugate", "beams.edge_gain_dbi", lambda values: [values[0] + 0.002, *values[1:]]),
        ("conjugate", "beams.eta", lambda values: values[1:]),
        ("limited contour", "contour_gain_min_dbi", lambda value: value - 0.04),
        ("limited contour", "band_sidelobe_db", lambda value: -20.0),
    ],
)
def test_the_tolerances_catch_a_small_change(study, path, change):
    pinned = SECOND["results"][study]
    with pytest.raises(AssertionError, match=f"{path} was"):
        assert_same(study, pinned | {path: change(pinned[path])}, pinned)
