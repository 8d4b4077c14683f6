"""Gaussian-process regression, small enough to fit afresh for every trial."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Real

NOISES = np.logspace(-7, -1, 7)
"""Candidate noise variances, relative to the signal variance. Element counts jump as the lattice
moves, and a smooth model must treat that as noise."""

LENGTH_RANGE = (0.05, 20.0)


def _matern(a: Real, b: Real) -> Real:
    """The Matérn 5/2 correlation between points (n, d) and (m, d), in units of its lengths."""
    square = np.sum(a * a, axis=1)[:, None] + np.sum(b * b, axis=1) - 2 * a @ b.T
    r = np.sqrt(5 * np.maximum(square, 0))
    return (1 + r + r * r / 3) * np.exp(-r)


@dataclass(frozen=True, eq=False)
class Regression:
    """A fit of several outputs, which share points and lengths, and so one factorisation."""

    points: Real
    lengths: Real
    basis: Real
    """The eigenvectors of the points' correlation."""
    gains: Real
    """1/(eigenvalue + noise), (points, outputs)."""
    weights: Real
    mean: Real
    variance: Real
    misfit: float
    """Twice the negative log likelihood, up to a constant."""

    def predict(self, at: Real) -> tuple[Real, Real]:
        """Means and standard deviations (len(at), outputs)."""
        overlap = _matern(at / self.lengths, self.points / self.lengths) @ self.basis
        unexplained = np.maximum(1 - overlap**2 @ self.gains, 1e-12)
        return self.mean + overlap @ self.weights, np.sqrt(self.variance * unexplained)


def fit(points: Real, outputs: Real, lengths: Real) -> Regression:
    """Fit outputs (n, k) at points (n, d) in about the unit cube, with a length for each of d."""
    scaled, mean = points / lengths, outputs.mean(axis=0)
    eigenvalues, basis = np.linalg.eigh(_matern(scaled, scaled))
    parts = basis.T @ (outputs - mean)
    gains = 1 / (np.maximum(eigenvalues, 0)[:, None] + NOISES)
    variances = gains.T @ parts**2 / len(points) + 1e-30
    misfits = len(points) * np.log(variances) - np.log(gains).sum(axis=0)[:, None]
    # An output that never varies fits any lengths, so it must not affect their choice.
    misfits[:, np.ptp(outputs, axis=0) == 0] = 0
    noise, each = np.argmin(misfits, axis=0), np.arange(outputs.shape[1])
    chosen = gains[:, noise]
    misfit = float(misfits[noise, each].sum())
    return Regression(
        points, lengths, basis, chosen, chosen * parts, mean, variances[noise, each], misfit
    )


def refit(model: Regression, outputs: Real, factors: Real) -> Regression:
    """The model with its lengths times `factors`, if that explains the outputs better."""
    other = fit(model.points, outputs, np.clip(model.lengths * factors, *LENGTH_RANGE))
    return other if other.misfit < model.misfit else model
