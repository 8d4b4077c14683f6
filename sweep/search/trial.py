"""One design that a search has tried, and what became of it."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

import pandas as pd

from ...studies.selection import column_name
from ...studies.study import Study
from ..analysis.frames import VERDICT_COLUMNS, counts_as_integers
from ..analysis.goals import Goals, varied_keys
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
    """DONE is feasible. An INFEASIBLE trial has figures unless the synthesis refused it."""
    figures: dict[str, float]
    """By column; a figure with no finite value is left out."""
    reason: str = ""

    @property
    def numbers(self) -> dict[str, Any]:
        return {**self.proposal.values, **self.figures}

    @property
    def miss_db(self) -> float:
        """By how much its best beams missed `[limits]`; infinite if that is not its fault."""
        found = re.search(r"(\d+\.\d+) dB past the limit", self.reason)
        return (found and float(found[1])) or math.inf

    def row(self) -> dict[str, Any]:
        verdict = {"feasible": self.state is State.DONE, "state": self.state.name.lower()}
        story = {"reason": self.reason, "origin": self.proposal.origin}
        return {"case": self.proposal.case, **self.numbers, **verdict, **story}


def judge(proposal: Proposal, outcome: Outcome, goals: Goals) -> Trial:
    if outcome.state is not State.DONE:
        return Trial(proposal, outcome.state, {}, outcome.reason)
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


def trials_frame(study: Study, trials: Mapping[int, Trial]) -> pd.DataFrame:
    keys, search = varied_keys(study), study.settings.optimize
    figures = [column_name(name, keys) for name in study.figure_names]
    case = ["case"] if search and search.cases else []
    frame = pd.DataFrame(
        [{"trial": number, **trial.row()} for number, trial in trials.items()],
        index=list(trials),
        columns=["trial", *case, *keys, *figures, *VERDICT_COLUMNS, "origin"],
    )
    return counts_as_integers(frame.astype({**dict.fromkeys(figures, float), "feasible": bool}))
