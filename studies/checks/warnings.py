"""The ways in which a solved design lies outside the model's range."""

from collections.abc import Iterator

from ...common.errors import InputError
from ...kernels.blockage import blockage_loss_db
from ...kernels.geometry.system import DualReflector
from ...kernels.optics import clearance_margin
from ...kernels.po.clusters import Clusters
from ..build.design import Design
from ..own_figures.definition import lacking_functions, lacking_text
from ..performance import Performance
from ..schema.element import PatternKeys
from .element_warnings import element_warnings
from .plan_warnings import plan_warnings

MAX_MISSED_RAYS = 0.1
MIN_DIAMETER_WL = 20


def _blockage_cost(design: Design, clusters: Clusters) -> str:
    array = clusters.antenna if design.antenna.positions is None else design.antenna
    try:
        dish = design.hardware.dish_behind(array, clusters.beams)
    except InputError:
        return "nearly all of the gain"
    if not dish.shadows:
        return "0 dB, since the shadow itself misses the dish"
    return f"up to {blockage_loss_db(clusters, dish).max():z.2f} dB"


def _clearance_warnings(design: Design, clusters: Clusters) -> Iterator[str]:
    """The warning of a feed that stands in the beam, while blockage is left out."""
    margin, dish = clearance_margin(clusters.antenna), clusters.antenna.dish
    if margin >= 0 or design.hardware.casts_shadows:
        return
    feed = "the subreflector or the array" if clusters.antenna.subreflector else "the array"
    if abs(dish.centre_y) < dish.radius / 2:
        place, cure = "it stands in front of a centred dish", ""
    else:
        way = "raise" if dish.centre_y > 0 else "lower"
        place = f"clearance margin {margin:.1f} wavelengths"
        cure = f"{way} clearance_over_d to clear it, or "
    yield (
        f"{feed} may block the beam ({place}). Blockage is left out, and would cost "
        f"{_blockage_cost(design, clusters)}: {cure}set [physics] blockage = true"
    )


def hardware_warnings(design: Design, clusters: Clusters) -> Iterator[str]:
    """A message for each way in which the elements or the reflectors pass the model's range."""
    antenna, diameter = clusters.antenna, clusters.antenna.dish.smallest_extent
    yield from element_warnings(design, clusters)
    if diameter < MIN_DIAMETER_WL and not antenna.effects.edge_diffraction:
        yield (
            f"the dish is small, {diameter:.3g} wavelengths across: below {MIN_DIAMETER_WL} its "
            "edge diffraction, which is left out, matters: set [physics] edge_diffraction = true"
        )
    yield from _clearance_warnings(design, clusters)
    system = antenna.system
    missed = system.missed_share(clusters.beams) if isinstance(system, DualReflector) else 0
    if missed > MAX_MISSED_RAYS:
        yield (
            f"{missed:.0%} of an outer beam's rays pass the subreflector's rim, which costs "
            "gain: widen the rim, or use a subreflector that has room for a wider one"
        )
    if (eta := clusters.eta.max()) > 1:
        yield (
            f"η reaches {eta:.2f}, which no passive array can: the elements stand "
            "too close for their patterns"
        )


def _scenario_warnings(performance: Performance) -> Iterator[str]:
    """The ways in which one of `[scenarios]` may not be the state that the user means."""
    design, used = performance.design, len(performance.antenna.sites)
    given, element = design.antenna.positions, design.settings.array.element
    if design.role.failed and given is not None and used < len(given):
        yield (
            f"failed_elements counts among the {used} elements in use, not the {len(given)} given "
            "positions: check the numbers with `focalis export --layout`"
        )
    is_pinned = isinstance(element, PatternKeys) and (element.set or element.frequency_ghz)
    if is_pinned and design.role.change.ratio != 1:
        yield (
            "[array] element names one pattern, by set or frequency_ghz, so it serves at this "
            "frequency too: remove that key if the file has a pattern for each frequency"
        )


def design_warnings(performance: Performance) -> list[str]:
    """The warnings of a design's hardware, its beam plan and its own figures."""
    design = performance.design
    found = [*hardware_warnings(design, performance.clusters), *plan_warnings(design)]
    found += _scenario_warnings(performance)
    if lacking := lacking_functions(design.settings):
        found.append(lacking_text(lacking))
    return found
