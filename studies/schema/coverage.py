"""The keys of `[coverage]`."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from ...common.sections import PREFIXED, Number, Positive, Section
from ...formats.outlines.rings import MAX_ANGLE_DEG
from ...kernels.coverage.earth import GEOSTATIONARY_ALTITUDE_KM
from .bounds import MAX_BEAMS

Angle = Annotated[Number, Field(gt=-MAX_ANGLE_DEG, lt=MAX_ANGLE_DEG)]

Latitude = Annotated[Number, Field(ge=-90, le=90)]

Longitude = Annotated[Number, Field(ge=-360, le=360)]

GRID_KEYS = ("beam_grid", "grid_offset_alpha_deg", "grid_offset_beta_deg", "grid_turn_deg")


def _as_place(value: Any) -> Any:
    if isinstance(value, list | tuple) and len(value) == 2:
        return dict(zip(("lat_deg", "lon_deg"), value, strict=True))
    if isinstance(value, list | tuple | str | int | float):
        raise ValueError("give { lat_deg = ..., lon_deg = ... }, or [latitude, longitude]")
    return value


def _as_names(value: Any) -> Any:
    names = value if isinstance(value, list | tuple) else [value]
    return [str(name) if type(name) is int else name for name in names]


class PlaceKeys(Section):
    lat_deg: Annotated[Latitude, PREFIXED]
    lon_deg: Annotated[Longitude, PREFIXED]


class SatelliteKeys(Section):
    lat_deg: Latitude = 0.0
    lon_deg: Longitude | None = None
    altitude_km: Annotated[Number, Field(ge=100, le=2e6)] = GEOSTATIONARY_ALTITUDE_KM
    aim: Annotated[PlaceKeys | None, BeforeValidator(_as_place)] = None
    rotation_deg: Annotated[Number, Field(ge=-360, le=360)] = 0.0


class CoverageKeys(Section):
    outline: str | None = None
    feature: Annotated[tuple[str, ...], BeforeValidator(_as_names)] = ()
    level_db: Number | None = None
    satellite: SatelliteKeys | None = None
    beam_spacing_deg: Positive | None = None
    beam_grid: Literal["inside", "cover"] = "inside"
    grid_offset_alpha_deg: Angle = 0.0
    grid_offset_beta_deg: Angle = 0.0
    grid_turn_deg: Annotated[Number, Field(ge=-360, le=360)] = 0.0
    beams_deg: (
        Annotated[tuple[tuple[Angle, Angle], ...], Field(min_length=1, max_length=MAX_BEAMS)] | None
    ) = None
    beam_plan: str | None = None
    pointing_error_deg: Annotated[Number, Field(ge=0, le=10)] = 0.0
    _plan_columns: frozenset[str] = PrivateAttr(frozenset())

    def plan_gives(self, column: str) -> bool:
        return column in self._plan_columns

    def with_plan_columns(self, columns: Iterable[str]) -> Self:
        keys = self.model_copy()
        keys._plan_columns = frozenset(columns)
        return keys

    @model_validator(mode="after")
    def _one_source_of_beams(self) -> Self:
        others: tuple[str, ...]
        if self.beam_plan is not None:
            source, others = "beam_plan", ("beams_deg", "beam_spacing_deg", *GRID_KEYS)
        elif self.beams_deg is not None:
            source, others = "beams_deg", GRID_KEYS
        else:
            return self
        for key in others:
            if getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"{source} and {key} both say where the beams are: keep one")
        return self

    @model_validator(mode="before")
    @classmethod
    def _outline_as_table(cls, keys: Any) -> Any:
        """`outline = { file = ..., feature = ... }` says the same as the keys side by side."""
        if not (isinstance(keys, dict) and isinstance(table := keys.get("outline"), dict)):
            return keys
        inner = {key: value for key, value in table.items() if key != "file"}
        if "file" not in table:
            raise ValueError('outline needs its file, as in { file = "area.geojson" }')
        if twice := sorted(inner.keys() & keys.keys()):
            raise ValueError(f"{twice[0]} is given both in outline and beside it: keep one")
        return {**keys, **inner, "outline": table["file"]}

    @model_validator(mode="after")
    def _choice_needs_file(self) -> "CoverageKeys":
        if self.outline is None and (self.feature or self.level_db is not None):
            raise ValueError("feature and level_db pick from an outline file: add outline")
        return self
