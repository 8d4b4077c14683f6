"""KML, and KMZ, which is KML in a zip archive. Links to other files are never followed."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree
from xml.sax import ContentHandler, SAXParseException

import numpy as np
import shapely
from defusedxml import DefusedXmlException
from defusedxml.expatreader import create_parser

from ...common.source import Source
from ...common.text import decode, listed, parse_number, quoted
from .archive import archived, is_archive, unpacked
from .features import (
    Area,
    Feature,
    Outline,
    Ring,
    check_counts,
    drawn_outline,
    too_large,
    with_property,
)

NAMESPACE = "http://www.opengis.net/kml/2.2"
DEEPEST = 100
MAX_ELEMENTS = 1_000_000
LINE_COLOURS = ("ff2b39c0", "ff227ee6", "ff0fc4f1", "ff60ae27", "ffb98029", "ffad448e")
"""Red to violet, as KML writes colours: opacity, blue, green, red."""

_NOT_XML = re.compile("[^\t\n\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_TUPLE = re.compile(r"[^\s,]+(?:[ \t]*+,[ \t]*+[^\s,]++){0,3},?|,")


def _ring(source: Source, text: str, line: int) -> Ring:
    points: list[list[Any]] = []
    for match in _TUPLE.finditer(text):
        numbers = [parse_number(word) for word in match[0].rstrip(",").split(",")]
        if len(numbers) not in (2, 3) or None in numbers:
            raise source.error(
                f"{quoted(match[0])} is not longitude,latitude or longitude,latitude,height: "
                "write decimal points, and put blanks between the points",
                line + text.count("\n", 0, match.start()),
            )
        points.append(numbers[:2])
    return Ring(np.array(points, float).reshape(-1, 2), line)


class _Reader(ContentHandler):
    """Collects the placemarks. It ignores namespaces, since real files leave them undeclared."""

    def __init__(self, source: Source, parser: Any) -> None:
        super().__init__()
        self.source, self.parser = source, parser
        self.features: list[Feature] = []
        self.feature = Feature()
        self.links = self.elements = self.rings = 0
        self.name, self.hidden = "", False
        self.path: list[str] = []
        self.text: list[str] = []
        self.folders: list[str] = []
        self.key, self.text_line = "", 1
        self.outer: list[Ring] = []
        self.holes: list[Ring] = []

    def startElement(self, name: str, attrs: Any) -> None:
        tag = name.rpartition(":")[2].lower()
        self.path.append(tag)
        self.text, self.text_line = [], self.parser.getLineNumber()
        self.elements += 1
        if len(self.path) > DEEPEST:
            raise self.source.error("nested too deeply to be KML", self.text_line)
        if self.elements > MAX_ELEMENTS:
            raise too_large(self.source, f"{MAX_ELEMENTS:,} XML elements")
        if tag in ("data", "simpledata"):
            self.key = attrs.get("name", "")
        elif tag == "folder":
            self.folders.append("")

    def characters(self, content: str) -> None:
        self.text.append(content)

    def endElement(self, name: str) -> None:
        tag, text, self.text = self.path.pop(), "".join(self.text), []
        parent = self.path[-1] if self.path else None
        if tag == "coordinates":
            self.add_coordinates(text, parent)
        elif tag == "polygon":
            self.end_polygon()
        elif (tag, parent) == ("name", "placemark"):
            self.name = text.strip()
        elif (tag, parent) == ("visibility", "placemark"):
            self.hidden = text.strip() in ("0", "false")
        elif tag == "networklink":
            self.links += 1
        elif (tag, parent) == ("name", "folder"):
            self.folders[-1] = text.strip()
        elif tag in ("value", "simpledata") and "placemark" in self.path:
            self.feature.properties.setdefault(self.key, text.strip())
        elif tag == "folder":
            self.folders.pop()
        if tag == "placemark" or not self.path:
            self.end_placemark()

    def end_placemark(self) -> None:
        folder = {"folder": self.folders[-1]} if self.folders else {}
        properties = folder | self.feature.properties
        if self.name:
            # Last, so that it is the feature's name whatever the extended data holds.
            properties = with_property(properties, "name", self.name, "data")
            properties["name"] = properties.pop("name")
        hidden = f"the placemark {quoted(self.name)} is hidden in the file, but is used"
        self.feature.properties, self.feature.warnings = properties, (hidden,) * self.hidden
        self.features.append(self.feature)
        self.feature, self.name, self.hidden = Feature(), "", False

    def add_coordinates(self, text: str, parent: str | None) -> None:
        if parent not in ("linearring", "linestring"):
            self.feature.points += 1
            return
        self.rings += 1
        check_counts(self.source, rings=self.rings)
        ring = _ring(self.source, text, self.text_line)
        if "polygon" in self.path:
            (self.holes if "innerboundaryis" in self.path else self.outer).append(ring)
        elif ring.is_closed or parent == "linearring":
            self.feature.loops.append(ring)
        else:
            self.feature.open_lines += 1

    def end_polygon(self) -> None:
        if len(self.outer) != 1:
            raise self.source.error(
                f"a Polygon needs one outerBoundaryIs with coordinates, not {len(self.outer)}",
                self.parser.getLineNumber(),
            )
        self.feature.polygons.append(self.outer + self.holes)
        self.outer, self.holes = [], []


def _unzipped(source: Source) -> tuple[Source, list[str]]:
    """The archive's main document, doc.kml or else its first KML file, and warnings."""
    if not (names := archived(source, ".kml")):
        raise source.error("the archive holds no .kml file and no .shp: unpack it, and name a file")
    main = min(names, key=lambda name: (name != "doc.kml", "/" in name))
    others = listed([quoted(name) for name in names if name != main])
    warnings = [f"only {quoted(main)} is read, and not {others}"] if others else []
    return Source(source.name, unpacked(source, [main])[main]), warnings


def read_kml(source: Source) -> Outline:
    zipped = is_archive(source)
    document, warnings = _unzipped(source) if zipped else (source, [])
    text = decode(document)
    check_counts(source, points=text.count(",") // 2)
    # The text is decoded already, and editors leave blank lines above the declaration.
    text = re.sub(r"\A(\s*+)<\?xml[^>]*>", r"\1", text)
    parser = create_parser()
    reader = _Reader(source, parser)
    parser.setContentHandler(reader)
    try:
        parser.feed(text)
        parser.close()
    except SAXParseException as error:
        ends_early = reader.path and not text.rstrip().endswith("kml>")
        fault = "the file ends too soon" if ends_early else error.getMessage()
        message = f"not valid XML ({fault}): export it again"
        raise source.error(message, error.getLineNumber()) from None
    except DefusedXmlException:
        raise source.error(
            "XML entities are not allowed, as they can expand without bound: delete the DOCTYPE",
            parser.getLineNumber(),
        ) from None
    if reader.links:
        unfollowed = f"{reader.links} links to other files are not followed"
        if not any(feature.rings for feature in reader.features):
            message = f"holds no area, and its {unfollowed}: save their contents as KML"
            raise source.error(message, 1)
        warnings.append(f"its {unfollowed}")
    outline = drawn_outline(source, "KMZ" if zipped else "KML", reader.features)
    return replace(outline, warnings=warnings)


def _child(parent: ElementTree.Element, path: str, text: object = None) -> ElementTree.Element:
    for tag in path.split("/"):
        parent = ElementTree.SubElement(parent, tag)
    parent.text = None if text is None else _NOT_XML.sub(" ", str(text))
    return parent


def kml_text(title: str, areas: Sequence[Area]) -> str:
    """One placemark an area, drawn as a line."""
    root = ElementTree.Element("kml", xmlns=NAMESPACE)
    document = _child(root, "Document")
    _child(document, "name", title)
    for number, area in enumerate(areas):
        placemark = _child(document, "Placemark")
        _child(placemark, "name", area.name)
        style = _child(placemark, "Style")
        _child(style, "LineStyle/color", LINE_COLOURS[number % len(LINE_COLOURS)])
        _child(style, "PolyStyle/fill", 0)
        extended = _child(placemark, "ExtendedData")
        for key, value in area.properties.items():
            _child(ElementTree.SubElement(extended, "Data", name=key), "value", value)
        shapes = _child(placemark, "MultiGeometry")
        for part in area.region.geoms:
            polygon = _child(shapes, "Polygon")
            _child(polygon, "tessellate", 1)
            for index, ring in enumerate(shapely.get_rings(part)):
                side = "innerBoundaryIs" if index else "outerBoundaryIs"
                points = " ".join(f"{lon:.6f},{lat:.6f}" for lon, lat in ring.coords)
                _child(polygon, f"{side}/LinearRing/coordinates", points)
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'
