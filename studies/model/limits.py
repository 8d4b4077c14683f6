"""`[limits]` and `[link]` as the kernels' types."""

import numpy as np

from ...kernels.beamforming.problem import Limit
from ...kernels.coverage.region import Coverage
from ...kernels.link.power import Supply
from ...kernels.types import decibels, from_decibels
from ..inputs.coverage import area_seen
from ..schema.payload import MAX_EXTENT_DEG, LimitKeys
from .design import Design

EXTENT_DEG_WL = 384
"""Sidelobes count up to this many degrees over the diameter past the coverage."""

GAP_DEG_WL = {"pencil": 96.0, "contour": 57.6}
"""They start this many degrees over the diameter out: past the main lobe, or past the skirt."""

STEEP_MARGIN_DB = 0.03
"""Weak fields change quickly between samples, so the solver aims farther inside their limits."""


def supply(design: Design) -> Supply:
    return Supply(design.settings.link.eirp_dbw, design.settings.link.power_w)


def sidelobe_gap(design: Design, kind: str) -> float:
    given = design.settings.limits.sidelobe_gap_deg
    return float(np.radians(given or GAP_DEG_WL[kind] / design.antenna.dish.diameter))


def sidelobe_extent(design: Design) -> float:
    """How far from the axis sidelobes count."""
    if given := design.settings.limits.sidelobe_extent_deg:
        return float(np.radians(given))
    farthest = np.hypot(*design.beams.T).max()
    if design.coverage:
        farthest = max(farthest, np.hypot(*design.coverage.vertices.T).max())
    beyond = np.radians(EXTENT_DEG_WL / design.antenna.dish.diameter)
    return float(min(farthest + beyond, np.radians(MAX_EXTENT_DEG)))


def keep_out_areas(design: Design) -> list[Coverage]:
    """Each is widened by the pointing error, like the coverage."""
    keys = design.settings
    areas = (
        area_seen(area.outline, area.feature, keys.coverage, design.files)
        for area in keys.limits.keep_out
    )
    return [area.widened(design.pointing_error) for area in areas]


def keep_out_name(number: int) -> str:
    """The extreme of the keep-out area `number`, counted from 0."""
    return f"keep_out {number + 1}"


def _watts(level_dbw: float) -> str:
    return f"{from_decibels(level_dbw):.4g} W"


def limits_of(keys: LimitKeys) -> tuple[Limit, ...]:
    def limit(key: str, terms: dict[str, int], margin: float = 0.01) -> list[Limit]:
        bound = getattr(keys, key)
        return [] if bound is None else [Limit(f"[limits] {key} = {bound:g}", terms, bound, margin)]

    found = [
        *limit("sidelobe_db", {"sidelobe": 1, "maximum": -1}, STEEP_MARGIN_DB),
        *limit("cross_db", {"cross": 1}, STEEP_MARGIN_DB),
        *limit("ripple_db", {"maximum": 1, "minimum": 1}),
        *limit("power_spread_db", {"strongest": 1, "weakest": 1}),
    ]
    if cap := keys.channel_max_w:
        name, bound = f"[limits] channel_max_w = {cap:g}", float(decibels(cap))
        found.append(Limit(name, {"strongest": 1}, bound, 0.005, _watts))
    for number, area in enumerate(keys.keep_out):
        name = f"[limits] keep_out {area.feature or area.outline} with "
        name += f"max_gain_dbi = {area.max_gain_dbi:g}"
        terms, show = {keep_out_name(number): 1}, "{:.2f} dBi".format
        found.append(Limit(name, terms, area.max_gain_dbi, STEEP_MARGIN_DB, show))
    return tuple(found)
