"""What a study must have before a figure of merit applies, or is worth its cost."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from ..schema.element import WaveguideModel
from ..schema.settings import Settings

Condition = Callable[[Settings], bool]


class Requirement(NamedTuple):
    keys: str
    """What a message asks the user to add."""
    met: Condition


def all_met(requirements: Iterable[Requirement], settings: Settings) -> bool:
    return all(requirement.met(settings) for requirement in requirements)


def limited(key: str) -> Condition:
    """Whether `[limits]` sets this key for the pencil beams."""
    return lambda s: s.limits.applies_to != "contour" and getattr(s.limits, key) not in (None, ())


OUTLINE = Requirement("[coverage] outline", lambda s: s.coverage.outline is not None)
SPACING = Requirement("[array] spacing_wl", lambda s: bool(s.array.spacing_wl or s.array.spacing_m))
WAVEGUIDE = Requirement(
    '[array] element = { model = "waveguide" }',
    lambda s: isinstance(s.array.element, WaveguideModel),
)
POWER = Requirement(
    "[link] eirp_dbw or power_w",
    lambda s: (
        (s.link.eirp_dbw, s.link.power_w) != (None, None) or s.coverage.plan_gives("eirp_dbw")
    ),
)
NOISE = Requirement("[link] noise_temperature_k", lambda s: s.link.noise_temperature_k is not None)
CAP = Requirement("[limits] channel_max_w", limited("channel_max_w"))
KEEP_OUT = Requirement("[[limits.keep_out]]", lambda s: bool(s.limits.keep_out))
BLOCKAGE = Requirement("[physics] blockage = true", lambda s: s.physics.blockage)
REUSE = Requirement("[reuse] bands", lambda s: bool(s.reuse) or s.coverage.plan_gives("band"))
BAND = Requirement("[band] fraction or width_mhz", lambda s: s.band is not None)
ERRORS = Requirement(
    "an error in [budget], such as phase_rms_deg",
    lambda s: bool(s.budget and s.budget.names_errors),
)
SHAPING = Requirement("[shaping] goal", lambda s: s.shaping is not None)
PENCILS = Requirement('[shaping] goal = "pencil"', lambda s: not s.shapes_contour)


def uses_cells(settings: Settings) -> bool:
    """Whether the study's weights, powers or noise rest on the minimum gain over each cell."""
    optimized = settings.cluster.synthesis == "max-min" or limited("ripple_db")(settings)
    return optimized or any(requirement.met(settings) for requirement in (POWER, NOISE, BAND))


def limits_contour(settings: Settings) -> bool:
    """Whether the limits are for the contour beam alone, which makes it the study's subject."""
    return settings.limits.applies_to == "contour"
