"""A shaping's result in words and rows, for the terminal and for its page."""

from collections.abc import Iterator
from typing import NamedTuple

from ..studies.export.shaping import ShapedReflector
from ..studies.metrics.figures import FIGURES
from ..studies.metrics.selection import reported_figures
from .figures_text import CONTOUR_LABELS, band_name

NOT_COMPARED = ("n_beams", "solid_angle_sr", "cap_cost_db")


class Change(NamedTuple):
    label: str
    name: str
    unit: str
    before: float | None
    after: float


def _described(result: ShapedReflector) -> Iterator[tuple[str, str, str]]:
    if result.goal == "pencil":
        names = (name for name in reported_figures(result.study.settings) if name in FIGURES)
        yield from ((FIGURES[n].label, n, FIGURES[n].unit) for n in names if "contour" not in n)
        return
    for name, (label, unit) in CONTOUR_LABELS.items():
        if name != "power_spread_db" or result.after.n_elements > 1:
            yield label, name, unit
        yield f"{label} over the band", band_name(name), unit


def changes(result: ShapedReflector) -> list[Change]:
    """Each figure that applies, before and after."""
    return [
        Change(label, name, unit, getattr(result.before, name), after)
        for label, name, unit in _described(result)
        if name not in NOT_COMPARED and (after := getattr(result.after, name, None)) is not None
    ]


def _mm(metres: float) -> str:
    return f"{1000 * metres:.3g} mm" if abs(metres) < 0.9995 else f"{1000 * metres:.0f} mm"


def surface_facts(result: ShapedReflector) -> list[tuple[str, str]]:
    surface = result.surface
    return [
        ("Smallest radius of curvature", _mm(surface.curvature_radius_m)),
        ("Its limit", _mm(surface.min_curvature_radius_m)),
        ("RMS departure from the best paraboloid", _mm(surface.departure_rms_m)),
        ("Peak departure", _mm(surface.departure_peak_m)),
    ]


def notes(result: ShapedReflector) -> Iterator[str]:
    surface = result.surface
    focus = ", ".join(f"{1000 * part:z.1f}" for part in surface.focus_m)
    yield (
        f"The surface has {surface.modes} modes. Its best paraboloid has f = "
        f"{_mm(surface.focal_length_m)}, and its focus at ({focus}) mm."
    )
    if not result.before_holds_limits:
        yield "The unshaped dish cannot hold the limits, so its figures are the best without them."
    if result.goal == "pencil" and result.study.settings.limits.binding("pencil").given:
        yield "The surface is designed for gain alone. The excitations then hold the limits."
