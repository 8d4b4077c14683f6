"""What a run needs of a study: its keys, its figures, its function, and what identifies it."""

import math
import os
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from ..common.errors import InputError, prefixed_errors
from ..common.files import Files
from ..common.summary import Summarised, brief
from .grid import Grid
from .memory import Room
from .outcomes import Function
from .schema.choices import Label
from .schema.keys import Parameter
from .schema.optimize import Goal, OptimizeKeys
from .schema.tables import Tables, plain_tables, texts
from .schema.varied import Varied

Hashes = Mapping[str, str]
"""The SHA-256 of each input file, by its name in the tables."""
NO_FILES: Hashes = {}


class Limit(NamedTuple):
    """A key that holds a figure at `value`, to `within` so much, in each design where it binds."""

    key: str
    figure: str
    value: float
    within: float


class Guide:
    """What a study knows of where its good designs lie, for a search. This one knows nothing."""

    reads: tuple[str, ...] = ()
    """The keys on which `expected` depends."""

    def expected(self, columns: Any) -> dict[str, Any]:
        """Good values of some keys, for designs whose other keys have these columns of values."""
        return {}

    def improved(self, design: Tables, index: int, random: np.random.Generator) -> Tables:
        """The design to try in place of the search's `index`th random start."""
        return design


@dataclass(frozen=True, eq=False, repr=False)
class Experiment(Summarised, ABC):
    """A study as a run sees it. A subclass gives the abstract members; the rest have defaults."""

    document: Tables
    files: Files
    file_name: str = "study"

    subject: ClassVar[str]
    """What it is a study of, in words such as "an antenna"."""
    never_nan: ClassVar[tuple[str, ...]] = ()
    """The figures that every solved design has, by which a lost chunk of format 1 is noticed."""
    whole_figures: ClassVar[tuple[str, ...]] = ()
    """The figures that are counts."""
    relative_figures: ClassVar[bool] = False
    """Whether a small share of a figure is of no account. It is not so if figures have offsets."""

    @classmethod
    def from_dict(cls, tables: Tables, folder: str | Path = ".", file_name: str = "study") -> Self:
        """Make and check a study from Python dictionaries.

        Args:
            tables: The tables and keys of a study file. A key's name ends in its unit.
            folder: The folder that paths in `tables` are relative to.
            file_name: The name to use in error messages, and the study's default name.

        Raises:
            InputError: A key or an input file is wrong.
        """
        return cls({}, Files(Path(folder).absolute()), file_name)._with_tables(tables)

    # Its keys

    @property
    @abstractmethod
    def settings(self) -> Any:
        """The checked tables, among them `name`, `sweep` and `optimize`."""

    @abstractmethod
    def parameter(self, name: str) -> Parameter:
        """A key that can vary, by its flat name."""

    @abstractmethod
    def with_values(self, **values: Any) -> Self:
        """A copy of the study with some keys changed, and with no sweep or search."""

    @property
    def name(self) -> str:
        return self.settings.name or os.fsencode(Path(self.file_name).stem).decode(errors="replace")

    @property
    def optimize(self) -> OptimizeKeys | None:
        return self.settings.optimize

    @cached_property
    def varied(self) -> Varied:
        return Varied(self.settings, self.parameter)

    @cached_property
    def axes(self) -> dict[str, tuple[Any, ...]]:
        """Each swept key's numbers or labels, in the file's order; whole numbers are ints."""
        return {name: self.varied.axis(name) for name in self.settings.sweep}

    @property
    def grid(self) -> Grid:
        try:
            return Grid(self.axes, self._inner_axes())
        except InputError as error:
            raise InputError(f"{self.file_name}: [sweep] {error}") from None

    def _inner_axes(self) -> tuple[str, ...]:
        """The axes along which designs share work, the fastest last."""
        return ()

    @property
    def has_sweep(self) -> bool:
        """Whether a run sweeps. With neither `[sweep]` nor `[optimize]`, it sweeps one design."""
        return bool(self.axes) or self.optimize is None

    @property
    def trial_keys(self) -> list[str]:
        """The keys that differ between trials: those searched, then those that the cases set."""
        return self.optimize.varied if self.optimize else []

    @property
    def case_names(self) -> list[str | None]:
        """The search's cases. A search without any is one case with no name."""
        return [*self.optimize.cases] if self.optimize and self.optimize.cases else [None]

    def _with_each_choice(self) -> Iterator[Self]:
        """One valid design of the sweep or the search for each choice."""
        for choice in self.varied.each_choice:
            errors = []
            for values in self.varied.combinations(choice):
                try:
                    yield self.with_values(**values)
                    break
                except InputError as error:
                    errors.append(error)
            else:
                if not choice:
                    raise errors[0]
                yield self.with_values(**choice)

    @cached_property
    def variants(self) -> list[Any]:
        """The settings of a few of the varied designs, which among them hold every choice."""
        return [study.settings for study in self._with_each_choice()]

    def with_sweep(self, **axes: Any) -> Self:
        """A copy of the study with these axes of its sweep added or replaced.

        Args:
            **axes: For each key, a list, a `range`, a NumPy array, or a dictionary with `start`,
                `stop`, and `num` or `step`. None drops the axis.
        """
        sweep = plain_tables(self.document.get("sweep", {}) | axes)
        return self._with_tables({"sweep": sweep or None})

    def with_search(self, **spans: Any) -> Self:
        """A copy of the study with these keys of its search added or replaced.

        Args:
            **spans: For each key, its choices, or a dictionary with `low` and `high`. None drops
                the key, and with the last key the search.
        """
        search = plain_tables(self.document.get("optimize", {}).get("search", {}) | spans)
        return (
            self.with_optimize(search=search) if search else self._with_tables({"optimize": None})
        )

    def with_optimize(self, **keys: Any) -> Self:
        """A copy of the study with keys of `[optimize]` changed, such as `trials=500`."""
        return self._with_tables({"optimize": self.document.get("optimize", {}) | keys})

    def _with_tables(self, tables: Tables) -> Self:
        """A checked copy with these top-level tables replaced."""
        with prefixed_errors(self.file_name):
            document = self._completed(plain_tables({**self.document, **tables}))
            study = replace(self, document=document, files=self.files_for(document))
            study._check()
        return study

    def files_for(self, document: Tables) -> Files:
        """A copy of the study's files, without those that `document` no longer names."""
        loaded, named = self.files.loaded, set(texts(self.document))
        others = (named - set(texts(document))) & loaded.keys()
        others |= {sibling.name for name in others for sibling in loaded[name].siblings}
        kept = {name: source for name, source in loaded.items() if name not in others}
        # A list of patterns may name a file that is also a choice of its own.
        return Files(self.files.folder, dict(loaded) if kept.keys() - named else kept)

    def _completed(self, document: dict[str, Any]) -> dict[str, Any]:
        """The tables as a run's folder keeps them, from those that a user gave."""
        return document

    def _check(self) -> None:
        self.varied.check_search()
        with prefixed_errors("[sweep]"):
            self.axes  # noqa: B018

    # Its figures

    @property
    @abstractmethod
    def figure_names(self) -> tuple[str, ...]:
        """The figures that a sweep or a search computes for each design."""

    @abstractmethod
    def caption(self, name: str) -> tuple[str, str]:
        """A figure's label and unit."""

    @property
    def main_figures(self) -> tuple[str, ...]:
        """The figures that a short table of designs shows."""
        return self.figure_names

    @property
    def stated_goals(self) -> dict[str, Goal | None]:
        """The goals that the tables give to figures that they define."""
        return {}

    def usual_goal(self, name: str) -> Goal:
        """The goal of a figure that is named as an objective without one."""
        return "min"

    def default_objectives(self) -> tuple[str, ...]:
        return self.figure_names[:1]

    def holding_limits(self, varied: Collection[str]) -> dict[str, Limit]:
        """The fixed limit that governs each of some figures, in designs that vary these keys."""
        return {}

    # Its function

    @abstractmethod
    def measure(self) -> Function:
        """What workers run: a function from a design's keys to its `figure_names`."""

    @abstractmethod
    def evaluate(self) -> Any:
        """The study's one design in full, with each figure as an attribute."""

    @property
    def lacking_figures(self) -> Collection[str]:
        """The figures that need a Python function, in a study that was read from results."""
        return ()

    def check_runnable(self) -> None:
        """Refuse a study that was read from results, which hold no Python functions."""

    def check_memory(self, room: Room) -> None:
        """Refuse a run if not one of its designs would fit in a worker's `room`."""

    def wrong_in(self, releases: Collection[str | None]) -> list[str]:
        """The study's figures that one of these releases of focalis computed wrongly."""
        return []

    def run_warnings(self) -> list[str]:
        """What the user should know before the sweep and the search begin."""
        return []

    @property
    def own_sampler(self) -> Any:
        """An Optuna sampler that the user gave as an object, if any."""
        return None

    def guide(self, base: Self, searched: Collection[str], unordered: Collection[str]) -> Guide:
        """The guide for a search about the design `base`; `unordered` keys take labels."""
        return Guide()

    # What identifies it. `tables` and `hashes` are those of an earlier run in the same folder.

    @property
    def hashes(self) -> dict[str, str]:
        return {name: source.sha256 for name, source in self.files.loaded.items()}

    @abstractmethod
    def changes_since(self, tables: Tables, varied: Tables, hashes: Hashes = NO_FILES) -> list[str]:
        """Each change since `tables` that would alter a design whose keys are set to `varied`."""

    def redefined_since(self, tables: Tables, varied: Tables, hashes: Hashes) -> list[str]:
        """Each figure, and each choice of the `varied` keys, whose meaning has changed."""
        return self.changes_since(tables, varied, hashes)

    @abstractmethod
    def fixed_in(self, tables: Tables, hashes: Hashes = NO_FILES) -> dict[str, Label]:
        """For each axis that is new since `tables`, the value that all their designs had."""

    def new_labels(self, tables: Tables, hashes: Hashes, axes: Tables) -> dict[str, Any]:
        """Today's label for each value that the `axes` of `tables` held under another."""
        return {}

    def figures_to_store(self, tables: Tables, stored: Iterable[Any]) -> tuple[str, ...]:
        """The figures for a store that was made for `tables`, and holds those `stored`."""
        return self.figure_names

    # Its summary

    def _key_values(self) -> dict[str, Any]:
        """The few fixed keys by which a user knows the study."""
        return {}

    def _summary(self) -> tuple[str, dict[str, Any]]:
        rows = self._key_values()
        if self.axes:
            shape = " × ".join(f"{name} ({len(axis):,})" for name, axis in self.axes.items())
            rows["[sweep]"] = f"{math.prod(map(len, self.axes.values())):,} points: {shape}"
        if keys := self.optimize:
            length = f"{keys.trials_per_case:,} trials" if keys.trials_per_case else "timed"
            cases = f" in each of {len(keys.cases)} cases" if keys.cases else ""
            rows["[optimize]"] = f"{length}{cases}: {brief([*keys.search])}"
        return f"Study {self.name!r}, of {self.subject}", rows


def column_name(name: str, varied: Iterable[str]) -> str:
    """A figure's name in results. One that shares it with a varied key is `achieved_…`."""
    return f"achieved_{name}" if name in varied else name
