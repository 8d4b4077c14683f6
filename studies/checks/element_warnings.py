"""The ways in which a design's element lies outside the model's range."""

import numpy as np

from ...kernels.feeds.elements import Embedded
from ...kernels.feeds.tabulated import MAX_RADIATED, Tabulated
from ...kernels.feeds.waveguide import Waveguide
from ...kernels.geometry.lattice_fit import lies_on
from ...kernels.link.noise import radiated_power
from ...kernels.po.clusters import Clusters
from ...kernels.po.illumination import unlit_share
from ...kernels.ports import Ports
from ...kernels.types import decibels
from ..build.design import Design

MAX_CLUSTER_RADIATED = 1.02

CORE_MEMBERS, CORE_RADIUS_WL = 40, 6.0
"""A cluster's power is checked on its strongest members, near to the strongest of all. Only near
neighbours couple much, and the cost grows with the count and with the square of the extent."""


def _radiated_share(clusters: Clusters, beam: int) -> float:
    antenna, weights = clusters.feed_of(beam)
    order = np.argsort(-np.abs(weights))
    near = np.hypot(*(antenna.sites[order] - antenna.sites[order[0]]).T) <= CORE_RADIUS_WL
    core = order[near][:CORE_MEMBERS]
    return float(radiated_power(antenna.subset(core), Ports.normalized(weights[None, core]))[0])


def _too_much_power(design: Design, clusters: Clusters) -> list[str]:
    antenna, given = clusters.antenna, design.antenna.positions
    if given is not None and len(antenna.sites) == 1:
        return []
    # These conserve power on their own lattice, whatever the excitations.
    passive = isinstance(antenna.patterns[0], Embedded | Waveguide)
    if passive and (given is None or lies_on(antenna.lattice, given)):
        return []
    beams = {int(clusters.eta.argmin()), int(clusters.eta.argmax())}
    share = max(_radiated_share(clusters, beam) for beam in beams)
    amount = f" ({share:.0%})" if share > MAX_CLUSTER_RADIATED else ""
    gain, cause = max(pattern.peak_gain for pattern in antenna.patterns), ""
    cell_gain = 4 * np.pi * antenna.lattice.cell_area
    if design.spacing and not passive and gain > 1.01 * cell_gain:
        cause = (
            f"the element's gain of {decibels(gain):.1f} dBi exceeds its lattice cell's "
            f"{decibels(cell_gain):.1f} dBi, so "
        )
    remedy = "lower spacing_wl" if passive else 'widen the spacing, or use the "embedded" element'
    fault = f"a cluster radiates more than it is given{amount}"
    message = f"{cause}{fault} and η is too high, like every gain: {remedy}"
    return [message] if cause or amount else []


def _higher_modes(guide: Waveguide) -> list[str]:
    if not (names := guide.array.modes.names_below(guide.array.ka)[1:]):
        return []
    named = ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")
    return [
        f"a waveguide of {guide.diameter:.3g} wavelengths carries {named} as well as TE11: the "
        "power that returns in higher modes is taken as absorbed, but a real feed may reflect it"
    ]


def element_warnings(design: Design, clusters: Clusters) -> list[str]:
    patterns, found = clusters.antenna.patterns, []
    share = max(p.radiated if isinstance(p, Tabulated) else 1 for p in patterns)
    if share > MAX_RADIATED:
        found.append(
            f"the element radiates {share:.0%} of the power that it is given, so every gain is "
            "too high: check how its pattern is normalised"
        )
    if (dark := unlit_share(clusters.antenna)) > 0.005:
        found.append(
            f"the element's pattern does not reach {dark:.0%} of the dish, which is left dark: "
            "export it over a wider angle"
        )
    if isinstance(patterns[0], Waveguide):
        found += _higher_modes(patterns[0])
    return found + _too_much_power(design, clusters)
