"""A stored run opens whole, even if its inputs would now be refused."""

import pandas as pd
import pytest
from runs import SEARCH

from focalis.app.report import write_report
from focalis.studies import InputError, load_results, status
from focalis.studies.inputs import beam_plan


def refuse(source):
    raise source.error("a stricter reader refuses this")


@pytest.mark.parametrize(
    "tables",
    [{}, {"sweep": {"cluster_size": [7, 9]}, "optimize": {"trials": 2, "search": SEARCH}}],
)
def test_a_run_opens_though_a_reader_refuses_its_input(resume, tmp_path, monkeypatch, tables):
    (tmp_path / "plan.csv").write_text("alpha_deg,beta_deg,band\n0,0,0\n2,0,0\n")
    before, _ = resume(coverage={"beam_plan": "plan.csv"}, **tables)
    names = ("sweep", "trials", "designs", "pareto", "recommended")
    frames = {name: getattr(before, name) for name in names}
    counts = status(before.folder)

    monkeypatch.setattr(beam_plan, "read_plan", refuse)
    after = load_results(before.folder)
    with pytest.raises(InputError, match="stricter"):
        after.study.design  # noqa: B018
    for name, frame in frames.items():
        pd.testing.assert_frame_equal(getattr(after, name)[frame.columns], frame)
    assert status(after.folder) == counts
    page = write_report(after.folder).read_text(encoding="utf-8")
    assert "a stricter reader" in page and "are left out" in page
    assert f"{frames['recommended']['eta_min'].iloc[0]:.4g}" in page
