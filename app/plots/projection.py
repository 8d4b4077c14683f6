"""Map projections with east on the right. They use no map tiles, so they work offline."""

from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go

from ...kernels.coverage.globe import wrapped
from ...kernels.types import Real
from .style import FAINT, lines, new_figure

POLAR_DEG = 82
"""A map that reaches this latitude is drawn round the pole."""
STEPS_DEG = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60)


def _degrees_text(angle: float, sides: str) -> str:
    angle = round(float(wrapped(angle)), 6)
    return f"{abs(angle):g}°{sides[angle < 0] if angle % 180 else ''}"


def _round_angles(low: float, high: float, max_count: int = 7) -> Real:
    step = next(step for step in STEPS_DEG if high - low <= max_count * step)
    return step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)


@dataclass(frozen=True)
class Projection:
    """A projection: equirectangular about `meridian`, or azimuthal equidistant at `pole` ±1."""

    meridian: float
    pole: int = 0

    @classmethod
    def containing(cls, lon_lat: Real, meridian: float) -> "Projection":
        """The projection that suits `lon_lat` (n, 2)."""
        farthest = lon_lat[np.abs(lon_lat[:, 1]).argmax(), 1]
        return cls(meridian, int(np.sign(farthest)) if abs(farthest) >= POLAR_DEG else 0)

    def project(self, lon_lat: Real) -> Real:
        """Longitudes and latitudes (n, 2) in degrees, to the map's x and y."""
        east, latitude = wrapped(lon_lat[:, 0] - self.meridian), lon_lat[:, 1]
        if not self.pole:
            return np.column_stack([self.meridian + east, latitude])
        radius, turn = 90 - self.pole * latitude, np.radians(east)
        return np.column_stack([radius * np.sin(turn), -self.pole * radius * np.cos(turn)])

    def pieces(self, lon_lat: Real) -> list[Real]:
        """A line (n, 2), split where it crosses the edge of the map."""
        jumps = np.abs(np.diff(self.project(lon_lat)[:, 0])) > 180
        return np.split(lon_lat, np.flatnonzero(jumps) + 1)

    def empty_map(self, lon_lat: Real) -> go.Figure:
        """An empty map that shows `lon_lat` (n, 2)."""
        points = self.project(lon_lat)
        margin = max(0.12 * np.ptp(points, axis=0).max(), 0.05)
        low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
        figure = self._polar_map(lon_lat) if self.pole else self._equirectangular_map(low, high)
        return figure.update_layout(xaxis_range=[low[0], high[0]], yaxis_range=[low[1], high[1]])

    def _equirectangular_map(self, low: Real, high: Real) -> go.Figure:
        figure = new_figure("Longitude", "Latitude", to_scale=True)
        stretch = 1 / np.cos(np.radians((low[1] + high[1]) / 2))
        # The axes grow to fill the plot, so the ticks run on past what is asked for.
        extent = (high - low).max() * stretch
        middle = (low + high) / 2
        for update, at, sides, end in (
            (figure.update_xaxes, middle[0], "EW", np.inf),
            (figure.update_yaxes, middle[1], "NS", 90),
        ):
            ticks = _round_angles(max(at - 2 * extent, -end), min(at + 2 * extent, end), 28)
            update(tickvals=ticks, ticktext=[_degrees_text(tick, sides) for tick in ticks])
        return figure.update_yaxes(scaleratio=stretch)

    def _polar_map(self, lon_lat: Real) -> go.Figure:
        figure = new_figure("", "", to_scale=True)
        figure.update_xaxes(visible=False).update_yaxes(visible=False)
        lowest = float((self.pole * lon_lat[:, 1]).min())
        parallels, meridians = self.pole * _round_angles(lowest, 89.9), np.arange(-180, 180, 30.0)
        around = np.linspace(-180, 180, 181)
        grid = [np.column_stack([around, np.full_like(around, at)]) for at in parallels]
        grid += [np.array([[at, 0], [at, 90 * self.pole]]) for at in meridians]
        figure.add_trace(lines(list(map(self.project, grid)), line={"color": FAINT, "width": 1}))
        spots = [(self.meridian, at) for at in parallels] + [(at, parallels[0]) for at in meridians]
        texts = [_degrees_text(at, "NS") for at in parallels]
        texts += [_degrees_text(at, "EW") for at in meridians]
        sides = ["top center"] * len(parallels) + ["bottom center"] * len(meridians)
        words = {"mode": "text", "text": texts, "textposition": sides, "textfont_size": 10}
        return figure.add_trace(lines([self.project(np.array(spots))], "", **words))
