"""The zones over which a design's beams are shaped and judged. Each is solved on first use."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from typing import ClassVar, Literal

import numpy as np
import shapely

from ...kernels import plain, tuned
from ...kernels.antenna import Antenna
from ...kernels.beamforming import zones
from ...kernels.beamforming.problem import Extreme, Problem
from ...kernels.beamforming.zones import Zone
from ...kernels.coverage.cells import Cells, grid_cells, round_cells, simplified
from ...kernels.coverage.region import Coverage
from ...kernels.coverage.samples import STEP, Samples, disc
from ...kernels.po.field_model import Solver
from ...kernels.types import Complex, Index, Real, decibels
from ..schema.payload import LimitKeys
from . import limits
from .design import Design

PEAK_RADIUS = 0.6
"""A pencil beam's peak is sought over its cell, and this many λ/D round its direction."""


def sampling_step(design: Design) -> float:
    return STEP / design.antenna.dish.diameter


@lru_cache(maxsize=4)
def _grid_cells(
    area: Coverage, beams: bytes, spacing: float, pointing_error: float, step: float
) -> Cells:
    return grid_cells(np.frombuffer(beams).reshape(-1, 2), spacing, area, pointing_error, step)


def cells_of(design: Design) -> Cells:
    """Designs with the same coverage, grid and diameter share theirs."""
    step, error = sampling_step(design), design.pointing_error
    if design.beam_spacing is None or design.service_area is None:
        return round_cells(design.beams, error, step)
    return _grid_cells(
        design.service_area, design.beams.tobytes(), design.beam_spacing, error, step
    )


@dataclass(frozen=True, eq=False)
class BeamZones(ABC):
    """Beams of `members` (b, n) of `antenna`, as one `solver` sees them."""

    design: Design
    antenna: Antenna
    members: Index
    solver: Solver
    kind: ClassVar[Literal["pencil", "contour"]]

    @property
    @abstractmethod
    def cells(self) -> Zone: ...

    @property
    @abstractmethod
    def sidelobes(self) -> Zone: ...

    def over(self, region: shapely.Geometry, finer: float = 1.0) -> Zone:
        step = sampling_step(self.design) / finer
        return zones.shared_zone(self.antenna, self.members, region, step, self.solver)

    @cached_property
    def keep_outs(self) -> dict[str, Zone]:
        # Sampled more finely, since a ceiling holds more closely than a sidelobe limit.
        step, areas = sampling_step(self.design), limits.keep_out_areas(self.design)
        return {
            limits.keep_out_name(number): self.over(simplified(area, step / 4), finer=2)
            for number, area in enumerate(areas)
        }

    def extreme(self, name: str) -> Extreme:
        """See `kernels.synthesis.problem` for the names."""
        if name in ("minimum", "maximum", "cross"):
            return Extreme(self.cells, -1 if name == "minimum" else 1, cross=name == "cross")
        return Extreme(self.sidelobes if name == "sidelobe" else self.keep_outs[name])

    def measure(self, name: str, weights: Complex) -> Real:
        """Each beam's extreme (b,) in dB, without its sign: "minimum" is the minimum gain."""
        extreme = self.extreme(name)
        return extreme.sign * extreme.values(weights)

    def keep_out_margin(self, weights: Complex) -> Real | None:
        """How far each beam (b,) stays under the nearest of the ceilings."""
        margins = [
            area.max_gain_dbi - self.measure(limits.keep_out_name(number), weights)
            for number, area in enumerate(self.design.settings.limits.keep_out)
        ]
        return np.min(margins, axis=0) if margins else None

    def problem(self, goal: str, keys: LimitKeys) -> Problem:
        binding = limits.limits_of(keys.binding(self.kind))
        return Problem(self.members, self.extreme, goal, binding, limits.supply(self.design))


class PencilZones(BeamZones):
    kind = "pencil"

    def _near(self, cells: Cells) -> Zone:
        own = np.tile(self.design.beams, 2)
        bounds = shapely.bounds(cells.shapes)
        bounds = np.hstack([np.minimum(bounds, own)[:, :2], np.maximum(bounds, own)[:, 2:]])
        return zones.near_zone(self.antenna, self.members, cells.samples, bounds, self.solver)

    @cached_property
    def cells(self) -> Zone:
        return self._near(cells_of(self.design))

    def partials_at_aims(self, cross: bool = False) -> Complex:
        """The members' fields (b, n), each beam's in its own direction."""
        return self.cells.partials_at(self.design.beams, cross)

    @cached_property
    def peaks(self) -> Zone:
        radius = PEAK_RADIUS / self.antenna.dish.diameter
        return self._near(round_cells(self.design.beams, radius, sampling_step(self.design) / 2))

    def _sidelobes_of(self, antenna: Antenna, members: Index, beams: Real) -> Zone:
        design, step = self.design, sampling_step(self.design)
        gap, extent = limits.sidelobe_gap(design, self.kind), limits.sidelobe_extent(design)
        return zones.sidelobe_zone(antenna, members, beams, gap, extent, step, self.solver)

    @cached_property
    def sidelobes(self) -> Zone:
        return self._sidelobes_of(self.antenna, self.members, self.design.beams)

    def alone(self, problem: Problem, beam: int) -> Problem:
        """One beam's own part of `problem`, with the sidelobes of no other elements solved."""
        own = self.members[beam]
        members = np.arange(len(own))[None]

        @cache
        def extreme(name: str) -> Extreme:
            if name == "sidelobe":
                aim = self.design.beams[[beam]]
                return Extreme(self._sidelobes_of(self.antenna.subset(own), members, aim))
            whole = self.extreme(name)
            return replace(whole, zone=whole.zone.of_beam(beam))

        return replace(problem.uncoupled(), members=members, extreme=extreme)

    def extreme(self, name: str) -> Extreme:
        if name == "peak":
            return Extreme(self.peaks)
        if name == "aim":
            aims = [Samples.of_points(beam) for beam in self.design.beams]
            return Extreme(self.cells.with_samples(aims), -1)
        return super().extreme(name)


def contour_sidelobe_region(design: Design) -> shapely.Geometry:
    """Empty if the gap reaches past the extent all round."""
    assert design.coverage is not None
    outline = simplified(design.coverage, sampling_step(design) / 4)
    skirt = outline.buffer(limits.sidelobe_gap(design, "contour"), quad_segs=32)
    return disc(np.zeros(2), limits.sidelobe_extent(design)).difference(skirt)


class ContourZones(BeamZones):
    kind = "contour"

    @property
    def coverage(self) -> Coverage:
        assert self.design.coverage is not None
        return self.design.coverage

    @cached_property
    def cells(self) -> Zone:
        return self.over(simplified(self.coverage, sampling_step(self.design) / 4))

    @cached_property
    def sidelobes(self) -> Zone:
        return self.over(contour_sidelobe_region(self.design))

    def sidelobe_gain(self, weights: Complex) -> float:
        """In dBi. One beam's field costs far less to solve than those of all its elements."""
        region, step = contour_sidelobe_region(self.design), sampling_step(self.design)
        return float(decibels(zones.gain_over(self.antenna, weights, region, step).max()))


def is_optimized(design: Design) -> bool:
    """Whether the pencil beams' weights are optimised, and not simply conjugates."""
    keys = design.settings
    return keys.cluster.synthesis != "peak" or bool(limits.limits_of(keys.limits.binding("pencil")))


_latest: list[PencilZones] = []


def pencil_survey(design: Design, antenna: Antenna, members: Index) -> PencilZones:
    """Optimised weights could exploit a solver's errors, so the plain one judges them.

    The latest survey is kept: beams are shaped, and then judged, on the same zones.
    """
    for survey in _latest[:]:
        if survey.design is design and survey.antenna is antenna and survey.members is members:
            return survey
    solver = plain.PlainModel if is_optimized(design) else tuned.TunedModel
    survey = PencilZones(design, antenna, members, solver)
    _latest[:] = [survey]
    return survey
