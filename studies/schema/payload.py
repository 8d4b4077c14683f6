"""The study keys of the payload: `[limits]`, `[link]`, `[reuse]` and `[band]`."""

from itertools import count
from typing import Annotated, Literal

from pydantic import Field, Strict, model_validator

from ...common.sections import PREFIXED, NotNegative, Number, Positive, Section, Whole
from ...formats.beam_plan import MAX_COLOURS
from ...kernels.link.reuse import is_regular

MAX_EXTENT_DEG = 40.0
MAX_KEEP_OUTS = 64
MAX_BAND_FRACTION = 1.0

SCOPE_KEYS = ("sidelobe_gap_deg", "sidelobe_extent_deg", "across_band", "as_built", "applies_to")
"""These say where and when the limits hold. Each other key of `[limits]` bounds a figure."""

BeamKind = Literal["pencil", "contour"]
Level = Annotated[Number, Field(ge=-200, le=200)]
BelowPeak = Annotated[Number, Field(ge=-200, lt=0)]
Span = Annotated[NotNegative, Field(le=200)]
Watts = Annotated[Positive, Field(ge=1e-12, le=1e12)]


class KeepOutKeys(Section):
    outline: str
    feature: str | None = None
    max_gain_dbi: Level


class LimitKeys(Section):
    sidelobe_db: BelowPeak | None = None
    sidelobe_gap_deg: Annotated[Positive, Field(le=MAX_EXTENT_DEG)] | None = None
    sidelobe_extent_deg: Annotated[Positive, Field(le=MAX_EXTENT_DEG)] | None = None
    cross_db: BelowPeak | None = None
    ripple_db: Span | None = None
    channel_max_w: Watts | None = None
    power_spread_db: Span | None = None
    c_over_i_db: Level | None = None
    across_band: Annotated[bool, Strict()] = False
    as_built: Annotated[bool, Strict()] = False
    keep_out: Annotated[tuple[KeepOutKeys, ...], Field(max_length=MAX_KEEP_OUTS)] = ()
    applies_to: Literal["both", "pencil", "contour"] = "both"

    @property
    def given(self) -> list[str]:
        """The keys that set a limit."""
        return [key for key, value in self if key not in SCOPE_KEYS and value not in (None, ())]

    @property
    def twin_prefix(self) -> str:
        """That of the figures by which the limits are met or missed, such as `band_`."""
        return "built_" * self.as_built + "band_" * self.across_band

    @property
    def levels_db(self) -> list[float]:
        """The levels below the beam that the limits bound, which the solver must resolve."""
        levels = self.sidelobe_db, self.cross_db, self.c_over_i_db and -self.c_over_i_db
        return [level for level in levels if level]

    def binding(self, kind: BeamKind) -> "LimitKeys":
        """The limits on one kind of beam. Where sidelobes are measured holds for both."""
        if self.applies_to in ("both", kind):
            return self if kind == "pencil" else self.model_copy(update={"c_over_i_db": None})
        return self.without_bounds()

    def without_bounds(self) -> "LimitKeys":
        return LimitKeys(
            sidelobe_gap_deg=self.sidelobe_gap_deg, sidelobe_extent_deg=self.sidelobe_extent_deg
        )


class LinkKeys(Section):
    eirp_dbw: Level | None = None
    power_w: Watts | None = None
    noise_temperature_k: Positive | None = None

    @model_validator(mode="after")
    def _one_source_of_power(self) -> "LinkKeys":
        if self.eirp_dbw is not None and self.power_w is not None:
            raise ValueError("eirp_dbw and power_w each follow from the other: keep one")
        return self


class ReuseKeys(Section):
    bands: Annotated[Whole, Field(ge=1, le=MAX_COLOURS), PREFIXED]
    polarizations: Annotated[Whole, Field(ge=1, le=2)] = 1

    @model_validator(mode="after")
    def _tiles_the_grid(self) -> "ReuseKeys":
        def tiles(bands: int) -> bool:
            return is_regular(bands) or is_regular(bands * self.polarizations)

        if not tiles(self.bands):
            fewer = next(filter(tiles, range(self.bands, 0, -1)))
            more = next(filter(tiles, count(self.bands)))
            raise ValueError(
                f"bands = {self.bands} tiles no hexagonal grid regularly: use {fewer} or {more}, "
                "or drop [reuse] and give each beam its band in a beam_plan"
            )
        return self


class BandKeys(Section):
    """The band's whole width, round the frequency at which lengths are given."""

    fraction: Annotated[Annotated[NotNegative, Field(le=MAX_BAND_FRACTION)] | None, PREFIXED] = None
    width_mhz: NotNegative | None = None

    @model_validator(mode="after")
    def _one_width(self) -> "BandKeys":
        if (self.fraction is None) == (self.width_mhz is None):
            raise ValueError("give its width either as fraction or as width_mhz")
        return self
