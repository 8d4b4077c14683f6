"""GeoJSON (RFC 7946): longitude, then latitude, on WGS 84."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from ...common.errors import InputError
from ...common.source import Source
from ...common.text import decode, parse_number, quoted
from .features import (
    LAYER_KEY,
    Area,
    Feature,
    Outline,
    Ring,
    check_counts,
    drawn_outline,
    with_property,
)

DEEPEST_COLLECTION = 20
_COORDINATES_KEY = re.compile(r'(?<!\\)"coordinates"\s*:')
_DEGREES = re.compile(r"CRS:?84|\b4326\b", re.IGNORECASE)


def _lines_of_coordinates(text: str) -> Iterator[int]:
    line, counted = 1, 0
    for match in _COORDINATES_KEY.finditer(text):
        line, counted = line + text.count("\n", counted, match.start()), match.start()
        yield line


@dataclass(frozen=True)
class _Placed:
    """A geometry's coordinates and their line, which the JSON parser does not keep."""

    value: Any
    line: int


def _parse(source: Source) -> Any:
    text = decode(source)
    # Counted first, since every list and number costs far more memory than its text.
    check_counts(source, points=max(text.count("[") + text.count("{"), text.count(",") // 3))
    lines = _lines_of_coordinates(text)

    def place(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(table := dict(pairs)) < len(pairs):
            for key, value in pairs:
                if value != table[key] and isinstance(value, list | dict):
                    raise source.error(f"{quoted(key)} is given twice in one object: keep one")
        if "coordinates" in table:
            table["coordinates"] = _Placed(table["coordinates"], next(lines, 1))
        return table

    try:
        return json.loads(text, object_pairs_hook=place, strict=False)
    except json.JSONDecodeError as error:
        ends_early = not text[error.pos :].strip() or error.msg.startswith("Unterminated")
        fault = "the file ends too soon" if ends_early else f"{error.msg} at column {error.colno}"
        raise source.error(f"not valid JSON ({fault}): export it again", error.lineno) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise source.error("not GeoJSON: nested too deeply, or a number is endless", 1) from None


def _check_system(source: Source, system: Any) -> list[str]:
    """Files from before RFC 7946 may name another coordinate system. Gives what is assumed."""
    properties = system.get("properties") if isinstance(system, dict) else None
    name = properties.get("name") if isinstance(properties, dict) else None
    if not isinstance(name, str):
        return ["its crs has no name, and is taken as WGS 84"] if system else []
    if _DEGREES.search(name):
        return []
    from pyproj import CRS, exceptions

    # Only a code goes to PROJ: its other notations can name files to open.
    code = re.search(r"(EPSG|ESRI)\b.*\b(\d{4,6})$", name[:200], re.IGNORECASE)
    try:
        known = CRS.from_authority(code[1].upper(), code[2]) if code else None
    except exceptions.CRSError:
        known = None
    meridian = known and known.is_geographic and known.prime_meridian
    if known and meridian and not meridian.longitude:
        return [f"its datum, {quoted(known.name)}, is taken as WGS 84"]
    kind = "projected" if known and known.is_projected else "other"
    raise source.error(
        f"its crs, {quoted(name)}, has {kind} coordinates: "
        "convert the file to WGS 84 degrees (EPSG:4326)"
    )


def _position(value: Any) -> list[Any] | None:
    """Longitude and latitude, which some scripts write in quotes."""
    if not isinstance(value, list) or not 2 <= len(value) <= 4:
        return None
    pair: list[Any] = [parse_number(part) if isinstance(part, str) else part for part in value[:2]]
    return pair if all(type(part) in (int, float) and abs(part) < 1e300 for part in pair) else None


@dataclass(eq=False)
class _Reader:
    source: Source
    features: list[Feature] = field(default_factory=list)
    rings: int = 0
    line: int = 1

    def items(self, value: Any, what: str) -> list[Any]:
        if not isinstance(value, list):
            raise self.source.error(f"{what} must be a list: export the file again", self.line)
        return value

    def ring(self, positions: Any) -> Ring:
        self.rings += 1
        check_counts(self.source, rings=self.rings)
        points = [_position(position) for position in self.items(positions, "a ring")]
        if None in points:
            raise self.source.error(
                f"position {points.index(None) + 1} of a ring is not [longitude, latitude] in "
                "finite numbers; check it, and that a Polygon has three levels of brackets and a "
                "MultiPolygon four",
                self.line,
            )
        return Ring(np.array(points, float).reshape(-1, 2), self.line)

    def add_shapes(self, feature: Feature, geometry: Any, depth: int = 0) -> None:
        kind = str(geometry.get("type")).lower() if isinstance(geometry, dict) else None
        if kind == "geometrycollection" and depth < DEEPEST_COLLECTION:
            for part in self.items(geometry.get("geometries"), '"geometries"'):
                self.add_shapes(feature, part, depth + 1)
            return
        placed = geometry.get("coordinates") if kind else None
        if placed is not None and not isinstance(placed, _Placed):
            placed = _Placed(placed, self.line)
        self.line = placed.line if placed else self.line
        single = (kind or "").removeprefix("multi")
        if not placed or single not in ("polygon", "linestring", "point"):
            raise self.source.error(
                'expected a geometry, such as {"type": "Polygon", "coordinates": [...]}, '
                f"but found the type {quoted(kind or 'none')}: export the file as GeoJSON",
                self.line,
            )
        parts = [placed.value] if single == kind else self.items(placed.value, '"coordinates"')
        for part in parts:
            if single == "polygon":
                if rings := [self.ring(ring) for ring in self.items(part, "a polygon")]:
                    feature.polygons.append(rings)
            elif single == "linestring" and (line := self.ring(part)).is_closed:
                feature.loops.append(line)
            elif single == "linestring":
                feature.open_lines += 1
            else:
                feature.points += 1

    def add(self, item: Any, layer: str | None = None) -> None:
        """Add a GeoJSON Feature, or a bare geometry, to `features`."""
        properties: dict[str, str] = {}
        geometry = item
        if isinstance(item, dict) and "geometry" in item:
            stated, geometry = _as_text(item.get("properties")), item["geometry"]
            properties = _as_text({"id": item.get("id")})
            if "id" in stated:
                properties = with_property(properties, "id", stated["id"], "feature")
            properties |= stated
        if layer is not None:
            properties = with_property(properties, LAYER_KEY, layer, "properties")
        self.features.append(feature := Feature(properties))
        if geometry is not None:
            self.add_shapes(feature, geometry)


def _as_text(properties: Any) -> dict[str, str]:
    given = properties if isinstance(properties, dict) else {}
    return {key: str(value) for key, value in given.items() if type(value) in (str, int, float)}


def read_geojson(source: Source) -> Outline:
    """The outline in a GeoJSON or TopoJSON file."""
    root, reader = _parse(source), _Reader(source)
    members = root if isinstance(root, dict) else {}
    notes, layered = _check_system(source, members.get("crs")), False
    if is_topology := str(members.get("type")).lower() == "topology":
        from .topojson import features_of

        items = features_of(source, root)
        layered = len({layer for layer, _ in items}) > 1
        for layer, item in items:
            reader.add(item, layer if layered else None)
    else:
        if isinstance(root, dict):
            root = reader.items(root["features"], '"features"') if "features" in root else [root]
        for item in reader.items(root, "a file that is no GeoJSON object"):
            reader.add(item)
    if empty := sum(not (f.rings or f.open_lines or f.points) for f in reader.features):
        notes.append(f"{empty} features have no shape, and are left out")
    format_ = "TopoJSON" if is_topology else "GeoJSON"
    return drawn_outline(source, format_, reader.features, notes, layered)


def geojson_text(areas: Sequence[Area]) -> str:
    """A FeatureCollection with one feature a line."""
    features = [
        {
            "type": "Feature",
            "properties": {"name": area.name, **area.properties},
            "geometry": shapely.geometry.mapping(area.region),
        }
        for area in areas
    ]
    lines = ",\n".join(json.dumps(feature, allow_nan=False) for feature in features)
    return f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n'
