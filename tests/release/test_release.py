"""All that release 0.1.0 offered still works, and its examples give the same figures."""

import json
from pathlib import Path

import pytest
from release import snapshot

RELEASE = json.loads((Path(__file__).parent / "0.1.0.json").read_text(encoding="utf-8"))
pytestmark = pytest.mark.filterwarnings("ignore::focalis.studies.FocalisWarning")

OPTIMIZED = {
    "contour_gain_min_dbi": lambda now, released: now > released - 0.03,
    "nu": lambda now, released: now > 0.993 * released,
    "contour_total_power_w": lambda now, released: now < 1.007 * released,
}
"""A contour beam's weights may change, but its goal may not get worse by over 0.03 dB."""


def still_takes(now, released):
    """Whether every call that fitted the `released` signature means the same `now`."""
    positional = [p for p in released if p[1].startswith("POSITIONAL")]
    added = [p for p in now if p not in released]
    return (
        now[: len(positional)] == positional
        and all(p in now for p in released)
        and all(default is not None or kind.startswith("VAR") for _, kind, default in added)
    )


def test_functions_take_the_same_arguments():
    now = snapshot.signatures()
    released = RELEASE["signatures"]
    assert [name for name in released if not still_takes(now[name], released[name])] == []


def test_returned_objects_keep_their_attributes():
    broken = []
    for name, item in snapshot.returned_objects().items():
        now = snapshot.attributes(item)
        for attribute, released in RELEASE["objects"][name].items():
            if attribute == "__init__" and not name.startswith(("antenna", "performance.clu")):
                continue  # Users build only the kernels' objects themselves.
            if attribute not in now or not still_takes(now[attribute] or [], released or []):
                broken.append(f"{name}.{attribute}")
            else:
                getattr(item, attribute)
    assert broken == []


def test_study_keys_and_their_flat_names_stay():
    now = snapshot.study_keys()
    assert set(RELEASE["keys"]["paths"]) <= set(now["paths"])
    assert RELEASE["keys"]["flat"].items() <= now["flat"].items()


@pytest.mark.parametrize(
    ("kind", "find"), [("flags", snapshot.flags), ("json", snapshot.json_fields)]
)
def test_commands_keep_their_flags_and_json_fields(kind, find):
    now = find()
    for command, released in RELEASE[kind].items():
        assert set(released) <= set(now[command]), command


def assert_same(now, released):
    for name, value in released.items():
        if value is None:
            assert now[name] is None, name
        elif name in OPTIMIZED:
            assert OPTIMIZED[name](now[name], value), name
        elif name.startswith("contour_"):
            assert now[name] is not None, name
        elif name.endswith(("sidelobe_db", "ripple_db", "cross_db", "margin_db")):
            # The release read these peaks on a grid, up to 0.15 dB below their tops.
            assert now[name] == pytest.approx(value, abs=0.15), name
        else:
            assert now[name] == pytest.approx(value, rel=1e-5), name


@pytest.mark.parametrize("name", snapshot.STUDIES)
def test_an_examples_design_and_sweep_give_the_released_figures(name):
    assert_same(snapshot.design_figures(name), RELEASE["designs"][name])
    for now, released in zip(snapshot.sweep_figures(name), RELEASE["sweeps"][name], strict=True):
        assert now[0] == released[0]
        assert_same(now[1], released[1])
