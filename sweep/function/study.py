"""A study of the user's own function, as an experiment to run."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, NoReturn, Self

import cloudpickle
import tomli_w

from ...common.errors import InputError, prefixed_errors, suggestion
from ...common.files import Files
from ..experiment import NO_FILES, Experiment, Hashes
from ..outcomes import Function
from ..schema.choices import is_number, label_text
from ..schema.keys import Parameter
from ..schema.tables import Tables, plain_tables
from ..schema.validation import parsed
from ..schema.varied import Varied
from .fingerprint import fingerprint
from .settings import FunctionSettings


@dataclass(frozen=True, eq=False, repr=False)
class FunctionStudy(Experiment):
    """The study that `function_study` makes. Read from a run's folder, it has no `function`."""

    function: Callable[..., Any] | None = None
    sampler: Any = None
    subject: ClassVar[str] = "a Python function"
    has_antenna: ClassVar[bool] = False

    def __reduce__(self) -> tuple[Any, ...]:
        return FunctionStudy, (self.document, self.files, self.file_name, self.function)

    @cached_property
    def settings(self) -> FunctionSettings:
        return parsed(FunctionSettings, self.document)

    @property
    def design(self) -> NoReturn:
        self.evaluate()

    def evaluate(self) -> NoReturn:
        raise InputError(
            f"{self.name} is a study of a Python function, and has no antenna: "
            "read its results with load_results, `focalis status` or `focalis dashboard`"
        )

    def with_figure(
        self,
        name: str,
        definition: Any,
        *,
        unit: str = "1",
        goal: Any = None,
        label: Any = None,
        version: Any = None,
    ) -> NoReturn:
        raise InputError(f"{self.name}: have the function return {name}, and list it in `figures`")

    def parameter(self, name: str) -> Parameter:
        return Parameter(
            name, FunctionSettings, ("values", name), name in self.settings.function.whole
        )

    @cached_property
    def figure_names(self) -> tuple[str, ...]:
        return tuple(self.settings.function.figures)

    def caption(self, name: str) -> tuple[str, str]:
        return name, self.settings.function.figures[name]

    @property
    def own_sampler(self) -> Any:
        return self.sampler

    def check_runnable(self) -> None:
        if self.function is None:
            cure = "make the study with function_study"
            raise InputError(f"{self.name}: results do not hold their function; {cure}")

    def measure(self) -> Function:
        return self

    def arguments(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """What the function is called with, for a design whose choices are given by label."""
        given = self.varied.unlabelled(plain_tables(values))
        whole = [n for n in self.settings.function.whole if is_number(given.get(n))]
        return self.settings.values | given | {name: int(given[name]) for name in whole}

    def with_values(self, **values: Any) -> "FunctionStudy":
        tables = {name: self.document[name] for name in ("name", "function")}
        return replace(self, document={**tables, "values": self.arguments(values)})

    def __call__(self, values: Mapping[str, Any]) -> dict[str, float]:
        """The figures of one design."""
        assert self.function is not None
        result, names = self.function(**self.arguments(values)), self.figure_names
        if not isinstance(result, Mapping):
            several = isinstance(result, Iterable) and getattr(result, "shape", None) != ()
            numbers = list(result) if several else [result]
            if len(numbers) != len(names):
                raise ValueError(f"the function gave {len(numbers)} of {len(names)} figures")
            result = dict(zip(names, numbers, strict=True))
        if lacking := [name for name in names if name not in result]:
            raise ValueError(f"the function gave no {lacking[0]}, only {list(result)}")
        return {name: math.nan if result[name] is None else float(result[name]) for name in names}

    def fixed_in(self, tables: Tables, hashes: Hashes = NO_FILES) -> dict[str, Any]:
        given = {name: value for name, value in tables["values"].items() if name in self.axes}
        as_text = {name: label_text(given[name]) for name in given}
        return given | {name: text for name, text in as_text.items() if text in self.axes[name]}

    def changes_since(
        self, tables: Tables, varied: Iterable[str], hashes: Hashes = NO_FILES
    ) -> list[str]:
        then, now = parsed(FunctionSettings, tables), self.settings
        found = []
        if then.function.fingerprint != now.function.fingerprint:
            found.append(
                f"the function {now.function.name}, or something that it uses, has changed; if "
                f"its results have not, give version={then.function.fingerprint!r}"
            )
        for name in (then.values | now.values).keys() - set(varied):
            if (old := then.values.get(name)) != (new := now.values.get(name)):
                found.append(f"{name} was {old!r:.60}, and is now {new!r:.60}")
        for name, choices in Varied(then, self.parameter).choices.items():
            present = self.varied.choices.get(name, {})
            altered = [
                label for label in choices if present.get(label, choices[label]) != choices[label]
            ]
            found += [f"the choice {label} of {name} has changed" for label in altered]
        return sorted(found)

    def _with_tables(self, tables: Tables) -> Self:
        """A checked copy. A sampler that is an object is kept apart, since tables are saved."""
        optimize = tables.get("optimize")
        sampler = optimize.get("sampler") if isinstance(optimize, Mapping) else None
        if sampler is None:
            return super()._with_tables(tables)
        if isinstance(sampler, str):
            return replace(super()._with_tables(tables), sampler=None)
        from optuna.samplers import BaseSampler  # slow to import

        if not isinstance(sampler, BaseSampler):
            raise InputError(f"[optimize] sampler must be a name or an Optuna sampler: {sampler!r}")
        storable = {**tables, "optimize": {**tables["optimize"], "sampler": None}}
        return replace(super()._with_tables(storable), sampler=sampler)

    def _completed(self, document: dict[str, Any]) -> dict[str, Any]:
        for part in ("values", "sweep", "optimize"):
            try:
                tomli_w.dumps({part: document.get(part, {})})
            except TypeError:
                raise InputError(
                    f"`{part}` may hold only numbers, text, booleans, lists and dictionaries: "
                    "bind other objects with functools.partial"
                ) from None
        if self.function is not None:
            signature = _signature(self.function)
            _check_arguments(signature, parsed(FunctionSettings, document))
            document["function"]["whole"] = _whole_arguments(signature, document)
        return document

    def _key_values(self) -> dict[str, Any]:
        fixed = {n: v for n, v in self.settings.values.items() if n not in self.varied.extremes}
        return {"[figures]": self.figure_names, **fixed}


def _only_ints(span: Any) -> bool:
    """Whether a list, or a range with a step, is written without a decimal point."""
    if isinstance(span, Mapping):
        span = list(span.values()) if "step" in span else []
    return isinstance(span, list) and bool(span) and all(type(value) is int for value in span)


def _signature(function: Callable[..., Any]) -> inspect.Signature:
    if not callable(function):
        raise InputError(f"give a function, not {function!r:.60}")
    try:
        return inspect.signature(function)
    except ValueError:
        raise InputError(f"the arguments of {function!r} are unknown: wrap it in a def") from None


def _whole_arguments(signature: inspect.Signature, tables: Mapping[str, Any]) -> list[str]:
    search = tables.get("optimize", {})
    spans = [*tables.get("sweep", {}).items(), *search.get("search", {}).items()]
    spans += [
        (n, [v]) for c in search.get("cases", {}).values() for n, v in c.get("set", {}).items()
    ]
    hints = {name: one.annotation for name, one in signature.parameters.items()}
    return [
        name
        for name in dict(spans)
        if hints.get(name) in (int, "int")
        or (
            hints.get(name) not in (float, "float")
            and all(_only_ints(span) for other, span in spans if other == name)
        )
    ]


def _check_arguments(signature: inspect.Signature, settings: FunctionSettings) -> None:
    parts = {"[optimize]": settings.optimize.varied} if settings.optimize else {}
    if settings.sweep or not parts:
        parts["[sweep]"] = list(settings.sweep)
    for place, varied in parts.items():
        names = dict.fromkeys([*settings.values, *varied])
        try:
            signature.bind_partial(**names)
        except TypeError as error:
            unknown = [name for name in names if name not in signature.parameters]
            cure = f"; {suggestion(unknown[0], signature.parameters)}" if unknown else ""
            raise InputError(f"{error}{cure}") from None
        try:
            signature.bind(**names)
        except TypeError as error:
            raise InputError(f"{place} {error}: vary it, or give it in `values`") from None


def function_study(
    function: Callable[..., Any],
    figures: str | Iterable[str] | Mapping[str, str],
    *,
    values: Mapping[str, Any] | None = None,
    sweep: Mapping[str, Any] | None = None,
    optimize: Mapping[str, Any] | None = None,
    name: str | None = None,
    version: str | None = None,
) -> FunctionStudy:
    """A study of your own function, for `run`.

    Args:
        function: Takes a design as keyword arguments. Returns its figures: a dictionary by name,
            a sequence in the order of `figures`, or one number.
        figures: The names of the figures to keep, or a dictionary of their units.
        values: Arguments for the designs that do not vary them.
        sweep: As `[sweep]` in a study file, with the function's arguments for keys.
        optimize: As `[optimize]`. `sampler` may also be any Optuna sampler. Objectives without a
            goal are minimised; the default is the first figure.
        name: The study's name. By default, the function's.
        version: Stands for the function when a run resumes, in place of its code.

    Raises:
        InputError: A name or a value is wrong, or the function cannot be sent to workers.
    """
    signature, function_name = _signature(function), getattr(function, "__name__", "function")
    if not isinstance(figures, Mapping):
        figures = dict.fromkeys([figures] if isinstance(figures, str) else figures, "")
    defaults = {
        key: one.default
        for key, one in signature.parameters.items()
        if isinstance(one.default, int | float | str) and one.kind is not one.POSITIONAL_ONLY
    }
    given = {"values": defaults | dict(values or {}), "sweep": sweep, "optimize": optimize}
    with prefixed_errors(name or function_name):
        try:
            cloudpickle.dumps(function)
        except Exception as error:
            raise InputError(f"the function cannot be sent to workers: {error}") from None
    stamp = str(fingerprint(function)) if version is None else str(version)
    about = {"name": function_name, "fingerprint": stamp, "figures": figures}
    blank = FunctionStudy({}, Files(Path.cwd()), name or function_name, function)
    study = blank._with_tables({"name": name or function_name, "function": about, **given})
    return replace(study, file_name=function_name)
