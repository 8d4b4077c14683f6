"""What a study must have before a figure of merit applies, or is worth its cost."""

from ..schema.element import WaveguideModel
from ..schema.settings import Settings
from .figure import Condition, Need, all_met


def limited(key: str) -> Condition:
    """Whether `[limits]` sets this key for the pencil beams."""
    return lambda s: getattr(s.limits.binding("pencil"), key) not in (None, ())


OUTLINE = Need("[coverage] outline", lambda s: s.coverage.outline is not None)
SPACING = Need("[array] spacing_wl", lambda s: bool(s.array.spacing_wl or s.array.spacing_m))
WAVEGUIDE = Need(
    '[array] element = { model = "waveguide" }',
    lambda s: isinstance(s.array.element, WaveguideModel),
)
POWER = Need(
    "[link] eirp_dbw or power_w",
    lambda s: (
        (s.link.eirp_dbw, s.link.power_w) != (None, None) or s.coverage.plan_gives("eirp_dbw")
    ),
)
NOISE = Need("[link] noise_temperature_k", lambda s: s.link.noise_temperature_k is not None)
CAP = Need("[limits] channel_max_w", limited("channel_max_w"))
KEEP_OUT = Need("[[limits.keep_out]]", lambda s: bool(s.limits.keep_out))
BLOCKAGE = Need("[physics] blockage = true", lambda s: s.physics.blockage)
REUSE = Need("[reuse] bands", lambda s: s.reuse is not None or s.coverage.plan_gives("band"))
BAND = Need("[band] fraction or width_mhz", lambda s: s.band is not None)
SHAPING = Need("[shaping] goal", lambda s: s.shaping is not None)
PENCILS = Need('[shaping] goal = "pencil"', lambda s: not s.shapes_contour)


def uses_cells(settings: Settings) -> bool:
    optimized = settings.cluster.synthesis == "max-min" or limited("ripple_db")(settings)
    return optimized or any(need.met(settings) for need in (POWER, NOISE, BAND))


def uses_channels(settings: Settings) -> bool:
    return POWER.met(settings) or limited("power_spread_db")(settings)


def for_contour(*needs: Need) -> Condition:
    """Whether the limits are the contour beam's own, and the study has these `needs`."""
    return lambda s: s.limits.applies_to == "contour" and all_met(needs, s)
