"""Gains summed direction by direction, to judge figures without their tables and samples."""

import numpy as np
import shapely

from focalis.kernels import plain


def points_of(region, step, seed=0):
    """A jittered grid inside a region, and its whole outline three times as finely."""
    left, bottom, right, top = region.bounds
    grid = np.mgrid[left:right:step, bottom:top:step].reshape(2, -1).T
    grid = grid + np.random.default_rng(seed).uniform(0, step, 2)
    rim = shapely.get_coordinates(shapely.segmentize(region, step / 3))
    return np.concatenate([grid[shapely.contains_xy(region, *grid.T)], rim])


def gains_dbi(antenna, weights, directions, solver=plain):
    """Co- and cross-polar."""
    fields = np.abs(solver.field(antenna, weights, np.reshape(directions, (-1, 2))))
    return 20 * np.log10(np.maximum(fields, 1e-15))


def write_outline(path, corners_deg):
    rows = "".join(f"{alpha},{beta}\n" for alpha, beta in corners_deg)
    path.write_text("alpha_deg,beta_deg\n" + rows, encoding="utf-8")
    return str(path)
