"""Well-known formats that focalis does not read, and what to export instead.

Containers such as zip, HDF5 and MATLAB files are named by `text.decode`.
"""

import re
from typing import NamedTuple

from ..common.source import Source
from ..common.text import opening


class Unread(NamedTuple):
    """A format that is refused. Either regular expression, `suffixes` or `signature`, finds it."""

    name: str
    advice: str
    suffixes: str = ""
    signature: str = ""


_AS_TABLE = "save the far field as a CSV table with theta_deg and phi_deg"
_TRANSFORM = "transform it to the far field, and export that"
_AS_GEOJSON = "convert it, as with `ogr2ogr -t_srs EPSG:4326 area.geojson FILE`"
_AS_POINTS = "export points on the reflecting face as a text table of x, y and z"
_AS_CSV = "save the sheet as CSV"

UNREAD = [
    Unread(
        "a Touchstone file",
        "it holds S-parameters and no pattern; export each port's far field",
        r"s\d+p|snp",
        r"^# *[kmg]?hz +[syzgh] +(ma|db|ri) +r +\d",
    ),
    Unread(
        "a TICRA project",
        "export a feed as .cut, .grd or .sph, and a surface as .sfc",
        "tor|tci|gxp",
        r"^\w+ +\w+ *\n\( *\n +\w+ +: ",
    ),
    Unread("a TICRA excitation file", "export each element's far field as .cut", "exi"),
    Unread(
        "an HFSS project",
        "export the far field as .ffd",
        "aedtz?|hfss|a3dcomp",
        r"\A\$begin 'AnsoftProject'",
    ),
    Unread("an HFSS near field", "export the far field as .ffd", "nfd|and"),
    Unread("HFSS's spherical waves", "export the far field as .ffd", "swef"),
    Unread("a CST project", "export the far field as a source, .ffs", "cst"),
    Unread("a CST near field", "export the far field as a source, .ffs", "nfs|fsm"),
    Unread("a FEKO model or result", "export the far field as .ffe", "cfx|cfm|fek|bof|pfs"),
    Unread("a FEKO near field", "export the far field as .ffe", "hfe"),
    Unread(
        "FEKO's listing", "export the far field as .ffe", "", r"^ *VALUES OF THE SCATTERED ELEC"
    ),
    Unread("a NEC model", f"run it, and {_AS_TABLE}", "nec"),
    Unread(
        "NEC's listing",
        _AS_TABLE,
        "",
        r"NUMERICAL ELECTROMAGNETICS CODE|- RADIATION PATTERNS -",
    ),
    Unread(
        "an MSI Planet pattern",
        f"its two cuts have no phase and no polarisation; {_AS_TABLE}",
        "msi|pln",
        r"^(HORIZONTAL|VERTICAL)[ \t]+(360|720) *$",
    ),
    Unread("an NSMA pattern", f"it is only an envelope; {_AS_TABLE}", "adf|nsma", r"^REVNUM:,"),
    Unread("an XFdtd or Wireless InSite pattern", _AS_TABLE, "uan|fz", r"^begin_<parameters>"),
    Unread("an STK pattern", _AS_TABLE, "", r"\Astk\.v\.\d"),
    Unread("an NSI measurement", f"{_TRANSFORM} as text, on a θφ grid", "nsi"),
    Unread("an MVG (Satimo) measurement", "export the far field as text", "trx"),
    Unread("a part of a shapefile", "name the .shp file beside it", "shx|dbf|prj|cpg"),
    Unread("a GeoPackage or SQLite database", _AS_GEOJSON, "gpkg|sqlite", r"\ASQLite format 3"),
    Unread("GML", _AS_GEOJSON, "gml", r"\A\s*<(?![\s\S]*<kml)[\s\S]*opengis\.net/gml"),
    Unread("a GPX track", "draw the area as a polygon in GeoJSON or KML", "gpx", r"<gpx[\s>]"),
    Unread("OpenStreetMap data", _AS_GEOJSON, "osm|pbf", r"<osm[\s>]"),
    Unread(
        "well-known text (WKT)",
        "load it in a GIS, and save the layer as GeoJSON",
        "wkt|wkb",
        r"(^|[,;\t\"])(MULTI)?POLYGON ?(Z|M|ZM)? ?\(\(",
    ),
    Unread("a MapInfo layer", _AS_GEOJSON, "mif|mid", r"\A!table\s+!version"),
    Unread("a FlatGeobuf, GeoParquet or Esri layer", _AS_GEOJSON, "fgb|(geo)?parquet|gdbtable|e00"),
    Unread("a GIS project", "export the layer as GeoJSON", "qg[sz]|mxd|aprx|lyrx?"),
    Unread("a picture or raster", "trace the area, and save it as GeoJSON", "tiff?|png|jpe?g"),
    Unread(
        "a DXF or DWG drawing",
        f"save an outline as GeoJSON; of a dish, {_AS_POINTS}",
        "dxf|dwg",
        r"\A\s*0\s*\nSECTION\s*\n",
    ),
    Unread("a PLY mesh", _AS_POINTS, "ply", r"\Aply\s+format "),
    Unread("an STL mesh", _AS_POINTS, "stl", r"\Asolid\b.*\n\s*facet normal"),
    Unread("an OBJ mesh", _AS_POINTS, "obj"),
    Unread("a STEP model", _AS_POINTS, "step|stp", r"\AISO-10303-21;"),
    Unread("an IGES model", _AS_POINTS, "iges|igs", r"\A.{72}S[ 0]{6}1$"),
    Unread("a CAD model", _AS_POINTS, "sldprt|catpart|x_[tb]|sat|3dm"),
    Unread("an E57 point cloud", _AS_POINTS, "e57", r"\AASTM-E57"),
    Unread("a LAS point cloud", _AS_POINTS, "la[sz]", r"\ALASF"),
    Unread("a PCD or PTX point cloud", _AS_POINTS, "pcd|ptx", r"\A# \.PCD v"),
    Unread("an Excel or OpenDocument workbook", _AS_CSV, "xls[xmb]?|ods"),
]


def _matches(unread: Unread, suffix: str, text: str) -> bool:
    if unread.suffixes and re.fullmatch(rf"\.({unread.suffixes})", suffix):
        return True
    return bool(unread.signature and re.search(unread.signature, text, re.I | re.MULTILINE))


def refuse_unread(source: Source) -> None:
    """Refuse a file in one of these formats, so that no reader takes it for its own."""
    text = opening(source)
    for unread in UNREAD:
        if _matches(unread, source.suffix, text):
            raise source.error(f"this is {unread.name}, which is not read: {unread.advice}", 1)
