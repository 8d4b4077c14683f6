"""focalis designs reflector antennas fed by active phased arrays. Start with `load_study`."""

from typing import TYPE_CHECKING

from .common.lazy import offer_lazily

if TYPE_CHECKING:
    from .studies import *  # noqa: F403

__version__ = "0.2.0"

offer_lazily(globals(), "studies")
