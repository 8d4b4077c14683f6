"""A study's goal, `[limits]` and `[link]` as a problem for the beamforming kernels."""

from collections.abc import Iterator
from functools import cache

from ...kernels.beamforming.extremes import ChannelExtreme, GainExtreme
from ...kernels.beamforming.interference import Interference
from ...kernels.beamforming.zones import Quantity
from ...kernels.link.power import Supply
from ...kernels.optimize.problem import Extreme, Limit, Problem
from ...kernels.types import decibels, from_decibels
from ..build.design import Design
from ..build.zones import BeamZones, PencilZones
from ..schema.payload import LimitKeys

STEEP_MARGIN_DB = 0.02
"""Weak fields change quickly with direction, so the solver aims farther inside their limits."""

C_OVER_I_MARGIN_DB = 0.08
"""Hundreds of cells must all hold it at once. This margin costs about 0.01 dB of gain."""

C_OVER_I_PRICE = 4.0
"""No payload would give up more dB of gain than this for one dB of C/I."""


def supply(design: Design) -> Supply:
    """For the contour beam, or for pencil beams that all need the same EIRP."""
    return Supply(design.settings.link.eirp_dbw, design.settings.link.power_w)


def pencil_supply(design: Design) -> Supply:
    return Supply(design.beam_eirp_dbw, design.settings.link.power_w)


def is_optimized(design: Design) -> bool:
    """Whether the pencil beams' weights are optimised, and not simply conjugates."""
    keys = design.settings
    if keys.cluster.weights:
        return False
    return keys.cluster.synthesis != "peak" or bool(keys.limits.binding("pencil").given)


def _watts(level_dbw: float) -> str:
    return f"{from_decibels(level_dbw):.4g} W"


class ProblemBuilder:
    """Equal extremes are one object, so that the optimiser evaluates each once."""

    def __init__(self, zones: BeamZones, keys: LimitKeys) -> None:
        self._zones, self._keys = zones, keys.binding(zones.kind)
        self._band = tuple(zones.band) if self._keys.across_band else (zones,)
        self._over = cache(self._extreme)
        self._channels = cache(lambda sign: ChannelExtreme(zones.members, sign))

    @staticmethod
    def _extreme(zone: str, quantity: Quantity, *frequencies: BeamZones) -> Extreme:
        return GainExtreme([getattr(zones, zone) for zones in frequencies], quantity)

    def _minimum(self, zone: str, *frequencies: BeamZones) -> Extreme:
        return self._over(zone, Quantity.INVERSE_GAIN, *frequencies)

    def _limit(self, key: str, terms: dict[Extreme, int], margin: float = 0.01) -> Limit:
        bound = getattr(self._keys, key)
        return Limit(f"[limits] {key} = {bound:g}", terms, bound, margin)

    def _limits_on_beams(self) -> Iterator[Limit]:
        keys = self._keys
        # These two compare levels of one pattern, so each frequency has a limit of its own.
        for zones in self._band:
            peak = self._over("cells", Quantity.GAIN, zones)
            if keys.sidelobe_db is not None:
                terms = {self._over("sidelobes", Quantity.GAIN, zones): 1, peak: -1}
                yield self._limit("sidelobe_db", terms, STEEP_MARGIN_DB)
            if keys.ripple_db is not None:
                yield self._limit("ripple_db", {peak: 1, self._minimum("cells", zones): 1})
        if keys.cross_db is not None:
            cross = self._over("cells", Quantity.CROSS_OVER_CO, *self._band)
            yield self._limit("cross_db", {cross: 1}, STEEP_MARGIN_DB)
        for number, area in enumerate(keys.keep_out):
            name = f"keep_out {area.feature or area.outline} with max_gain_dbi"
            terms = {GainExtreme([zones.keep_outs[number] for zones in self._band]): 1}
            name, show = f"[limits] {name} = {area.max_gain_dbi:g}", "{:.2f} dBi".format
            yield Limit(name, terms, area.max_gain_dbi, STEEP_MARGIN_DB, show)

    def _coupling_limits(self) -> Iterator[Limit]:
        keys = self._keys
        if keys.power_spread_db is not None:
            yield self._limit("power_spread_db", {self._channels(1): 1, self._channels(-1): 1})
        if cap := keys.channel_max_w:
            name = f"[limits] channel_max_w = {cap:g}"
            yield Limit(name, {self._channels(1): 1}, float(decibels(cap)), 0.005, _watts)
        if (ratio := keys.c_over_i_db) is not None:
            zones = [own.co_channel for own in self._band if isinstance(own, PencilZones)]
            name = f"[limits] c_over_i_db = {ratio:g}"
            terms: dict[Extreme, int] = {Interference(zones): 1}
            yield Limit(
                name,
                terms,
                -ratio,
                C_OVER_I_MARGIN_DB,
                lambda level: f"{-level:.2f} dB",
                max_price=C_OVER_I_PRICE,
            )

    def problem(self, goal_zone: str = "cells", min_gain: float | None = None) -> Problem:
        """For the highest minimum gain over the zone named, and `min_gain` in the beam's aim."""
        zones, limits = self._zones, [*self._limits_on_beams(), *self._coupling_limits()]
        if min_gain:
            terms, bound = {self._minimum("aims", zones): 1}, -float(decibels(min_gain))
            name = "[cluster] min_efficiency"
            limits.append(Limit(name, terms, bound, show=lambda level: f"{-level:.2f} dBi"))
        return Problem(
            goal=self._minimum(goal_zone, *self._band),
            limits=tuple(limits),
            edge=self._minimum("cells", zones),
            supply=(pencil_supply if zones.kind == "pencil" else supply)(zones.design),
            for_worst_beam=self._keys.c_over_i_db is not None,
        )
