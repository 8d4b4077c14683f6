"""The figures of merit: one entry each, which is all that sweeps, searches and reports need."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from ..kernels.errors import InputError
from .parameters import suggestion

if TYPE_CHECKING:
    from .schema import Settings


def _always(settings: "Settings") -> bool:
    return True


def _on_request(settings: "Settings") -> bool:
    return False


@dataclass(frozen=True)
class Figure:
    """`name` is an attribute of `Performance`, which is None where the figure does not apply."""

    name: str
    unit: str
    label: str
    goal: Literal["max", "min"]
    stored: Callable[["Settings"], bool] = _always
    """Whether a sweep computes it without being asked."""
    whole: bool = False


FIGURES = {
    entry.name: entry
    for entry in (
        Figure("eta_min", "1", "Least aperture efficiency η", "max"),
        Figure("eta_mean", "1", "Mean aperture efficiency η", "max"),
        Figure("eta_max", "1", "Greatest aperture efficiency η", "max"),
        Figure("gain_min_dbi", "dBi", "Least beam gain", "max"),
        Figure("zeta", "1", "Control efficiency ζ", "max"),
        Figure("array_area_wl2", "wavelength^2", "Array area", "min"),
        Figure("tau", "1", "Array area over dish area τ", "min"),
        Figure("n_elements", "1", "Elements", "min", whole=True),
        Figure("n_beams", "1", "Beams", "min", whole=True),
        Figure("solid_angle_sr", "sr", "Solid angle of the coverage", "max"),
        Figure("clearance_margin_wl", "wavelength", "Clearance margin", "max"),
    )
}


def figure(name: str) -> Figure:
    if name not in FIGURES:
        raise InputError(f"{name} is not a figure of merit; {suggestion(name, FIGURES)}")
    return FIGURES[name]


def stored_figures(settings: "Settings", asked: Iterable[str]) -> tuple[str, ...]:
    """The names of the figures that are cheap, that the settings use, or that are `asked` for."""
    wanted = {figure(name).name for name in asked}
    return tuple(name for name, f in FIGURES.items() if name in wanted or f.stored(settings))


def column_name(name: str, varied: Iterable[str]) -> str:
    """A figure's name in results. One that shares it with a varied key is `achieved_…`."""
    return f"achieved_{name}" if name in varied else name
