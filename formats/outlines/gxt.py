"""ITU GIMS .gxt: the gain contours of a geostationary satellite's beam, as INI text."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...common.source import Source
from ...common.text import decode, parse_number, quoted
from ...kernels.coverage.earth import Satellite
from ...kernels.coverage.globe import wrapped
from ...kernels.types import Real
from .features import LAYER_KEY, LEVEL_KEY, Feature, Outline, Ring, check_counts

ON_HORIZON_DEG = 3.0
"""An open contour with both ends below this elevation is closed along the horizon."""

_POINT_KEY = re.compile(r"p\d+")


@dataclass(frozen=True)
class _Section:
    source: Source
    name: str
    line: int
    entries: dict[str, tuple[str, int]] = field(default_factory=dict)
    """Each key's text and line."""

    def text(self, key: str) -> str:
        return self.entries.get(key, ("", 0))[0]

    def numbers(self, key: str, count: int) -> list[float]:
        text, line = self.entries[key]
        words = text.rstrip(";").replace(",", ".").split(";", count)
        numbers = [number for word in words if (number := parse_number(word)) is not None]
        if not len(words) == len(numbers) == count:
            form = "a number" if count == 1 else "longitude;latitude"
            raise self.source.error(f"{key} must be {form}, not {quoted(text)}", line)
        return numbers

    def number(self, key: str) -> float | None:
        return self.numbers(key, 1)[0] if self.text(key) else None

    def check_count(self, key: str, found: int, what: str) -> None:
        if (stated := self.number(key)) is not None and stated != found:
            raise self.source.error(
                f"{key} says {stated:.0f} {what}, but there are {found}: the file is cut off or "
                "edited; export it again, or correct the count",
                self.entries[key][1],
            )

    def ring(self) -> Ring:
        keys = [key for key in self.entries if _POINT_KEY.fullmatch(key)]
        self.check_count("n_point", len(keys), "points")
        keys.sort(key=lambda key: (len(key), key))
        return Ring(np.array([self.numbers(key, 2) for key in keys]).reshape(-1, 2), self.line)


def _sections(source: Source) -> list[_Section]:
    text = decode(source)
    check_counts(source, points=text.count("\n"), rings=text.count("["))
    sections: list[_Section] = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line.startswith("[") and line.endswith("]"):
            sections.append(_Section(source, line[1:-1].strip().lower(), number))
        elif line and sections and not line.startswith((";", "#")):
            key, equals, value = (part.strip() for part in line.partition("="))
            if not equals:
                raise source.error(f"expected key=value or [section], not {quoted(line)}", number)
            if key.lower() in sections[-1].entries:
                raise source.error(f"{quoted(key)} is given twice in a section: keep one", number)
            sections[-1].entries[key.lower()] = value, number
    return sections


def _along_horizon(ring: Ring, satellite: Satellite) -> Ring:
    """An open contour, closed by the shorter arc of the horizon."""
    horizon = satellite.horizon[:-1]
    last, first = (
        int(np.argmin(np.hypot(*(wrapped(horizon - end) * [np.cos(np.radians(end[1])), 1]).T)))
        for end in ring.points[[-1, 0]]
    )
    steps = (first - last + len(horizon) // 2) % len(horizon) - len(horizon) // 2
    arc = horizon[(last + np.sign(steps) * np.arange(abs(steps) + 1)) % len(horizon)]
    return Ring(np.concatenate([ring.points, arc]), ring.line)


def _closed(
    rings: list[Ring], satellite: Satellite | None, boresight: list[float] | None
) -> tuple[list[Ring], list[str]]:
    """One level's rings, and warnings. The inside of a contour is the side with the boresight."""
    closed, warnings, meets_horizon = [], [], False
    for ring in rings:
        if len(ring.points) > 1 and not ring.is_closed:
            ends, on_earth = ring.points[[0, -1]], np.all(np.abs(ring.points) <= (360, 90))
            if satellite and on_earth and max(abs(satellite.elevation_deg(ends))) < ON_HORIZON_DEG:
                ring, meets_horizon = _along_horizon(ring, satellite), True
            else:
                warnings.append(f"line {ring.line}: the contour is open, so its ends are joined")
        closed.append(ring)
    if satellite and meets_horizon:
        if boresight is None:
            warnings.append("a contour ends at the horizon, and no boresight says which side is in")
        elif not sum(_holds(ring, boresight) for ring in closed) % 2:
            closed.append(Ring(satellite.horizon, rings[0].line))
    return closed, warnings


def _holds(ring: Ring, place: list[float]) -> bool:
    """Whether a ray due north from the place crosses the ring an odd number of times."""
    lon, lat = wrapped(ring.points[:, 0] - place[0]), ring.points[:, 1]
    next_lon, next_lat = np.roll(lon, -1), np.roll(lat, -1)
    crossing = ((lon > 0) != (next_lon > 0)) & (np.abs(next_lon - lon) < 180)
    share = lon[crossing] / (lon - next_lon)[crossing]
    return bool(np.sum(lat[crossing] + share * (next_lat - lat)[crossing] > place[1]) % 2)


def _diagram(
    header: _Section, sections: list[_Section], satellite: Satellite | None
) -> list[Feature]:
    """One feature for each level of a beam."""
    contours = [s for s in sections if {"n_point", "p1"} & set(s.entries)]
    header.check_count("n_cont", len(contours), "contours")
    peaks = [s for s in sections if "p" in s.entries]
    peak = max(peaks, key=lambda s: s.number("gain") or 0).numbers("p", 2) if peaks else None
    by_level: dict[float | None, list[Ring]] = {}
    for contour in contours:
        by_level.setdefault(contour.number("gain"), []).append(contour.ring())
    name = header.text("beam_id") + " cross-polar" * (header.text("polar_disc").upper() == "X")
    features = []
    for level, rings in by_level.items():
        loops, warnings = _closed(rings, satellite, peak)
        properties = {"name": name} | ({} if level is None else {LEVEL_KEY: f"{level:g}"})
        features.append(Feature(properties, loops=loops, warnings=tuple(warnings)))
    return features


def read_gxt(source: Source) -> Outline:
    sections = _sections(source)
    main = next((s for s in sections if s.name == "geomain"), _Section(source, "", 1))
    longitude = main.number("long_nom")
    if longitude is not None and abs(longitude) > 360:
        raise source.error("long_nom must be within ±360° east", main.entries["long_nom"][1])
    satellite = None if longitude is None else Satellite(longitude)
    diagrams: list[list[_Section]] = [[main]]
    for section in sections:
        if "header" in section.name:
            diagrams.append([])
        diagrams[-1].append(section)
    drawn = [levels for header, *rest in diagrams if (levels := _diagram(header, rest, satellite))]
    # Diagrams of one beam, for sending and receiving, share its name.
    layers = [f"diagram {n}" for n in range(1, len(drawn) + 1)] if len(drawn) > 1 else []
    for layer, diagram in zip(layers, drawn, strict=False):
        for feature in diagram:
            feature.properties[LAYER_KEY] = layer
    if not (features := [feature for diagram in drawn for feature in diagram]):
        line = sections[-1].line if sections else 1
        raise source.error("no contour, such as [C1] with p1=lon;lat: export it again", line)
    main.check_count("n_diag", max(len(diagrams) - 1, 1), "diagrams")
    return Outline(source, "GXT", features, satellite_lon_deg=longitude, layers=layers)


def _label(name: str) -> str:
    """GIMS reads ASCII, and a line break or bracket in a name would start a key or section."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^\w.+-]+", " ", letters).strip() or "focalis"


def gxt_text(
    names: tuple[str, str],
    longitude: float,
    boresight: tuple[float, Real],
    contours: Sequence[tuple[float, Real]],
) -> str:
    """One co-polar transmit diagram, for the satellite and beam `names`.

    The boresight is a gain and a place, and each contour a gain and a closed line (n, 2).
    """
    peak, (peak_lon, peak_lat) = boresight
    lines = ["[FormatInfo]", "format_ver=2", "[GeoMain]", "ntc_id=1", "adm="]
    lines += [f"sat_name={_label(names[0])}", f"long_nom={longitude:.2f}", "n_diag=1"]
    lines += ["[COHeader]", f"beam_id={_label(names[1])}", "emi_rcp=E", "polar_disc=C", "reason=C"]
    lines += ["n_bore=1", f"n_cont={len(contours)}"]
    lines += ["[B1]", f"gain={peak:.2f}", f"p={peak_lon:.4f};{peak_lat:.4f}"]
    for number, (level, ring) in enumerate(contours, 1):
        lines += [f"[C{number}]", f"gain={level:.2f}", f"n_point={len(ring)}"]
        lines += [f"p{n}={lon:.4f};{lat:.4f}" for n, (lon, lat) in enumerate(ring, 1)]
    return "\r\n".join([*lines, ""])
