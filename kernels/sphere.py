"""The far field along polar cuts, in front of the dish and behind it.

Behind the dish, its currents cancel the feed's direct field. What is left is 20 dB weaker or more,
so here the feed lights the dish with its near field.
"""

from functools import partial

import numpy as np

from ..common.progress import counted
from ..common.threads import map_on_cores, unsplit_sums
from .antenna import Antenna
from .geometry.probes import outermost, probed
from .geometry.quadrature import harmonics
from .plain import PlainModel, induced
from .po.chebyshev import ChebyshevBox, blend
from .po.effects import near_field_excess
from .po.field_model import FieldModel, Solver
from .po.mesh import antenna_mesh, shadow_mesh, total_turning, turning_towards
from .tuned import TunedModel
from .types import WAVENUMBER, Complex, Real


def _frames(theta: Real, phi: float) -> Real:
    """r̂, θ̂ and φ̂ (3, n, 3) along a cut. They are smooth through both poles."""
    sin, cos = np.sin(theta)[:, None], np.cos(theta)[:, None]
    level, up = np.array([np.cos(phi), np.sin(phi), 0]), np.array([0, 0, 1])
    across = np.broadcast_to(np.cross(up, level), (len(theta), 3))
    return np.array([sin * level + cos * up, cos * level - sin * up, across])


def _excess(antenna: Antenna, weights: Complex, points: Real) -> Complex:
    total = np.zeros(points.shape, dtype=complex)
    for element in counted(range(len(weights))):
        total += weights[element] * near_field_excess(antenna, element, points)
    return total


def _interpolated_excess(antenna: Antenna, weights: Complex, points: Real) -> Complex:
    """The near field's excess, interpolated: less its path's phase, it changes slowly."""
    dish, places = antenna.dish, antenna.pose.place(antenna.sites)
    centre = places.mean(axis=0)
    nearest = np.linalg.norm(points - centre, axis=1).min()
    detail = max(pattern.detail for pattern in antenna.patterns)
    bandwidth = (WAVENUMBER * np.linalg.norm(places - centre, axis=1).max() + detail) / nearest
    half = dish.radius * np.array(dish.rim.half_extents)
    along_x, along_y = (harmonics(bandwidth * half) + 6).astype(int).tolist()
    box = ChebyshevBox(np.array([0, dish.centre_y]), half, (along_x, along_y), (0, 0))
    if 2 * box.size > len(points):
        return _excess(antenna, weights, points)

    def wave(there: Real) -> Complex:
        return np.exp(-1j * WAVENUMBER * np.linalg.norm(there - centre, axis=1, keepdims=True))

    grid = dish.surface(*box.nodes.T)[0]
    series = box.series((_excess(antenna, weights, grid) / wave(grid)).T.reshape(3, *box.terms))
    parts = np.ascontiguousarray(series.reshape(3, -1).T, np.complex64).view(np.float32)
    return blend(box.basis(0, points[:, 0]), box.basis(1, points[:, 1]), parts) * wave(points)


def _dish_currents(model: FieldModel, weights: Complex) -> Complex:
    """The currents (nodes, 2, 3) of the whole dish, and those that its shadows take away."""
    antenna, mesh = model.antenna, model.mesh
    currents = model.dish_currents(model.summed_currents(weights[None]))
    if not antenna.subreflector:
        excess = _excess if isinstance(model, PlainModel) else _interpolated_excess
        currents = currents + induced(mesh, excess(antenna, weights, mesh.points)[:, None])
    lit = np.arange(len(mesh)) < len(mesh) - len(shadow_mesh(antenna.dish, mesh.turning))
    return currents * np.column_stack([lit, ~lit])[..., None]


def polar_cuts(
    antenna: Antenna, weights: Complex, theta: Real, phi: Real, solver: Solver = TunedModel
) -> Complex:
    """E_θ and E_φ (θ, φ, 2) of all elements together, for θ from −π to π. |field|² is gain."""
    some = _frames(np.linspace(theta.min(), theta.max(), 37), 0.0)[0]
    turns = np.exp(2j * np.pi * np.arange(16) / 16)[:, None] * some[:, 0]
    every_way = np.stack([turns.real, turns.imag, np.broadcast_to(some[:, 2], turns.shape)], -1)
    phase = turning_towards(antenna, outermost(antenna.sites), every_way.reshape(-1, 3))
    # The cancellation behind the dish asks more of the mesh than a beam does.
    model = solver(antenna, antenna_mesh(antenna, float(total_turning(antenna, phase)), 1.1))
    currents, centre = _dish_currents(model, weights), probed(antenna.dish)[0][-1]

    def from_dish(angles: Real, plane: float) -> Complex:
        """The dish's field along one cut, referred to the dish's centre."""
        outward, *receiving = frames = _frames(angles, plane)
        vectors = model.radiation_sums(model.mesh.points - centre, currents, outward)
        # A shadow takes from the beam that is reflected, and not from the shade behind the dish.
        vectors = vectors[:, 0] + (1 + outward[:, 2:]) / 2 * vectors[:, 1]
        fringe = model.edge_fields(model.all_elements, weights[None], outward, frames[1:] + 0j)
        back = np.exp(-1j * WAVENUMBER * (outward @ centre))
        return (np.einsum("di,pdi->pd", vectors, receiving) + fringe[..., 0] * back).T

    # Round a cut, the dish's field is a Fourier series as long as its size allows.
    reach = np.linalg.norm(model.mesh.points - centre, axis=1).max()
    count = 2 * int(harmonics(harmonics(WAVENUMBER * reach))) + 9
    interpolates = count < len(theta) and solver is not PlainModel
    orders = np.fft.fftfreq(count, 1 / count)
    samples = 2 * np.pi * np.arange(count) / count if interpolates else theta
    fields = np.stack(map_on_cores(partial(from_dish, samples), phi.tolist()), axis=1)
    if interpolates:
        series = np.fft.fft(fields, axis=0) / count
        blocks = np.array_split(theta, len(theta) // 500 + 1)
        fields = np.concatenate(
            [np.tensordot(np.exp(1j * np.outer(block, orders)), series, 1) for block in blocks]
        )
    frames = np.stack([_frames(theta, plane) for plane in phi], axis=2).reshape(3, -1, 3)
    with unsplit_sums():
        direct = model.direct_fields(model.all_elements, weights[None], frames[0], frames[1:] + 0j)
    from_centre = np.exp(1j * WAVENUMBER * (frames[0] @ centre)).reshape(*fields.shape[:2], 1)
    return fields * from_centre + direct[..., 0].T.reshape(fields.shape)
