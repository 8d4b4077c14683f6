"""One beam over the whole coverage, and what it achieves on the plain solver's fine grid."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...kernels import plain
from ...kernels.antenna import Antenna
from ...kernels.beamforming.contour import optimize_contour
from ...kernels.coverage.elliptical_beam import EllipticalBeam, elliptical_beam
from ...kernels.coverage.region import Coverage
from ...kernels.types import Complex, Real, from_decibels
from ..model import limits
from ..model.band import BandEdge, band_edges
from ..model.design import Design
from ..model.sampling import ContourZones, contour_sidelobe_region
from ..schema.payload import LimitKeys
from .power import Payload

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
    "band_gain_min_dbi",
)


def _survey(design: Design, antenna: Antenna) -> ContourZones:
    return ContourZones(design, antenna, np.arange(len(antenna.sites))[None], plain.PlainModel)


def _shaped(survey: ContourZones, keys: LimitKeys) -> "ContourBeam":
    return ContourBeam(
        survey, optimize_contour(survey.problem("minimum", keys), survey.antenna.dish)
    )


def optimize_contour_beam(design: Design, antenna: Antenna) -> "ContourBeam":
    """The contour beam of all of `antenna`'s elements. Raises LimitsNotMet."""
    return _shaped(_survey(design, antenna), design.settings.limits)


@dataclass(frozen=True, eq=False, repr=False)
class ContourBeam:
    """`weights` (elements,) have Σ|a|² = 1. A figure that does not apply is None."""

    _survey: ContourZones
    weights: Complex

    def __reduce__(self) -> tuple[Any, ...]:
        # A fresh survey has no tables of fields, which are large and can be solved again.
        return ContourBeam, (_survey(self.design, self.antenna), self.weights)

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
        return limits.keep_out_areas(self.design)

    def _measure(self, extreme: str) -> float:
        return float(self._survey.measure(extreme, self.weights[None])[0])

    @cached_property
    def gain_min_dbi(self) -> float:
        return self._measure("minimum")

    @cached_property
    def gain_max_dbi(self) -> float:
        return self._measure("maximum")

    @property
    def ripple_db(self) -> float:
        return self.gain_max_dbi - self.gain_min_dbi

    @cached_property
    def sidelobe_db(self) -> float | None:
        if contour_sidelobe_region(self.design).is_empty:
            return None
        return self._survey.sidelobe_gain(self.weights) - self.gain_max_dbi

    @cached_property
    def cross_db(self) -> float:
        return self._measure("cross")

    @cached_property
    def keep_out_margin_db(self) -> float | None:
        margin = self._survey.keep_out_margin(self.weights[None])
        return None if margin is None else float(margin[0])

    @property
    def nu(self) -> float:
        """The minimum gain × Ω/4π (Vilenko 2011, eq. 29): 1 for a beam that wastes nothing."""
        solid_angle = self._survey.coverage.solid_angle
        return float(from_decibels(self.gain_min_dbi) * solid_angle / (4 * np.pi))

    @cached_property
    def payload(self) -> Payload:
        least = np.array([self.gain_min_dbi])
        return Payload(self.design, self._survey.members, self.weights[None], lambda: least)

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
        if keys.channel_max_w is None:
            return None
        return self.payload.cost_db(_shaped(self._survey, keys.uncapped()).payload)

    @cached_property
    def band_edges(self) -> list[tuple[BandEdge, "ContourBeam"]]:
        """The same hardware and weights at the low and the high edge; empty without `[band]`."""
        return [
            (edge, ContourBeam(_survey(edge.design, edge.design.antenna), self.weights))
            for edge in band_edges(self.design, self.antenna)
        ]

    @property
    def band_gain_min_dbi(self) -> float | None:
        return min((there.gain_min_dbi for _, there in self.band_edges), default=None)

    @cached_property
    def baseline(self) -> EllipticalBeam:
        """One elliptical beam over the same coverage, to compare with."""
        return elliptical_beam(self._survey.coverage)

    def to_dict(self) -> dict[str, Any]:
        """What `focalis contour --json` prints."""
        powers = self.channel_power_w
        at_edges = ("gain_min_dbi", "ripple_db", "sidelobe_db", "cross_db", "keep_out_margin_db")
        return {
            **{name: getattr(self, name) for name in CONTOUR_FIGURES},
            "elements_wl": self.antenna.sites.tolist(),
            "weights": np.stack([self.weights.real, self.weights.imag], axis=-1).tolist(),
            "channel_power_w": None if powers is None else powers.tolist(),
            "baseline": asdict(self.baseline),
            "band_edges": [
                edge.to_dict() | {name: getattr(there, name) for name in at_edges}
                for edge, there in self.band_edges
            ],
        }
