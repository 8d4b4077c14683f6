"""What each pencil beam achieves, as arrays (b,). Each is computed when it is first read."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ...common.errors import FocalisWarning
from ...common.progress import counted
from ...kernels import patterns
from ...kernels.antenna import Antenna
from ...kernels.beamforming.interference import Interference
from ...kernels.beamforming.zones import Quantity, Zone
from ...kernels.coverage.beam_grid import Shapes
from ...kernels.link import reuse
from ...kernels.po.clusters import Clusters
from ...kernels.types import Index, Mask, Real, decibels
from ..build.band import BandEdge, with_edges
from ..build.design import Design
from ..build.zones import PencilZones, maximum_db, pencil_zones
from ..synthesis.beamforming import optimize_beams
from ..synthesis.problem import pencil_supply
from .power import Payload

NULL_DEPTH_DB = 25


@dataclass(frozen=True, eq=False, repr=False)
class PencilBeams:
    design: Design
    clusters: Clusters
    _centre: "tuple[PencilBeams, int] | None" = None
    """Elsewhere in the band: the beams at its centre, and this frequency's number."""

    def __reduce__(self) -> tuple[Any, ...]:
        # Without the tables of fields, which are large and can be solved again.
        return type(self), (self.design, self.clusters, self._centre)

    @property
    def antenna(self) -> Antenna:
        """The antenna as built: only the elements that some beam uses."""
        return self.clusters.antenna

    @property
    def cells(self) -> Shapes:
        """Each beam's cell as a shapely geometry in (α, β), in radians."""
        return self.design.cells

    @cached_property
    def _zones(self) -> PencilZones:
        if self._centre:
            return self._centre[0]._zones.band[self._centre[1]]
        return pencil_zones(self.design, self.antenna, self.clusters.members)

    def _maximum(self, zone: Zone, quantity: Quantity = Quantity.GAIN) -> Real:
        return maximum_db(zone, self.clusters.weights, quantity)

    @cached_property
    def eta(self) -> Real:
        return self.clusters.eta

    @property
    def beam_gain_dbi(self) -> Real:
        return decibels(self.clusters.gain)

    @cached_property
    def beam_cross_dbi(self) -> Real:
        """The cross-polar gain in each beam's own direction."""
        partials = self._zones.partials_at_aims(cross=True)
        return decibels(np.abs(np.sum(partials * self.clusters.weights, axis=1)) ** 2)

    @cached_property
    def beam_edge_gain_dbi(self) -> Real:
        """The minimum gain over each cell."""
        minimum = -self._maximum(self._zones.cells, Quantity.INVERSE_GAIN)
        if holed := np.count_nonzero(minimum < self.beam_gain_dbi - NULL_DEPTH_DB):
            keys = "beam_spacing_deg" if self.design.grid else "radius_deg or pointing_error_deg"
            warnings.warn(
                f"the cells of {holed} beams reach past their main lobes, to nulls of any depth, "
                f"so edge_gain_dbi and the powers mean little: narrow {keys}",
                FocalisWarning,
                stacklevel=2,
            )
        return minimum

    @cached_property
    def _max_gain_dbi(self) -> Real:
        return self._maximum(self._zones.cells)

    @property
    def beam_ripple_db(self) -> Real:
        return self._max_gain_dbi - self.beam_edge_gain_dbi

    @cached_property
    def beam_cross_db(self) -> Real:
        """The highest cross- against co-polar gain over each cell."""
        return self._maximum(self._zones.cells, Quantity.CROSS_OVER_CO)

    @cached_property
    def beam_sidelobe_db(self) -> Real:
        return self._maximum(self._zones.sidelobes) - self._maximum(self._zones.main_lobes)

    @cached_property
    def beam_keep_out_margin_db(self) -> Real | None:
        """How far each beam stays under the nearest of the ceilings."""
        areas = zip(self.design.settings.limits.keep_out, self._zones.keep_outs, strict=True)
        margins = [area.max_gain_dbi - self._maximum(zone) for area, zone in areas]
        return np.min(margins, axis=0) if margins else None

    @cached_property
    def beam_width_deg(self) -> Real:
        """The wider of each beam's half-power widths along α and β; NaN if it has neither."""
        shapes = (
            patterns.beam_shape(*self.clusters.feed_of(beam), direction)
            for beam, direction in enumerate(counted(self.design.beams))
        )
        widths = np.array([(s.width_alpha_deg, s.width_beta_deg) for s in shapes], dtype=float)
        return np.fmax(*widths.T)

    @cached_property
    def payload(self) -> Payload:
        members, weights = self.clusters.members, self.clusters.weights
        source, centre = pencil_supply(self.design), self._centre and self._centre[0].payload
        return Payload(
            self.design, members, weights, lambda: self.beam_edge_gain_dbi, source, centre
        )

    @property
    def beam_band(self) -> Index | None:
        """Each beam's band, counted from 0."""
        return self.design.beam_band

    @property
    def channel_bands(self) -> Mask | None:
        """Whether each channel (elements, bands) carries each band."""
        if (bands := self.beam_band) is None:
            return None
        keys = self.design.settings.reuse
        return reuse.carried_bands(
            self.clusters.members, bands, keys.bands if keys else bands.max() + 1
        )

    @cached_property
    def beam_c_over_i_db(self) -> Real | None:
        """The worst over each cell; infinite for a beam that has its band to itself."""
        if self.beam_band is None:
            return None
        interference = Interference([self._zones.co_channel])
        ratios = -interference.values(self.clusters.weights, self.payload.relative_powers)
        return np.where(ratios < -decibels(0), ratios, np.inf)

    @cached_property
    def _band(self) -> list[Self]:
        """The same hardware, weights and powers at rising frequencies across `[band]`."""

        def at(number: int, zones: PencilZones) -> Any:
            clusters = replace(
                self.clusters, antenna=zones.antenna, partials=zones.partials_at_aims()
            )
            return type(self)(zones.design, clusters, (self, number))

        band = enumerate(self._zones.band)
        return [self if zones is self._zones else at(number, zones) for number, zones in band]

    @property
    def band_edges(self) -> list[tuple[BandEdge, Self]]:
        """The same hardware and weights at the low and the high edge; empty without `[band]`."""
        return with_edges(self._band)

    def _without_channel_cap(self) -> "PencilBeams | None":
        """The same clusters, optimised with no `channel_max_w`; None if there is no such limit."""
        limits, own = self.design.settings.limits.binding("pencil"), self.clusters
        if limits.channel_max_w is None or self.design.settings.cluster.weights:
            return None
        conjugate = Clusters.conjugate(
            own.antenna, own.beams, own.members, own.partials, own.orthogonal
        )
        floor = self.design.settings.cluster.min_efficiency
        min_eta = floor and min(floor, self.eta.min())
        return PencilBeams(
            self.design, optimize_beams(self.design, conjugate, limits.uncapped(), min_eta)
        )
