"""`[band]`: the frequencies at which a design is judged, as ratios to its own."""

import numpy as np

from ...common.errors import InputError
from ..schema.payload import MAX_BAND_FRACTION
from ..schema.settings import Settings

MAX_STEP = 0.05
"""Between the frequencies at which a band is evaluated, as a fraction of its centre."""

MAX_LOBE_SHIFT = 0.2
"""In λ/D. A far lobe moves with the frequency, and must not cross a keep-out area unseen."""

MAX_STEPS_TO_EDGE = 10


def band_fraction(settings: Settings) -> float | None:
    """The band's width over its centre; None without `[band]`."""
    if (keys := settings.band) is None or keys.width_mhz is None:
        return keys.fraction if keys else None
    if settings.frequency_ghz is None:
        raise InputError("[band] width_mhz needs frequency_ghz: add it, or give fraction")
    if (fraction := keys.width_mhz / (1000 * settings.frequency_ghz)) > MAX_BAND_FRACTION:
        raise InputError("[band] width_mhz is more than the centre frequency: check both")
    return fraction


def band_ratios(settings: Settings, farthest_lobe: float) -> tuple[float, ...]:
    """The edges, the centre, and more in a wide band, in rising order; none without `[band]`.

    `farthest_lobe` is how far from its beam, in λ/D, a lobe may have to be watched.
    """
    if (fraction := band_fraction(settings)) is None:
        return ()
    step = min(MAX_STEP, MAX_LOBE_SHIFT / farthest_lobe) if farthest_lobe else MAX_STEP
    steps = min(int(np.ceil(fraction / 2 / step - 1e-9)), MAX_STEPS_TO_EDGE)
    below, above = (np.linspace(1, 1 + side * fraction / 2, steps + 1) for side in (-1, 1))
    return (*below[:0:-1].tolist(), *above.tolist())
