"""One beam over the whole coverage, and what it achieves."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ..common.progress import stage
from ..kernels.antenna import Antenna
from ..kernels.beamforming.contour import optimize_contour
from ..kernels.beamforming.zones import Quantity, summed_maximum_db
from ..kernels.coverage.elliptical_beam import EllipticalBeam, elliptical_beam
from ..kernels.coverage.region import Coverage
from ..kernels.types import Complex, Real, from_decibels
from .assessment.power import Payload
from .build import regions
from .build.band import BandEdge, with_edges
from .build.design import Design
from .build.given import given_contour
from .build.zones import ContourZones, contour_zones
from .schema.payload import LimitKeys
from .synthesis.problem import ProblemBuilder

CONTOUR_FIGURES = (
    "gain_min_dbi",
    "gain_max_dbi",
    "ripple_db",
    "sidelobe_db",
    "cross_db",
    "keep_out_margin_db",
    "nu",
    "n_elements",
    "total_power_w",
    "channel_max_w",
    "power_spread_db",
    "cap_cost_db",
    "eirp_min_dbw",
    "g_over_t_dbk",
)
OVER_BAND = {
    "gain_min_dbi": min,
    "ripple_db": max,
    "sidelobe_db": max,
    "cross_db": max,
    "keep_out_margin_db": min,
    "nu": min,
    "eirp_min_dbw": min,
    "g_over_t_dbk": min,
}
"""The figures that change with frequency, and which value is the worst."""


def _optimized(zones: ContourZones, keys: LimitKeys) -> "ContourBeam":
    problem = ProblemBuilder(zones, keys).problem()
    return ContourBeam(zones, optimize_contour(problem, zones.cells, zones.antenna.dish))


def optimize_contour_beam(design: Design, antenna: Antenna) -> "ContourBeam":
    """The contour beam of all of `antenna`'s elements. Raises LimitsNotMet."""
    if design.settings.cluster.weights:
        return given_contour_beam(design)
    return _optimized(contour_zones(design, antenna), design.settings.limits)


def given_contour_beam(design: Design) -> "ContourBeam":
    """The one beam of `[cluster] weights`, judged over the whole coverage."""
    antenna, weights = given_contour(design)
    return ContourBeam(contour_zones(design, antenna), weights)


def _over_band(name: str) -> Callable[["ContourBeam"], float | None]:
    def worst(beam: "ContourBeam") -> float | None:
        if beam.design.settings.band is None:
            return None
        values = (getattr(there, name) for there in beam._band)
        return OVER_BAND[name]((value for value in values if value is not None), default=None)

    return worst


@dataclass(frozen=True, eq=False, repr=False)
class ContourBeam:
    """`weights` (elements,) have Σ|a|² = 1. A figure that does not apply is None."""

    _survey: ContourZones
    weights: Complex
    _centre: "ContourBeam | None" = None
    """Elsewhere in the band, the beam at its centre, which sets the power."""

    def __reduce__(self) -> tuple[Any, ...]:
        # Fresh zones have no tables of fields, which are large and can be solved again.
        return ContourBeam, (contour_zones(self.design, self.antenna), self.weights, self._centre)

    @property
    def design(self) -> Design:
        return self._survey.design

    @property
    def antenna(self) -> Antenna:
        return self._survey.antenna

    @property
    def n_elements(self) -> int:
        return len(self.weights)

    @property
    def keep_out_areas(self) -> list[Coverage]:
        return regions.keep_out_areas(self.design)

    @property
    def _coverage(self) -> Coverage:
        assert self.design.coverage is not None
        return self.design.coverage

    @cached_property
    def _region(self) -> shapely.Geometry:
        return regions.contour_region(self.design)

    def _maximum(self, region: shapely.Geometry, quantity: Quantity = Quantity.GAIN) -> float:
        return summed_maximum_db(self._survey.feeds, self.weights, region, quantity)

    @cached_property
    def gain_min_dbi(self) -> float:
        return -self._maximum(self._region, Quantity.INVERSE_GAIN)

    @cached_property
    def gain_max_dbi(self) -> float:
        return self._maximum(self._region)

    @property
    def ripple_db(self) -> float:
        return self.gain_max_dbi - self.gain_min_dbi

    @cached_property
    def sidelobe_db(self) -> float | None:
        region = regions.contour_sidelobe_region(self.design)
        return None if region.is_empty else self._maximum(region) - self.gain_max_dbi

    @cached_property
    def cross_db(self) -> float:
        return self._maximum(self._region, Quantity.CROSS_OVER_CO)

    @cached_property
    def keep_out_margin_db(self) -> float | None:
        ceilings = (area.max_gain_dbi for area in self.design.settings.limits.keep_out)
        areas = zip(ceilings, regions.keep_out_regions(self.design), strict=True)
        return min((ceiling - self._maximum(area) for ceiling, area in areas), default=None)

    @property
    def nu(self) -> float:
        """The minimum gain × Ω/4π (Vilenko 2011, eq. 29): 1 for a beam that wastes nothing."""
        solid_angle = self._coverage.solid_angle
        return float(from_decibels(self.gain_min_dbi) * solid_angle / (4 * np.pi))

    @cached_property
    def payload(self) -> Payload:
        minimum = np.array([self.gain_min_dbi])
        return Payload(
            self.design,
            self._survey.members,
            self.weights[None],
            lambda: minimum,
            centre=self._centre.payload if self._centre else None,
        )

    @property
    def total_power_w(self) -> float | None:
        return self.payload.total_power_w

    @property
    def channel_power_w(self) -> Real | None:
        return self.payload.channel_power_w

    @property
    def channel_max_w(self) -> float | None:
        return self.payload.channel_max_w

    @property
    def power_spread_db(self) -> float:
        return self.payload.power_spread_db

    @property
    def eirp_min_dbw(self) -> float | None:
        return self.payload.eirp_min_dbw

    @property
    def g_over_t_dbk(self) -> float | None:
        return self.payload.g_over_t_dbk

    @cached_property
    def cap_cost_db(self) -> float | None:
        """The power that `channel_max_w` costs, against the same study without it."""
        keys = self.design.settings.limits.binding("contour")
        if keys.channel_max_w is None or self.design.settings.cluster.weights:
            return None
        return self.payload.cost_db(_optimized(self._survey, keys.uncapped()).payload)

    @cached_property
    def _band(self) -> list["ContourBeam"]:
        """The same hardware, weights and power at rising frequencies across `[band]`."""
        centre = self._survey
        return [
            self if own is centre else ContourBeam(own, self.weights, self) for own in centre.band
        ]

    @property
    def band_edges(self) -> list[tuple[BandEdge, "ContourBeam"]]:
        """The same hardware and weights at the low and the high edge; empty without `[band]`."""
        return with_edges(self._band)

    band_gain_min_dbi = property(_over_band("gain_min_dbi"))
    band_ripple_db = property(_over_band("ripple_db"))
    band_sidelobe_db = property(_over_band("sidelobe_db"))
    band_cross_db = property(_over_band("cross_db"))
    band_keep_out_margin_db = property(_over_band("keep_out_margin_db"))
    band_nu = property(_over_band("nu"))
    band_eirp_min_dbw = property(_over_band("eirp_min_dbw"))
    band_g_over_t_dbk = property(_over_band("g_over_t_dbk"))

    @cached_property
    def baseline(self) -> EllipticalBeam:
        """One elliptical beam over the same coverage, to compare with."""
        return elliptical_beam(self._coverage)

    @stage("Computing the figures")
    def to_dict(self) -> dict[str, Any]:
        """What `focalis contour --json` prints."""
        powers = self.channel_power_w
        return {
            **{name: getattr(self, name) for name in CONTOUR_FIGURES},
            **{f"band_{name}": getattr(self, f"band_{name}") for name in OVER_BAND},
            "elements_wl": self.antenna.sites.tolist(),
            "weights": np.stack([self.weights.real, self.weights.imag], axis=-1).tolist(),
            "channel_power_w": None if powers is None else powers.tolist(),
            "baseline": asdict(self.baseline),
            "band_edges": [
                edge.to_dict() | {name: getattr(there, name) for name in OVER_BAND}
                for edge, there in self.band_edges
            ],
        }
