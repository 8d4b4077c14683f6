"""The figures of merit: one entry each, which is all that sweeps, searches and reports need."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

from ..kernels.errors import InputError
from .parameters import suggestion

if TYPE_CHECKING:
    from .schema import Settings

Test = Callable[["Settings"], bool]


class Need(NamedTuple):
    """Something that a study must have before a figure applies."""

    what: str
    met: Test


def _always(settings: "Settings") -> bool:
    return True


def _on_request(settings: "Settings") -> bool:
    return False


def _limited(key: str) -> Test:
    return lambda s: getattr(s.limits.binding("pencil"), key) not in (None, ())


def _for_contour(settings: "Settings") -> bool:
    return settings.limits.applies_to == "contour"


OUTLINE = Need("[coverage] outline", lambda s: s.coverage.outline is not None)
SPACING = Need("[array] spacing_wl", lambda s: bool(s.array.spacing_wl or s.array.spacing_m))
POWER = Need(
    "[link] eirp_dbw or power_w", lambda s: (s.link.eirp_dbw, s.link.power_w) != (None, None)
)
NOISE = Need("[link] noise_temperature_k", lambda s: s.link.noise_temperature_k is not None)
CAP = Need("[limits] channel_max_w", _limited("channel_max_w"))
KEEP_OUT = Need("[[limits.keep_out]]", lambda s: bool(s.limits.keep_out))
REUSE = Need("[reuse] bands", lambda s: s.reuse is not None)
BAND = Need("[band] fraction or width_mhz", lambda s: s.band is not None)


def _uses_cells(settings: "Settings") -> bool:
    shaped = settings.cluster.synthesis == "max-min" or _limited("ripple_db")(settings)
    return shaped or any(need.met(settings) for need in (POWER, NOISE, BAND))


def _uses_channels(settings: "Settings") -> bool:
    return POWER.met(settings) or _limited("power_spread_db")(settings)


@dataclass(frozen=True)
class Figure:
    """`name` is an attribute of `Performance`, which is None where the figure does not apply."""

    name: str
    unit: str
    label: str
    goal: Literal["max", "min"]
    stored: Test = _always
    """Whether a sweep computes it without being asked."""
    needs: tuple[Need, ...] = ()
    whole: bool = False


def _given(name: str, unit: str, label: str, goal: Literal["max", "min"], need: Need) -> Figure:
    """A figure that is stored whenever the study has what it needs."""
    return Figure(name, unit, label, goal, need.met, (need,), whole=name == "bands_per_channel")


def _contour(name: str, unit: str, label: str, goal: Literal["max", "min"], *needs: Need) -> Figure:
    """Stored when the limits are the contour beam's own, if the study has what it needs."""

    def stored(settings: "Settings") -> bool:
        return _for_contour(settings) and all(need.met(settings) for need in needs)

    return Figure(name, unit, f"Contour beam's {label}", goal, stored, (OUTLINE, *needs))


_ENTRIES = (
    Figure("eta_min", "1", "Least aperture efficiency η", "max"),
    Figure("eta_mean", "1", "Mean aperture efficiency η", "max"),
    Figure("eta_max", "1", "Greatest aperture efficiency η", "max"),
    Figure("gain_min_dbi", "dBi", "Least beam gain", "max"),
    Figure("edge_gain_dbi", "dBi", "Least gain over the cells", "max", _uses_cells),
    Figure("zeta", "1", "Control efficiency ζ", "max", needs=(OUTLINE,)),
    Figure("array_area_wl2", "wavelength^2", "Array area", "min", needs=(SPACING,)),
    Figure("tau", "1", "Array area over dish area τ", "min", needs=(SPACING,)),
    Figure("n_elements", "1", "Elements", "min", whole=True),
    Figure("n_beams", "1", "Beams", "min", whole=True),
    Figure("solid_angle_sr", "sr", "Solid angle of the coverage", "max", needs=(OUTLINE,)),
    Figure("clearance_margin_wl", "wavelength", "Clearance margin", "max"),
    Figure("sidelobe_db", "dB", "Highest sidelobe", "min", _limited("sidelobe_db")),
    Figure("cross_db", "dB", "Highest cross-polar level", "min", _limited("cross_db")),
    Figure("ripple_db", "dB", "Greatest ripple over a cell", "min", _limited("ripple_db")),
    Figure("keep_out_margin_db", "dB", "Keep-out margin", "max", _limited("keep_out"), (KEEP_OUT,)),
    Figure("beamwidth_deg", "degree", "Widest half-power beamwidth", "min", _on_request),
    Figure("total_power_w", "W", "Power of all beams", "min", needs=(POWER,)),
    _given("beam_max_w", "W", "Power of the strongest beam", "min", POWER),
    _given("channel_max_w", "W", "Power of the strongest channel", "min", POWER),
    Figure("power_spread_db", "dB", "Spread of the channels' powers", "min", _uses_channels),
    _given("cap_cost_db", "dB", "Cost of the channel cap", "min", CAP),
    _given("eirp_min_dbw", "dBW", "Least EIRP", "max", POWER),
    _given("g_over_t_dbk", "dB/K", "Least G/T", "max", NOISE),
    _given("c_over_i_db", "dB", "Least C/I", "max", REUSE),
    _given("bands_per_channel", "1", "Most bands in one channel", "min", REUSE),
    _given("band_eta_min", "1", "Least η at the band's edges", "max", BAND),
    _given("band_gain_min_dbi", "dBi", "Least beam gain at the band's edges", "max", BAND),
    _given("band_edge_gain_dbi", "dBi", "Least gain over the cells and the band", "max", BAND),
    Figure("band_sidelobe_db", "dB", "Highest sidelobe over the band", "min", _on_request, (BAND,)),
    Figure("band_cross_db", "dB", "Cross-polar level over the band", "min", _on_request, (BAND,)),
    _contour("nu", "1", "efficiency ν", "max"),
    _contour("contour_gain_min_dbi", "dBi", "least gain", "max"),
    _contour("contour_ripple_db", "dB", "ripple", "min"),
    _contour("contour_sidelobe_db", "dB", "highest sidelobe", "min"),
    _contour("contour_cross_db", "dB", "cross-polar level", "min"),
    _contour("contour_total_power_w", "W", "power", "min", POWER),
    _contour("contour_channel_max_w", "W", "strongest channel", "min", POWER),
    _contour("contour_power_spread_db", "dB", "spread of powers", "min"),
    _contour("contour_band_gain_min_dbi", "dBi", "least gain over the band", "max", BAND),
)
FIGURES = {entry.name: entry for entry in _ENTRIES}


def figure(name: str) -> Figure:
    if name not in FIGURES:
        raise InputError(f"{name} is not a figure of merit; {suggestion(name, FIGURES)}")
    return FIGURES[name]


def _with_stored(settings: "Settings", wanted: set[str]) -> tuple[str, ...]:
    return tuple(name for name, f in FIGURES.items() if name in wanted or f.stored(settings))


def stored_figures(settings: "Settings", asked: Iterable[str]) -> tuple[str, ...]:
    """The names of the figures that are cheap, that the settings use, or that are `asked` for."""
    wanted = [figure(name) for name in asked]
    for entry in wanted:
        for need in entry.needs:
            if not need.met(settings):
                raise InputError(
                    f"the figure {entry.name} needs {need.what}: add that, or drop the figure"
                )
    return _with_stored(settings, {entry.name for entry in wanted})


def reported_figures(settings: "Settings") -> tuple[str, ...]:
    """The names of the figures that one design's results hold."""
    return _with_stored(settings, {"edge_gain_dbi", *settings.output.figures})


def column_name(name: str, varied: Iterable[str]) -> str:
    """A figure's name in results. One that shares it with a varied key is `achieved_…`."""
    return f"achieved_{name}" if name in varied else name
