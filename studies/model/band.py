"""`[band]`: a built antenna at the band's two edges."""

from dataclasses import dataclass, replace

from ...kernels.antenna import Antenna
from ...kernels.errors import InputError
from ...kernels.feeds.elements import Element
from ..inputs.element import element_patterns
from ..schema.payload import MAX_BAND_FRACTION
from ..schema.settings import Settings
from .design import Design


@dataclass(frozen=True, eq=False)
class BandEdge:
    """`design` holds the built antenna at `ratio` times the centre's frequency."""

    ratio: float
    design: Design

    def to_dict(self) -> dict[str, float | None]:
        centre = self.design.settings.frequency_ghz
        return {"frequency_ratio": self.ratio, "frequency_ghz": centre and centre * self.ratio}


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
    )
    if len(patterns) == 1:
        return patterns
    by_place = dict(zip(map(tuple, whole.sites.tolist()), patterns, strict=True))
    return tuple(by_place[tuple(place)] for place in built.sites.tolist())


def band_edges(design: Design, built: Antenna) -> list[BandEdge]:
    edges = []
    for ratio in edge_ratios(design.settings):
        antenna = built.scaled(ratio, _patterns_at(design, built, ratio))
        spacing = design.spacing and ratio * design.spacing
        edges.append(BandEdge(ratio, replace(design, antenna=antenna, spacing=spacing)))
    return edges
