"""The compiled float32 inner loops of `tuned`, written so that they vectorise.

Complex rows are passed as interleaved float32, and a node's data as columns of one array.
"""

from math import factorial

import numpy as np
from numba import njit

from .arrays import Real

F = np.float32
HALF, ONE, TWO = F(0.5), F(1), F(2)

compiled = njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
inlined = njit(inline="always", fastmath=True, error_model="numpy")

# Taylor terms of sin(πt) and cos(πt), good to 4e-6 for |t| ≤ 1/2.
S1, S3, S5, S7, S9 = (F((-1) ** (k // 2) * np.pi**k / factorial(k)) for k in (1, 3, 5, 7, 9))
C2, C4, C6, C8, C10 = (F((-1) ** (k // 2) * np.pi**k / factorial(k)) for k in (2, 4, 6, 8, 10))


@inlined
def phasor(turns: np.float32) -> tuple[np.float32, np.float32]:
    """cos and sin of 2π·turns, by squaring the phasor of the half angle."""
    t = turns - np.floor(turns + HALF)
    t2 = t * t
    sin = t * (S1 + t2 * (S3 + t2 * (S5 + t2 * (S7 + t2 * S9))))
    cos = ONE + t2 * (C2 + t2 * (C4 + t2 * (C6 + t2 * (C8 + t2 * C10))))
    return cos * cos - sin * sin, (sin + sin) * cos


@compiled
def _aim(
    nodes: Real, x: np.float32, y: np.float32, scale: np.float32, size: int, rays: Real
) -> None:
    """Rays from the element at (x, y): length, and place in the pattern's table."""
    middle, last = F(size - 1) * HALF, F(size - 1.001)
    for n in range(nodes.shape[1]):
        dx, dy, dz = nodes[0, n] - x, nodes[1, n] - y, nodes[2, n]
        distance = np.sqrt(dx * dx + dy * dy + dz * dz)
        fold = scale / max(distance + dz, F(1e-6))
        rays[0, n] = distance
        rays[1, n] = min(max(dx * fold + middle, F(0)), last)
        rays[2, n] = min(max(dy * fold + middle, F(0)), last)


@compiled
def _look_up(table: Real, size: int, rays: Real, field: Real) -> None:
    """Bilinear interpolation of the four reals of the element's field."""
    stride = np.uint64(4 * size)
    for n in range(rays.shape[1]):
        row, column = np.uint32(rays[1, n]), np.uint32(rays[2, n])
        down, right = rays[1, n] - F(row), rays[2, n] - F(column)
        at = row * stride + column * np.uint64(4)
        for part in range(4):
            near_at = at + np.uint64(part)
            far_at = near_at + stride
            near = table[near_at] + right * (table[near_at + np.uint64(4)] - table[near_at])
            far = table[far_at] + right * (table[far_at + np.uint64(4)] - table[far_at])
            field[4 * n + part] = near + down * (far - near)


@compiled
def _induce(
    nodes: Real, x: np.float32, y: np.float32, axis: Real, rays: Real, field: Real, out: Real
) -> None:
    """n × (r̂ × e) = r̂ (n·e) − e (n·r̂), along one axis of the dish, with e already phased."""
    ax, ay, az = axis[0], axis[1], axis[2]
    for n in range(nodes.shape[1]):
        nx, ny, nz = nodes[4, n], nodes[5, n], nodes[6, n]
        inverse = ONE / rays[0, n]
        rx, ry, rz = (nodes[0, n] - x) * inverse, (nodes[1, n] - y) * inverse, nodes[2, n] * inverse
        along_axis, along_normal = rx * ax + ry * ay + rz * az, rx * nx + ry * ny + rz * nz
        # The current is e·v, and v is square to r̂, which makes the Ludwig-3 products short.
        vx = along_axis * nx - along_normal * ax
        vy = along_axis * ny - along_normal * ay
        vz = (along_axis * nz - along_normal * az) / max(ONE + rz, F(1e-6))
        from_x, from_y = (vx - rx * vz) * inverse, (vy - ry * vz) * inverse
        out[2 * n] = from_x * field[4 * n] + from_y * field[4 * n + 2]
        out[2 * n + 1] = from_x * field[4 * n + 1] + from_y * field[4 * n + 3]


@compiled
def _delay(nodes: Real, x: np.float32, y: np.float32, rays: Real, field: Real) -> None:
    """Turn the field by the path beyond that from the array's origin."""
    for n in range(nodes.shape[1]):
        # R − R₀ as (R² − R₀²)/(R + R₀), which keeps float32's digits on a large dish.
        squares = x * (x - TWO * nodes[0, n]) + y * (y - TWO * nodes[1, n])
        cos, sin = phasor(-squares / (rays[0, n] + nodes[3, n]))
        for part in range(0, 4, 2):
            real, imaginary = field[4 * n + part], field[4 * n + part + 1]
            field[4 * n + part] = real * cos - imaginary * sin
            field[4 * n + part + 1] = real * sin + imaginary * cos


@compiled
def fill_currents(
    nodes: Real, positions: Real, axes: Real, tables: Real, reach: float, out: Real
) -> None:
    """Each element's x and y currents into `out` (elements, 2, 2·nodes).

    All is in the element frame. `nodes` has rows x, y, z, distance from the origin, and the three
    of the weighted normal; `axes` has the dish's x and y axes.
    """
    count, size = nodes.shape[1], tables.shape[1]
    scale = F((size - 1) / (2 * reach))
    rays, field = np.empty((3, count), F), np.empty(4 * count, F)
    for element in range(len(positions)):
        x, y = positions[element, 0], positions[element, 1]
        _aim(nodes, x, y, scale, size, rays)
        _look_up(tables[element % len(tables)].reshape(-1), size, rays, field)
        _delay(nodes, x, y, rays, field)
        _induce(nodes, x, y, axes[0], rays, field, out[element, 0])
        _induce(nodes, x, y, axes[1], rays, field, out[element, 1])


@compiled
def fill_steering(nodes: Real, directions: Real, receivers: Real, out: Real) -> None:
    """What each node's x and y currents send in each direction, into `out` like `fill_currents`.

    `nodes` has rows x, y, z, the phase in turns along the axis, and the two slopes. `directions`
    are unit vectors less ẑ, and `receivers` the three complex parts of the wanted polarisation.
    """
    for direction in range(len(directions)):
        u, v, w = directions[direction, 0], directions[direction, 1], directions[direction, 2]
        p = receivers[direction]
        x_re, x_im, y_re, y_im, z_re, z_im = p[0], p[1], p[2], p[3], p[4], p[5]
        along_x, along_y = out[direction, 0], out[direction, 1]
        for n in range(nodes.shape[1]):
            cos, sin = phasor(u * nodes[0, n] + v * nodes[1, n] + w * nodes[2, n] + nodes[3, n])
            # The current is tangent to the dish, so its z part follows from the slopes.
            real, imaginary = x_re + nodes[4, n] * z_re, x_im + nodes[4, n] * z_im
            along_x[2 * n] = real * cos - imaginary * sin
            along_x[2 * n + 1] = real * sin + imaginary * cos
            real, imaginary = y_re + nodes[5, n] * z_re, y_im + nodes[5, n] * z_im
            along_y[2 * n] = real * cos - imaginary * sin
            along_y[2 * n + 1] = real * sin + imaginary * cos
