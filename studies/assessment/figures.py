"""The figures of merit. JSON, sweeps, searches, limits and reports all take them from here."""

from collections.abc import Callable
from operator import attrgetter

import numpy as np

from ...kernels import blockage, optics
from ...kernels.beamforming.zones import Quantity
from ...kernels.types import Real, from_decibels
from ..build.requirements import (
    BAND,
    BLOCKAGE,
    CAP,
    ERRORS,
    KEEP_OUT,
    NOISE,
    OUTLINE,
    POWER,
    REUSE,
    SHAPING,
    SPACING,
    WAVEGUIDE,
    limits_contour,
    uses_cells,
)
from ..schema.settings import Settings
from .as_built import built, one_failed
from .beams import Assessment
from .figure import Figure, Twin
from .limits import STEEP_MARGIN_DB, KeepOutRule, LimitRule


def _is_held_as_built(figure: Figure, settings: Settings) -> bool:
    """Whether `[limits] as_built` makes the figure, as built, a limit or the goal."""
    limits, plain = settings.limits, figure.plain
    if not limits.as_built or (figure.kind == "contour") != limits_contour(settings):
        return False
    if OVER_BAND in plain.twins and limits.across_band != (figure.nominal is not None):
        return False
    goal = "gain_min_dbi" if figure.kind == "contour" else "edge_gain_dbi"
    return plain.name == goal or plain.limit_key in limits.given


OVER_BAND = Twin("band_", "over the band", BAND, attrgetter("service.band"))
BUILT = Twin("built_", "as built", ERRORS, judge=built, stored=_is_held_as_built)
ONE_FAILED = Twin(
    "one_failed_", "with one channel dead", None, judge=one_failed, stored=lambda *_: False
)
COSTLY = (BUILT.prefix, ONE_FAILED.prefix)
IN_BAND = (OVER_BAND,)
IN_SERVICE = (OVER_BAND, BUILT, ONE_FAILED)
"""A later twin is also made of an earlier one, as `built_band_c_over_i_db` is."""


def _solid_angle(beams: Assessment) -> float | None:
    return beams.service.coverage.solid_angle if beams.service.coverage else None


def _zeta(beams: Assessment) -> float | None:
    angle, antenna = _solid_angle(beams), beams.antenna
    return angle and optics.minimum_elements(antenna.dish, angle) / len(antenna.sites)


def _nu(beams: Assessment) -> float | None:
    """The minimum gain × Ω/4π (Vilenko 2011, eq. 29): 1 for a beam that wastes nothing."""
    angle = _solid_angle(beams)
    return angle and float(from_decibels(beams.edge_gain_dbi.min())) * angle / (4 * np.pi)


def _array_area(beams: Assessment) -> float | None:
    return beams.hardware.spacing and len(beams.antenna.sites) * beams.antenna.lattice.cell_area


def _tau(beams: Assessment) -> float | None:
    return (area := _array_area(beams)) and area / beams.antenna.dish.area


def _blockage_loss_db(beams: Assessment) -> Real | None:
    if not beams.hardware.casts_shadows:
        return None
    return blockage.blockage_loss_db(beams.clusters, beams.antenna.dish)


def _colours_per_channel(beams: Assessment) -> Real | None:
    return None if beams.channel_colours is None else beams.channel_colours.sum(axis=1)


def _of_surface(name: str) -> Callable[[Assessment], float | None]:
    return lambda beams: getattr(beams.surface_form, name, None)


class Figures:
    """Each figure is computed when it is first read, and is None where it does not apply."""

    # fmt: off
    eta_min = Figure("Minimum aperture efficiency η", "1", "max", lambda b: b.eta, twins=IN_SERVICE)
    eta_mean = Figure(
        "Mean aperture efficiency η", "1", "max", lambda b: b.eta.mean(), twins=IN_BAND
    )
    eta_max = Figure("Maximum aperture efficiency η", "1", "max", lambda b: b.eta.max())
    gain_min_dbi = Figure(
        "Minimum beam gain", "dBi", "max", lambda b: b.served_gain_dbi,
        twins=IN_SERVICE, contour="minimum gain",
    )
    edge_gain_dbi = Figure(
        "Edge-of-coverage gain", "dBi", "max", lambda b: b.edge_gain_dbi,
        stored=uses_cells, twins=IN_SERVICE, of_cells=True,
    )
    zeta = Figure("Control efficiency ζ", "1", "max", _zeta, (OUTLINE,), stored=True)
    array_area_wl2 = Figure(
        "Array area", "wavelength^2", "min", _array_area, (SPACING,), stored=True, kind=None
    )
    tau = Figure(
        "Array area over aperture area τ", "1", "min", _tau, (SPACING,), stored=True, kind=None
    )
    n_elements = Figure(
        "Elements", "1", "min", lambda b: len(b.antenna.sites), kind=None, whole=True
    )
    n_beams = Figure("Beams", "1", "min", lambda b: len(b.clusters.beams), kind=None, whole=True)
    solid_angle_sr = Figure(
        "Solid angle of the coverage", "sr", "max", _solid_angle, (OUTLINE,), stored=True, kind=None
    )
    clearance_margin_wl = Figure(
        "Clearance margin", "wavelength", "max", lambda b: optics.clearance_margin(b.antenna),
        kind=None,
    )
    blockage_loss_db = Figure("Maximum blockage loss", "dB", "min", _blockage_loss_db, (BLOCKAGE,))
    sidelobe_db = Figure(
        "Highest sidelobe", "dB", "min", lambda b: b.sidelobe_db,
        stored=False, twins=IN_SERVICE, contour="highest sidelobe", per_beam=True,
        limit=LimitRule(
            lambda over: {over.maximum("sidelobes"): 1, over.peak(): -1},
            STEEP_MARGIN_DB, each_frequency=True,
        ),
    )
    cross_db = Figure(
        "Highest cross-polar level", "dB", "min", lambda b: b.cross_db,
        stored=False, twins=IN_SERVICE, contour="cross-polar level", per_beam=True, of_cells=True,
        limit=LimitRule(
            lambda over: {over.maximum("cells", Quantity.CROSS_OVER_CO): 1}, STEEP_MARGIN_DB
        ),
    )
    ripple_db = Figure(
        "Maximum ripple in a cell", "dB", "min", lambda b: b.ripple_db,
        stored=False, twins=IN_SERVICE, contour="ripple", per_beam=True, of_cells=True,
        limit=LimitRule(
            lambda over: {over.maximum("cells"): 1, over.minus_minimum("cells"): 1},
            each_frequency=True,
        ),
    )
    keep_out_margin_db = Figure(
        "Keep-out margin", "dB", "max", lambda b: b.keep_out_margin_db, (KEEP_OUT,),
        stored=False, twins=IN_SERVICE, contour="keep-out margin", per_beam=True,
        limit=KeepOutRule(),
    )
    beamwidth_deg = Figure(
        "Widest half-power beamwidth", "degree", "min", lambda b: b.width_deg,
        stored=False, twins=IN_BAND, per_beam=True,
    )
    active_reflection_db = Figure(
        "Highest active reflection", "dB", "min", lambda b: b.active_reflection_db, (WAVEGUIDE,),
        twins=IN_BAND, per_beam=True,
    )
    total_power_w = Figure(
        "Total RF power", "W", "min", lambda b: b.payload.total_power_w, (POWER,),
        stored=True, contour="RF power", of_cells=True,
    )
    beam_max_w = Figure(
        "Maximum beam power", "W", "min", lambda b: b.payload.beam_power_w, (POWER,), of_cells=True
    )
    channel_max_w = Figure(
        "Maximum channel power", "W", "min", lambda b: b.payload.channel_max_w, (POWER,),
        twins=(BUILT,), contour="maximum channel power", of_cells=True,
        limit=LimitRule(lambda over: {over.channel(1): 1}, margin_db=0.005, couples=True),
    )
    power_spread_db = Figure(
        "Spread of channel powers", "dB", "min", lambda b: b.payload.power_spread_db,
        stored=POWER.met, twins=(BUILT,), contour="spread of powers",
        limit=LimitRule(lambda over: {over.channel(1): 1, over.channel(-1): 1}, couples=True),
    )
    cap_cost_db = Figure(
        "Power cost of the channel limit", "dB", "min", lambda b: b.cap_cost_db, (CAP,),
        of_cells=True,
    )
    eirp_min_dbw = Figure(
        "Minimum EIRP", "dBW", "max", lambda b: b.payload.eirp_min_dbw, (POWER,),
        twins=IN_SERVICE, of_cells=True,
    )
    g_over_t_dbk = Figure(
        "Minimum G/T", "dB/K", "max", lambda b: b.payload.beam_g_over_t_dbk, (NOISE,),
        twins=IN_SERVICE, per_beam=True, of_cells=True,
    )
    c_over_i_db = Figure(
        "Minimum C/I", "dB", "max", lambda b: b.c_over_i_db, (REUSE,),
        twins=IN_SERVICE, per_beam=True, of_cells=True,
        limit=LimitRule(
            lambda over: {over.interference(): 1},
            # Hundreds of cells must all hold it at once. This margin costs about 0.01 dB of gain.
            margin_db=0.08,
            # No payload would give up more dB of gain than this for one dB of C/I.
            max_price=4.0,
            couples=True,
        ),
    )
    bands_per_channel = Figure(
        "Maximum bands in one channel", "1", "min", _colours_per_channel, (REUSE,), whole=True
    )
    curvature_radius_wl = Figure(
        "Smallest radius of curvature", "wavelength", "max", _of_surface("curvature_radius"),
        (SHAPING,), kind=None,
    )
    departure_rms_wl = Figure(
        "RMS departure from the best paraboloid", "wavelength", "min", _of_surface("departure_rms"),
        (SHAPING,), kind=None,
    )
    departure_peak_wl = Figure(
        "Peak departure from the best paraboloid", "wavelength", "min",
        _of_surface("departure_peak"), (SHAPING,), kind=None,
    )
    nu = Figure("Contour beam's efficiency ν", "1", "max", _nu, kind="contour")
    # fmt: on


def figures_in(owner: type) -> list[Figure]:
    return [entry for entry in vars(owner).values() if isinstance(entry, Figure)]


def add_figures(owner: type, figures: list[Figure]) -> list[Figure]:
    """Make `figures` and their twins attributes of `owner`, and return them all."""
    figures = list(figures)
    for figure in figures:  # grows, since twins have twins
        figures += [twin.of(figure) for twin in figure.twins]
    for figure in figures:
        figure.__set_name__(owner, figure.name)
        setattr(owner, figure.name, figure)
    return figures


_declared = figures_in(Figures)
_of_pencils = add_figures(Figures, [figure for figure in _declared if figure.kind != "contour"])
_of_contour = add_figures(Figures, [Figures.nu, *(f.of_contour() for f in _declared if f.contour)])

FIGURES = {figure.name: figure for figure in (*_of_pencils, *_of_contour)}
LIMITED = {figure.limit_key: figure for figure in _declared if figure.limit_key}
"""The figure that each key of `[limits]` bounds."""
TWINS = {twin for figure in _declared for twin in figure.twins if twin.stored is None}
"""Those that a study reports along with each figure that it names."""
