"""`[coverage]`: the outline and the beams."""

from functools import lru_cache
from typing import Annotated

import numpy as np
import shapely
from pydantic import Field

from ...formats.source import Source
from ...formats.table import read_columns
from ...kernels.coverage import Coverage
from ..bounds import MAX_BEAMS
from ..keys import Number, Positive, Section
from .files import Files

Angle = Annotated[Number, Field(gt=-45, lt=45)]


class CoverageKeys(Section):
    outline: str | None = None
    beam_spacing_deg: Positive | None = None
    beams_deg: (
        Annotated[tuple[tuple[Angle, Angle], ...], Field(min_length=1, max_length=MAX_BEAMS)] | None
    ) = None
    pointing_error_deg: Annotated[Number, Field(ge=0, le=10)] = 0.0


@lru_cache(maxsize=16)
def _read_area(source: Source) -> Coverage:
    outline = read_columns(source, {"alpha_deg": ["alpha"], "beta_deg": ["beta"]})
    return Coverage(shapely.Polygon(np.radians(outline)))


def area_seen(file: str, feature: str | None, keys: CoverageKeys, files: Files) -> Coverage:
    """Any area file, such as a keep-out's, in the directions (α, β) of this study's antenna."""
    return _read_area(files.read(file))


def service_area(keys: CoverageKeys, files: Files) -> Coverage | None:
    """The outline as given, before any pointing error widens it. Equal keys give one object."""
    return area_seen(keys.outline, None, keys, files) if keys.outline else None
