"""The tuned path against the plain one and the whole lattice, on seeded random designs.

python benchmarks/design_space.py [DESIGNS]
"""

import sys
from dataclasses import dataclass

import numpy as np

from focalis.kernels import plain, tuned
from focalis.kernels.antenna import Antenna
from focalis.kernels.beamforming.ranking import rank_elements
from focalis.kernels.feeds.elements import Cosine, Embedded, Gaussian
from focalis.kernels.feeds.polarization import reflected
from focalis.kernels.geometry.dish import Dish
from focalis.kernels.geometry.pose import Pose
from focalis.kernels.geometry.probes import PROBES
from focalis.kernels.geometry.rays import land, reflect


@dataclass(frozen=True)
class Case:
    antenna: Antenna
    beams: np.ndarray
    size: int


def random_case(seed: int) -> Case:
    """A design from the stated ranges. A third of the draws of each number sit at an end."""
    rng = np.random.default_rng(seed)

    def draw(low: float, high: float, log: bool = False) -> float:
        share = np.clip(rng.uniform(-0.25, 1.25), 0, 1)
        return float(low * (high / low) ** share if log else low + (high - low) * share)

    diameter, spacing = draw(20, 400, log=True), draw(0.5, 1.7)
    clearance = -0.5 if rng.random() < 0.3 else draw(0, 0.3)
    dish = Dish(diameter, draw(0.4, 2, log=True) * diameter, clearance * diameter)
    pose = Pose(dish.aiming_tilt + np.radians(draw(-15, 15)), draw(-0.03, 0.03) * diameter)
    polarization = str(rng.choice(list(reflected())))
    feed = reflected()[polarization]
    # The other models get about their cell's gain, as a sound design would give them.
    q = max(np.pi * spacing**2 * np.sqrt(0.75) - 0.5, 0.3)
    element = [
        *[Embedded(spacing, polarization=feed)] * 4,
        Cosine(q, polarization=feed),
        Gaussian(-12, np.radians(50) / spacing, polarization=feed),
    ][rng.integers(6)]

    # A patch of beams at the edge of the field of view, dense enough to share tiles.
    beamwidth = 1.2 / diameter
    farthest = min(25 * beamwidth, np.radians(15))
    centre = draw(0, 1) * farthest * np.exp(2j * np.pi * rng.random())
    patch = centre + beamwidth * (rng.uniform(-2, 2, 24) + 1j * rng.uniform(-2, 2, 24))
    patch *= np.minimum(1, farthest / np.abs(patch))
    antenna = Antenna(dish, pose, spacing, (element,), polarization)
    return Case(antenna, np.stack([patch.real, patch.imag], axis=-1), round(draw(1, 80, log=True)))


def whole_lattice(case: Case, beams: np.ndarray) -> Antenna:
    """Every site that a ray comes near, and far round them."""
    antenna = case.antenna
    positions, cosines = land(reflect(antenna.dish, beams, PROBES), antenna.pose)
    lit = positions[cosines > 0.2]
    margin = 6 + 7 * antenna.spacing + 2 * antenna.dish.focal_length / antenna.dish.diameter
    box = *(lit.min(axis=0) - margin), *(lit.max(axis=0) + margin)
    return antenna.with_positions(antenna.lattice.sites_in_box(*box)[0])


def errors(case: Case, checked: int = 4) -> tuple[float, float]:
    """The largest η error against the plain solver, and shortfall from the whole lattice's best."""
    clusters = rank_elements(case.antenna, case.beams, case.size).clusters(case.size)
    ideal, eta = case.antenna.dish.ideal_gain, clusters.eta[:checked]
    members, weights, beams = (
        a[:checked] for a in (clusters.members, clusters.weights, case.beams)
    )
    exact = plain.cluster_fields(clusters.antenna, members, weights, beams[:, None], refine=2).co
    everywhere = np.abs(tuned.partials(whole_lattice(case, beams), beams).co) ** 2
    best = np.sort(everywhere, axis=1)[:, -case.size :].sum(axis=1) / ideal
    exact_eta = np.abs(exact[:, 0]) ** 2 / ideal
    return float(np.abs(eta - exact_eta).max()), float((best - exact_eta).max())


def main(designs: int = 300) -> None:
    found = np.array([errors(random_case(seed)) for seed in range(designs)])
    for column, name in enumerate(("η against the plain solver", "η short of the whole lattice")):
        worst = found[:, column].argmax()
        print(f"{name}: at most {found[worst, column]:.1e} (seed {worst} of {designs})")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
