"""A figure of merit as one declaration: name, unit, goal, cost and the function that gives it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Generic, Literal, NamedTuple, Self, TypeVar, overload

from ...sweep.schema.optimize import Goal
from ..schema.settings import Settings

Value = TypeVar("Value")
Condition = Callable[[Settings], bool]


class Need(NamedTuple):
    """Something that a study must have before a figure applies."""

    keys: str
    met: Condition


def all_met(needs: Iterable[Need], settings: Settings) -> bool:
    return all(need.met(settings) for need in needs)


@dataclass(eq=False)
class Figure(Generic[Value]):
    """In a class it acts as a cached property, and takes the attribute's name."""

    compute: Callable[[Any], Value]
    unit: str
    label: str
    goal: Goal
    stored: Condition
    """Whether a sweep computes it without being asked. Costly figures wait for a reason."""
    needs: tuple[Need, ...] = ()
    whole: bool = False
    """Whether it is a count."""
    name: str = ""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name, self.__doc__ = name, f"{self.label}; None where it does not apply."

    @overload
    def __get__(self, design: None, owner: type) -> Self: ...
    @overload
    def __get__(self, design: object, owner: type) -> Value: ...
    def __get__(self, design: object, owner: type) -> Self | Value:
        if design is None:
            return self
        value = vars(design)[self.name] = self.compute(design)
        return value


def declare(
    label: str,
    unit: str,
    goal: Goal,
    *needs: Need,
    stored: Condition | Literal["always", "if needs met", "on request"] = "if needs met",
    whole: bool = False,
) -> Callable[[Callable[[Any], Value]], Figure[Value]]:
    """A decorator that makes a method a figure of merit."""

    def is_stored(settings: Settings) -> bool:
        if callable(stored):
            return stored(settings)
        return stored == "always" or (stored == "if needs met" and all_met(needs, settings))

    return lambda compute: Figure(compute, unit, label, goal, is_stored, needs, whole)
