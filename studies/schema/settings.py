"""The study file's sections and keys."""

from enum import IntEnum, auto
from functools import cache
from typing import Annotated, Any

from pydantic import Field, model_validator

from ...common.sections import Positive, Section
from ...sweep.schema.axes import Axis
from ...sweep.schema.optimize import OptimizeKeys
from .antenna import ArrayKeys, ClusterKeys, ReflectorKeys
from .coverage import CoverageKeys
from .figures import OwnFigures
from .hardware import BudgetKeys, MeasurementKeys
from .payload import BandKeys, LimitKeys, LinkKeys, ReuseKeys
from .physics import PhysicsKeys
from .scenarios import Scenarios
from .shaping import ShapingKeys
from .subreflector import SubreflectorKeys


class Invalidates(IntEnum):
    """The first step of a design that a change to a table makes stale. Later steps follow."""

    FIELDS = auto()
    """The elements' fields and their ranking: the physical optics."""
    ARRAY = auto()
    """Which elements each beam has."""
    WEIGHTS = auto()
    """The excitations and the figures; and the array, if it is thinned."""
    NOTHING = auto()
    """No built-in figure of merit."""
    CHOICE_OF_DESIGNS = auto()
    """Only which designs a run evaluates."""


class OutputKeys(Section):
    figures: tuple[str, ...] = ()


class Settings(Section):
    """A whole study file. A table with no mark of its own invalidates everything."""

    name: Annotated[str | None, Invalidates.NOTHING] = None
    frequency_ghz: Positive | None = None
    reflector: ReflectorKeys
    subreflector: SubreflectorKeys | None = None
    array: ArrayKeys
    physics: PhysicsKeys = Field(default_factory=PhysicsKeys)
    coverage: CoverageKeys
    cluster: Annotated[ClusterKeys, Invalidates.ARRAY] = Field(default_factory=ClusterKeys)
    limits: Annotated[LimitKeys, Invalidates.WEIGHTS] = Field(default_factory=LimitKeys)
    link: Annotated[LinkKeys, Invalidates.WEIGHTS] = Field(default_factory=LinkKeys)
    reuse: Annotated[ReuseKeys | None, Invalidates.ARRAY] = None
    band: Annotated[BandKeys | None, Invalidates.WEIGHTS] = None
    shaping: ShapingKeys | None = None
    scenarios: Annotated[Scenarios, Invalidates.ARRAY] = Field(default_factory=dict)
    measurement: Annotated[MeasurementKeys | None, Invalidates.NOTHING] = None
    budget: Annotated[BudgetKeys | None, Invalidates.NOTHING] = None
    figures: Annotated[OwnFigures, Invalidates.NOTHING] = Field(default_factory=dict)
    sweep: Annotated[dict[str, Axis], Invalidates.CHOICE_OF_DESIGNS] = Field(default_factory=dict)
    optimize: Annotated[OptimizeKeys | None, Invalidates.CHOICE_OF_DESIGNS] = None
    output: Annotated[OutputKeys, Invalidates.NOTHING] = Field(default_factory=OutputKeys)

    @model_validator(mode="before")
    @classmethod
    def _limits_over_cells_trade_edge_gain(cls, tables: Any) -> Any:
        """C/I, and any limit as built, is by default paid for with the gain over the cell."""
        limits, cluster = tables.get("limits"), tables.get("cluster", {})
        if not (isinstance(limits, dict) and isinstance(cluster, dict)):
            return tables
        pencils_as_built = limits.get("as_built") is True and limits.get("applies_to") != "contour"
        if "c_over_i_db" in limits or pencils_as_built:
            return {**tables, "cluster": {"synthesis": "max-min", **cluster}}
        return tables

    @model_validator(mode="before")
    @classmethod
    def _shaped_contour_takes_the_limits(cls, tables: Any) -> Any:
        shaping, limits = tables.get("shaping"), tables.get("limits", {})
        is_contour = isinstance(shaping, dict) and str(shaping.get("goal")).lower() == "contour"
        if is_contour and isinstance(limits, dict) and limits.get("applies_to", "both") == "both":
            return {**tables, "limits": {**limits, "applies_to": "contour"}}
        return tables

    @property
    def shapes_contour(self) -> bool:
        """Whether the dish is shaped for a contour beam, and so has no pencil beams."""
        return self.shaping is not None and self.shaping.goal == "contour"


@cache
def tables_invalidating(*steps: Invalidates, root: type[Section] = Settings) -> tuple[str, ...]:
    """The names of the top-level tables and keys whose first stale step is one of `steps`."""

    def step_of(marks: list[object]) -> Invalidates:
        return next((m for m in marks if isinstance(m, Invalidates)), Invalidates.FIELDS)

    return tuple(n for n, field in root.model_fields.items() if step_of(field.metadata) in steps)
