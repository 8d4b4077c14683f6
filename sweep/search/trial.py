"""One design that a search has tried, and what became of it."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

import pandas as pd

from ..analysis.frames import VERDICT_COLUMNS, counts_as_integers
from ..analysis.goals import Goals
from ..experiment import Experiment, column_name
from ..outcomes import Outcome, State

Origin = Literal["sweep", "start", "sampler"]


@dataclass(frozen=True)
class Proposal:
    case: str | None
    values: dict[str, Any]
    """The searched keys, and those that the case sets; a choice by its label."""
    origin: Origin
    made: datetime = field(default_factory=datetime.now, compare=False)


@dataclass(frozen=True)
class Trial:
    proposal: Proposal
    state: State
    """A DONE trial is feasible. An INFEASIBLE one has figures unless its function refused it."""
    figures: dict[str, float]
    """The figures by their columns; one with no finite value is left out."""
    reason: str = ""
    miss_db: float = math.inf
    """How far a trial with no figures stayed from its limits; infinite if that is not known."""

    @property
    def numbers(self) -> dict[str, Any]:
        return {**self.proposal.values, **self.figures}

    def row(self) -> dict[str, Any]:
        verdict = {"feasible": self.state is State.DONE, "state": self.state.name.lower()}
        story = {"reason": self.reason, "origin": self.proposal.origin}
        return {"case": self.proposal.case, **self.numbers, **verdict, **story}


def miss_in(reason: str) -> float:
    """The miss in a stored reason: of a sweep's point, or of an earlier release's trial."""
    found = re.search(r"(\d+\.\d+) dB past the limit", reason)
    return (found and float(found[1])) or math.inf


def judge(proposal: Proposal, outcome: Outcome, goals: Goals) -> Trial:
    if outcome.state is not State.DONE:
        miss_db = outcome.miss_db if outcome.miss_db > 0 else math.inf
        return Trial(proposal, outcome.state, {}, outcome.reason, miss_db)
    figures = {
        column_name(name, proposal.values): float(value)
        for name, value in outcome.values.items()
        if math.isfinite(value)
    }
    numbers = {**proposal.values, **figures}
    if lacking := [name for name in goals.columns if name not in numbers]:
        return Trial(proposal, State.IMPOSSIBLE, {}, f"{lacking[0]} does not apply to this design")
    if unmet := goals.unmet(numbers):
        return Trial(proposal, State.INFEASIBLE, figures, f"needs {' and '.join(unmet)}")
    return Trial(proposal, State.DONE, figures)


def trials_frame(study: Experiment, trials: Mapping[int, Trial]) -> pd.DataFrame:
    keys, search = study.trial_keys, study.optimize
    figures = [column_name(name, keys) for name in study.figure_names]
    case = ["case"] if search and search.cases else []
    frame = pd.DataFrame(
        [{"trial": number, **trial.row()} for number, trial in trials.items()],
        index=list(trials),
        columns=["trial", *case, *keys, *figures, *VERDICT_COLUMNS, "origin"],
    )
    frame = frame.astype({**dict.fromkeys(figures, float), "feasible": bool})
    return counts_as_integers(frame, study.whole_figures)
