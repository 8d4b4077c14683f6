"""`[array] element`: a model or a pattern file."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Discriminator, Field, Tag

from ...kernels.arrays import Real
from ...kernels.elements import Cosine, Element, Embedded, Gaussian
from ...kernels.errors import InputError
from ...kernels.polarization import REFLECTED, Polarization
from ..keys import Number, Section
from .files import Files
from .pattern_files import positions_of_list, tabulated_patterns
from .pattern_keys import PatternKeys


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
    if isinstance(value, PatternKeys):
        return "<file>"
    if isinstance(value, dict):
        return f"<{value.get('model', 'file')}>"
    if isinstance(value, str) and "." in value:
        return None  # A file's name, which needs its table.
    return f"<{getattr(value, 'model', 'name')}>"


# Error messages leave out tags in angle brackets, since they are no part of a key's path.
ElementKeys = Annotated[
    Annotated[Literal["embedded"], Tag("<name>")]
    | Annotated[EmbeddedModel, Tag("<embedded>")]
    | Annotated[CosineModel, Tag("<cos>")]
    | Annotated[GaussianModel, Tag("<gaussian>")]
    | Annotated[PatternKeys, Tag("<file>")],
    Discriminator(
        _kind,
        custom_error_type="element",
        custom_error_message='must be "embedded", { file = ... } or a model "cos" or "gaussian"',
    ),
]


def listed_positions(keys: ElementKeys, frequency_ghz: float | None, files: Files) -> Real | None:
    """The positions (n, 2) in wavelengths that come with the element's file, if any do."""
    return positions_of_list(keys, frequency_ghz, files) if isinstance(keys, PatternKeys) else None


def element_patterns(
    keys: ElementKeys,
    polarization: Polarization | None,
    spacing: float | None,
    positions: Real | None,
    frequency_ghz: float | None,
    files: Files,
) -> tuple[tuple[Element, ...], Polarization]:
    """The antenna's patterns, and the polarisation of its beam."""
    if isinstance(keys, PatternKeys):
        return tabulated_patterns(keys, polarization, positions, frequency_ghz, files)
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
