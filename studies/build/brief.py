"""`[cluster]` and `[shaping]`: what synthesis is asked for."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Literal

from ...common.files import Files
from ...common.source import Source
from ...kernels.geometry.dish import Dish
from ..schema.settings import Invalidates, Settings, tables_invalidating
from .hardware import Hardware
from .service import Service

SIZE_CLASSES = (16, 40, 100)
"""Clusters are ranked to the next of these sizes. Sizes in a class then share one solution, and a
design's numbers do not depend on which other sizes were swept with it."""

SPARES_PER_MEMBER = 4

SPARES_FOR_CELL = 32
"""A cluster for a cell is chosen from this many more elements than it keeps."""


@dataclass(frozen=True, eq=False)
class Brief:
    """The pencil beams of `service`, each from `cluster_size` elements of `hardware`."""

    hardware: Hardware
    service: Service
    cluster_size: int
    goal: Literal["aims", "cells"]
    """The zone over which each beam's minimum gain is raised."""
    choice: Literal["strongest", "cell", "auto"]
    """Whether a beam has its strongest elements or the best for its cell; "auto" tries both,
    and lets dear limits steer the choice."""
    min_eta: float | None
    max_elements: int | None
    given_weights: Source | None
    geometry: Hashable
    """Briefs of equal geometry have the same fields, and so may share a ranking."""

    @property
    def thins(self) -> bool:
        """Whether some elements are left out, so that beams need spares."""
        return bool(self.min_eta or self.max_elements)

    @property
    def chooses_array(self) -> bool:
        """Whether the array may differ from the union of the beams' strongest elements."""
        return self.thins or self.choice != "strongest"

    @property
    def optimizes(self) -> bool:
        """Whether the weights are optimised, and neither given nor simply conjugates."""
        return not self.given_weights and (self.goal != "aims" or bool(self.service.limits.bounds))

    @property
    def ranked_sizes(self) -> tuple[int, int]:
        """The cluster size that is ranked, and the depth of the ranking."""
        size = next((s for s in SIZE_CLASSES if s >= self.cluster_size), self.cluster_size)
        depth = size * SPARES_PER_MEMBER if self.thins else size
        return size, depth if self.choice == "strongest" else max(depth, size + SPARES_FOR_CELL)

    def with_dish(self, dish: Dish) -> "Brief":
        return replace(self, hardware=self.hardware.with_dish(dish))

    def for_conjugate_beams(self) -> "Brief":
        """The same brief for each beam's strongest elements, with no limits."""
        service = self.service.without_limits()
        return replace(self, service=service, goal="aims", choice="strongest")


def build_brief(
    settings: Settings, files: Files, hardware: Hardware, service: Service, cluster_size: int
) -> Brief:
    keys, coverage = settings.cluster, settings.coverage
    # Unless asked, the paper's grid keeps the paper's rule while there are no limits. So does
    # thinning to a floor on η, whose aim is few elements.
    is_planned = coverage.beam_plan or (service.plan.grid and coverage.beam_grid == "cover")
    has_cause = is_planned or service.limits.bounds
    may_choose = keys.choice == "cell" or (has_cause and not keys.min_efficiency)
    tables = tables_invalidating(Invalidates.FIELDS, root=type(settings))
    return Brief(
        hardware,
        service,
        cluster_size,
        goal="aims" if keys.synthesis == "peak" else "cells",
        choice=keys.choice if may_choose and keys.synthesis == "max-min" else "strongest",
        min_eta=keys.min_efficiency,
        max_elements=keys.max_elements,
        given_weights=files.read(keys.weights) if keys.weights else None,
        geometry=(*(getattr(settings, t) for t in tables), service.plan.orthogonal.tobytes()),
    )
