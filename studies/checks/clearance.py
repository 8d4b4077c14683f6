"""The warning of a feed that stands in the beam, while blockage is left out."""

from ...common.errors import InputError
from ...kernels.blockage import blockage_loss_db
from ..build.physics import dish_behind
from ..performance import Performance


def _cost(performance: Performance) -> str:
    design = performance.design
    array = performance.antenna if design.antenna.positions is None else design.antenna
    try:
        dish = dish_behind(array, design.settings, design.spacing, design.beams)
    except InputError:
        return "nearly all of the gain"
    if not dish.shadows:
        return "0 dB, since the shadow itself misses the dish"
    return f"up to {blockage_loss_db(performance.clusters, dish).max():z.2f} dB"


def clearance_warnings(performance: Performance) -> list[str]:
    margin, dish = performance.clearance_margin_wl, performance.antenna.dish
    if margin >= 0 or performance.design.settings.physics.blockage:
        return []
    feed = "the subreflector or the array" if performance.antenna.subreflector else "the array"
    if abs(dish.centre_y) < dish.radius / 2:
        place, cure = "it stands in front of a centred dish", ""
    else:
        way = "raise" if dish.centre_y > 0 else "lower"
        place = f"clearance margin {margin:.1f} wavelengths"
        cure = f"{way} clearance_over_d to clear it, or "
    return [
        f"{feed} may block the beam ({place}). Blockage is left out, and would cost "
        f"{_cost(performance)}: {cure}set [physics] blockage = true"
    ]
