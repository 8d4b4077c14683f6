"""Edge gain and C/I of builds that focalis has not seen, by the plain solver and nothing else."""

import numpy as np
import shapely

from focalis.kernels import plain


def cell_samples(cell, step):
    low, high = np.reshape(cell.bounds, (2, 2))
    grid = np.mgrid[low[0] : high[0] : 4 * step, low[1] : high[1] : 4 * step].reshape(2, -1).T
    outline = shapely.get_coordinates(shapely.segmentize(cell, step))
    return np.vstack([outline, grid[shapely.contains_xy(cell, *grid.T)]])


def channel_errors(design, count, amplitude_db, phase_deg, seed=2011):
    """Factors (elements, count)."""
    level, phase = np.random.default_rng(seed).normal(size=(2, design.n_elements, count))
    return 10 ** (amplitude_db * level / 20) * np.exp(1j * np.radians(phase_deg) * phase)


def edge_gain_and_c_over_i(design, errors):
    """The antenna's worst of each in dB (builds,), for one polarisation and equal powers."""
    clusters, step = design.clusters, 1 / 16 / design.antenna.dish.diameter
    drives = (clusters.weights[..., None] * errors[clusters.members]).astype(np.complex64)
    samples = [cell_samples(cell, step) for cell in design.cells]
    fields = plain.partials(design.antenna, np.vstack(samples)).co.astype(np.complex64)
    gain, ratio = np.full((2, errors.shape[1]), np.inf)
    for beam, there in enumerate(np.split(fields, np.cumsum([*map(len, samples)])[:-1])):
        (alike,) = np.nonzero(design.beam_band == design.beam_band[beam])
        powers = np.abs(there[:, clusters.members[alike]].swapaxes(0, 1) @ drives[alike]) ** 2
        carrier, others = powers[alike == beam][0], powers[alike != beam].sum(axis=0)
        gain, ratio = np.minimum(gain, carrier.min(0)), np.minimum(ratio, (carrier / others).min(0))
    return 10 * np.log10(gain), 10 * np.log10(ratio)
