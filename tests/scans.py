"""Scans of row 3's dish at 20 GHz, with heights that are known."""

import numpy as np

from helpers import make_study

FREQUENCY_GHZ = 20
MM = 299.792458 / FREQUENCY_GHZ
RADIUS, FOCAL_LENGTH, CENTRE = 80, 128, 0.083 * 160 + 80
FEW_BEAMS = {"outline": None, "beams_deg": [[0, 0], [2, 0], [0, -2], [3.7, 0]]}


def grid(count):
    """Places (x, y) in wavelengths from the aperture's centre, with y fastest."""
    ticks = np.linspace(-RADIUS, RADIUS, count)
    return tuple(part.ravel() for part in np.meshgrid(ticks, ticks, indexing="ij"))


def scattered(count, reach=1.0):
    random = np.random.default_rng(count)
    places = reach * RADIUS * np.sqrt(random.random(count))
    places = places * np.exp(2j * np.pi * random.random(count))
    return places.real, places.imag


def points_mm(places, heights=0.0):
    """Points in the dish's frame, `heights` wavelengths above the paraboloid."""
    x, y = places[0], places[1] + CENTRE
    z = (x * x + y * y) / (4 * FOCAL_LENGTH) - FOCAL_LENGTH + heights
    return MM * np.stack([x, y, z], axis=-1)


def write_csv(folder, points, header="x,y,z"):
    path = folder / "scan.csv"
    np.savetxt(path, points, fmt="%.9g", delimiter=",", header=header, comments="")
    return path


def sfc_text(points, shape, title="A dish"):
    limits = " ".join(f"{value:.10E}" for value in (*points[0, :2], *points[-1, :2]))
    heights = [f"{z:.10E}" for z in points[:, 2]]
    rows = (" ".join(heights[start : start + 4]) for start in range(0, len(heights), 4))
    return "\n".join([title, limits, f"{shape[0]} {shape[1]}", *rows, ""])


def scanned_study(path, coverage=FEW_BEAMS, **keys):
    surface = {key: value for key, value in {"unit": "mm", **keys}.items() if value}
    return make_study(
        frequency_ghz=FREQUENCY_GHZ,
        reflector={"surface": {"file": str(path), **surface}},
        coverage=coverage,
    )
