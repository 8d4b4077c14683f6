"""Gain contours as the text of GeoJSON, KML, GXT and CSV files."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ....common.errors import FocalisWarning, InputError
from ....formats.outlines.csv_table import directions_text
from ....formats.outlines.features import LEVEL_KEY, Area
from ....formats.outlines.geojson import geojson_text
from ....formats.outlines.gxt import gxt_text
from ....formats.outlines.kml import kml_text
from ....kernels.coverage.earth import GEOSTATIONARY_ALTITUDE_KM, View
from ....kernels.coverage.globe import polygons_of
from ...build.design import Design
from ...inputs.coverage import satellite_view
from ..gain_maps import Contour, GainMap, gain_contours

PRECISION_DEG = 1e-6
"""About 0.1 m. Regions are snapped to it, since rounding alone could make a ring cross itself."""


def _warn(message: str) -> None:
    warnings.warn(message, FocalisWarning, stacklevel=3)


@dataclass(frozen=True, eq=False)
class ContourFiles:
    """A map's contours. `levels` are in dBi if positive, and else in dB from the map's peak."""

    design: Design
    gains: GainMap
    levels: Sequence[float]
    study_name: str
    beam_name: str

    @cached_property
    def _contours(self) -> dict[float, Contour]:
        in_dbi = [level if level > 0 else self.gains.peak_dbi + level for level in self.levels]
        return dict(zip(self.levels, gain_contours(self.design, self.gains, in_dbi), strict=True))

    def _reached(self, on_ground: bool) -> dict[float, Contour]:
        found = {
            level: contour
            for level, contour in self._contours.items()
            if (contour.ground if on_ground else contour.directions)
        }
        if missed := ", ".join(f"{level:g}" for level in self.levels if level not in found):
            message = (
                f"the gain reaches the levels {missed} nowhere{' on the Earth' * on_ground}; "
                f"its peak is {self.gains.peak_dbi:.2f} dBi"
            )
            if not found:
                raise InputError(f"{message}: choose lower levels")
            _warn(message)
        return found

    def _areas(self, on_ground: bool) -> list[Area]:
        areas = []
        for level, contour in self._reached(on_ground).items():
            region = (
                contour.ground if on_ground else shapely.transform(contour.directions, np.degrees)
            )
            snapped = shapely.orient_polygons(shapely.set_precision(region, PRECISION_DEG))
            properties: dict[str, str | float] = {
                LEVEL_KEY: level,
                "gain_dbi": round(contour.level_dbi, 3),
                "beam": self.beam_name,
                "study": self.study_name,
            }
            name = f"{level:g} {'dBi' if level > 0 else 'dB'}"
            areas.append(Area(name, polygons_of(snapped), properties))
        return areas

    def text(self, suffix: str) -> str:
        """The contours as a file with this suffix. All but CSV are on the ground."""
        view = satellite_view(self.design.settings.coverage, self.design.files)
        if view and suffix == ".gxt":
            return self._gxt(view)
        areas = self._areas(on_ground=suffix != ".csv")
        if suffix == ".kml":
            return kml_text(f"{self.study_name}: {self.beam_name}", areas)
        return directions_text(areas) if suffix == ".csv" else geojson_text(areas)

    def _gxt(self, view: View) -> str:
        satellite, gains = view.satellite, self.gains
        if (
            abs(satellite.lat_deg) > 0.1
            or abs(satellite.altitude_km - GEOSTATIONARY_ALTITUDE_KM) > 100
        ):
            _warn("GXT holds only a geostationary slot: give the satellite when this file is used")
        lines = [
            (level, ring)
            for level, contour in self._reached(on_ground=True).items()
            for polygon in view.rings_on_ground(contour.directions)
            for ring in polygon
        ]
        grid = np.meshgrid(gains.alpha, gains.beta)
        on_earth = np.where(shapely.contains_xy(view.disc, *grid), gains.gain_dbi, -np.inf)
        place = view.to_ground([axis.flat[on_earth.argmax()] for axis in grid])
        names = self.study_name, self.beam_name
        return gxt_text(names, satellite.below[0], (float(on_earth.max()), place), lines)
