"""What each pencil beam achieves, as arrays (b,). Each is computed when it is first read."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import shapely

from ...kernels import patterns
from ...kernels.antenna import Antenna
from ...kernels.coverage.beam_grid import Shapes
from ...kernels.errors import FocalisWarning
from ...kernels.link import reuse
from ...kernels.po.chebyshev import ChebyshevBox
from ...kernels.po.clusters import Clusters
from ...kernels.po.field_table import tabulate
from ...kernels.types import Index, Mask, Real, decibels
from ..model.band import BandEdge, band_edges
from ..model.beamforming import optimize_beams
from ..model.design import Design
from ..model.sampling import PencilZones, cells_of, pencil_survey
from .power import Payload

NULL_DEPTH_DB = 25


@dataclass(frozen=True, eq=False, repr=False)
class PencilBeams:
    design: Design
    clusters: Clusters

    def __reduce__(self) -> tuple[Any, ...]:
        # Without the tables of fields, which are large and can be solved again.
        return type(self), (self.design, self.clusters)

    @property
    def antenna(self) -> Antenna:
        """The antenna as built: only the elements that some beam uses."""
        return self.clusters.antenna

    @property
    def cells(self) -> Shapes:
        """Each beam's cell as a shapely geometry in (α, β), in radians."""
        return cells_of(self.design).shapes

    @cached_property
    def _survey(self) -> PencilZones:
        return pencil_survey(self.design, self.antenna, self.clusters.members)

    def _measure(self, extreme: str) -> Real:
        return self._survey.measure(extreme, self.clusters.weights)

    @cached_property
    def eta(self) -> Real:
        return self.clusters.eta

    @property
    def beam_gain_dbi(self) -> Real:
        return decibels(self.clusters.gain)

    @cached_property
    def beam_cross_dbi(self) -> Real:
        """The cross-polar gain in each beam's own direction."""
        partials = self._survey.partials_at_aims(cross=True)
        return decibels(np.abs(np.sum(partials * self.clusters.weights, axis=1)) ** 2)

    @cached_property
    def beam_edge_gain_dbi(self) -> Real:
        """The minimum gain over each cell."""
        least = self._measure("minimum")
        if holed := np.count_nonzero(least < self.beam_gain_dbi - NULL_DEPTH_DB):
            warnings.warn(
                f"the cells of {holed} beams reach past their main lobes, to nulls of any depth, "
                "so edge_gain_dbi and the powers mean little: narrow beam_spacing_deg",
                FocalisWarning,
                stacklevel=2,
            )
        return least

    @cached_property
    def _max_gain_dbi(self) -> Real:
        return self._measure("maximum")

    @property
    def beam_ripple_db(self) -> Real:
        return self._max_gain_dbi - self.beam_edge_gain_dbi

    @cached_property
    def beam_cross_db(self) -> Real:
        """The highest cross- against co-polar gain over each cell."""
        return self._measure("cross")

    @cached_property
    def beam_sidelobe_db(self) -> Real:
        return self._measure("sidelobe") - np.maximum(self._measure("peak"), self._max_gain_dbi)

    @cached_property
    def beam_keep_out_margin_db(self) -> Real | None:
        return self._survey.keep_out_margin(self.clusters.weights)

    @cached_property
    def beam_width_deg(self) -> Real:
        """The wider of each beam's half-power widths along α and β; NaN if it has neither."""
        shapes = (
            patterns.beam_shape(*self.clusters.feed_of(beam), direction)
            for beam, direction in enumerate(self.design.beams)
        )
        widths = np.array([(s.width_alpha_deg, s.width_beta_deg) for s in shapes], dtype=float)
        return np.fmax(*widths.T)

    @cached_property
    def payload(self) -> Payload:
        members, weights = self.clusters.members, self.clusters.weights
        return Payload(self.design, members, weights, lambda: self.beam_edge_gain_dbi)

    @cached_property
    def beam_band(self) -> Index | None:
        """Each beam's band, counted from 0."""
        design, keys = self.design, self.design.settings.reuse
        if keys is None:
            return None
        if design.beam_spacing is None:
            return reuse.colour_in_turn(design.beams, keys.bands)
        return reuse.colour_grid(design.beams, design.beam_spacing, keys.bands)

    @property
    def channel_bands(self) -> Mask | None:
        """Whether each channel (elements, bands) carries each band."""
        keys = self.design.settings.reuse
        if keys is None or self.beam_band is None:
            return None
        return reuse.carried_bands(self.clusters.members, self.beam_band, keys.bands)

    @cached_property
    def beam_c_over_i_db(self) -> Real | None:
        """The worst over each cell; infinite for a beam that has its band to itself."""
        if self.beam_band is None:
            return None
        cells, clusters = cells_of(self.design), self.clusters
        box = ChebyshevBox.between(
            self.antenna.dish, *shapely.total_bounds(cells.shapes).reshape(2, 2)
        )
        table = tabulate(self.antenna, box, self._survey.solver)
        powers = self.payload.relative_powers
        feeds = clusters.weights * np.sqrt(powers / powers.max())[:, None]
        return reuse.worst_c_over_i(table, clusters.members, feeds, self.beam_band, cells.samples)

    @cached_property
    def band_edges(self) -> list[tuple[BandEdge, Self]]:
        """The same hardware and weights at the low and the high edge; empty without `[band]`."""
        edges = []
        for edge in band_edges(self.design, self.antenna):
            antenna = edge.design.antenna
            partials = pencil_survey(edge.design, antenna, self.clusters.members).partials_at_aims()
            clusters = replace(self.clusters, antenna=antenna, partials=partials)
            edges.append((edge, type(self)(edge.design, clusters)))
        return edges

    def _without_channel_cap(self) -> "PencilBeams | None":
        """The same clusters, optimised with no `channel_max_w`; None if there is no such limit."""
        limits, own = self.design.settings.limits.binding("pencil"), self.clusters
        if limits.channel_max_w is None:
            return None
        conjugate = Clusters.conjugate(own.antenna, own.beams, own.members, own.partials)
        floor = self.design.settings.cluster.min_efficiency
        min_eta = floor and min(floor, self.eta.min())
        return PencilBeams(
            self.design, optimize_beams(self.design, conjugate, limits.uncapped(), min_eta)
        )
