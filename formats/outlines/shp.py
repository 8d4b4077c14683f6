"""Esri shapefiles: shapes in .shp, names in .dbf, their encoding in .cpg and the map in .prj."""

import codecs
import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath

import numpy as np
import shapefile
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from ...common.errors import InputError
from ...common.source import SIBLINGS, Source
from ...common.text import decode, quoted
from ...kernels.types import Real
from .archive import archived, is_archive, unpacked
from .features import (
    LAYER_KEY,
    MAX_OUTLINE_BYTES,
    MAX_POINTS,
    Feature,
    Outline,
    Ring,
    check_counts,
    drawn_outline,
    too_large,
)

MAGIC = b"\x00\x00\x27\x0a"
HEADER_BYTES = 100
MAX_LAYERS = 100
PROJECTED_STEP_M = 20_000
"""Edges are straight on the file's own map, so they are split to this length before they leave."""

CODE_PAGES = {0x01: "cp437", 0x02: "cp850", 0x03: "cp1252", 0xC8: "cp1250", 0xC9: "cp1251"}
"""The encoding for each byte 29 of a .dbf, which older programs set in place of a .cpg."""


@dataclass(eq=False)
class _Layer:
    """One shapefile. `files` holds its parts by suffix, and `source` names it in messages."""

    source: Source
    name: str
    files: dict[str, bytes]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def text(self, suffix: str) -> str:
        part = Source(f"{self.source.name}, its {suffix}", self.files.get(suffix, b""))
        return decode(part).strip()

    @contextmanager
    def reading(self, suffix: str) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):  # pyshp remarks on what is checked here
                yield
        except InputError:
            raise
        except Exception:  # A damaged file makes pyshp fail in a dozen ways.
            raise self.damaged(suffix) from None

    def damaged(self, suffix: str) -> InputError:
        return self.source.error(f"{self.name}{suffix} is cut off or damaged: export it again")


def _shapes(layer: _Layer) -> list[shapefile.Shape]:
    data, index = layer.files[".shp"], layer.files.get(".shx")
    # The header counts the file's length in words of two bytes.
    if not data.startswith(MAGIC) or len(data) < max(2 * int.from_bytes(data[24:28]), HEADER_BYTES):
        raise layer.damaged(".shp")
    # A point takes 16 bytes, and 32 with a height and a measure.
    check_counts(layer.source, points=len(data) // 32)
    with layer.reading(".shp"):
        shapes = []
        for shape in shapefile.ShpReader(io.BytesIO(data)).iterShapes():
            shapes.append(shape)
            check_counts(layer.source, rings=len(shapes))
    if index is not None and len(index) != HEADER_BYTES + 8 * len(shapes):
        raise layer.source.error(
            f"{layer.name}.shx does not list the {len(shapes)} shapes of {layer.name}.shp: "
            "export the layer again"
        )
    return [shape for shape in shapes if shape is not None]


def _stated_encoding(layer: _Layer) -> str | None:
    """A .cpg holds a name such as UTF-8, or a number such as 1252, ANSI 1251 or 88591."""
    if not (stated := layer.text(".cpg")):
        return None
    name = re.sub(r"(?i)^(ansi|oem) *", "", stated[:40])
    name = re.sub(r"^8859-?", "iso8859-", name)
    try:
        name = f"cp{name}" if name.isdecimal() else name
        b" ".decode(name, "replace")
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        layer.warnings.append(f"the encoding {quoted(stated)} in {layer.name}.cpg is not known")
        return None


def _records(layer: _Layer, count: int) -> list[dict[str, str] | None]:
    """Each shape's properties, or None if it is marked as deleted."""
    if (data := layer.files.get(".dbf")) is None:
        layer.notes.append(f"there is no {layer.name}.dbf, so its shapes have no names")
        return [{}] * count
    with layer.reading(".dbf"):
        # Latin-1 keeps every byte, so that the encoding can be judged from all of the text.
        table = shapefile.DbfReader(io.BytesIO(data), encoding="latin-1")
        if table.numRecords != count:
            raise layer.source.error(
                f"{layer.name}.dbf has {table.numRecords} records for {count} shapes: "
                "export the layer again"
            )
        rows = [row and row.as_dict() for row in table.iterRecords(deleted_as_None=True)]
    held = [
        None if row is None else {k: str(v) for k, v in dict(row).items() if v not in (None, "")}
        for row in rows
    ]
    text = " ".join(f"{k} {v}" for row in held for k, v in (row or {}).items()).encode("latin-1")
    encoding = _encoding(layer, text)

    def decoded(word: str) -> str:
        return word.encode("latin-1").decode(encoding, "replace")

    return [row and {decoded(k): decoded(v) for k, v in row.items()} for row in held]


def _encoding(layer: _Layer, text: bytes) -> str:
    stated = _stated_encoding(layer)
    marked = CODE_PAGES.get(layer.files[".dbf"][29])
    for encoding in filter(None, [stated] if stated else ["utf-8", marked]):
        if "\ufffd" not in text.decode(encoding, "replace"):
            return encoding
    layer.warnings.append(
        f"the names in {layer.name}.dbf are not {stated or 'UTF-8'} throughout, and are read as "
        f"{stated or 'cp1252'}; if they look wrong, name their encoding in {layer.name}.cpg"
    )
    return stated or "cp1252"


def _to_degrees(layer: _Layer) -> Callable[[Real], Real]:
    """What takes a line's points (n, 2) to longitude and latitude on WGS 84."""
    if not (stated := layer.text(".prj")):
        layer.warnings.append(
            f"there is no {layer.name}.prj, so longitude and latitude on WGS 84 are assumed"
        )
        return lambda points: points
    try:
        system = CRS.from_wkt(stated).to_2d()
        if system.equals("OGC:CRS84", ignore_axis_order=True):
            return lambda points: points
        if not (system.is_projected or system.is_geographic):
            raise ProjError(system.name)
        transformer = Transformer.from_crs(system, "OGC:CRS84", always_xy=True)
    except (ProjError, ValueError):
        raise layer.source.error(
            f"{layer.name}.prj names no known map of the Earth: export the layer in EPSG:4326"
        ) from None
    layer.notes.append(f"converted from {quoted(system.name)} to WGS 84")
    step = PROJECTED_STEP_M / system.axis_info[0].unit_conversion_factor
    added = 0.0

    def converted(points: Real) -> Real:
        nonlocal added
        if system.is_projected and len(points) > 1:
            line = shapely.LineString(points)
            added += line.length / step
            check_counts(layer.source, points=int(min(added, 2 * MAX_POINTS)))
            points = shapely.get_coordinates(line.segmentize(step)) if line.length else points
        return np.stack(transformer.transform(*points.T), axis=-1)

    return converted


def _features(layer: _Layer) -> Iterator[Feature]:
    shapes = _shapes(layer)
    records, to_degrees = _records(layer, len(shapes)), _to_degrees(layer)
    check_counts(layer.source, rings=sum(len(shape.parts) for shape in shapes))
    if deleted := records.count(None):
        layer.notes.append(f"{deleted} shapes are marked as deleted, and are left out")
    for number, (shape, record) in enumerate(zip(shapes, records, strict=True), 1):
        kind = shape.shapeTypeName
        if record is None:
            continue
        if kind == "MULTIPATCH":
            raise layer.source.error("holds 3D bodies: export their footprints as polygons")
        if not kind.startswith("POLY"):
            yield Feature(record, points=len(shape.points))
            continue
        points = np.array([point[:2] for point in shape.points], float).reshape(-1, 2)
        if not np.all(np.abs(points) < 1e12):
            raise layer.source.error("a coordinate is not a finite number: mend it", number)
        rings = [Ring(to_degrees(part), number) for part in np.split(points, shape.parts[1:])]
        if not all(np.isfinite(ring.points).all() for ring in rings):
            raise layer.source.error(f"lies off the map that {layer.name}.prj names", number)
        if kind.startswith("POLYGON"):
            # Holes should be wound the other way, but many programs do not keep to that.
            yield Feature(record, loops=rings, filled=True)
        else:
            closed = [ring for ring in rings if ring.is_closed]
            yield Feature(record, loops=closed, open_lines=len(rings) - len(closed))


def _layers(source: Source) -> list[_Layer]:
    if not is_archive(source):
        files = {".shp": source.data} | {part.suffix: part.data for part in source.siblings}
        if sum(map(len, files.values())) > MAX_OUTLINE_BYTES:
            raise too_large(source, f"{MAX_OUTLINE_BYTES // 2**20} MiB, with its siblings, for")
        return [_Layer(source, PurePosixPath(source.name).stem, files)]
    if len(stems := [name[:-4] for name in archived(source, ".shp")]) > MAX_LAYERS:
        raise too_large(source, f"{MAX_LAYERS} shapefiles in")
    names = {name.lower(): name for name in archived(source)}
    parts = {
        (stem, suffix): name
        for stem in stems
        for suffix in (".shp", *SIBLINGS[".shp"])
        if (name := names.get(stem.lower() + suffix))
    }
    files = unpacked(source, list(parts.values()))
    return [
        _Layer(
            source,
            PurePosixPath(stem).name[:60],
            {suffix: files[name] for (owner, suffix), name in parts.items() if owner == stem},
        )
        for stem in stems
    ]


def read_shp(source: Source) -> Outline:
    """A .shp with its siblings, or a zip archive of one or more."""
    source = replace(source, counted_in="record")
    layers, features = _layers(source), []
    for layer in layers:
        marked = {LAYER_KEY: layer.name} if len(layers) > 1 else {}
        features += [
            replace(f, properties={**f.properties, **marked}, warnings=tuple(layer.warnings))
            for f in _features(layer)
        ]
    rings = [ring for feature in features for ring in feature.rings]
    check_counts(source, sum(len(ring.points) for ring in rings), len(rings))
    notes = [note for layer in layers for note in layer.notes]
    return drawn_outline(source, "Shapefile", features, notes, layered=len(layers) > 1)
