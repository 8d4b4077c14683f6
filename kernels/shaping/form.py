"""What a maker asks of a shaped dish: how sharply it bends, and how far it is from a paraboloid."""

from dataclasses import dataclass, replace

import numpy as np

from ..geometry.paraboloid import Paraboloid, best_fit
from ..po.mesh import dish_mesh
from .curvature import fine_places, min_curvature_radius
from .modes import Shaped


@dataclass(frozen=True)
class SurfaceForm:
    """A dish's form in wavelengths. Departures are along z from `best_fit`, weighted by area."""

    curvature_radius: float
    departure_rms: float
    departure_peak: float
    height_rms: float
    """Above the dish's own paraboloid."""
    best_fit: Paraboloid


def surface_form(surface: Shaped) -> SurfaceForm:
    dish, modes = replace(surface.ideal, deformation=surface, shadows=()), surface.shape.modes
    mesh = dish_mesh(dish, 2 * modes.wavenumbers[-1])
    ideal = Paraboloid.at_origin(dish.focal_length)
    fit = best_fit(mesh.points, mesh.weights) or ideal
    points, _ = dish.surface_over_aperture(fine_places(modes) * dish.rim.stretch)
    return SurfaceForm(
        min_curvature_radius(dish, surface.shape),
        fit.rms_errors(mesh.points, mesh.weights).along_z,
        float(np.abs(fit.height_errors(points)).max()),
        ideal.rms_errors(mesh.points, mesh.weights).along_z,
        fit,
    )
