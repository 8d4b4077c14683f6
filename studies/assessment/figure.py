"""A figure of merit as one declaration, from which its twins and its limit follow."""

from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...sweep.schema.optimize import Goal
from ..build.requirements import (
    OUTLINE,
    PENCILS,
    Condition,
    Requirement,
    all_met,
    limited,
    limits_contour,
)
from ..build.scenario import Scenario
from ..schema.payload import BeamKind
from ..schema.settings import Settings
from .beams import Assessment
from .limits import LimitRule


@dataclass(eq=False)
class Figure:
    """In a class it acts as a cached property, and takes the attribute's name."""

    label: str
    unit: str
    goal: Goal
    measure: Callable[[Assessment], Any]
    """Gives one number, or an array of which the worst counts; None where it does not apply."""
    requires: tuple[Requirement, ...] = ()
    _: KW_ONLY
    stored: Condition | bool | None = None
    """Whether a sweep computes it unasked and with no limit on it; by default, if it applies."""
    limit: LimitRule | None = None
    twins: tuple["Twin", ...] = ()
    contour: str | None = None
    """What the contour beam calls it, if it has a `contour_` twin."""
    kind: BeamKind | None = "pencil"
    """The beams that it is about; None for a figure of the hardware."""
    per_beam: bool = False
    """Whether `measure` gives a column for the table of beams."""
    of_cells: bool = False
    """Whether it depends on the beams' cells."""
    whole: bool = False
    """Whether it is a count."""
    name: str = ""
    nominal: "Figure | None" = None
    """For a twin, the figure whose worst case it is."""
    of_pencils: "Figure | None" = None
    """For a figure of the contour beam, the same figure of pencil beams."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name, self.__doc__ = name, f"{self.label}; None where it does not apply."

    def __get__(self, result: Any, owner: type | None = None) -> Any:
        if result is None:
            return self
        value = vars(result)[self.name] = self.of_result(result)
        return value

    def of_result(self, result: Any) -> float | None:
        """The figure of a `Performance` or a `ContourBeam`."""
        assessment = result._assessment_of(self.kind)
        return None if assessment is None else self.value(assessment)

    def value(self, assessment: Assessment) -> float | None:
        """The worst of the finite numbers that `measure` gives; None if there is none."""
        if (measured := self.measure(assessment)) is None:
            return None
        values = np.asarray(measured, dtype=float)
        if len(values := values[np.isfinite(values)]) == 0:
            return None
        return (int if self.whole else float)(values.min() if self.goal == "max" else values.max())

    @property
    def requirements(self) -> tuple[Requirement, ...]:
        """All that a study must have before the figure applies."""
        of_kind = {"pencil": (PENCILS,), "contour": (OUTLINE,), None: ()}[self.kind]
        return *self.requires, *of_kind

    @property
    def sign(self) -> int:
        """1 if more is worse, and −1 if more is better."""
        return 1 if self.goal == "min" else -1

    @property
    def plain(self) -> "Figure":
        """The declared figure from which this one follows."""
        return self.nominal.plain if self.nominal else self.of_pencils or self

    @property
    def limit_key(self) -> str | None:
        return (self.limit.key or self.name) if self.limit else None

    def is_stored(self, settings: Settings) -> bool:
        if self.nominal and callable(self.stored):
            return all_met(self.requirements, settings) and self.stored(settings)
        if self.kind == "contour":
            return limits_contour(settings) and all_met(self.requires, settings)
        if self.limit_key and limited(self.limit_key)(settings):
            return True
        if self.stored is None:
            return all_met(self.requires, settings)
        return self.stored(settings) if callable(self.stored) else self.stored

    def of_contour(self) -> "Figure":
        """The same figure of the contour beam."""
        name, label = f"contour_{self.name}", f"Contour beam's {self.contour}"
        plain: dict[str, Any] = {"limit": None, "per_beam": False, "of_cells": False}
        return replace(self, name=name, label=label, kind="contour", of_pencils=self, **plain)


class Twin(NamedTuple):
    """A kind of figure: another's worst value over some `scenarios`, or what `judge` gives."""

    prefix: str
    wording: str
    requirement: Requirement | None
    scenarios: Callable[[Assessment], Iterable[Scenario]] = lambda _: ()
    judge: Callable[[Figure, Assessment], Any] | None = None
    stored: Callable[[Figure, Settings], bool] | None = None
    """Whether a sweep computes a figure's twin unasked; by default, if it computes the figure."""

    def name_of(self, name: str) -> str:
        stem = name.removeprefix("contour_")
        return f"{name.removesuffix(stem)}{self.prefix}{stem}"

    def of(self, figure: Figure) -> Figure:
        def measure(assessment: Assessment) -> list[float | None]:
            return [figure.value(assessment.under(one)) for one in self.scenarios(assessment)]

        later = figure.twins[figure.twins.index(self) + 1 :] if self in figure.twins else ()
        return replace(
            figure,
            name=self.name_of(figure.name),
            label=f"{figure.label} {self.wording}",
            measure=partial(self.judge, figure) if self.judge else measure,
            requires=(*filter(None, [self.requirement]), *figure.requires),
            stored=partial(self.stored, figure) if self.stored else figure.is_stored,
            limit=None,
            twins=() if self.judge else later,
            per_beam=False,
            nominal=figure,
        )
