"""A study: the file's tables, checked, together with the inputs that they name."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self, Unpack

from ..common.errors import InputError, TooLarge, prefixed_errors
from ..common.progress import stage
from ..common.source import read_source
from ..common.toml import read_toml
from ..sweep.experiment import Experiment, Guide
from ..sweep.function.fingerprint import fingerprint
from ..sweep.function.study import FunctionStudy
from ..sweep.memory import Room
from ..sweep.outcomes import Function
from ..sweep.schema.choices import Label, is_number
from ..sweep.schema.keys import Parameter
from ..sweep.schema.optimize import Goal
from ..sweep.schema.tables import plain_tables
from .build.design import Design, build_design
from .build.scenario_designs import with_scenario_designs
from .build.scenario_settings import with_scenario_settings
from .checks.own_figures import check_keys_in_formulas, check_own_figures
from .checks.payload import check_payload
from .checks.plan_warnings import run_warnings
from .checks.scenarios import check_scenario_names, check_scenarios
from .experiment import changes, goals
from .experiment.memory import check_smallest_fits
from .experiment.poses import POSE, SHAPE, PoseGuide
from .inputs.beam_plan import with_plan_columns
from .inputs.channels import measured_channels
from .inputs.pattern_family import family_run_warnings
from .own_figures.definition import built_in_work, lacking_functions, lacking_text
from .scenario_figures import scenario_figures
from .schema.bounds import MAX_STUDY_BYTES
from .schema.parameters import parameter, takes_keys, validate, with_values
from .schema.settings import Invalidates, Settings, tables_invalidating
from .selection import (
    check_figure_names,
    figure,
    figures_of,
    idle_tables,
    reported_figures,
    requested_figures,
    stored_figures,
    usual_goal,
)

if TYPE_CHECKING:
    from .schema.keywords import Keywords

SUMMARY_KEYS = (
    *("frequency_ghz", "diameter_wl", "diameter_m", "f_over_d", "clearance_over_d"),
    *("spacing_wl", "spacing_m", "cluster_size"),
)


def _with_fingerprint(keys: Any) -> Any:
    """An entry of `[figures]`, with a Python function made fit to be saved."""
    keys = {"function": keys} if callable(keys) else keys
    if not (isinstance(keys, dict) and callable(keys.get("function"))):
        return keys
    version = keys.pop("version", None)
    return keys | {"function": fingerprint(keys["function"], version)}


@dataclass(frozen=True, eq=False, repr=False)
class Study(Experiment):
    """An antenna's study, from `load_study`, `from_keys` or `from_dict`. It holds its inputs."""

    subject: ClassVar[str] = "an antenna"
    has_antenna: ClassVar[bool] = True
    never_nan = ("eta_min", "eta_mean", "eta_max", "gain_min_dbi", "n_elements", "n_beams")
    relative_figures = True

    @classmethod
    @takes_keys
    def from_keys(
        cls,
        *,
        name: str | None = None,
        folder: str | Path = ".",
        figures: Sequence[str] = (),
        **values: "Unpack[Keywords]",
    ) -> Self:
        """Make and check a study from its keys.

        Args:
            name: For reports and results.
            folder: The folder that paths are relative to.
            figures: Costly figures to compute too, as in `[output]`.
            **values: Keys by their flat names, such as `diameter_wl=160` or `cluster_size=16`.

        Raises:
            InputError: A key or an input file is wrong.
        """
        tables = {"name": name, "output": {"figures": figures} if figures else None}
        return cls.from_dict(with_values(tables, plain_tables(values)), folder)

    @takes_keys
    def with_sweep(self, **axes: "Unpack[Keywords]") -> Self:  # type: ignore[override]
        return super().with_sweep(**axes)

    @takes_keys
    def with_search(self, **spans: "Unpack[Keywords]") -> Self:  # type: ignore[override]
        return super().with_search(**spans)

    def _completed(self, document: dict[str, Any]) -> dict[str, Any]:
        # frequency_ghz is accepted under [reflector] as well as at the top level.
        if isinstance(dish := document.get("reflector"), dict) and "frequency_ghz" in dish:
            frequency = dish.pop("frequency_ghz")
            if document.setdefault("frequency_ghz", frequency) is not frequency:
                raise InputError("frequency_ghz is given twice: keep one")
        if isinstance(figures := document.get("figures"), dict):
            document["figures"] = {name: _with_fingerprint(keys) for name, keys in figures.items()}
        return document

    def __reduce__(self) -> tuple[Any, ...]:
        return Study, (self.document, self.files, self.file_name)

    @cached_property
    def settings(self) -> Settings:
        settings = with_plan_columns(validate(self.document), self.files)
        return with_scenario_settings(settings, self.document, self.files)

    @cached_property
    def design(self) -> Design:
        """The file's one design, whatever `[sweep]` and `[optimize]` say."""
        design = with_scenario_designs(build_design(self.settings, self.files))
        keys = self.settings
        named = (*reported_figures(keys), *requested_figures(keys))
        check_payload(design, set(built_in_work(keys, named)))
        check_scenarios(design)
        return design

    def parameter(self, name: str) -> Parameter:
        return parameter(name)

    def _inner_axes(self) -> tuple[str, ...]:
        if any(keys.shaping for keys in self.variants):
            return ()  # each design has a dish of its own
        # Designs that differ only in these tables share their physical optics.
        sharing = reversed(tables_invalidating(Invalidates.ARRAY, Invalidates.WEIGHTS))
        return tuple(n for table in sharing for n in self.axes if parameter(n).path[0] == table)

    @cached_property
    def figure_names(self) -> tuple[str, ...]:
        """The figures that a sweep or a search computes for each design: those of any choice."""
        if any(keys.shapes_contour != self.settings.shapes_contour for keys in self.variants):
            raise InputError('[shaping] goal = "contour" has other figures, so it cannot vary')
        return stored_figures(self.variants, requested_figures(self.settings))

    @property
    def whole_figures(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(name for name, entry in figures_of(self.settings).items() if entry.whole)

    def caption(self, name: str) -> tuple[str, str]:
        entry = figure(name, self.settings)
        return entry.label, entry.unit

    @property
    def main_figures(self) -> tuple[str, ...]:
        return (*requested_figures(self.settings), "eta_min", "n_elements", "gain_min_dbi")

    @property
    def stated_goals(self) -> dict[str, Goal | None]:
        twins = scenario_figures(self.settings)
        goals = {name: twins[name].goal for name in twins and self.figure_names if name in twins}
        return goals | {name: keys.goal for name, keys in self.settings.figures.items()}

    def usual_goal(self, name: str) -> Goal:
        return usual_goal(name, self.settings)

    default_objectives = goals.default_objectives
    holding_limits = goals.holding_limits
    changes_since = changes.changes_since
    redefined_since = changes.redefined_since
    fixed_in = changes.fixed_in
    new_labels = changes.new_labels
    figures_to_store = changes.figures_to_store

    # `evaluation` is built on studies, so these two find it only when they are called.
    def measure(self) -> Function:
        return import_module(".evaluation", __package__).Measure(self)

    def evaluate(self) -> Any:
        return import_module(".evaluation", __package__).evaluate(self)

    @property
    def lacking_figures(self) -> list[str]:
        return lacking_functions(self.settings)

    def check_runnable(self) -> None:
        if self.lacking_figures:
            raise InputError(f"{self.file_name}: {lacking_text(self.lacking_figures)}")

    def check_memory(self, room: Room) -> None:
        check_smallest_fits(self, lambda **values: self.with_values(**values).design, room)

    def guide(self, base: Self, searched: Collection[str], unordered: Collection[str]) -> Guide:
        # Rays give angles and lengths, which mean nothing to a key that is a list of labels.
        if not {*POSE} & {*searched} or {*POSE, *SHAPE} & {*unordered}:
            return Guide()
        tilt = base.design.antenna.system.aiming_tilt if base.settings.subreflector else None
        return PoseGuide(base.settings.reflector, self.design.beams, tilt)

    def _key_values(self) -> dict[str, Any]:
        return {name: parameter(name).value_in(self.settings) for name in SUMMARY_KEYS}

    def _some_designs(self) -> Iterator[Design]:
        """A design for each choice; the file's own stands in for one that is impossible."""
        for study in self._with_each_choice():
            try:
                yield study.design
            except InputError:
                yield self.design

    def wrong_in(self, releases: Collection[str | None]) -> list[str]:
        return [
            n for n in self.figure_names if n.startswith("contour_band_") and "0.1.0" in releases
        ]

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
        return self._with_tables({"figures": {**self.document.get("figures", {}), name: keys}})

    @takes_keys
    def with_values(self, **values: "Unpack[Keywords]") -> Self:  # type: ignore[override]
        """A copy of the study with some keys changed, and with no sweep or search.

        Args:
            **values: Keys by their flat names, such as `f_over_d=1.0` or `polarization="rhcp"`.
                A choice of the sweep or the search may be given by its label.
        """
        many = tables_invalidating(Invalidates.CHOICE_OF_DESIGNS)
        tables = {name: table for name, table in self.document.items() if name not in many}
        given = self.varied.unlabelled({name: plain_tables(v) for name, v in values.items()})
        study = replace(self, document=with_values(tables, given))
        study.settings  # noqa: B018 - a bad value should fail here, not at its first use
        return study

    def _check(self) -> None:
        super()._check()
        check_scenario_names(self.settings)
        check_own_figures(self.settings)
        check_figure_names(self.settings)
        self.design  # noqa: B018 - reads and checks every input file
        if keys := self.settings.measurement:
            measured_channels(
                keys, self.design.antenna.positions, len(self.design.beams), self.files
            )
        for name, values in self.varied.extremes.items():
            place = "[sweep]" if name in self.axes else "[optimize.search]"
            if name == "scenarios":
                raise InputError(f"{place} scenarios name the figures, so they cannot vary")
            if parameter(name).path[0] in idle_tables(self.settings):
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


Study.register(FunctionStudy)  # what `function_study` gives has always passed for a Study


def check_has_antenna(study: Experiment) -> None:
    """Refuse the study of a function."""
    if isinstance(study, FunctionStudy):
        study.evaluate()  # which says why it has no design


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
