"""`[budget]`: the errors of built hardware, and how its builds are counted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...common.errors import InputError
from ...kernels.geometry.dish import Dish
from ...kernels.geometry.pose import Triple
from ...kernels.tolerances.imperfections import Imperfections
from ..schema.base import given_length, length_wl
from ..schema.hardware import BudgetKeys

CORRELATIONS_ACROSS = 20
MAX_SURFACE_RMS_WL = 1.0
MAX_SHIFT_OVER_F = 0.1
MAX_TURN_DEG = 10.0

CAUSE_KEYS = {
    "surface": "surface_rms",
    "misalignment": "shift_rms and turn_rms_deg",
    "circuit": "circuit_loss_db",
    "amplitude": "amplitude_rms_db",
    "phase": "phase_rms_deg",
    "phase_steps": "phase_bits",
    "attenuator_steps": "attenuator_step_db",
    "failures": "failed_fraction",
}


def _scaled(values: Triple, by: float) -> Triple:
    return by * values[0], by * values[1], by * values[2]


def _imperfections(keys: BudgetKeys, frequency: float | None, dish: Dish) -> Imperfections:
    correlation = length_wl(keys, "surface_correlation", frequency)
    shift, scale = given_length(keys, "shift_rms", frequency)
    errors = Imperfections(
        surface_rms=length_wl(keys, "surface_rms", frequency) or 0.0,
        surface_correlation=correlation or dish.diameter / CORRELATIONS_ACROSS,
        shift_rms=_scaled(shift or (0, 0, 0), scale),
        turn_rms=_scaled(keys.turn_rms_deg, np.pi / 180),
        circuit_loss_db=keys.circuit_loss_db,
        amplitude_rms_db=keys.amplitude_rms_db,
        phase_rms=float(np.radians(keys.phase_rms_deg)),
        phase_bits=keys.phase_bits,
        attenuator_step_db=keys.attenuator_step_db or 0.0,
        attenuator_bits=keys.attenuator_bits,
        failed_fraction=keys.failed_fraction,
    )
    for name, value, low, high, unit in (
        ("surface_rms", errors.surface_rms, 0, MAX_SURFACE_RMS_WL, "wavelengths"),
        ("surface_correlation", correlation or 1, 1, 100 * dish.diameter, "wavelengths"),
        (
            "shift_rms",
            max(errors.shift_rms),
            0,
            MAX_SHIFT_OVER_F * dish.focal_length,
            "wavelengths",
        ),
        ("turn_rms", max(keys.turn_rms_deg), 0, MAX_TURN_DEG, "degrees"),
    ):
        if not low <= value <= high:
            raise InputError(
                f"[budget] {name} is {value:.4g} {unit}, outside {low} to {high:.4g}: "
                "check it and its unit"
            )
    return errors


@dataclass(frozen=True, eq=False)
class Tolerances:
    """A figure as built is reached by the share `keys.confidence` of `keys.trials` builds."""

    keys: BudgetKeys
    frequency_ghz: float | None
    dish: Dish

    @cached_property
    def errors(self) -> Imperfections:
        """They are checked only when some work needs them."""
        return _imperfections(self.keys, self.frequency_ghz, self.dish)
