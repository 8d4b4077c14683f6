"""The same hardware at another frequency, where every length has more or fewer wavelengths."""

from dataclasses import dataclass, replace

from ..antenna import Antenna
from ..arrays import Real
from ..dish import Deformation, Dish
from ..elements import Element


@dataclass(frozen=True)
class ScaledDeformation:
    surface: Deformation
    ratio: float

    @property
    def bandwidth(self) -> float:
        # The same bumps turn the phase further at a higher frequency.
        return self.surface.bandwidth / min(self.ratio, 1)

    def height_and_slopes(self, x: Real, y: Real) -> tuple[Real, Real, Real]:
        height, slope_x, slope_y = self.surface.height_and_slopes(x / self.ratio, y / self.ratio)
        return self.ratio * height, slope_x, slope_y


def retuned(antenna: Antenna, ratio: float, patterns: tuple[Element, ...]) -> Antenna:
    """`antenna` at `ratio` times its frequency, where its elements have these `patterns`."""
    dish, pose = antenna.dish, antenna.pose
    surface = ScaledDeformation(dish.deformation, ratio) if dish.deformation else None
    x, y, z = (ratio * part for part in pose.shift)
    return replace(
        antenna,
        dish=Dish(
            ratio * dish.diameter, ratio * dish.focal_length, ratio * dish.clearance, surface
        ),
        pose=replace(pose, standoff=ratio * pose.standoff, shift=(x, y, z)),
        spacing=ratio * antenna.spacing,
        patterns=patterns,
        positions=ratio * antenna.sites,
    )
