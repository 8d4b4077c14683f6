"""How one of `[scenarios]` stands to the study's own design."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from ...common.errors import InputError, LimitsNotMet
from ...kernels.types import Mask
from .scenario import Scenario


@dataclass(frozen=True, eq=False)
class Role:
    """The default is that of the study itself."""

    name: str = ""
    change: Scenario = field(default_factory=Scenario)
    """Its frequency and its surface."""
    failed: tuple[int, ...] = ()
    redesign: bool = True
    adds_elements: bool = True
    """Whether the array, and any shape of the dish, is chosen for it too."""

    def working(self, count: int) -> Mask:
        """Which of the array's `count` elements work."""
        if (last := max(self.failed, default=0)) >= count:
            raise InputError(
                f"failed_elements names element {last}, but the array has only 0 to {count - 1}: "
                "`focalis export --layout` lists them"
            )
        if not (working := ~np.isin(np.arange(count), self.failed)).any():
            raise InputError("failed_elements names every element: leave one")
        return working

    @contextmanager
    def naming(self) -> Iterator[None]:
        """Start the message of any refusal with the scenario's name."""
        try:
            yield
        except (InputError, LimitsNotMet) as error:
            if self.name:
                error.args = (f"[scenarios.{self.name}]: {error}",)
            raise
