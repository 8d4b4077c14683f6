"""TopoJSON: GeoJSON's geometries, with the lines that they share stored once as arcs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from topojson.ops import arc_coordinates
from topojson.utils import coordinates

from ...common.errors import InputError
from ...common.source import Source
from ...kernels.types import Real
from .features import check_counts

DEEPEST = 20


class _Arcs:
    def __init__(self, source: Source, arcs: list[Real]) -> None:
        self.source, self.arcs, self.points = source, arcs, 0

    def count(self, numbers: Any) -> None:
        """An arc may be used any number of times, so the points are counted before they exist."""
        for number in numbers:
            if isinstance(number, list):
                self.count(number)
            else:
                self.points += len(self.arcs[number if number >= 0 else ~number])
        check_counts(self.source, points=self.points)

    def geometry(self, given: dict[str, Any], depth: int = 0) -> dict[str, Any] | None:
        kind = given["type"]
        if kind == "GeometryCollection" and depth < DEEPEST:
            parts = (self.geometry(part, depth + 1) for part in given["geometries"])
            return {"type": kind, "geometries": [part for part in parts if part]}
        if kind in ("Point", "MultiPoint"):
            return given
        if kind is None or not given["arcs"]:
            return None
        self.count(given["arcs"])
        return {"type": kind, "coordinates": coordinates(given["arcs"], self.arcs, kind)}


def _features(source: Source, topology: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    flat = [[position[:2] for position in arc] for arc in topology["arcs"]]
    arcs = _Arcs(source, arc_coordinates(flat, topology.get("transform")))
    for layer, given in topology["objects"].items():
        for item in given["geometries"] if given["type"] == "GeometryCollection" else [given]:
            kept = {key: item.get(key) for key in ("id", "properties")}
            yield layer, {**kept, "geometry": arcs.geometry(item)}


def features_of(source: Source, topology: dict[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    """Each geometry as a GeoJSON feature, with the name of the object that holds it."""
    try:
        with np.errstate(all="ignore"):
            return list(_features(source, topology))
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError, RecursionError):
        raise source.error(
            'not valid TopoJSON, whose "objects" refer by number to "arcs" of positions: '
            "export it again",
            1,
        ) from None
