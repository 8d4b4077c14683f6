"""The lattice on which given positions lie, though it be turned, rounded or full of holes."""

import numpy as np

from ..types import Real
from .lattice import HEXAGONAL, SQUARE, Lattice, rectangular

TOLERANCE = 0.03
"""How far a position may lie from its site, in units of the lattice's shortest vector."""

SHAPE_TOLERANCE = 0.01
"""A lattice this close to a hexagonal, square or rectangular one is taken to be that."""

MAX_ASPECT = 4.0
"""Rows that are farther apart than this many of their own steps are separate lines."""

SAMPLE = 300


def lies_on(lattice: Lattice, positions: Real) -> bool:
    """Whether `positions` (n, 2) are distinct sites of `lattice`, shifted but not turned."""
    offsets = positions - positions[0]
    indices = lattice.indices_of(offsets)
    errors = offsets - lattice.place(indices)
    worst = np.hypot(*(errors - errors.mean(axis=0)).T).max()
    distinct = len(np.unique(indices @ [1, 1j])) == len(positions)
    return worst <= TOLERANCE * lattice.shortest and distinct


def _shortest_steps(points: Real) -> Real | None:
    """The shortest step between two points and the shortest one across it, as rows (2, 2)."""
    steps = (points[:, None] - points)[np.triu_indices(len(points), 1)]
    lengths = np.hypot(*steps.T)
    first = steps[lengths.argmin()]
    across = np.abs(steps @ [first[1], -first[0]]) > 0.5 * first @ first
    if not across.any():
        return None
    return np.array([first, steps[across][lengths[across].argmin()]])


def _refined(vectors: Real, offsets: Real) -> Real | None:
    """Fit lattice `vectors` to ever more of `offsets`, so that no site is miscounted.

    The nearer points must predict the farther ones, or one far point would bend the fit to itself.
    """
    distances, origin = np.hypot(*offsets.T), np.zeros(2)
    radius, fitted = 2 * np.hypot(*vectors[1]), False
    while True:
        some = offsets[distances <= radius]
        counts = (some - origin) @ np.linalg.inv(vectors)
        if np.abs(counts - np.rint(counts)).max() > (3 * TOLERANCE if fitted else 0.25):
            return None
        terms = np.column_stack([np.rint(counts), np.ones(len(some))])
        fit, _, rank, _ = np.linalg.lstsq(terms, some)
        if rank == 3:
            vectors, origin, fitted = fit[:2], fit[2], True
        if len(some) == len(offsets):
            return vectors
        radius *= 2


def _lattice_of(vectors: Real, slack: float) -> Lattice:
    """The lattice of `vectors`: regular if within `slack`, and unturned if within a tenth of it."""
    (a, b), (c, d) = vectors
    first, second = complex(a, b), complex(c, d)
    # Gauss's reduction, to the two shortest vectors.
    for _ in range(4):
        first, second = sorted((first, second), key=abs)
        second -= round((second / first).real) * first
    shape, area = second / first, abs(a * d - b * c)
    if abs(shape.real) < slack:
        square = abs(abs(shape) - 1) < slack
        along_x = abs(first.real) >= abs(first.imag)
        basis = SQUARE if square else rectangular(abs(shape) if along_x else 1 / abs(shape))
        turn, period = np.angle(first), np.pi / 2
    elif abs(complex(abs(shape.real), abs(shape.imag)) - np.exp(1j * np.pi / 3)) < slack:
        basis, turn, period = HEXAGONAL, np.angle(first) - np.pi / 2, np.pi / 3
    else:
        basis, turn, period = ((1.0, 0.0), (shape.real, shape.imag)), np.angle(first), np.pi
    lattice = Lattice(float(np.sqrt(area / Lattice(1.0, basis).cell_area)), basis)
    turn = (turn + period / 2) % period - period / 2
    rotation = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
    return lattice.mapped(rotation) if abs(turn) > slack / 10 else lattice


def fitted_lattice(positions: Real) -> Lattice | None:
    """The lattice of `positions` (n, 2); None if they are irregular, or too few or in line."""
    if len(positions) < 3:
        return None
    middle = positions[np.hypot(*(positions - positions.mean(axis=0)).T).argmin()]
    offsets = positions - middle
    steps = _shortest_steps(offsets[np.argsort(np.hypot(*offsets.T))[:SAMPLE]])
    if steps is None or np.hypot(*steps[1]) > MAX_ASPECT * np.hypot(*steps[0]):
        return None
    if (vectors := _refined(steps, offsets)) is None:
        return None
    for slack in (SHAPE_TOLERANCE, 1e-9):
        if lies_on(lattice := _lattice_of(vectors, slack), positions):
            # Any three points lie on some lattice: theirs counts if it is hexagonal or square.
            return lattice if len(positions) > 3 or len(lattice.symmetries) >= 8 else None
    return None
