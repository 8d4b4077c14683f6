"""The compiled float32 inner loops of `tuned`, written so that they vectorise.

A node's data is a column of one array. Results go to one row, four reals a node: the complex x
part, then the y part. The compiler will not vectorise a loop that writes two rows of one array.
"""

from math import factorial

import numpy as np

from ..jit import compiled, inlined, use_widest_vectors
from ..types import Complex, Index, Real

F = np.float32
Vector = tuple[F, F, F]
Field = tuple[F, F, F, F]
Rays = tuple[Real, Index, Real, Real]
HALF, ONE, TWO = F(0.5), F(1), F(2)

# Taylor terms of sin(πt) and cos(πt), good to 4e-6 for |t| ≤ 1/2.
S1, S3, S5, S7, S9 = (F((-1) ** (k // 2) * np.pi**k / factorial(k)) for k in (1, 3, 5, 7, 9))
C2, C4, C6, C8, C10 = (F((-1) ** (k // 2) * np.pi**k / factorial(k)) for k in (2, 4, 6, 8, 10))


@inlined
def phasor(turns: F) -> tuple[F, F]:
    """cos and sin of 2π·turns, by squaring the phasor of the half angle."""
    t = turns - np.floor(turns + HALF)
    t2 = t * t
    sin = t * (S1 + t2 * (S3 + t2 * (S5 + t2 * (S7 + t2 * S9))))
    cos = ONE + t2 * (C2 + t2 * (C4 + t2 * (C6 + t2 * (C8 + t2 * C10))))
    return cos * cos - sin * sin, (sin + sin) * cos


@compiled
def _aim(nodes: Real, x: F, y: F, scale: F, size: int, rays: Rays) -> None:
    """Rays from the element at (x, y): each one's length, and its place in the pattern's table."""
    use_widest_vectors()
    distances, cells, downs, rights = rays
    middle, last = F(size - 1) * HALF, F(size - 1.001)
    for n in range(nodes.shape[1]):
        dx, dy, dz = nodes[0, n] - x, nodes[1, n] - y, nodes[2, n]
        distance = np.sqrt(dx * dx + dy * dy + dz * dz)
        fold = scale / max(distance + dz, F(1e-6))
        row = min(max(dx * fold + middle, F(0)), last)
        column = min(max(dy * fold + middle, F(0)), last)
        distances[n] = distance
        downs[n] = row - np.floor(row)
        rights[n] = column - np.floor(column)
        cells[n] = np.int32(np.floor(row) * F(size) + np.floor(column))


@compiled
def _look_up(table: Real, size: int, rays: Rays, corners: Real, out: Real) -> None:
    """Bilinear interpolation in a flattened square table. `corners` (4·nodes,) is working room."""
    use_widest_vectors()
    _, cells, downs, rights = rays
    right, below = np.uint64(1), np.uint64(size)
    # Not every CPU vectorises scattered reads, so the arithmetic has a loop of its own.
    for n in range(len(cells)):
        at = np.uint64(cells[n])
        a, b, c, d = table[at], table[at + right], table[at + below], table[at + below + right]
        corners[4 * n], corners[4 * n + 1], corners[4 * n + 2], corners[4 * n + 3] = a, b, c, d
    for n in range(len(cells)):
        near = corners[4 * n] + rights[n] * (corners[4 * n + 1] - corners[4 * n])
        far = corners[4 * n + 2] + rights[n] * (corners[4 * n + 3] - corners[4 * n + 2])
        out[n] = near + downs[n] * (far - near)


@inlined
def _current(ray: Vector, normal: Vector, axis: Vector, fold: F, field: Field) -> tuple[F, F]:
    """n × (r̂ × e) = r̂ (n·e) − e (n·r̂) along `axis`, for e given by its Ludwig-3 parts."""
    along_axis = ray[0] * axis[0] + ray[1] * axis[1] + ray[2] * axis[2]
    along_normal = ray[0] * normal[0] + ray[1] * normal[1] + ray[2] * normal[2]
    # The current is e·v, and v is square to r̂, which makes the Ludwig-3 products short.
    vz = (along_axis * normal[2] - along_normal * axis[2]) * fold
    from_x = along_axis * normal[0] - along_normal * axis[0] - ray[0] * vz
    from_y = along_axis * normal[1] - along_normal * axis[1] - ray[1] * vz
    return from_x * field[0] + from_y * field[2], from_x * field[1] + from_y * field[3]


@compiled
def _induce(nodes: Real, x: F, y: F, axes: Real, distances: Real, field: Real, out: Real) -> None:
    """One element's currents from its field at each node."""
    use_widest_vectors()
    x_axis, y_axis = (axes[0, 0], axes[0, 1], axes[0, 2]), (axes[1, 0], axes[1, 1], axes[1, 2])
    for n in range(nodes.shape[1]):
        px, py, inverse = nodes[0, n], nodes[1, n], ONE / distances[n]
        ray = (px - x) * inverse, (py - y) * inverse, nodes[2, n] * inverse
        normal = nodes[4, n] * inverse, nodes[5, n] * inverse, nodes[6, n] * inverse
        # R₀ − R as (R₀² − R²)/(R₀ + R), which keeps float32's digits on a large dish.
        cos, sin = phasor((x * (TWO * px - x) + y * (TWO * py - y)) / (distances[n] + nodes[3, n]))
        arrived = (
            field[0, n] * cos - field[1, n] * sin,
            field[0, n] * sin + field[1, n] * cos,
            field[2, n] * cos - field[3, n] * sin,
            field[2, n] * sin + field[3, n] * cos,
        )
        fold = ONE / max(ONE + ray[2], F(1e-6))
        out[4 * n], out[4 * n + 1] = _current(ray, normal, x_axis, fold, arrived)
        out[4 * n + 2], out[4 * n + 3] = _current(ray, normal, y_axis, fold, arrived)


@compiled
def fill_currents(
    nodes: Real,
    positions: Real,
    elements: Index,
    axes: Real,
    tables: Real,
    parts: Index,
    reach: float,
    out: Real,
) -> None:
    """The x and y currents of `elements` into `out` (elements, 4·nodes), less the phase of R₀.

    All but `positions` is in the element frame. `nodes` has rows x, y, z, R₀ from the array's
    origin, and the three of the weighted normal; `axes` has the dish's axes. Of the field's four
    reals, `tables` (patterns, parts, size, size) holds those numbered `parts`; the rest are zero.
    """
    use_widest_vectors()
    count, size = nodes.shape[1], tables.shape[2]
    scale = F((size - 1) / (2 * reach))
    rays = np.empty(count, F), np.empty(count, np.uint32), np.empty(count, F), np.empty(count, F)
    field, corners = np.zeros((4, count), F), np.empty(4 * count, F)
    for row, element in enumerate(elements):
        # The element frame's y is the array's, reversed.
        x, y = F(positions[element, 0]), F(-positions[element, 1])
        _aim(nodes, x, y, scale, size, rays)
        for index, part in enumerate(parts):
            table = tables[element % len(tables), index]
            _look_up(table.reshape(-1), size, rays, corners, field[part])
        _induce(nodes, x, y, axes, rays[0], field, out[row])


@compiled
def fill_steering(nodes: Real, directions: Real, jones: Complex, out: Real) -> None:
    """What each node's x and y currents send in each direction, into `out` like `fill_currents`.

    `nodes` has rows x, y, z, the phase in turns along the axis, and the two slopes. `directions`
    are (α, β), and `jones` is the wanted polarisation.
    """
    use_widest_vectors()
    for direction in range(len(directions)):
        sin_a, sin_b = np.sin(directions[direction, 0]), np.sin(directions[direction, 1])
        cos_theta = np.sqrt(max(1 - sin_a * sin_a - sin_b * sin_b, 0.0))
        u, v, w = F(sin_a), F(sin_b), F(cos_theta - 1)
        # `polarization.receiving_vectors`, which costs more as a NumPy call than this whole row.
        pz = -np.conj(jones[0] * sin_a + jones[1] * sin_b)
        px = np.conj(jones[0]) + pz * sin_a / (1 + cos_theta)
        py = np.conj(jones[1]) + pz * sin_b / (1 + cos_theta)
        x_re, y_re, z_re = F(px.real), F(py.real), F(pz.real)
        x_im, y_im, z_im = F(px.imag), F(py.imag), F(pz.imag)
        row = out[direction]
        for n in range(nodes.shape[1]):
            cos, sin = phasor(u * nodes[0, n] + v * nodes[1, n] + w * nodes[2, n] + nodes[3, n])
            # The current is tangent to the dish, so its z part follows from the slopes.
            real, imaginary = x_re + nodes[4, n] * z_re, x_im + nodes[4, n] * z_im
            row[4 * n] = real * cos - imaginary * sin
            row[4 * n + 1] = real * sin + imaginary * cos
            real, imaginary = y_re + nodes[5, n] * z_re, y_im + nodes[5, n] * z_im
            row[4 * n + 2] = real * cos - imaginary * sin
            row[4 * n + 3] = real * sin + imaginary * cos


@compiled
def fill_coupling(sources: Real, targets: Real, out: Real) -> None:
    """The dish's x and y currents for unit currents on the subreflector; see `coupling`.

    `sources` has rows x, y, z, |S|², and the three of each tangent. A row of `targets` has x, y, z,
    |P| and the weighted normal. `out` (2·targets, 4·sources) is like that of `fill_currents`.
    """
    use_widest_vectors()
    count, radian = sources.shape[1], F(1 / (2 * np.pi))
    real, imaginary = np.empty(count, F), np.empty(count, F)
    for target in range(len(targets)):
        px, py, pz, from_focus, nx, ny, nz = targets[target]
        for n in range(count):
            x, y, z = sources[0, n], sources[1, n], sources[2, n]
            distance = np.sqrt((px - x) ** 2 + (py - y) ** 2 + (pz - z) ** 2)
            # |P| − R as (|P|² − R²)/(|P| + R), which keeps float32's digits.
            shorter = (TWO * (px * x + py * y + pz * z) - sources[3, n]) / (distance + from_focus)
            cos, sin = phasor(shorter)
            inverse = ONE / distance
            near, scale = radian * inverse, inverse * inverse
            real[n], imaginary[n] = scale * (sin - near * cos), -scale * (cos + near * sin)
        for part in range(2):
            row, end = out[2 * target + part], targets[target, part]
            along, first, second = sources[part], sources[4 + part], sources[7 + part]
            for n in range(count):
                dx, dy, dz = px - sources[0, n], py - sources[1, n], pz - sources[2, n]
                facing, ray = nx * dx + ny * dy + nz * dz, end - along[n]
                # n × (R × e) = R (n·e) − e (n·R), for each tangent e.
                a = nx * sources[4, n] + ny * sources[5, n] + nz * sources[6, n]
                b = nx * sources[7, n] + ny * sources[8, n] + nz * sources[9, n]
                a, b = ray * a - first[n] * facing, ray * b - second[n] * facing
                row[4 * n], row[4 * n + 1] = a * real[n], a * imaginary[n]
                row[4 * n + 2], row[4 * n + 3] = b * real[n], b * imaginary[n]


@compiled
def fill_phasors(nodes: Real, outward: Real, cosines: Real, sines: Real) -> None:
    """The parts (directions, nodes) of exp(jk k̂·P), for `nodes` with rows x, y and z."""
    use_widest_vectors()
    for direction in range(len(outward)):
        u, v, w = outward[direction, 0], outward[direction, 1], outward[direction, 2]
        cos, sin = cosines[direction], sines[direction]
        for n in range(nodes.shape[1]):
            cos[n], sin[n] = phasor(u * nodes[0, n] + v * nodes[1, n] + w * nodes[2, n])
