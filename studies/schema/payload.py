"""The study keys of the payload: `[limits]`, `[link]`, `[reuse]` and `[band]`."""

from typing import Annotated, Literal

from pydantic import Field, Strict, field_validator, model_validator

from .base import PREFIXED, NotNegative, Number, Positive, Section, Whole

MAX_EXTENT_DEG = 40.0
MAX_KEEP_OUTS = 64
MAX_BAND_FRACTION = 1.0
REUSE_BANDS = (3, 4, 7, 19)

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
    keep_out: Annotated[tuple[KeepOutKeys, ...], Field(max_length=MAX_KEEP_OUTS)] = ()
    applies_to: Literal["both", "pencil", "contour"] = "both"

    @property
    def given(self) -> list[str]:
        """The keys that set a limit."""
        keys = "sidelobe_db cross_db ripple_db channel_max_w power_spread_db c_over_i_db keep_out"
        return [key for key in keys.split() if getattr(self, key) not in (None, ())]

    def binding(self, kind: BeamKind) -> "LimitKeys":
        """The limits on one kind of beam. Where sidelobes are measured holds for both."""
        if self.applies_to in ("both", kind):
            return self if kind == "pencil" else self.model_copy(update={"c_over_i_db": None})
        return LimitKeys(
            sidelobe_gap_deg=self.sidelobe_gap_deg, sidelobe_extent_deg=self.sidelobe_extent_deg
        )

    def uncapped(self) -> "LimitKeys":
        return self.model_copy(update={"channel_max_w": None})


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
    bands: Annotated[Whole, PREFIXED]

    @field_validator("bands")
    @classmethod
    def _tiles_the_grid(cls, bands: int) -> int:
        if bands not in REUSE_BANDS:
            raise ValueError(f"must be 3, 4, 7 or 19, not {bands}")
        return bands


class BandKeys(Section):
    """The band's whole width, round the frequency at which lengths are given."""

    fraction: Annotated[Annotated[NotNegative, Field(le=MAX_BAND_FRACTION)] | None, PREFIXED] = None
    width_mhz: NotNegative | None = None

    @model_validator(mode="after")
    def _one_width(self) -> "BandKeys":
        if (self.fraction is None) == (self.width_mhz is None):
            raise ValueError("give its width either as fraction or as width_mhz")
        return self
