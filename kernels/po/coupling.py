"""The currents that the subreflector's currents induce on the dish, through their exact near field.

    ηH(P) = Σ (1 − j/kR) exp(−jkR)/R · R̂ × C,    with C = −j n̂ × ηH dS on each reflector

The matrix does not depend on the array, so designs with the same reflectors share it.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ..geometry.subreflector import Subreflector
from ..types import Complex, Real
from . import loops
from .mesh import Mesh

MAX_KEPT_PAIRS = 6_000_000
"""A matrix with more pairs of nodes, at 32 bytes each, is filled and used a few rows at a time."""

BLOCK_PAIRS = 400_000


def _nodes(mesh: Mesh, subreflector: Subreflector) -> tuple[Real, Real]:
    assert mesh.source is not None
    points, tangents = mesh.source.points, subreflector.tangents(mesh.source.normals)
    sources = np.vstack([points.T, np.vecdot(points, points), tangents.reshape(-1, 6).T])
    areas = mesh.normals * mesh.weights[:, None]
    targets = np.column_stack([mesh.points, np.linalg.norm(mesh.points, axis=1), areas])
    return np.ascontiguousarray(sources, np.float32), targets.astype(np.float32)


def _filled(sources: Real, targets: Real) -> Complex:
    matrix = np.empty((2 * len(targets), 2 * sources.shape[1]), np.complex64)
    loops.fill_coupling(sources, targets, matrix.view(np.float32))
    return matrix


@lru_cache(maxsize=3)
def _whole(mesh: Mesh, subreflector: Subreflector) -> Complex:
    return _filled(*_nodes(mesh, subreflector))


def coupling_rows(mesh: Mesh, subreflector: Subreflector) -> Iterator[tuple[slice, Complex]]:
    """The matrix (2·dish nodes, 2·subreflector nodes) in blocks of rows, each with its place.

    Currents have their x and y parts on the dish, less the phase of the path from the focus, and
    their x and t parts on the subreflector.
    """
    assert mesh.source is not None
    if len(mesh) * len(mesh.source) <= MAX_KEPT_PAIRS:
        yield slice(None), _whole(mesh, subreflector)
        return
    sources, targets = _nodes(mesh, subreflector)
    step = max(BLOCK_PAIRS // len(mesh.source), 8)
    for start in range(0, len(mesh), step):
        yield slice(2 * start, 2 * (start + step)), _filled(sources, targets[start : start + step])
