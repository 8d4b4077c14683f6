"""What ties .ffd files to an array's elements: HFSS's list, or PyAEDT's metadata in JSON or XML."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...common.source import Source
from ...common.text import decode, opening, parse_number, quoted
from ...kernels.types import Real
from ..cursor import Cursor
from ..headers import METRES, unit_named
from .common import frequency_in

LIST_HEADER = re.compile(r"^\W{0,9}source[ _]?name\W+file[ _]?name", re.IGNORECASE | re.MULTILINE)
METADATA = re.compile(r'\A\s*(?:\{.*"element_pattern"\s*:|<.*<ElementPatterns\b)', re.DOTALL)
MAX_LISTED = 200_000

Powers = tuple[tuple[float, float], ...]
"""Pairs of a frequency in GHz and the incident power in watts."""


@dataclass(frozen=True, eq=False)
class ElementList:
    """Each element's pattern file, named relative to the list, and its place (n, 3) in metres."""

    format: str
    files: tuple[str, ...]
    positions_m: Real
    lines: tuple[int, ...]
    powers: tuple[Powers, ...]
    ports: int
    """The number of sources at each position, of which this list holds one."""


class _Entry(NamedTuple):
    file: str
    place: tuple[float, ...]
    line: int
    powers: Powers = ()


def _place(words: list[str], metres: float = 1.0) -> tuple[float, ...] | None:
    parts = [parse_number(word.strip(", ").replace(",", ".")) for word in words]
    place = tuple(part * metres for part in parts if part is not None and abs(part) <= 1e6)
    return place if len(place) == len(words) == 3 else None


def _listed(source: Source) -> Iterator[_Entry]:
    cursor = Cursor(source, comments=["#"])
    while not LIST_HEADER.match(header := cursor.take("the header 'Source Name  File Name'")):
        pass
    units = {unit_named(word) or word for word in re.findall(r"(?i)\b[xyz] ?[_(\[] ?(\w+)", header)}
    if len(units) > 1 or not units <= METRES.keys():
        raise cursor.error("give x, y and z in one unit of length, such as metres")
    metres = METRES[units.pop() if units else "m"]
    while cursor.peek():
        line = cursor.take("an element")
        # A source's name may hold blanks and commas, so the row is read from its end.
        words = line.replace(";", " ").replace('"', " ").rsplit(None, 4)
        words = words if len(words) == 5 else line.replace('"', "").rsplit(",", 4)
        if not (place := _place(words[2:], metres)):
            raise cursor.error(f"expected a source, a file and x y z in metres, not {quoted(line)}")
        yield _Entry(words[1].strip(" ,"), place, cursor.line)


def _json_sources(text: str, source: Source) -> list[tuple[Any, Any, Any]]:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            raise ValueError("a name stands twice")
        return found

    try:
        elements = json.loads(text, object_pairs_hook=unique)["element_pattern"].values()
        return [(e.get("file_name"), e.get("location"), e.get("incident_power")) for e in elements]
    except (ValueError, KeyError, AttributeError, RecursionError) as error:
        message = f"broken PyAEDT metadata ({str(error)[:80]}): export it again"
        raise source.error(message, getattr(error, "lineno", 1)) from None


def _xml_sources(text: str, source: Source) -> list[tuple[Any, Any, Any]]:
    from defusedxml import ElementTree

    try:
        root = ElementTree.fromstring(re.sub(r"\A\s*<\?xml[^>]*>", "", text))
    except (ElementTree.ParseError, ValueError) as error:
        message = f"not valid XML ({str(error)[:80]}): export it again"
        raise source.error(message, getattr(error, "position", [1])[0]) from None
    return [
        (
            element.findtext("Filename"),
            element.findtext("ReferenceLocation", "").split(","),
            {power.get("Freq"): power.findtext("IncidentPower") for power in element.iter("Power")},
        )
        for patterns in root.iter("ElementPatterns")
        for element in patterns.iter("Source")
    ]


def _powers(given: Any) -> Powers | None:
    if not isinstance(given, dict):
        return None if given else ()
    powers = []
    for frequency, power in given.items():
        ghz = frequency_in(str(frequency)) or (parse_number(str(frequency)) or 0) / 1e9
        if ghz <= 0 or not 1e-12 <= (watts := parse_number(str(power)) or 0) <= 1e12:
            return None
        powers.append((ghz, watts))
    return tuple(powers)


def _described(source: Source) -> Iterator[_Entry]:
    text = decode(source)
    read = _xml_sources if text.lstrip().startswith("<") else _json_sources
    starts = re.finditer(r'"file_name"|<Filename\b', text)
    at, line = 0, 1
    for file, location, given in read(text, source):
        if start := next(starts, None):
            at, line = start.start(), line + text.count("\n", at, start.start())
        place = _place(list(map(str, location))) if isinstance(location, list) else None
        if not (isinstance(file, str) and file.strip() and place):
            raise source.error("a source needs a file name and x, y, z in metres", line)
        if (powers := _powers(given)) is None:
            raise source.error("a source's incident power must be positive, by frequency", line)
        yield _Entry(file.strip().replace("\\", "/"), place, line, powers)


def read_element_list(source: Source, port: int = 1) -> ElementList:
    """The elements in a list. If all positions have as many sources, each gives its `port`."""
    described = bool(METADATA.match(opening(source)))
    entries: list[_Entry] = []
    by_place = defaultdict(list)
    for entry in _described(source) if described else _listed(source):
        if len(entries) == MAX_LISTED:
            raise source.error(f"past the limit of {MAX_LISTED:,} elements", entry.line)
        entries.append(entry)
        by_place[entry.place].append(entry)
    if not entries:
        raise source.error("the list is truncated: it names no element", 1)
    counts = set(map(len, by_place.values()))
    ports = counts.pop() if len(counts) == 1 else 1
    if port > ports:
        raise source.error(f"there is no port {port}: each position has {ports}", 1)
    if ports > 1:
        entries = [sources[port - 1] for sources in by_place.values()]
    stems, places, lines, powers = zip(*entries, strict=True)
    files = tuple(stem if stem.lower().endswith(".ffd") else f"{stem}.ffd" for stem in stems)
    format_ = "PyAEDT metadata" if described else "HFSS element list"
    return ElementList(format_, files, np.array(places), lines, powers, ports)
