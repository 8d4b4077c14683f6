"""Interpolation of sampled patterns: Lagrange along an axis, and trigonometric around a circle."""

import numpy as np

from ..types import Complex, Index, Real


def stencil(nodes: Real, at: Real, order: int) -> tuple[Index, Real]:
    """Indices of the `order` nodes around each of `at` (n,), and Lagrange weights (n, order)."""
    order = min(order, len(nodes))
    first = np.clip(np.searchsorted(nodes, at) - order // 2, 0, len(nodes) - order)
    members = first + np.arange(order)[:, None]
    near = nodes[members]
    offsets, weights = at - near, np.ones(near.shape)
    for i in range(order):
        for j in range(order):
            if i != j:
                weights[i] *= offsets[j] / (near[i] - near[j])
    return members.T, weights.T


def resample(nodes: Real, values: Complex, at: Real) -> Complex:
    """`values` (nodes, ...) interpolated to `at`, by Lagrange polynomials of degree 5."""
    members, weights = stencil(nodes, at, 6)
    return np.einsum("no,no...->n...", weights, values[members])


def interpolate_grid(
    axes: tuple[Real, Real], values: Complex, first: Real, second: Real
) -> Complex:
    """`values` (m, n, 2) at points (p,), by quintics along one axis and cubics along the other."""
    rows, row_weights = stencil(axes[0], first, 6)
    columns, column_weights = stencil(axes[1], second, 4)
    members = (rows[:, :, None] * len(axes[1]) + columns[:, None, :]).reshape(len(rows), -1)
    weights = (row_weights[:, :, None] * column_weights[:, None, :]).reshape(len(rows), 1, -1)
    near = np.take(values.reshape(-1, 2).view(np.float32), members, axis=0)
    return (weights.astype(np.float32) @ near)[:, 0].view(np.complex64)


def periodic_weights(angles: Real, at: Real) -> Real:
    """Weights (at, angles) that interpolate Eθ or Eφ between cuts at any `angles`.

    Of all periodic curves through the samples this is the one nearest to cos φ and sin φ, which
    are all that a body of revolution radiates. So its E- and H-plane cuts give it exactly.
    """
    orders = np.arange(-2 * len(angles), 2 * len(angles) + 1)
    likelihood = 1 / (0.01 + np.abs(np.abs(orders) - 1) ** 3.5)
    given, wanted = (np.exp(1j * np.outer(phi, orders)) * likelihood for phi in (angles, at))
    return (wanted @ np.linalg.pinv(given, rcond=1e-12)).real
