"""A study: the file's tables, checked, together with the inputs that they name."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any, ClassVar

from ..common.errors import InputError, TooLarge, prefixed_errors
from ..common.files import Files
from ..common.progress import stage
from ..common.source import read_source
from ..common.toml import read_toml
from ..sweep.function.fingerprint import fingerprint
from ..sweep.schema.axes import Range, axis_values
from ..sweep.schema.choices import Label, is_number
from ..sweep.schema.optimize import Goal
from ..sweep.schema.validation import validate
from ..sweep.schema.varied import Varied
from .build.design import Design, build_design
from .checks.own_figures import check_keys_in_formulas, check_own_figures
from .checks.payload import check_payload
from .checks.plan_warnings import run_warnings
from .inputs.beam_plan import with_plan_columns
from .inputs.channels import measured_channels
from .inputs.pattern_family import family_run_warnings
from .own_figures.definition import built_in_work, lacking_functions, lacking_text
from .schema.bounds import MAX_STUDY_BYTES
from .schema.parameters import Parameter, parameter, with_values
from .schema.settings import Invalidates, Settings, tables_invalidating
from .selection import (
    check_figure_names,
    figure,
    reported_figures,
    requested_figures,
    stored_figures,
)


def plain_tables(value: Any) -> Any:
    """Tables as TOML would give them, from a caller's paths, tuples and NumPy values."""
    if isinstance(value, Mapping):
        return {key: plain_tables(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [plain_tables(item) for item in value]
    if isinstance(value, Path):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _with_fingerprint(keys: Any) -> Any:
    """An entry of `[figures]`, with a Python function made fit to be saved."""
    keys = {"function": keys} if callable(keys) else keys
    if not (isinstance(keys, dict) and callable(keys.get("function"))):
        return keys
    version = keys.pop("version", None)
    return keys | {"function": fingerprint(keys["function"], version)}


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """Make one with `load_study` or `Study.from_dict`. It pickles with all of its inputs."""

    document: Mapping[str, Any]
    files: Files
    file_name: str = "study"
    has_antenna: ClassVar[bool] = True

    @classmethod
    def from_dict(
        cls, tables: Mapping[str, Any], folder: str | Path = ".", file_name: str = "study"
    ) -> "Study":
        """Make and check a study from Python dictionaries.

        Args:
            tables: The tables and keys of a study file. A key's name ends in its unit.
            folder: The folder that paths in `tables` are relative to.
            file_name: The name to use in error messages, and the study's default name.

        Raises:
            InputError: A key or an input file is wrong.
        """
        document = plain_tables(tables)
        # frequency_ghz is accepted under [reflector] as well as at the top level.
        if isinstance(dish := document.get("reflector"), dict) and "frequency_ghz" in dish:
            frequency = dish.pop("frequency_ghz")
            if document.setdefault("frequency_ghz", frequency) is not frequency:
                raise InputError(f"{file_name}: frequency_ghz is given twice: keep one")
        if isinstance(own := document.get("figures"), dict):
            document["figures"] = {name: _with_fingerprint(keys) for name, keys in own.items()}
        study = cls(document, Files(Path(folder).absolute()), file_name)
        with prefixed_errors(file_name):
            study._check()
        return study

    def __repr__(self) -> str:
        return f"Study({self.name!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Study, (self.document, self.files, self.file_name)

    @cached_property
    def settings(self) -> Settings:
        return with_plan_columns(validate(self.document), self.files)

    @cached_property
    def design(self) -> Design:
        """The file's one design, whatever `[sweep]` and `[optimize]` say."""
        design = build_design(self.settings, self.files)
        keys = self.settings
        named = (*reported_figures(keys), *requested_figures(keys))
        check_payload(design, set(built_in_work(keys, named)))
        return design

    @property
    def name(self) -> str:
        return self.settings.name or os.fsencode(Path(self.file_name).stem).decode(errors="replace")

    @cached_property
    def axes(self) -> dict[str, tuple[Any, ...]]:
        """Each swept key's numbers or labels, in the file's order; whole numbers are ints."""
        axes = {}
        for name, axis in self.settings.sweep.items():
            if isinstance(axis, Range) and not self.parameter(name).numeric:
                raise InputError(f"{name} takes no range: list its choices, in [ ]")
            axes[name] = tuple(self.parameter(name).labelled(axis_values(axis)))
        return axes

    def parameter(self, name: str) -> Parameter:
        return parameter(name)

    @cached_property
    def varied(self) -> Varied:
        return Varied(self.settings, self.parameter)

    def _with_each_choice(self) -> Iterator["Study"]:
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
    def variants(self) -> list[Settings]:
        """The settings of a few of the varied designs, which among them hold every choice."""
        return [study.settings for study in self._with_each_choice()]

    @cached_property
    def figure_names(self) -> tuple[str, ...]:
        """The figures that a sweep or a search computes for each design: those of any choice."""
        if any(keys.shapes_contour != self.settings.shapes_contour for keys in self.variants):
            raise InputError('[shaping] goal = "contour" has other figures, so it cannot vary')
        return stored_figures(self.variants, requested_figures(self.settings))

    def caption(self, name: str) -> tuple[str, str]:
        """A figure's label and unit."""
        entry = figure(name, self.settings)
        return entry.label, entry.unit

    @property
    def own_sampler(self) -> Any:
        """An Optuna sampler that the user gave as an object, if any."""
        return None

    def check_runnable(self) -> None:
        """Refuse a study that was read from results, which hold no Python functions."""
        if lacking := lacking_functions(self.settings):
            raise InputError(f"{self.file_name}: {lacking_text(lacking)}")

    def _some_designs(self) -> Iterator[Design]:
        """A design for each choice; the file's own stands in for one that is impossible."""
        for study in self._with_each_choice():
            try:
                yield study.design
            except InputError:
                yield self.design

    def run_warnings(self) -> list[str]:
        """What the beam plan and the element do to the figures of the sweep and the search."""
        requested, found = requested_figures(self.settings), []
        for design in self._some_designs():
            found += family_run_warnings(
                self.settings.model_copy(update={"array": design.settings.array})
            )
            found += run_warnings(design, self.varied.extremes, requested)
        return list(dict.fromkeys(found))

    def with_figure(
        self,
        name: str,
        definition: str | Callable[[Any], float | None],
        *,
        unit: str = "1",
        goal: Goal | None = None,
        label: str | None = None,
        version: str | None = None,
    ) -> "Study":
        """A copy of the study with a figure of merit of your own, added or replaced.

        Args:
            name: Its name in results, such as "mass_kg".
            definition: A formula, or a function that takes a `Performance` and gives a number in
                `unit`, or None.
            unit: For tables and plots.
            goal: "min" or "max", if it is to be an objective.
            label: Its title in tables and plots.
            version: For a function. If it is given, a run resumes for as long as it is the same,
                whatever the function's code.

        Raises:
            InputError: The name is taken, or the formula is wrong.
        """
        kind = "function" if callable(definition) else "formula"
        keys = {kind: definition, "unit": unit, "goal": goal, "label": label, "version": version}
        figures = {**self.document.get("figures", {}), name: _with_fingerprint(plain_tables(keys))}
        files = Files(self.files.folder, dict(self.files.loaded))
        study = Study({**self.document, "figures": figures}, files, self.file_name)
        with prefixed_errors(self.file_name):
            study._check()
        return study

    def with_values(self, **values: Any) -> "Study":
        """A copy of the study with some keys changed, and with no sweep or search.

        Args:
            **values: Keys by their flat names, such as `f_over_d=1.0` or `polarization="rhcp"`.
                A choice of the sweep or the search may be given by its label.
        """
        many = tables_invalidating(Invalidates.CHOICE_OF_DESIGNS)
        tables = {name: table for name, table in self.document.items() if name not in many}
        values = self.varied.unlabelled(
            {name: plain_tables(value) for name, value in values.items()}
        )
        study = Study(with_values(tables, values), self.files, self.file_name)
        study.settings  # noqa: B018 - a bad value should fail here, not at its first use
        return study

    def _check(self) -> None:
        check_own_figures(self.settings)
        check_figure_names(self.settings)
        self.design  # noqa: B018 - reads and checks every input file
        if keys := self.settings.measurement:
            measured_channels(
                keys, self.design.antenna.positions, len(self.design.beams), self.files
            )
        with prefixed_errors("[sweep]"):
            self.axes  # noqa: B018
        for name, values in self.varied.extremes.items():
            place = "[sweep]" if name in self.axes else "[optimize.search]"
            if parameter(name).path[0] in tables_invalidating(Invalidates.NOTHING):
                raise InputError(f"{place} {name} changes no figure of merit: remove it")
            for label in self.varied.choices.get(name, ()):
                with prefixed_errors(f"{place} {name} = {label}"):
                    self._check_choice({name: label})
            self._check_numbers(place, name, list(filter(is_number, values)))
        self.figure_names  # noqa: B018
        check_keys_in_formulas(self.settings, self._some_designs())

    def _check_choice(self, choice: dict[str, Label]) -> None:
        """Refuse a choice that gives no design. To build one reads every file that it names."""
        errors = []
        for values in chain([choice], self.varied.combinations(choice)):
            try:
                self.with_values(**values).design  # noqa: B018
                return
            except InputError as error:
                errors.append(error)
        raise errors[0]

    def _check_numbers(self, place: str, name: str, values: list[float]) -> None:
        """Refuse values that are invalid or too large, and a key that fails whatever its value.

        A design that is merely impossible is left for the sweep to record.
        """
        reasons = []
        for value in values:
            if self.varied.choices:
                # The key may belong to one choice only, as `q` does to the model "cos".
                with suppress(InputError):
                    self._check_choice({name: value})
                    continue
            with prefixed_errors(f"{place} {name} = {value:g}"):
                variant = self.with_values(**{name: value})
                try:
                    variant.design  # noqa: B018
                except TooLarge:
                    raise
                except InputError as error:
                    reasons.append(str(error))
        if len(reasons) == len(values) and len(set(reasons)) == 1:
            raise InputError(f"{place} {name}: {reasons[0]}")


@stage("Reading the study")
def load_study(path: str | Path) -> Study:
    """Read and check a study file and every input file that it names.

    Args:
        path: The TOML file. Paths inside it are relative to its folder.

    Raises:
        InputError: A file is missing or wrong. The message names the file and the cause.
    """
    source = read_source(path)
    if len(source.data) > MAX_STUDY_BYTES:
        raise source.error(f"larger than the limit of {MAX_STUDY_BYTES // 2**20} MiB a study")
    return Study.from_dict(read_toml(source), Path(path).parent, str(path))
