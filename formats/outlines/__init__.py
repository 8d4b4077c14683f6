"""Any outline file: which reader it needs, which of its features are meant, and their region."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from importlib import import_module
from typing import Any

import numpy as np
import shapely

from ...common.source import Source
from ...common.text import listed, quoted
from ...kernels.coverage.globe import Region, area_km2, recentred
from ...kernels.coverage.region import Coverage
from ..unread import refuse_unread
from .archive import archived, is_archive
from .csv_table import read_outline_csv
from .features import MAX_OUTLINE_BYTES, Feature, Outline, at_level, levels_of, names_of, too_large
from .picking import Pick, folded, pick
from .rings import Builder, check_range

BY_SUFFIX = {
    **dict.fromkeys([".geojson", ".json", ".topojson"], "geojson"),
    **{".kml": "kml", ".kmz": "kml", ".gxt": "gxt", ".shp": "shp"},
}
BY_CONTENT = {
    "geojson": rb'\A[^\w"]*\{\s*"',
    "kml": rb"\A\W*<(\?xml|kml)",
    "gxt": rb"(?im)^\W*\[(FormatInfo|GeoMain|COHeader)\]",
}


def _format(source: Source) -> str | None:
    """The module that reads a file, by its content or else its suffix; None for a table."""
    if is_archive(source) and source.suffix in (".zip", ".shz"):
        return "shp" if archived(source, ".shp") else "kml"
    start = source.data[:4096].replace(b"\0", b"")
    found = (name for name, pattern in BY_CONTENT.items() if re.search(pattern, start))
    return next(found, BY_SUFFIX.get(source.suffix))


@lru_cache(maxsize=8)
def read_outline(source: Source) -> Outline:
    if len(source.data) > MAX_OUTLINE_BYTES:
        raise too_large(source, f"{MAX_OUTLINE_BYTES // 2**20} MiB")
    refuse_unread(source)
    if (name := _format(source)) is None:
        return read_outline_csv(source)
    # Each reader is imported on use, so that a plain table does not wait for the others.
    return getattr(import_module(f".{name}", __name__), f"read_{name}")(source)


@dataclass(frozen=True, eq=False)
class Selection:
    """A region in degrees, with `notes` on what was assumed, and `warnings` for the user."""

    region: Region
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    names: tuple[str, ...] = ()
    """The names of the features that were used."""
    n_features: int = 1
    picked_by: tuple[tuple[str, str], ...] = ()
    """Each value that was asked for, and the property that held it."""


def _left_out_or_mixed(outline: Outline, picks: list[Pick], used: Sequence[Feature]) -> list[str]:
    """Warnings of lines that may have been meant as outlines, and of unlike things joined."""
    warnings = []
    asked = {folded(name) for name in (*names_of(used), *(picked.value for picked in picks))}
    lines = [
        (name, n) for name, n in outline.unused_lines if not picks or folded(name or "") in asked
    ]
    if lines:
        names = listed([quoted(name) for name in dict(lines) if name])
        warnings.append(
            f"{sum(n for _, n in lines)} lines{f' of {names}' if names else ''} are left out, "
            "since they are open or the file has polygons; draw every area as a polygon"
        )
    if not picks and len(outline.layers) > 1:
        warnings.append(
            f"its layers {listed([*map(quoted, outline.layers)])} are joined; "
            f'pick one with feature = "layer={outline.layers[0][:60]}"'
        )
    return warnings


@lru_cache(maxsize=32)
def select(source: Source, names: Sequence[str] = (), level: float | None = None) -> Selection:
    """The features with these names, or all; of gain contours, those at `level`, or the lowest."""
    outline = read_outline(source)
    picks = [pick(outline, name) for name in names]
    features = list(dict.fromkeys(f for one in picks for f in one.features)) or outline.features
    warnings = [*outline.warnings, *(warning for picked in picks for warning in picked.warnings)]
    builder = Builder(outline, list(outline.notes), warnings)
    levels = levels_of(features)
    if level is not None:
        features = at_level(source, features, level)
    elif len(levels) > 1:
        # Higher contours lie inside the lowest, unless they are another beam's.
        builder.warnings.append(
            f"of its contours from {levels[0]:g} to {levels[-1]:g} dB the outermost is used; "
            "pick one with level_db"
        )
    builder.warnings += _left_out_or_mixed(outline, picks, features)
    if not names and len(features) > max(len(levels), 1):
        builder.notes.append("all features are joined unless `feature` picks one")
    for feature in features:
        for ring in feature.rings:
            check_range(outline, ring)
    region = builder.region(features)
    notes, warned = (tuple(dict.fromkeys(said)) for said in (builder.notes, builder.warnings))
    picked_by = tuple((picked.value, picked.by) for picked in picks)
    return Selection(region, notes, warned, tuple(names_of(features)), len(features), picked_by)


def _extent(outline: Outline, region: Region) -> dict[str, Any]:
    west, south, east, north = region.bounds
    if not outline.on_ground:
        angles = Coverage(shapely.transform(region, np.radians))
        return {
            "alpha_deg": [west, east],
            "beta_deg": [south, north],
            "solid_angle_sr": angles.solid_angle,
        }
    joined = recentred(region, 180)
    if joined.bounds[2] - joined.bounds[0] < east - west - 1e-6:
        west, east = joined.bounds[0], joined.bounds[2] - 360
    return {"lon_deg": [west, east], "lat_deg": [south, north], "area_km2": area_km2(region)}


def describe(source: Source) -> dict[str, Any]:
    """How the file is read, for `focalis inspect`. Longitudes run from west to east."""
    outline, selection = read_outline(source), select(source)
    rings = [ring for feature in outline.features for ring in feature.rings]
    stated = sum(len(feature.polygons) for feature in outline.features)
    holes = int(shapely.get_num_interior_rings(selection.region.geoms).sum())
    return {
        "kind": "outline",
        "format": outline.format,
        "coordinates": "longitude, latitude" if outline.on_ground else "alpha, beta",
        "n_features": len(outline.features),
        "n_polygons": stated or len(selection.region.geoms),
        "n_holes": len(rings) - stated if stated else holes,
        "n_points": sum(len(ring.points) for ring in rings),
        **_extent(outline, selection.region),
        "features": outline.names,
        "properties": outline.properties,
        "levels_db": levels_of(outline.features),
        "satellite_lon_deg": outline.satellite_lon_deg,
        "notes": [*selection.notes, *selection.warnings],
    }
