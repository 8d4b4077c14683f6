"""Random errors of built hardware: surface, alignment, amplitude, phase and failures."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from ..geometry.dish import Dish
from ..geometry.pose import Pose, Triple
from ..types import Complex, Index, Real, decibels, from_decibels

WAVES = 256
NEPERS = float(np.log(10) / 20)
"""In a dB."""
GEOMETRIC_CAUSES = ("surface", "misalignment")


@dataclass(frozen=True, eq=False)
class RoughSurface:
    """Half-path errors Σ amplitude · cos(wavevector·(x, y) + phase), on top of `dish`."""

    dish: Dish
    amplitude: float
    wavevectors: Real
    phases: Real

    @classmethod
    def draw(cls, dish: Dish, rms: float, correlation: float, random: Generator) -> "RoughSurface":
        """Errors of half-path `rms` whose correlation falls as exp(−(r/`correlation`)²)."""
        wavevectors = random.normal(0, np.sqrt(2) / correlation, (2, WAVES))
        phases = random.uniform(0, 2 * np.pi, WAVES)
        return cls(dish, rms * np.sqrt(2 / WAVES), wavevectors, phases)

    @property
    def bandwidth(self) -> float:
        roughness = 2 * float(np.hypot(*self.wavevectors).max())
        return roughness + (self.dish.deformation.bandwidth if self.dish.deformation else 0)

    def height_and_slopes(self, x: Real, y: Real) -> tuple[Real, Real, Real]:
        angles = (np.stack([x, y], axis=-1) @ self.wavevectors + self.phases).astype(np.float32)
        error = self.amplitude * np.cos(angles).sum(axis=-1)
        along_x, along_y = np.moveaxis(-self.amplitude * np.sin(angles) @ self.wavevectors.T, -1, 0)
        # A height h shortens the path by 2h cos²(ψ/2), and 1/cos²(ψ/2) = 1 + r²/4f².
        curve = 1 / (4 * self.dish.focal_length**2)
        stretch = 1 + curve * (x * x + y * y)
        slope_x, slope_y = (
            stretch * s + 2 * curve * r * error for s, r in ((along_x, x), (along_y, y))
        )
        under = (
            self.dish.deformation.height_and_slopes(x, y) if self.dish.deformation else (0, 0, 0)
        )
        return stretch * error + under[0], slope_x + under[1], slope_y + under[2]


@dataclass(frozen=True)
class Imperfections:
    """The size of each error, in wavelengths, radians and dB. The default is no error.

    A channel's error belongs to its element, so it is the same in all beams that use it.
    """

    surface_rms: float = 0.0
    surface_correlation: float = 1.0
    shift_rms: Triple = (0.0, 0.0, 0.0)
    turn_rms: Triple = (0.0, 0.0, 0.0)
    circuit_loss_db: float = 0.0
    amplitude_rms_db: float = 0.0
    phase_rms: float = 0.0
    phase_bits: int | None = None
    attenuator_step_db: float = 0.0
    attenuator_bits: int | None = None
    failed_fraction: float = 0.0

    @property
    def causes(self) -> list[str]:
        """The names of the causes whose errors are not zero."""
        return [
            cause for cause, field in CAUSES.items() if any(np.any(getattr(self, f)) for f in field)
        ]

    @property
    def moves_hardware(self) -> bool:
        return bool({*GEOMETRIC_CAUSES} & {*self.causes})

    @property
    def channel_variance(self) -> float:
        """Of a channel's complex error, for small errors."""
        phase_step = 2 * np.pi / 2**self.phase_bits if self.phase_bits else 0.0
        amplitude = (self.amplitude_rms_db**2 + self.attenuator_step_db**2 / 12) * NEPERS**2
        return amplitude + self.phase_rms**2 + phase_step**2 / 12 + self.failed_fraction

    def only(self, cause: str) -> "Imperfections":
        """The errors of one cause."""
        others = (field for other in CAUSES if other != cause for field in CAUSES[other])
        return replace(self, **{field: getattr(Imperfections, field) for field in others})

    def rough_surface(self, dish: Dish, random: Generator) -> RoughSurface:
        return RoughSurface.draw(dish, self.surface_rms, self.surface_correlation, random)

    def misaligned(self, pose: Pose, random: Generator) -> Pose:
        # Small rotation vectors add.
        shift, turn = random.normal((pose.shift, pose.turn), (self.shift_rms, self.turn_rms))
        return replace(pose, shift=tuple(shift), turn=tuple(turn))

    def channel_factors(
        self, cause: str, weights: Complex, members: Index, random: Generator
    ) -> Complex:
        """The error factors (b, n) of one cause on the excitations (b, n) of `members` (b, n)."""
        count = members.max() + 1
        if cause == "amplitude":
            return from_decibels(random.normal(0, self.amplitude_rms_db, count) / 2)[members] + 0j
        if cause == "phase":
            return np.exp(1j * random.normal(0, self.phase_rms, count))[members]
        if cause == "failures":
            return (random.random(count) >= self.failed_fraction)[members] + 0j
        if cause == "phase_steps":
            # Each phase shifter has a random phase offset, which is known from calibration.
            step = 2 * np.pi / 2 ** (self.phase_bits or 0)
            wanted = np.angle(weights) / step + random.random(count)[members]
            return np.exp(1j * step * (np.rint(wanted) - wanted))
        return self._attenuator_factors(weights)

    def _attenuator_factors(self, weights: Complex) -> Complex:
        """Each beam's strongest channel is set to no attenuation."""
        levels = decibels(np.abs(weights) ** 2)
        wanted = levels.max(axis=1, keepdims=True) - levels
        last = 2**self.attenuator_bits - 1 if self.attenuator_bits else np.inf
        reached = self.attenuator_step_db * np.minimum(
            np.rint(wanted / self.attenuator_step_db), last
        )
        return from_decibels((wanted - reached) / 2) + 0j


CAUSES = {
    "surface": ("surface_rms",),
    "misalignment": ("shift_rms", "turn_rms"),
    "circuit": ("circuit_loss_db",),
    "amplitude": ("amplitude_rms_db",),
    "phase": ("phase_rms",),
    "phase_steps": ("phase_bits",),
    "attenuator_steps": ("attenuator_step_db",),
    "failures": ("failed_fraction",),
}
"""Each cause of loss and its fields. A cause's index seeds its generator: add new ones last."""
