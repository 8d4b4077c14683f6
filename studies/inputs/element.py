"""`[array] element`: a model or a pattern file."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Discriminator, Field, Tag

from ...kernels.elements import Cosine, Element, Embedded, Gaussian
from ...kernels.errors import InputError
from ...kernels.polarization import REFLECTED, Polarization
from ..keys import Number, Section
from .files import Files


class EmbeddedModel(Section):
    model: Literal["embedded"]


class CosineModel(Section):
    model: Literal["cos"]
    q: Annotated[Number, Field(ge=0, le=5000)]


class GaussianModel(Section):
    model: Literal["gaussian"]
    taper_db: Annotated[Number, Field(lt=0, ge=-100)]
    angle_deg: Annotated[Number, Field(ge=1, le=120)]


def _kind(value: Any) -> str | None:
    if isinstance(value, dict):
        return f"<{value.get('model')}>"
    return (
        f"<{value.model}>" if isinstance(value, Section) and hasattr(value, "model") else "<name>"
    )


# Error messages leave out tags in angle brackets, since they are no part of a key's path.
ElementKeys = Annotated[
    Annotated[Literal["embedded"], Tag("<name>")]
    | Annotated[EmbeddedModel, Tag("<embedded>")]
    | Annotated[CosineModel, Tag("<cos>")]
    | Annotated[GaussianModel, Tag("<gaussian>")],
    Discriminator(
        _kind,
        custom_error_type="element",
        custom_error_message='must be "embedded", or a table with model = "cos" or "gaussian"',
    ),
]


def element_patterns(
    keys: ElementKeys,
    polarization: Polarization | None,
    spacing: float | None,
    positions: np.ndarray | None,
    frequency_ghz: float | None,
    files: Files,
) -> tuple[tuple[Element, ...], Polarization]:
    """The antenna's patterns, and the polarisation of its beam."""
    polarization = polarization or "x"
    feed = REFLECTED[polarization]
    if isinstance(keys, CosineModel):
        return (Cosine(keys.q, polarization=feed),), polarization
    if isinstance(keys, GaussianModel):
        angle = float(np.radians(keys.angle_deg))
        return (Gaussian(keys.taper_db, angle, polarization=feed),), polarization
    if spacing is None:
        raise InputError("[array] spacing_wl is missing: the embedded element needs it")
    return (Embedded(spacing, polarization=feed),), polarization
