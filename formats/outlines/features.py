"""What every outline format holds: named features, each made of rings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...common.errors import TooLarge
from ...common.source import Source
from ...kernels.coverage.globe import Region
from ...kernels.types import Real

MAX_OUTLINE_BYTES = 64 * 2**20
MAX_POINTS = 2_000_000
MAX_RINGS = 50_000

NAME_KEYS = ("name", "name_en", "admin", "title", "label", "id")
LEVEL_KEY = "level_db"
LAYER_KEY = "layer"


@dataclass(frozen=True, eq=False)
class Ring:
    """Points (n, 2) in degrees, as (longitude, latitude) or (α, β), and the line they start on."""

    points: Real
    line: int

    @property
    def is_closed(self) -> bool:
        return len(self.points) > 3 and np.array_equal(self.points[0], self.points[-1])


@dataclass(eq=False)
class Feature:
    """A named thing in a file. Its reader adds the shapes as it meets them."""

    properties: dict[str, str] = field(default_factory=dict)
    polygons: list[list[Ring]] = field(default_factory=list)
    """Each polygon's outline, and then its holes."""
    loops: list[Ring] = field(default_factory=list)
    """Rings of a format that does not mark holes: one inside another is a hole in it."""
    warnings: tuple[str, ...] = ()
    """What to warn of if this feature is used."""
    filled: bool = False
    """Whether `loops` bound an area, in a format that also has lines."""
    open_lines: int = 0
    points: int = 0

    @property
    def name(self) -> str | None:
        by_key = {key.lower(): value for key, value in self.properties.items() if value}
        named = [by_key[key] for key in NAME_KEYS if key in by_key]
        return next(iter(named + [value for key, value in by_key.items() if "name" in key]), None)

    @property
    def level(self) -> float | None:
        """The gain on a contour, in dBi or in dB against the peak."""
        try:
            level = float(self.properties[LEVEL_KEY])
        except (KeyError, ValueError):
            return None
        return level if np.isfinite(level) else None

    @property
    def rings(self) -> list[Ring]:
        return [*(ring for polygon in self.polygons for ring in polygon), *self.loops]


@dataclass(frozen=True, eq=False)
class Outline:
    """One file's areas: on the ground, or else in directions."""

    source: Source
    format: str
    features: Sequence[Feature]
    notes: Sequence[str] = ()
    on_ground: bool = True
    satellite_lon_deg: float | None = None
    unused_lines: Sequence[tuple[str | None, int]] = ()
    """The name of each feature with lines that are left out, and their number."""
    layers: Sequence[str] = ()
    """The values of the property "layer", in a file that holds several tables of features."""
    warnings: Sequence[str] = ()
    """What to warn of, whichever features are used."""

    @property
    def properties(self) -> list[str]:
        held = (key for f in self.features for key, value in f.properties.items() if value)
        return list(dict.fromkeys(held))

    @property
    def names(self) -> list[str]:
        return names_of(self.features)


@dataclass(frozen=True, eq=False)
class Area:
    """What a writer takes: a named region in longitude and latitude."""

    name: str
    region: Region
    properties: Mapping[str, str | float] = field(default_factory=dict)


def too_large(source: Source, what: str) -> TooLarge:
    return TooLarge(f"{source.name}: past the limit of {what} an outline file: simplify it")


def check_counts(source: Source, points: int = 0, rings: int = 0) -> None:
    if points > MAX_POINTS or rings > MAX_RINGS:
        raise too_large(source, f"{MAX_POINTS:,} points and {MAX_RINGS:,} rings")


def drawn_outline(
    source: Source,
    format_: str,
    features: Sequence[Feature],
    notes: Sequence[str] = (),
    layered: bool = False,
) -> Outline:
    """The features with areas. Only a file with no polygon has its closed lines read."""
    has_polygons = any(feature.polygons or feature.filled for feature in features)
    areas, lines = [], []
    for feature in features:
        loops = feature.loops if feature.filled or not has_polygons else []
        if unused := feature.open_lines + len(feature.loops) - len(loops):
            lines.append((feature.name, unused))
        if feature.polygons or loops:
            areas.append(replace(feature, loops=loops))
    points = sum(feature.points for feature in features)
    if not areas:
        skipped = points + sum(count for _, count in lines)
        held = f"only {skipped} points or open lines" if skipped else "no shapes"
        raise source.error(f"holds {held}: draw the area as a polygon", 1)
    notes = [*notes, f"{points} points enclose nothing, and are left out"] if points else notes
    if not has_polygons:
        notes = [*notes, "the file has no polygon, so its closed lines are the outlines"]
    layers = list(dict.fromkeys(f.properties[LAYER_KEY] for f in areas)) if layered else []
    return Outline(source, format_, areas, notes, unused_lines=lines, layers=layers)


def with_property(
    properties: Mapping[str, str], key: str, value: str, owner: str
) -> dict[str, str]:
    """Add a property. If the key is taken, the old value stays as "`owner`.`key`"."""
    old = {f"{owner}.{key}": properties[key]} if properties.get(key, value) != value else {}
    return {**properties, **old, key: value}


def names_of(features: Sequence[Feature]) -> list[str]:
    return list(dict.fromkeys(name for feature in features if (name := feature.name)))


def levels_of(features: Sequence[Feature]) -> list[float]:
    return sorted({feature.level for feature in features if feature.level is not None})


def at_level(source: Source, features: Sequence[Feature], level: float) -> list[Feature]:
    if found := [f for f in features if f.level is not None and abs(f.level - level) < 0.0051]:
        return found
    there = ", ".join(f"{held:g}" for held in levels_of(features)[:40])
    cure = f"choose from {there}" if there else "its shapes have no levels, so leave that key out"
    raise source.error(f"no contour has level_db = {level:g}; {cure}")
