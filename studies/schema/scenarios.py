"""`[scenarios]`: the other states that the same hardware must serve."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, ConfigDict, Field, PrivateAttr, Strict

from ...common.sections import Section, Whole

MAX_SCENARIOS = 32
WORST = "worst"
"""The prefix of a figure's worst value over the study and its scenarios."""


class ScenarioKeys(Section):
    """Any other entry is a key of the study, by its flat name."""

    model_config = ConfigDict(extra="allow")

    failed_elements: tuple[Annotated[Whole, Field(ge=0)], ...] = ()
    redesign: Annotated[bool, Strict()] = True
    _settings: Any = PrivateAttr(None)

    @property
    def settings(self) -> Any:
        """The study's `Settings` as they are in this scenario, once `Study` has worked them out."""
        return self._settings


def _named_plainly(scenarios: dict[str, ScenarioKeys]) -> dict[str, ScenarioKeys]:
    for name in scenarios:
        if not re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,31}", name):
            raise ValueError(
                f"{name!r:.40} starts the names of figures, so it must be up to 32 letters, digits "
                "and _, such as end_of_life: rename it"
            )
    return scenarios


Scenarios = Annotated[
    dict[str, ScenarioKeys], Field(max_length=MAX_SCENARIOS), AfterValidator(_named_plainly)
]
