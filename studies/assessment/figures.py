"""The figures of merit. JSON, sweeps, searches and reports all take them from here."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ...kernels import blockage, optics
from ...kernels.shaping.form import SurfaceForm, surface_form
from ...kernels.shaping.modes import Shaped
from ...kernels.types import Real
from ...sweep.schema.optimize import Goal
from ..build.zones import contour_zones
from ..contour_beam import ContourBeam, optimize_contour_beam
from ..schema.settings import Settings
from .beams import PencilBeams
from .figure import Figure, Need, all_met, declare
from .needs import (
    BAND,
    BLOCKAGE,
    CAP,
    KEEP_OUT,
    NOISE,
    OUTLINE,
    PENCILS,
    POWER,
    REUSE,
    SHAPING,
    SPACING,
    WAVEGUIDE,
    for_contour,
    limited,
    uses_cells,
    uses_channels,
)
from .reflection import cluster_reflections_db


def is_of_contour(name: str) -> bool:
    return name == "nu" or name.startswith("contour_")


def _over(reduce: Callable[[Real], Any], values: Real | None) -> float | None:
    """One number for all beams; None if no beam has a finite value."""
    if values is None or not np.isfinite(values).any():
        return None
    return float(reduce(values[np.isfinite(values)]))


def _over_band(centre: Figure[Any]) -> Figure[float | None]:
    """The worst value of the figure `centre` over the band. It is stored along with `centre`."""

    def worst(design: "FiguresOfMerit") -> float | None:
        band = design._band if design.design.settings.band else []
        values = (value for there in band if (value := getattr(there, centre.name)) is not None)
        return (min if centre.goal == "max" else max)(values, default=None)

    def stored(settings: Settings) -> bool:
        return all_met(needs, settings) and centre.stored(settings)

    label, needs = f"{centre.label} over the band", (BAND, *centre.needs)
    return declare(label, centre.unit, centre.goal, *needs, stored=stored)(worst)


def _of_contour(name: str, label: str, unit: str, goal: Goal, *needs: Need) -> Figure[float | None]:
    """The contour beam's attribute `name`."""
    stored, label = for_contour(*needs), f"Contour beam's {label}"
    return declare(label, unit, goal, OUTLINE, *needs, stored=stored)(
        lambda design: design.contour and getattr(design.contour, name)
    )


class FiguresOfMerit(PencilBeams):
    """Each figure is computed when it is first read, and is None where it does not apply."""

    @cached_property
    def contour(self) -> ContourBeam | None:
        """The contour beam on this array. Raises LimitsNotMet if no weights hold its limits."""
        if self.design.settings.shapes_contour:
            return ContourBeam(contour_zones(self.design, self.antenna), self.clusters.weights[0])
        return optimize_contour_beam(self.design, self.antenna) if self.design.coverage else None

    @cached_property
    def _form(self) -> SurfaceForm | None:
        surface = self.antenna.dish.deformation
        return surface_form(surface) if isinstance(surface, Shaped) else None

    @declare("Minimum aperture efficiency η", "1", "max")
    def eta_min(self) -> float:
        return float(self.eta.min())

    @declare("Mean aperture efficiency η", "1", "max")
    def eta_mean(self) -> float:
        return float(self.eta.mean())

    @declare("Maximum aperture efficiency η", "1", "max")
    def eta_max(self) -> float:
        return float(self.eta.max())

    @declare("Minimum beam gain", "dBi", "max")
    def gain_min_dbi(self) -> float:
        return float(self.beam_gain_dbi.min())

    @declare("Edge-of-coverage gain", "dBi", "max", stored=uses_cells)
    def edge_gain_dbi(self) -> float:
        return float(self.beam_edge_gain_dbi.min())

    @declare("Control efficiency ζ", "1", "max", OUTLINE, stored="always")
    def zeta(self) -> float | None:
        if self.solid_angle_sr is None:
            return None
        return optics.minimum_elements(self.antenna.dish, self.solid_angle_sr) / self.n_elements

    @declare("Array area", "wavelength^2", "min", SPACING, stored="always")
    def array_area_wl2(self) -> float | None:
        return self.n_elements * self.antenna.lattice.cell_area if self.design.spacing else None

    @declare("Array area over aperture area τ", "1", "min", SPACING, stored="always")
    def tau(self) -> float | None:
        return self.array_area_wl2 and self.array_area_wl2 / self.antenna.dish.area

    @declare("Elements", "1", "min", whole=True)
    def n_elements(self) -> int:
        return len(self.antenna.sites)

    @declare("Beams", "1", "min", whole=True)
    def n_beams(self) -> int:
        return len(self.design.beams)

    @declare("Solid angle of the coverage", "sr", "max", OUTLINE, stored="always")
    def solid_angle_sr(self) -> float | None:
        return self.design.coverage.solid_angle if self.design.coverage else None

    @declare("Clearance margin", "wavelength", "max")
    def clearance_margin_wl(self) -> float:
        return optics.clearance_margin(self.antenna)

    @declare("Maximum blockage loss", "dB", "min", BLOCKAGE)
    def blockage_loss_db(self) -> float | None:
        if not self.design.settings.physics.blockage:
            return None
        return float(blockage.blockage_loss_db(self.clusters, self.antenna.dish).max())

    @declare("Highest sidelobe", "dB", "min", stored=limited("sidelobe_db"))
    def sidelobe_db(self) -> float | None:
        return _over(np.max, self.beam_sidelobe_db)

    @declare("Highest cross-polar level", "dB", "min", stored=limited("cross_db"))
    def cross_db(self) -> float | None:
        return _over(np.max, self.beam_cross_db)

    @declare("Maximum ripple in a cell", "dB", "min", stored=limited("ripple_db"))
    def ripple_db(self) -> float | None:
        return _over(np.max, self.beam_ripple_db)

    @declare("Keep-out margin", "dB", "max", KEEP_OUT, stored=limited("keep_out"))
    def keep_out_margin_db(self) -> float | None:
        return _over(np.min, self.beam_keep_out_margin_db)

    @declare("Widest half-power beamwidth", "degree", "min", stored="on request")
    def beamwidth_deg(self) -> float | None:
        return _over(np.max, self.beam_width_deg)

    @cached_property
    def beam_active_reflection_db(self) -> Real | None:
        return cluster_reflections_db(self.clusters)

    @declare("Highest active reflection", "dB", "min", WAVEGUIDE)
    def active_reflection_db(self) -> float | None:
        return _over(np.max, self.beam_active_reflection_db)

    @declare("Total RF power", "W", "min", POWER, stored="always")
    def total_power_w(self) -> float | None:
        return self.payload.total_power_w

    @declare("Maximum beam power", "W", "min", POWER)
    def beam_max_w(self) -> float | None:
        return _over(np.max, self.payload.beam_power_w)

    @declare("Maximum channel power", "W", "min", POWER)
    def channel_max_w(self) -> float | None:
        return self.payload.channel_max_w

    @declare("Spread of channel powers", "dB", "min", stored=uses_channels)
    def power_spread_db(self) -> float:
        return self.payload.power_spread_db

    @declare("Power cost of the channel limit", "dB", "min", CAP)
    def cap_cost_db(self) -> float | None:
        uncapped = self._without_channel_cap()
        return self.payload.cost_db(uncapped.payload) if uncapped else None

    @declare("Minimum EIRP", "dBW", "max", POWER)
    def eirp_min_dbw(self) -> float | None:
        return self.payload.eirp_min_dbw

    @declare("Minimum G/T", "dB/K", "max", NOISE)
    def g_over_t_dbk(self) -> float | None:
        return self.payload.g_over_t_dbk

    @declare("Minimum C/I", "dB", "max", REUSE)
    def c_over_i_db(self) -> float | None:
        return _over(np.min, self.beam_c_over_i_db)

    @declare("Maximum bands in one channel", "1", "min", REUSE, whole=True)
    def bands_per_channel(self) -> int | None:
        return None if self.channel_bands is None else int(self.channel_bands.sum(axis=1).max())

    @declare("Smallest radius of curvature", "wavelength", "max", SHAPING)
    def curvature_radius_wl(self) -> float | None:
        return self._form.curvature_radius if self._form else None

    @declare("RMS departure from the best paraboloid", "wavelength", "min", SHAPING)
    def departure_rms_wl(self) -> float | None:
        return self._form.departure_rms if self._form else None

    @declare("Peak departure from the best paraboloid", "wavelength", "min", SHAPING)
    def departure_peak_wl(self) -> float | None:
        return self._form.departure_peak if self._form else None

    band_eta_min = _over_band(eta_min)
    band_eta_mean = _over_band(eta_mean)
    band_gain_min_dbi = _over_band(gain_min_dbi)
    band_edge_gain_dbi = _over_band(edge_gain_dbi)
    band_sidelobe_db = _over_band(sidelobe_db)
    band_cross_db = _over_band(cross_db)
    band_ripple_db = _over_band(ripple_db)
    band_keep_out_margin_db = _over_band(keep_out_margin_db)
    band_beamwidth_deg = _over_band(beamwidth_deg)
    band_active_reflection_db = _over_band(active_reflection_db)
    band_eirp_min_dbw = _over_band(eirp_min_dbw)
    band_g_over_t_dbk = _over_band(g_over_t_dbk)
    band_c_over_i_db = _over_band(c_over_i_db)

    nu = _of_contour("nu", "efficiency ν", "1", "max")
    contour_gain_min_dbi = _of_contour("gain_min_dbi", "minimum gain", "dBi", "max")
    contour_ripple_db = _of_contour("ripple_db", "ripple", "dB", "min")
    contour_sidelobe_db = _of_contour("sidelobe_db", "highest sidelobe", "dB", "min")
    contour_cross_db = _of_contour("cross_db", "cross-polar level", "dB", "min")
    contour_keep_out_margin_db = _of_contour(
        "keep_out_margin_db", "keep-out margin", "dB", "max", KEEP_OUT
    )
    contour_total_power_w = _of_contour("total_power_w", "RF power", "W", "min", POWER)
    contour_channel_max_w = _of_contour("channel_max_w", "maximum channel power", "W", "min", POWER)
    contour_power_spread_db = _of_contour("power_spread_db", "spread of powers", "dB", "min")
    contour_band_gain_min_dbi = _over_band(contour_gain_min_dbi)
    contour_band_ripple_db = _over_band(contour_ripple_db)
    contour_band_sidelobe_db = _over_band(contour_sidelobe_db)
    contour_band_cross_db = _over_band(contour_cross_db)
    contour_band_keep_out_margin_db = _over_band(contour_keep_out_margin_db)


FIGURES: dict[str, Figure[Any]] = {
    name: entry for name, entry in vars(FiguresOfMerit).items() if isinstance(entry, Figure)
}

OF_HARDWARE = {
    *("n_elements", "n_beams", "array_area_wl2", "tau", "solid_angle_sr", "clearance_margin_wl"),
    *("curvature_radius_wl", "departure_rms_wl", "departure_peak_wl"),
}


def _for_pencils_only(figure: Figure[Any]) -> None:
    compute = figure.compute
    figure.needs = (*figure.needs, PENCILS)
    figure.compute = lambda own: compute(own) if PENCILS.met(own.design.settings) else None


for _figure in FIGURES.values():
    if not (_figure.name in OF_HARDWARE or is_of_contour(_figure.name)):
        _for_pencils_only(_figure)
