"""From conjugate weights to those that the study's synthesis and limits ask for."""

import warnings
from dataclasses import replace

import numpy as np

from ...kernels.arrays import decibels
from ...kernels.clusters import Clusters
from ...kernels.errors import FocalisWarning
from ...kernels.synthesis.solver import shape_pencils
from ..design import Design
from .keys import LimitKeys
from .surveys import is_shaped, pencil_survey

GOALS = {"peak": "aim", "max-min": "least"}
NOTABLE_LOSS_DB = 6


def shape_beams(design: Design, clusters: Clusters, limits: LimitKeys | None = None) -> Clusters:
    """Under the design's limits, or other `limits`. Raises LimitsNotMet if no weights hold them."""
    if not is_shaped(design):
        return clusters
    keys = design.settings
    goal = GOALS[keys.cluster.synthesis]
    survey = pencil_survey(design, clusters.antenna, clusters.members)
    problem = survey.problem(goal, limits or keys.limits)
    names = [f"the beam at ({a:.4g}°, {b:.4g}°)" for a, b in np.degrees(design.beams).round(4)]
    shaped = replace(clusters, weights=shape_pencils(problem, clusters.weights, names))
    losses = decibels(clusters.gain / shaped.gain)
    if losses.max() > NOTABLE_LOSS_DB:
        costly = (
            f"shaping costs {names[losses.argmax()]} {losses.max():.1f} dB in its own direction"
        )
        warnings.warn(f"{costly}: check [limits] and its cell", FocalisWarning, stacklevel=2)
    return shaped
