"""The study keys of `[optimize]`."""

from typing import Any

from ..keys import Count, Section, Whole


class OptimizeKeys(Section):
    trials: Count = 300
    seed: Whole = 0
    search: dict[str, Any]

    def figures_used(self) -> tuple[str, ...]:
        """The figures that the objectives and requirements name."""
        return ()

    def extremes(self) -> dict[str, tuple[float, ...]]:
        """Each searched key's least and greatest value."""
        return {}
