"""Small outline files in every format, from rings of (longitude, latitude)."""

import io
import json
import zipfile

import shapefile
from pyproj import CRS

from focalis.common.source import Source


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def geojson(*polygons, **members):
    return json.dumps({"type": "MultiPolygon", "coordinates": polygons, **members}, indent=1)


def collection(*features):
    """Each feature is its properties and one ring."""
    items = [
        {"type": "Feature", "properties": properties, "geometry": json.loads(geojson([ring]))}
        for properties, ring in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": items}, indent=1)


def kml(*polygons, name="Area"):
    def boundary(side, ring):
        points = "\n".join(f"{lon},{lat},0" for lon, lat in ring)
        inner = f"<LinearRing><coordinates>\n{points}\n</coordinates></LinearRing>"
        return f"<{side}BoundaryIs>{inner}</{side}BoundaryIs>"

    def polygon(outer, *holes):
        sides = [boundary("outer", outer), *(boundary("inner", hole) for hole in holes)]
        return f"<Polygon>{''.join(sides)}</Polygon>"

    shapes = "".join(polygon(*rings) for rings in polygons)
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">\n'
        f"<Placemark><name>{name}</name><MultiGeometry>{shapes}</MultiGeometry></Placemark>\n</kml>"
    )


def zipped(text, name="doc.kml"):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def archive(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as opened:
        for name, data in files.items():
            opened.writestr(zipfile.ZipInfo(name), data)
    return stream.getvalue()


def shapefile_parts(*features, stem="area", encoding="utf-8"):
    """The files of a shapefile on WGS 84, by name. Each feature is a name and its rings."""
    streams = {suffix: io.BytesIO() for suffix in ("shp", "shx", "dbf")}
    with shapefile.Writer(**streams, encoding=encoding) as writer:
        writer.field("NAME", "C", 30)
        for name, rings in features:
            writer.poly([[list(point) for point in ring] for ring in rings])
            writer.record(name)
    parts = {f"{stem}.{suffix}": stream.getvalue() for suffix, stream in streams.items()}
    return parts | {f"{stem}.prj": CRS(4326).to_wkt("WKT1_ESRI").encode()}


def shp(parts):
    siblings = tuple(Source(name, data) for name, data in parts.items() if name != "area.shp")
    return Source("area.shp", parts["area.shp"], siblings)


def topojson(*polygons):
    """Each ring is one arc, stored backwards."""
    arcs = [list(ring)[::-1] for polygon in polygons for ring in polygon]
    numbers = iter(range(len(arcs)))
    shape = {"type": "MultiPolygon", "arcs": [[[~next(numbers)] for _ in p] for p in polygons]}
    return json.dumps({"type": "Topology", "objects": {"area": shape}, "arcs": arcs}, indent=1)


def gxt_levels(contours, longitude=80, boresight=(10, 45)):
    """Each contour is a level and one ring."""
    lines = ["[FormatInfo]", "format_ver=1", "[GeoMain]", f"long_nom={longitude}", "n_diag=1"]
    lines += ["[COHeader]", "beam_id=A", "n_bore=1", f"n_cont={len(contours)}"]
    lines += ["[B1]", "gain=0", f"p={boresight[0]};{boresight[1]}"]
    for number, (level, ring) in enumerate(contours, 1):
        lines += [f"[C{number}]", f"gain={level}", f"n_point={len(ring)}"]
        lines += [f"p{n}={lon};{lat}" for n, (lon, lat) in enumerate(ring, 1)]
    return "\n".join(lines) + "\n"


def gxt(*polygons):
    return gxt_levels([(-4, ring) for polygon in polygons for ring in polygon])


def csv(*polygons):
    rows = [f"{lat},{lon}\n" for polygon in polygons for ring in polygon for lon, lat in ring]
    return "".join(["lat_deg,lon_deg\n", *rows])


WRITERS = {
    "geojson": geojson,
    "kml": kml,
    "kmz": lambda *polygons: zipped(kml(*polygons)),
    "gxt": gxt,
    "csv": csv,
}


def source(suffix, content):
    return Source(f"area.{suffix}", content.encode() if isinstance(content, str) else content)


def drawn(suffix, *polygons):
    return source(suffix, WRITERS[suffix](*polygons))
