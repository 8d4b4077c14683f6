"""`[band]`: a built antenna at other frequencies of its band."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol, TypeVar

import numpy as np

from ...common.errors import InputError
from ...kernels.antenna import Antenna
from ...kernels.feeds.elements import Element
from ..inputs.element import element_patterns
from ..schema.element import WaveguideModel
from ..schema.payload import MAX_BAND_FRACTION
from ..schema.settings import Settings
from .design import Design
from .regions import keep_out_areas

MAX_STEP = 0.05
"""Between the frequencies at which a band is evaluated, as a fraction of its centre."""

MAX_LOBE_SHIFT = 0.2
"""In λ/D. A far lobe moves with the frequency, and must not cross a keep-out area unseen."""

MAX_STEPS_TO_EDGE = 10


@dataclass(frozen=True, eq=False)
class BandEdge:
    """`design` holds the built antenna at `ratio` times the centre's frequency."""

    ratio: float
    design: Design

    def to_dict(self) -> dict[str, float | None]:
        centre = self.design.settings.frequency_ghz
        return {"frequency_ratio": self.ratio, "frequency_ghz": centre and centre * self.ratio}


class _HasDesign(Protocol):
    @property
    def design(self) -> Design: ...


Result = TypeVar("Result", bound=_HasDesign)


def edge_ratios(settings: Settings) -> tuple[float, ...]:
    """The low and the high edge's frequency over the centre's; none without `[band]`."""
    if (keys := settings.band) is None:
        return ()
    fraction = keys.fraction or 0.0
    if keys.width_mhz is not None:
        if settings.frequency_ghz is None:
            raise InputError("[band] width_mhz needs frequency_ghz: add it, or give fraction")
        fraction = keys.width_mhz / (1000 * settings.frequency_ghz)
    if fraction > MAX_BAND_FRACTION:
        raise InputError("[band] width_mhz is more than the centre frequency: check both")
    return 1 - fraction / 2, 1 + fraction / 2


def _patterns_at(design: Design, built: Antenna, ratio: float) -> tuple[Element, ...]:
    keys, whole = design.settings, design.antenna
    # Without a frequency a pattern file is read as at the centre, and so are its elements' places.
    stretch = ratio if keys.frequency_ghz else 1.0
    patterns, _ = element_patterns(
        keys.array.element,
        whole.polarization,
        design.spacing and ratio * design.spacing,
        None if whole.positions is None else stretch * whole.positions,
        keys.frequency_ghz and ratio * keys.frequency_ghz,
        design.files,
        whole.system.reflections,
        whole.lattice_basis,
        ratio,
    )
    if len(patterns) == 1:
        return patterns
    by_place = dict(zip(map(tuple, whole.sites.tolist()), patterns, strict=True))
    return tuple(by_place[tuple(place)] for place in built.sites.tolist())


def check_element_at_edges(design: Design) -> None:
    """A waveguide may be cut off at the low edge, though not at the centre."""
    if isinstance(design.settings.array.element, WaveguideModel):
        for ratio in edge_ratios(design.settings):
            _patterns_at(design, design.antenna, ratio)


def band_ratios(design: Design) -> list[float]:
    """Rising frequencies over the centre's: the edges, the centre, and more in a wide band."""
    low, high = edge_ratios(design.settings) or (1, 1)
    step = MAX_STEP
    for area in keep_out_areas(design):
        spread = np.hypot(*np.ptp(np.vstack([area.vertices, design.beams]), axis=0))
        step = min(step, MAX_LOBE_SHIFT / (spread * design.antenna.dish.largest_extent))
    steps = min(int(np.ceil((high - 1) / step - 1e-9)), MAX_STEPS_TO_EDGE)
    return [
        *np.linspace(low, 1, steps + 1)[:-1].tolist(),
        *np.linspace(1, high, steps + 1).tolist(),
    ]


def design_at(design: Design, built: Antenna, ratio: float) -> Design:
    """`design` with the antenna `built`, at `ratio` times the centre's frequency."""
    antenna = built.scaled(ratio, _patterns_at(design, built, ratio))
    return replace(design, antenna=antenna, spacing=design.spacing and ratio * design.spacing)


def with_edges(band: Sequence[Result]) -> list[tuple[BandEdge, Result]]:
    """The first and the last of the results over a band, each with its edge."""
    ratios = edge_ratios(band[0].design.settings)
    ends = zip(ratios, (band[0], band[-1]), strict=False)
    return [(BandEdge(ratio, there.design), there) for ratio, there in ends]
