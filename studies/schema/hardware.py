"""The study keys of built hardware: `[measurement]` and `[budget]`."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from ...common.sections import PREFIXED, Count, NotNegative, Number, Positive, Section, Whole

MAX_TRIALS = 100_000


def _for_each_axis(value: Any) -> Any:
    return (value,) * 3 if isinstance(value, int | float) else value


PerAxis = Annotated[tuple[NotNegative, NotNegative, NotNegative], BeforeValidator(_for_each_axis)]
Kelvin = Annotated[NotNegative, Field(le=1e6)]
Bits = Annotated[Count, Field(le=32)]


class MeasurementKeys(Section):
    channels: str
    measured_at: Literal["peak", "normal"] = "peak"
    receiver_noise_k: Annotated[Kelvin, Field(gt=0)] | None = None
    chamber_k: Annotated[Kelvin, Field(gt=0)] = 300.0
    earth_k: Kelvin = 300.0
    sky_k: Kelvin = 3.0
    spillover_k: Kelvin | None = None
    earth_radius_deg: Annotated[Number, Field(ge=0, le=90)] | None = None


class BudgetKeys(Section):
    trials: Annotated[Count, Field(le=MAX_TRIALS)] = 200
    seed: Annotated[Whole, Field(ge=0), PREFIXED] = 0
    confidence: Annotated[Number, Field(ge=0.5, lt=1)] = 0.95
    surface_rms_wl: NotNegative | None = None
    surface_rms_m: NotNegative | None = None
    surface_correlation_wl: Positive | None = None
    surface_correlation_m: Positive | None = None
    shift_rms_wl: PerAxis | None = None
    shift_rms_m: PerAxis | None = None
    turn_rms_deg: PerAxis = (0.0, 0.0, 0.0)
    circuit_loss_db: Annotated[NotNegative, Field(le=100)] = 0.0
    amplitude_rms_db: Annotated[NotNegative, Field(le=20)] = 0.0
    phase_rms_deg: Annotated[NotNegative, Field(le=360)] = 0.0
    phase_bits: Bits | None = None
    attenuator_step_db: Annotated[Number, Field(ge=1e-6, le=100)] | None = None
    attenuator_bits: Bits | None = None
    failed_fraction: Annotated[NotNegative, Field(lt=1)] = 0.0

    @property
    def names_errors(self) -> bool:
        """Even of size zero, as at the start of a sweep."""
        return bool(self.model_fields_set - {"trials", "seed", "confidence"})

    @model_validator(mode="after")
    def _bits_need_a_step(self) -> "BudgetKeys":
        if self.attenuator_bits and self.attenuator_step_db is None:
            raise ValueError("attenuator_bits needs attenuator_step_db: add it")
        return self
