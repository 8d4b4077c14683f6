"""A shaping's result in words and rows, for the terminal and for its page."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..studies.assessment.figures import FIGURES, OVER_BAND
from ..studies.selection import reported_figures
from ..studies.workflows.export.shaping import ShapedReflector
from .figures_text import CONTOUR_LABELS
from .terminal import with_unit

NOTABLE_GAIN_DB = 0.1
GAINS = ("gain_min_dbi", "band_gain_min_dbi", "edge_gain_dbi", "band_edge_gain_dbi")
NOT_COMPARED = ("n_beams", "solid_angle_sr", "cap_cost_db")


class Change(NamedTuple):
    label: str
    name: str
    unit: str
    before: float | None
    after: float

    def texts(self, missing: str) -> tuple[str, str]:
        """The values before and after, with their unit. `missing` stands for no value."""
        before = missing if self.before is None else with_unit(self.before, self.unit)
        return before, with_unit(self.after, self.unit)


def _described(result: ShapedReflector) -> Iterator[tuple[str, str, str]]:
    if result.goal == "pencil":
        names = (name for name in reported_figures(result.study.settings) if name in FIGURES)
        yield from ((FIGURES[n].label, n, FIGURES[n].unit) for n in names if "contour" not in n)
        return
    for name, (label, unit) in CONTOUR_LABELS.items():
        if name != "power_spread_db" or result.after.n_elements > 1:
            yield label, name, unit
        yield f"{label} over the band", OVER_BAND.name_of(name), unit


def changes(result: ShapedReflector) -> list[Change]:
    """The figures that apply to this shaping, each with its value before and after."""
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
        ("RMS height above the study's paraboloid", _mm(surface.height_rms_m)),
        ("RMS departure from the best paraboloid", _mm(surface.departure_rms_m)),
        ("Peak departure", _mm(surface.departure_peak_m)),
    ]


def _worth(result: ShapedReflector) -> Iterator[str]:
    """Notes on whether the shaping is worth a mould, or its gain has a cheaper cause."""
    before, after = result.before, result.after
    gains = [
        c.after - c.before for c in changes(result) if c.name in GAINS and c.before is not None
    ]
    is_slight = max(gains) < NOTABLE_GAIN_DB and after.n_elements >= before.n_elements
    if is_slight and result.before_holds_limits:
        yield f"Shaping gains under {NOTABLE_GAIN_DB} dB: the unshaped dish does about as well."
    if after.n_elements > before.n_elements:
        yield "The added elements may give part of the gain; [cluster] max_elements forbids them."
    shift = np.hypot(*(after.antenna.sites.mean(axis=0) - before.antenna.sites.mean(axis=0)))
    if result.goal == "pencil" and shift > after.antenna.spacing:
        yield (
            f"The array's middle moves by {shift:.1f} wavelengths with the focus. A smaller "
            "clearance_over_d would give that part of the gain too; [shaping] max_shift_over_d = 0 "
            "forbids it."
        )


def notes(result: ShapedReflector) -> Iterator[str]:
    surface = result.surface
    yield f"The surface has {surface.modes} modes."
    # A contour's best paraboloid may lean far over to match its astigmatism, and focuses nothing.
    if result.goal == "pencil":
        focus = ", ".join(f"{1000 * part:z.1f}" for part in surface.focus_m)
        length = _mm(surface.focal_length_m)
        yield f"Its best paraboloid has f = {length}, and its focus at ({focus}) mm."
    yield from _worth(result)
    if not result.before_holds_limits:
        yield "The unshaped dish cannot hold the limits, so its figures are the best without them."
    if result.goal == "pencil" and result.study.settings.limits.binding("pencil").given:
        yield "The surface is designed for gain alone. The excitations then hold the limits."
