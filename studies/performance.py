"""An evaluated design as tables and as JSON."""

from dataclasses import asdict
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from ..common.progress import stage
from ..kernels import optics
from .assessment.figures import FIGURES, FiguresOfMerit
from .checks.plan_warnings import cell_faults
from .own_figures.definition import own_figure
from .selection import reported_figures

BEAM_COLUMNS = {
    "g_over_t_dbk": attrgetter("payload.beam_g_over_t_dbk"),
    "c_over_i_db": attrgetter("beam_c_over_i_db"),
    "sidelobe_db": attrgetter("beam_sidelobe_db"),
    "cross_db": attrgetter("beam_cross_db"),
    "ripple_db": attrgetter("beam_ripple_db"),
    "keep_out_margin_db": attrgetter("beam_keep_out_margin_db"),
    "active_reflection_db": attrgetter("beam_active_reflection_db"),
    "beamwidth_deg": attrgetter("beam_width_deg"),
}
"""The figures that each beam has too, where the study reports them."""


def _rows(columns: dict[str, Any], count: int) -> list[dict[str, Any]]:
    """Plain Python records. None, NaN and infinities all become None."""
    lists = []
    for values in columns.values():
        if values is not None and values.dtype.kind == "f" and not np.isfinite(values).all():
            values = np.where(np.isfinite(values), values, None)
        lists.append([None] * count if values is None else values.tolist())
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


class Performance(FiguresOfMerit):
    """An evaluated design. Every figure of merit is an attribute, computed when first read."""

    if not TYPE_CHECKING:  # or a checker would accept any misspelt attribute

        def __getattr__(self, name: str) -> float | None:
            """The study's own figures."""
            if "design" in vars(self) and (keys := self.design.settings.figures.get(name)):
                return own_figure(name, keys).__get__(self, type(self))
            return object.__getattribute__(self, name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.design.settings.figures]

    @property
    def go(self) -> optics.Sizing:
        """The estimates of geometrical optics."""
        return optics.size_antenna(self.antenna, self.design.spacing, self.solid_angle_sr)

    @property
    def cluster_choice(self) -> str | None:
        """The rule that chose the clusters: "strongest" or "cell". None if they are given."""
        if self.design.settings.cluster.weights:
            return None
        return "cell" if self.clusters.for_cells else "strongest"

    def beam_columns(self) -> dict[str, Any]:
        """An array (b,) for each figure of the beams, or None where it does not apply."""
        alpha, beta = np.degrees(self.design.beams).T
        reported = reported_figures(self.design.settings)
        return {
            "name": self.design.plan.names,
            "alpha_deg": alpha,
            "beta_deg": beta,
            "eta": self.eta,
            "gain_dbi": self.beam_gain_dbi,
            "cross_dbi": self.beam_cross_dbi,
            "edge_gain_dbi": self.beam_edge_gain_dbi,
            "power_w": self.payload.beam_power_w,
            "band": self.beam_band,
            "polarization": self.design.beam_polarization,
            **{name: column(self) for name, column in BEAM_COLUMNS.items() if name in reported},
        }

    def channel_columns(self) -> dict[str, Any]:
        """An array (elements,) for each figure of the channels, or None where it does not apply."""
        x, y = self.antenna.sites.T
        bands = self.channel_bands
        return {
            "x_wl": x,
            "y_wl": y,
            "n_beams": np.bincount(self.clusters.members[self.clusters.weights != 0], None, len(x)),
            "share": self.payload.channel_share,
            "power_w": self.payload.channel_power_w,
            "n_bands": None if bands is None else bands.sum(axis=1),
        }

    @stage("Computing the figures")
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
        at_edges = [
            name.removeprefix("band_")
            for name in reported
            if name.startswith("band_") and name in FIGURES
        ]
        return {
            **{name: getattr(self, name) for name in reported},
            "cluster_choice": self.cluster_choice,
            "cell_faults": [fault._asdict() for fault in cell_faults(self.design)],
            "go": asdict(self.go),
            "elements_wl": self.antenna.sites.tolist(),
            "beams": _rows(beams, self.n_beams),
            "channels": channels,
            "band_edges": [
                edge.to_dict() | {name: getattr(there, name) for name in at_edges}
                for edge, there in self.band_edges
            ],
        }
