"""What an antenna must serve: its beams, with their cells, colours, powers and limits."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import shapely

from ...common.files import Files
from ...kernels.coverage.beam_grid import Shapes
from ...kernels.coverage.cells import simplified
from ...kernels.coverage.region import Coverage, widen
from ...kernels.coverage.samples import disc
from ...kernels.geometry.dish import Dish
from ...kernels.link.power import Supply
from ..inputs.coverage import area_seen
from ..schema.hardware import BudgetKeys
from ..schema.payload import MAX_EXTENT_DEG, BeamKind, LimitKeys
from ..schema.settings import Settings
from .band import band_ratios
from .plan import BeamPlan
from .scenario import Scenario
from .tolerances import Tolerances

EXTENT_DEG_WL = 384
"""Sidelobes count up to this many degrees over the dish's smallest extent past the coverage."""

GAP_DEG_WL = {"pencil": 96.0, "contour": 57.6}
"""They start this many degrees over that extent out: past the main lobe, or past the skirt."""


@dataclass(frozen=True)
class Limits:
    """The default is no limit."""

    bounds: Mapping[str, float] = field(default_factory=dict)
    """By key. That of `keep_out` is on the margin under the areas' ceilings, and so is 0."""
    across_band: bool = False
    deepest_db: float = 0.0
    """The lowest level that they bound, relative to the beam."""
    as_built: bool = False
    """Whether they must hold in the builds, and the goal is the gain as built."""
    offsets_db: Mapping[str, float] = field(default_factory=dict)
    """By key, how much farther inside a limit the optimiser must aim for that."""

    def without(self, key: str) -> "Limits":
        return replace(self, bounds={k: bound for k, bound in self.bounds.items() if k != key})


class KeepOut(NamedTuple):
    name: str
    area: Coverage
    """Widened by the pointing error, like the coverage."""
    max_gain_dbi: float


def outline_of(area: Coverage, dish: Dish) -> shapely.Geometry:
    """`area` with as many corners as `dish` can resolve."""
    # Finer than a cell, since the level changes faster on the edge of these regions.
    return simplified(area, 4 * dish.largest_extent)


@dataclass(frozen=True, eq=False)
class Service:
    """A contour beam is one beam whose cell is the whole coverage. Angles are in radians.

    Regions follow the width of the beams, so the methods that give them take the dish.
    """

    kind: BeamKind
    plan: BeamPlan
    area: Coverage | None
    """The outline as given."""
    coverage: Coverage | None
    """The outline widened by the `pointing_error`."""
    pointing_error: float
    supply: Supply
    colour_count: int | None
    """None if the plan alone says which colours there are."""
    band: tuple[Scenario, ...]
    """The rising frequencies at which it is judged; none without a band."""
    limits: Limits
    tolerances: Tolerances
    keep_outs: tuple[KeepOut, ...]
    farthest: float
    """The largest angle between the axis and a direction that the study serves."""
    given_gap: float | None
    given_extent: float | None

    def with_only(self, beams: np.ndarray) -> "Service":
        return replace(self, plan=self.plan.subset(beams))

    def without_limits(self, across_band: bool = False) -> "Service":
        return replace(self, limits=Limits(across_band=across_band), keep_outs=())

    def cells(self, dish: Dish) -> Shapes:
        """Each beam's cell (b,), as a shapely geometry in (α, β)."""
        if self.kind == "contour" and self.coverage:
            return np.array([outline_of(self.coverage, dish)])
        return self.plan.cells(self.area, self.pointing_error, dish.largest_extent)

    def sidelobe_gap(self, dish: Dish) -> float:
        """How far from a pencil beam's direction, or a contour beam's cell, sidelobes start."""
        return self.given_gap or float(np.radians(GAP_DEG_WL[self.kind] / dish.smallest_extent))

    def sidelobe_extent(self, dish: Dish) -> float:
        """How far from the axis sidelobes count."""
        default = self.farthest + np.radians(EXTENT_DEG_WL / dish.smallest_extent)
        return self.given_extent or float(min(default, np.radians(MAX_EXTENT_DEG)))

    def past_skirt(self, dish: Dish) -> shapely.Geometry:
        """Where a contour beam's sidelobes count; empty if the gap passes the extent all round."""
        skirt = widen(self.cells(dish)[0], self.sidelobe_gap(dish), quad_segs=32)
        return disc(np.zeros(2), self.sidelobe_extent(dish)).difference(skirt)


def _limits(keys: LimitKeys, dish: Dish) -> Limits:
    bounds = {key: 0.0 if key == "keep_out" else getattr(keys, key) for key in keys.given}
    # A beam that fills a coverage is about 10 dB below the ideal gain.
    beam_dbi = 10 * np.log10(dish.ideal_gain) - 10
    levels = [*keys.levels_db, *(area.max_gain_dbi - beam_dbi for area in keys.keep_out)]
    return Limits(bounds, keys.across_band, min(levels, default=0.0), keys.as_built)


def pencil_service(
    settings: Settings,
    files: Files,
    dish: Dish,
    plan: BeamPlan,
    area: Coverage | None,
    coverage: Coverage | None,
) -> Service:
    limits, error = settings.limits, float(np.radians(settings.coverage.pointing_error_deg))
    keep_outs = tuple(
        KeepOut(
            keys.feature or keys.outline,
            area_seen(keys.outline, keys.feature, settings.coverage, files).widened(error),
            keys.max_gain_dbi,
        )
        for keys in limits.keep_out
    )
    spreads = (np.ptp(np.vstack([k.area.vertices, plan.beams]), axis=0) for k in keep_outs)
    farthest_lobe = max((np.hypot(*spread) for spread in spreads), default=0) * dish.largest_extent
    served = np.vstack([plan.beams, coverage.vertices]) if coverage else plan.beams
    eirp_dbw = settings.link.eirp_dbw if plan.eirp_dbw is None else plan.eirp_dbw
    return Service(
        "pencil",
        plan,
        area,
        coverage,
        error,
        Supply(eirp_dbw, settings.link.power_w),
        settings.reuse.bands if settings.reuse else None,
        tuple(map(Scenario, band_ratios(settings, farthest_lobe))),
        _limits(limits.binding("pencil"), dish),
        Tolerances(settings.budget or BudgetKeys(), settings.frequency_ghz, dish),
        keep_outs,
        float(np.hypot(*served.T).max()),
        limits.sidelobe_gap_deg and float(np.radians(limits.sidelobe_gap_deg)),
        limits.sidelobe_extent_deg and float(np.radians(limits.sidelobe_extent_deg)),
    )


def contour_service(settings: Settings, dish: Dish, pencils: Service) -> Service:
    """One beam over the coverage of `pencils`. Its direction is any point of that."""
    assert pencils.coverage is not None
    inside = shapely.get_coordinates(outline_of(pencils.coverage, dish).point_on_surface())
    return replace(
        pencils,
        kind="contour",
        plan=BeamPlan(inside, radii=np.full(1, np.nan), orthogonal=np.zeros(1, bool)),
        supply=Supply(settings.link.eirp_dbw, settings.link.power_w),
        limits=_limits(settings.limits.binding("contour"), dish),
    )
