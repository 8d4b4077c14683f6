"""Data frames of antennas: a design's beams and elements, and questions about many designs.

The questions are those of `focalis.sweep`, which also know the antenna's figures and keys by name.
"""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from ..sweep.analysis import questions
from ..sweep.analysis.goals import Require
from ..sweep.analysis.questions import Objectives, goals_of
from .assessment.figures import FIGURES
from .experiment.goals import DEFAULT_OBJECTIVES
from .performance import Performance
from .schema.parameters import parameters


def _numbered(label: str, columns: Mapping[str, np.ndarray | None]) -> pd.DataFrame:
    frame = pd.DataFrame({name: column for name, column in columns.items() if column is not None})
    frame.insert(0, label, frame.index)
    return frame


def beams_frame(performance: Performance) -> pd.DataFrame:
    """A table of a design's beams.

    Args:
        performance: From `evaluate`.

    Returns:
        One row a beam: `beam`, and the columns of `performance.beam_columns()`, such as direction,
        η and gain. A column's name ends in its unit.
    """
    return _numbered("beam", performance.beam_columns())


def elements_frame(performance: Performance) -> pd.DataFrame:
    """A table of a design's elements.

    Args:
        performance: From `evaluate`.

    Returns:
        One row an element: `element`, and the columns of `performance.channel_columns()`, such as
        position and share of power. A column's name ends in its unit.
    """
    return _numbered("element", performance.channel_columns())


def _goals(frame: pd.DataFrame, objectives: Objectives) -> Objectives:
    return goals_of(frame, objectives, {name: entry.goal for name, entry in FIGURES.items()})


def pareto(
    frame: pd.DataFrame, objectives: Objectives = DEFAULT_OBJECTIVES, require: Require | None = None
) -> pd.DataFrame:
    """The feasible rows that no other dominates, the best in the first objective first.

    `objectives` are names of figures, or any columns with their goals, such as {"tau": "min"}.
    `require` has bounds in the columns' units, such as {"eta_min": {"min": 0.7}}.
    """
    return questions.pareto(frame, _goals(frame, objectives), require)


def best(frame: pd.DataFrame, objective: Objectives, require: Require | None = None) -> pd.Series:
    """The first row of `pareto`, so later objectives break ties. Raises InputError if none."""
    return questions.best(frame, _goals(frame, objective), require)


def knee(
    frame: pd.DataFrame, objectives: Objectives = DEFAULT_OBJECTIVES, require: Require | None = None
) -> pd.Series:
    """The row of `pareto` that is the best compromise. Raises InputError if there is none."""
    return questions.knee(frame, _goals(frame, objectives), require)


def importance(frame: pd.DataFrame, figure: str, keys: Iterable[str] | None = None) -> pd.Series:
    """Each key's share in the changes of a figure. By default the keys are all those in `frame`."""
    if keys is None:
        # A name that is both a key and a figure is a key only if its `achieved_` column exists.
        named = [name for name in frame if name in parameters()]
        keys = [name for name in named if name not in FIGURES or f"achieved_{name}" in frame]
    return questions.importance(frame, figure, keys)
