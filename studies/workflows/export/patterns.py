"""A beam's far field, sampled as TICRA's .cut and .grd files hold it."""

from dataclasses import dataclass

import numpy as np

from ....kernels import sphere, tuned
from ....kernels.antenna import Antenna
from ....kernels.feeds.grids import directions_at
from ....kernels.feeds.polarization import JONES, ORTHOGONAL
from ....kernels.feeds.sampled import SampledField, turned
from ....kernels.types import Complex, Real
from ..gain_maps import MARGIN, window

STEP = 1 / 8
"""The default spacing of samples, in λ/D: a peak between two is then within 0.05 dB of one."""

MAX_DEFAULT_POINTS = 1001
MAX_SPHERE_POINTS = 10_001
CUT_COUNTS = (36, 90, 180, 360)
"""Upper limits of the default sampling. Each count gives round angles that include 0° and 90°."""

MAX_PATTERN_SAMPLES = 4_100_000


def reaches_behind(margin: float | None) -> bool:
    return margin is not None and margin > np.pi / 2


@dataclass(frozen=True, eq=False)
class ExcitedAntenna:
    """An antenna with its excitations, and the directions (n, 2) that the beam covers."""

    antenna: Antenna
    weights: Complex
    served: Real

    def _ludwig3(self, sines: Real) -> Complex:
        """The x and y components (..., 2) towards (u, v), from the co- and cross-polar ones."""
        field = tuned.field(self.antenna, self.weights, np.arcsin(sines.reshape(-1, 2)))
        wanted = self.antenna.polarization
        parts = np.outer(field.co, JONES[wanted]) + np.outer(field.cross, JONES[ORTHOGONAL[wanted]])
        return parts.reshape(sines.shape)

    def _margin(self, margin: float | None) -> float:
        return margin or MARGIN / self.antenna.dish.smallest_extent

    def _points(self, span: float, most: int = MAX_DEFAULT_POINTS) -> int:
        """An odd count, which puts a sample in the middle."""
        half = int(np.ceil(span * self.antenna.dish.largest_extent / STEP / 2))
        return 2 * min(half, (most - 1) // 2) + 1

    def on_cuts(self, margin: float | None, points: int | None, cuts: int | None) -> SampledField:
        """Polar cuts through the antenna's axis, with φ from 0 up to 180°."""
        off_axis = float(np.arcsin(min(np.hypot(*np.sin(self.served).T).max(), 1)))
        behind = reaches_behind(margin)
        reach = min(off_axis + self._margin(margin), np.pi if behind else np.pi / 2)
        needed = np.pi * np.sin(off_axis) * self.antenna.dish.largest_extent / STEP
        cuts = cuts or next((count for count in CUT_COUNTS if count >= needed), CUT_COUNTS[-1])
        most = MAX_SPHERE_POINTS if behind else MAX_DEFAULT_POINTS
        count = points or self._points(2 * reach, min(most, MAX_PATTERN_SAMPLES // cuts))
        theta, phi = np.linspace(-reach, reach, count), np.pi * np.arange(cuts) / cuts
        if behind:
            values = turned(sphere.polar_cuts(self.antenna, self.weights, theta, phi), phi)
            return SampledField("theta-phi", (theta, phi), values)
        sines = directions_at("theta-phi", theta[:, None], phi)[..., :2]
        return SampledField("theta-phi", (theta, phi), self._ludwig3(sines))

    def on_grid(self, margin: float | None, points: int | None) -> SampledField:
        """A uv grid round the served directions, or a θφ grid if that reaches behind the dish."""
        if reaches_behind(margin):
            return self.on_cuts(margin, points, None)
        u, v = (
            np.linspace(np.sin(low), np.sin(high), points or self._points(high - low))
            for low, high in zip(*window(self.served, self._margin(margin)), strict=True)
        )
        sines = np.stack(np.meshgrid(u, v, indexing="ij"), axis=-1)
        return SampledField("uv", (u, v), self._ludwig3(sines))
