"""What a design achieves. Each figure is computed when it is first read."""

from collections.abc import Callable, Iterable
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np

from ..kernels import optics
from ..kernels.arrays import Real
from ..kernels.clusters import Clusters
from ..kernels.lattice import cell_area
from .figures import reported_figures
from .payload.band import BandEdge, band_edges
from .payload.contour_beam import ContourBeam, shape_contour_beam
from .payload.pencil_beams import PencilBeams
from .payload.shaping import shape_beams
from .payload.surveys import pencil_survey

BEAM_COLUMNS = {
    "g_over_t_dbk": "payload.beam_g_over_t_dbk",
    "c_over_i_db": "beam_c_over_i_db",
    "sidelobe_db": "beam_sidelobe_db",
    "cross_db": "beam_cross_db",
    "ripple_db": "beam_ripple_db",
    "keep_out_margin_db": "beam_keep_out_margin_db",
    "beamwidth_deg": "beam_width_deg",
}
"""The figures that each beam has too, where the study reports them."""


def _follow(start: Any, path: str) -> Any:
    for name in path.split("."):
        start = None if start is None else getattr(start, name)
    return start


def _over(reduce: Callable[[Real], Any], path: str) -> Any:
    """The figure that sums up the array at `path`: None if there is none, or nothing finite."""

    def figure(self: "Performance") -> float | None:
        values = _follow(self, path)
        if values is None or not np.isfinite(values).any():
            return None
        return float(reduce(values[np.isfinite(values)]))

    return property(figure)


def _of(path: str) -> Any:
    """The figure that a part of the design has."""
    return property(lambda self: _follow(self, path))


def _at_band_edges(reduce: Callable[[Iterable[float]], float], name: str) -> Any:
    """The worse of a figure's values at the two edges."""

    def figure(self: "Performance") -> float | None:
        values = [getattr(there, name) for _, there in self.band_edges]
        return reduce(values) if values else None

    return property(figure)


def _rows(columns: dict[str, Any], count: int) -> list[dict[str, Any]]:
    """Plain Python records. None, NaN and infinities all become None."""
    lists = []
    for values in columns.values():
        if values is not None and values.dtype.kind == "f" and not np.isfinite(values).all():
            values = np.where(np.isfinite(values), values, None)
        lists.append([None] * count if values is None else values.tolist())
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


class Performance(PencilBeams):
    """Every figure of merit is an attribute, which is None where the figure does not apply."""

    eta_min = _over(np.min, "eta")
    eta_mean = _over(np.mean, "eta")
    eta_max = _over(np.max, "eta")
    gain_min_dbi = _over(np.min, "beam_gain_dbi")
    edge_gain_dbi = _over(np.min, "beam_edge_gain_dbi")
    sidelobe_db = _over(np.max, "beam_sidelobe_db")
    cross_db = _over(np.max, "beam_cross_db")
    ripple_db = _over(np.max, "beam_ripple_db")
    keep_out_margin_db = _over(np.min, "beam_keep_out_margin_db")
    beamwidth_deg = _over(np.max, "beam_width_deg")
    c_over_i_db = _over(np.min, "beam_c_over_i_db")

    solid_angle_sr = _of("design.coverage.solid_angle")
    total_power_w = _of("payload.total_power_w")
    beam_max_w = _over(np.max, "payload.beam_power_w")
    channel_max_w = _of("payload.channel_max_w")
    power_spread_db = _of("payload.power_spread_db")
    eirp_min_dbw = _of("payload.eirp_min_dbw")
    g_over_t_dbk = _of("payload.g_over_t_dbk")

    band_eta_min = _at_band_edges(min, "eta_min")
    band_gain_min_dbi = _at_band_edges(min, "gain_min_dbi")
    band_edge_gain_dbi = _at_band_edges(min, "edge_gain_dbi")
    band_sidelobe_db = _at_band_edges(max, "sidelobe_db")
    band_cross_db = _at_band_edges(max, "cross_db")

    nu = _of("contour.nu")
    contour_gain_min_dbi = _of("contour.gain_min_dbi")
    contour_ripple_db = _of("contour.ripple_db")
    contour_sidelobe_db = _of("contour.sidelobe_db")
    contour_cross_db = _of("contour.cross_db")
    contour_total_power_w = _of("contour.total_power_w")
    contour_channel_max_w = _of("contour.channel_max_w")
    contour_power_spread_db = _of("contour.power_spread_db")
    contour_band_gain_min_dbi = _of("contour.band_gain_min_dbi")

    @property
    def n_elements(self) -> int:
        return len(self.antenna.sites)

    @property
    def n_beams(self) -> int:
        return len(self.design.beams)

    @property
    def zeta(self) -> float | None:
        if self.solid_angle_sr is None:
            return None
        return optics.least_elements(self.antenna.dish, self.solid_angle_sr) / self.n_elements

    @property
    def array_area_wl2(self) -> float | None:
        return self.n_elements * cell_area(self.design.spacing) if self.design.spacing else None

    @property
    def tau(self) -> float | None:
        area = self.array_area_wl2
        return area / (np.pi * self.antenna.dish.radius**2) if area else None

    @property
    def clearance_margin_wl(self) -> float:
        return optics.clearance_margin(self.antenna.dish, self.antenna.sites)

    @property
    def go(self) -> optics.Sizing:
        return optics.size_array(self.antenna.dish, self.design.spacing, self.solid_angle_sr)

    @property
    def bands_per_channel(self) -> int | None:
        return None if self.channel_bands is None else int(self.channel_bands.sum(axis=1).max())

    @cached_property
    def cap_cost_db(self) -> float | None:
        """The power that `channel_max_w` costs, against the same study without it."""
        limits, own = self.design.settings.limits.binding("pencil"), self.clusters
        if limits.channel_max_w is None:
            return None
        conjugate = Clusters.conjugate(own.antenna, own.beams, own.members, own.partials)
        floor = self.design.settings.cluster.min_efficiency
        least_eta = floor and min(floor, self.eta_min)
        uncapped = shape_beams(self.design, conjugate, limits.uncapped(), least_eta)
        return self.payload.cost_db(PencilBeams(self.design, uncapped).payload)

    @cached_property
    def contour(self) -> ContourBeam | None:
        """The contour beam on this array. Raises LimitsNotMet if no weights hold its limits."""
        return shape_contour_beam(self.design, self.antenna) if self.design.coverage else None

    @cached_property
    def band_edges(self) -> list[tuple[BandEdge, "Performance"]]:
        """The same hardware and weights at the low and the high edge; empty without `[band]`."""
        own, edges = self.clusters, []
        for edge in band_edges(self.design, self.antenna):
            antenna = edge.design.antenna
            partials = pencil_survey(edge.design, antenna, own.members).partials_at_aims()
            there = Performance(
                edge.design, Clusters(antenna, own.beams, own.members, own.weights, partials)
            )
            edges.append((edge, there))
        return edges

    def beam_columns(self) -> dict[str, Any]:
        """An array (b,) for each figure of the beams, or None where it does not apply."""
        alpha, beta = np.degrees(self.design.beams).T
        reported = reported_figures(self.design.settings)
        return {
            "alpha_deg": alpha,
            "beta_deg": beta,
            "eta": self.eta,
            "gain_dbi": self.beam_gain_dbi,
            "cross_dbi": self.beam_cross_dbi,
            "edge_gain_dbi": self.beam_edge_gain_dbi,
            "power_w": self.payload.beam_power_w,
            "band": self.beam_band,
            **{
                name: _follow(self, path) for name, path in BEAM_COLUMNS.items() if name in reported
            },
        }

    def channel_columns(self) -> dict[str, Any]:
        """An array (elements,) for each figure of the channels, or None where it does not apply."""
        x, y = self.antenna.sites.T
        bands = self.channel_bands
        return {
            "x_wl": x,
            "y_wl": y,
            "n_beams": np.bincount(self.clusters.members.ravel()),
            "share": self.payload.channel_share,
            "power_w": self.payload.channel_power_w,
            "n_bands": None if bands is None else bands.sum(axis=1),
        }

    def to_dict(self) -> dict[str, Any]:
        """What `focalis design --json` prints."""
        reported, weights = reported_figures(self.design.settings), self.clusters.weights
        beams = self.beam_columns()
        beams["elements"] = self.clusters.members
        beams["weights"] = np.stack([weights.real, weights.imag], axis=-1)
        channels = _rows(self.channel_columns(), self.n_elements)
        if self.channel_bands is not None:
            for channel, carried in zip(channels, self.channel_bands, strict=True):
                channel["bands"] = np.flatnonzero(carried).tolist()
        at_edges = [name.removeprefix("band_") for name in reported if name.startswith("band_")]
        return {
            **{name: getattr(self, name) for name in reported},
            "go": asdict(self.go),
            "elements_wl": self.antenna.sites.tolist(),
            "beams": _rows(beams, self.n_beams),
            "channels": channels,
            "band_edges": [
                edge.to_dict() | {name: getattr(there, name) for name in at_edges}
                for edge, there in self.band_edges
            ],
        }
