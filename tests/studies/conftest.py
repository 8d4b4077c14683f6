import pytest
from runs import QUICK

from focalis.studies import load_study, run
from focalis.studies.evaluation import Measure
from helpers import write_study


@pytest.fixture
def resume(client, tmp_path, monkeypatch):
    """Runs a small study into `tmp_path / "out"`. Gives its results and the designs evaluated."""
    evaluated, measure = [], Measure.__call__
    monkeypatch.setattr(Measure, "__call__", lambda m, p: evaluated.append(p) or measure(m, p))

    def resume(change=lambda study: study, **tables):
        evaluated.clear()
        study = change(load_study(write_study(tmp_path, **{**QUICK, **tables})))
        return run(study, tmp_path / "out", client, progress=False), list(evaluated)

    return resume
