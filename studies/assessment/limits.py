"""How a limit on a figure of merit is put to the optimiser."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ...kernels.beamforming.extremes import ChannelExtreme, GainExtreme
from ...kernels.beamforming.interference import Interference
from ...kernels.beamforming.scatter import Scatter, ScatteredGain, ScatteredInterference
from ...kernels.beamforming.zones import Quantity, Zone
from ...kernels.optimize.problem import Extreme, Limit
from ...kernels.types import decibels, from_decibels
from ..build.zones import Zones

STEEP_MARGIN_DB = 0.02
"""Weak fields change quickly with direction, so the solver aims farther inside their limits."""


@dataclass(frozen=True, eq=False)
class Extremes:
    """The levels in dB of which goals and limits are made, each the worst over `frequencies`.

    Equal extremes are one object, so that the optimiser evaluates each once.
    """

    frequencies: Sequence[Zones]
    scatter: Scatter | None = None
    """The errors in the channels that they allow for."""
    _made: dict[tuple[object, ...], Extreme] = field(default_factory=dict)

    def at(self, zones: Zones) -> "Extremes":
        """Those of one frequency."""
        return replace(self, frequencies=[zones])

    def maximum(self, zone: str, quantity: Quantity = Quantity.GAIN) -> Extreme:
        """Each beam's maximum over the attribute `zone` of `Zones`."""
        extreme = self.over([getattr(zones, zone) for zones in self.frequencies], quantity)
        return self._made.setdefault((zone, quantity, self.scatter, *self.frequencies), extreme)

    def over(self, zones: list[Zone], quantity: Quantity = Quantity.GAIN) -> Extreme:
        if self.scatter:
            return ScatteredGain(zones, quantity, scatter=self.scatter)
        return GainExtreme(zones, quantity)

    def peak(self) -> Extreme:
        """Each beam's maximum over its cell, which errors do not help to raise."""
        return replace(self, scatter=None).maximum("cells")

    def interference(self) -> Extreme:
        """Each beam's highest I/C."""
        zones = [zones.co_channel for zones in self.frequencies]
        return (
            ScatteredInterference(zones, scatter=self.scatter)
            if self.scatter
            else Interference(zones)
        )

    def minus_minimum(self, zone: str) -> Extreme:
        return self.maximum(zone, Quantity.INVERSE_GAIN)

    def channel(self, sign: int) -> Extreme:
        """The strongest channel's power; with a `sign` of −1, minus that of the weakest."""
        return self._made.setdefault((sign,), ChannelExtreme(self.frequencies[0].members, sign))


@dataclass(frozen=True)
class LimitRule:
    """The figure in dB is Σ factor × extreme over `terms`; or minus that, if more is better."""

    terms: Callable[[Extremes], Mapping[Extreme, int]]
    margin_db: float = 0.01
    """How far inside the limit the solver aims."""
    max_price: float = 50.0
    """The most dB of gain that the solver pays for one dB of the limit."""
    each_frequency: bool = False
    """Whether it compares levels of one pattern, so that each frequency needs its own limit."""
    couples: bool = False
    """Whether it ties the beams together, which takes far more memory."""
    key: str | None = None
    """Its key in `[limits]`, if that is not the figure's name."""

    def limits(
        self, extremes: Extremes, key: str, bound: float, unit: str, sign: int
    ) -> Iterator[Limit]:
        """`sign` is 1 if `bound` is a ceiling, and −1 if it is a floor."""
        in_db = unit.startswith("dB")

        def show(level: float) -> str:
            value = sign * level
            return f"{value:.2f} {unit}" if in_db else f"{from_decibels(value):.4g} {unit}"

        name, level = f"[limits] {key} = {bound:g}", bound if in_db else float(decibels(bound))
        for part in map(extremes.at, extremes.frequencies) if self.each_frequency else [extremes]:
            terms = self.terms(part)
            yield Limit(name, terms, sign * level, self.margin_db, show, max_price=self.max_price)


class KeepOutRule(LimitRule):
    """Each keep-out area has a ceiling, and so a limit, of its own."""

    def __init__(self) -> None:
        super().__init__(lambda _: {}, STEEP_MARGIN_DB, key="keep_out")

    def limits(self, extremes: Extremes, *_: object, **__: object) -> Iterator[Limit]:
        for number, area in enumerate(extremes.frequencies[0].service.keep_outs):
            name = f"[limits] keep_out {area.name} with max_gain_dbi = {area.max_gain_dbi:g}"
            gain = extremes.over([zones.keep_outs[number] for zones in extremes.frequencies])
            yield Limit(name, {gain: 1}, area.max_gain_dbi, self.margin_db, "{:.2f} dBi".format)
