"""What every outline format holds: named features, each made of rings."""

import difflib
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...kernels.coverage.globe import Region
from ...kernels.errors import TooLarge
from ...kernels.types import Real
from ..source import Source
from ..text import quoted

MAX_OUTLINE_BYTES = 64 * 2**20
MAX_POINTS = 2_000_000
MAX_RINGS = 50_000

NAME_KEYS = ("name", "name_en", "admin", "title", "label", "id")
LEVEL_KEY = "level_db"
MAX_LISTED = 8


@dataclass(frozen=True, eq=False)
class Ring:
    """Points (n, 2) in degrees, as (longitude, latitude) or (α, β), and the line they start on."""

    points: Real
    line: int

    @property
    def is_closed(self) -> bool:
        return len(self.points) > 3 and np.array_equal(self.points[0], self.points[-1])


@dataclass(frozen=True, eq=False)
class Feature:
    properties: Mapping[str, str] = field(default_factory=dict)
    polygons: Sequence[Sequence[Ring]] = ()
    """Each is an outline, then its holes."""
    loops: Sequence[Ring] = ()
    """Rings of a format that does not mark holes: one inside another is a hole in it."""
    warnings: tuple[str, ...] = ()
    """What to warn of if this feature is used."""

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

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for feature in self.features if (name := feature.name)))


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


def drawn_areas(
    source: Source, features: Sequence[Feature], skipped: int
) -> tuple[list[Feature], list[str]]:
    """The features with polygons, and notes. Only a file with none has its closed lines read."""
    notes = [f"{skipped} points or open lines enclose nothing, and are left out"] if skipped else []
    if areas := [Feature(f.properties, f.polygons) for f in features if f.polygons]:
        if lines := sum(len(feature.loops) for feature in features):
            notes.append(f"{lines} closed lines are left out, since the file has polygons")
        return areas, notes
    if areas := [feature for feature in features if feature.loops]:
        return areas, [*notes, "the file has no polygon, so its closed lines are the outlines"]
    held = f"only {skipped} points or open lines" if skipped else "no shapes"
    raise source.error(f"holds {held}: draw the area as a polygon", 1)


def _folded(name: str) -> str:
    """Without case, accents or spare blanks."""
    letters = unicodedata.normalize("NFKD", name.casefold().replace("’", "'"))
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - MAX_LISTED} more" if len(names) > MAX_LISTED else ""
    return ", ".join(map(quoted, names[:MAX_LISTED])) + more


def _unknown_name(outline: Outline, name: str) -> str:
    known = {_folded(own)[:100]: own for own in outline.names}
    if not known:
        return "its shapes have no names: leave `feature` out"
    wanted = _folded(name)[:100]
    near = difflib.get_close_matches(wanted, known, n=3, cutoff=0.7)
    near += [own for own in known if own not in near and wanted and wanted in own]
    if near:
        return f"did you mean {_listed([known[own] for own in near])}?"
    return f"choose from {_listed(outline.names)}; `focalis inspect --json` lists them"


def named(outline: Outline, name: str) -> list[Feature]:
    """The features of that name, or else with that value in a property, such as an ISO code."""
    exact = [feature for feature in outline.features if feature.name == name]
    wanted = _folded(name)
    if found := exact or [f for f in outline.features if f.name and _folded(f.name) == wanted]:
        return found
    by_key: dict[str, list[Feature]] = {}
    for feature in outline.features:
        for key, value in feature.properties.items():
            if _folded(value) == wanted:
                by_key.setdefault(key, []).append(feature)
    if not by_key:
        raise outline.source.error(
            f"no feature is named {quoted(name)}; {_unknown_name(outline, name)}"
        )
    # A country's own code names it alone, whereas "sovereign" would bring its territories too.
    return min(by_key.values(), key=len)


def levels_of(features: Sequence[Feature]) -> list[float]:
    return sorted({feature.level for feature in features if feature.level is not None})


def at_level(source: Source, features: Sequence[Feature], level: float) -> list[Feature]:
    if found := [f for f in features if f.level is not None and abs(f.level - level) < 0.0051]:
        return found
    there = ", ".join(f"{own:g}" for own in levels_of(features)[:40])
    cure = f"choose from {there}" if there else "its shapes have no levels, so leave that key out"
    raise source.error(f"no contour has level_db = {level:g}; {cure}")
