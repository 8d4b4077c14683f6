"""The slow ways to the same partials, against which the tuned path is measured.

Each needs every site of the lattice towards every beam, on a mesh that does not alias the far
pairs. A part of that is timed, and scaled.
"""

import io
from contextlib import redirect_stderr, redirect_stdout

import numpy as np
from numba import njit
from scipy.spatial import Delaunay
from timing import best_time

from focalis.kernels import plain
from focalis.kernels.antenna import Antenna
from focalis.kernels.feeds.polarization import ludwig3_vectors, receiving_vectors
from focalis.kernels.po.mesh import dish_mesh
from focalis.kernels.types import LIGHT_M_GHZ, WAVENUMBER, unit_vectors

SITES, NODES = 2600, 4000
IMPEDANCE = 376.73


def _mesh(antenna: Antenna):
    meshes = (dish_mesh(antenna.dish, turning) for turning in range(100, 200))
    return min(meshes, key=lambda mesh: abs(len(mesh) - NODES))


@njit(cache=True)
def _direct_sum(amplitudes, distances, points, outward):
    fields = np.zeros((len(amplitudes), len(outward)), np.complex128)
    for site in range(len(amplitudes)):
        for beam in range(len(outward)):
            u, v, w = outward[beam]
            total = 0j
            for node in range(len(points)):
                path = u * points[node, 0] + v * points[node, 1] + w * points[node, 2]
                phase = WAVENUMBER * (path - distances[site, node])
                total += amplitudes[site, node] * complex(np.cos(phase), np.sin(phase))
            fields[site, beam] = total
    return fields


def direct_sum_seconds(antenna: Antenna, beams: np.ndarray) -> float:
    """A compiled float64 loop with one sine and one cosine for each site, node and beam."""
    mesh, sites = _mesh(antenna), np.arange(0, len(antenna.sites), 60)
    origins = antenna.pose.place(antenna.sites[sites])
    distances = np.linalg.norm(mesh.points - origins[:, None], axis=-1)
    amplitudes = np.ascontiguousarray(
        plain.PlainModel(antenna, mesh).currents(np.array(sites))[:, ::3]
    )
    amplitudes = np.abs(amplitudes)
    seconds = best_time(
        lambda: _direct_sum(amplitudes, distances, mesh.points, unit_vectors(beams)), 3
    )
    return seconds * SITES * NODES / distances.size


def plain_seconds(antenna: Antenna, beams: np.ndarray) -> float:
    """The plain path: float64 currents, and one dense product."""
    mesh = _mesh(antenna)
    every = antenna.with_positions(np.resize(antenna.sites, (SITES, 2)))
    return best_time(lambda: plain.partials(every, beams, mesh), 1) * NODES / len(mesh)


def _optycal_dish(antenna: Antenna):
    import optycal

    rings = int(np.sqrt(NODES / 3))
    turns = [
        np.exp(2j * np.pi * np.arange(6 * ring) / (6 * ring)) * ring for ring in range(1, rings + 1)
    ]
    disc = np.concatenate([[0], *turns]) / rings
    disc = np.stack([disc.real, disc.imag], axis=-1)
    mesh = optycal.Mesh(antenna.dish.surface_over_disc(disc)[0].T)
    mesh.set_triangles(Delaunay(disc).simplices)
    return optycal.Surface(mesh, optycal.FRES_PEC, polyorder=1)


def optycal_seconds(antenna: Antenna, beams: np.ndarray) -> tuple[float, float]:
    """optycal's time for all sites, and how far its partials stray, in dB below the strongest.

    One wavelength is one metre. Its own scale of field is fitted, not assumed.
    """
    import optycal

    frame, outward = antenna.pose.element_frame, unit_vectors(beams)
    theta, phi = np.arccos(outward[:, 2]), np.arctan2(outward[:, 1], outward[:, 0])

    def pattern(theta, phi, *_):
        rays = np.stack(
            [np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], -1
        )
        seen = rays @ frame.T
        field = (
            np.einsum("np,npi->ni", antenna.patterns[0].field(seen), ludwig3_vectors(seen)) @ frame
        )
        return *field.T, *np.cross(rays, field).T / IMPEDANCE

    few = antenna.subset(np.arange(0, len(antenna.sites), 120))
    dish, fields = _optycal_dish(antenna), []

    def solve() -> None:
        fields.clear()
        for origin in few.pose.place(few.sites):
            feed = optycal.Antenna(
                *origin, LIGHT_M_GHZ * 1e9, nf_pattern=pattern, ff_pattern=pattern
            )
            dish.clear_fields()
            feed.expose_surface(dish)
            fields.append(dish.expose_thetaphi(theta, phi).E)

    # optycal draws a progress bar for every call.
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        seconds = best_time(solve, 2) * SITES / len(few.sites)
    theirs = np.einsum("eib,bi->be", np.array(fields), receiving_vectors(outward, "x"))
    ours = plain.partials(few, beams).co
    theirs *= np.vdot(theirs, ours) / np.vdot(theirs, theirs)
    return seconds, float(20 * np.log10(np.abs(theirs - ours).max() / np.abs(ours).max()))
