"""From conjugate weights to those that the study's synthesis and limits ask for."""

from dataclasses import replace

import numpy as np

from ..kernels.clusters import Clusters
from ..kernels.synthesis.solver import shape_pencils
from .design import Design
from .payload import LimitKeys
from .surveys import is_shaped, pencil_survey

GOALS = {"peak": "aim", "max-min": "least"}


def shape_beams(design: Design, clusters: Clusters, limits: LimitKeys | None = None) -> Clusters:
    """Under the design's limits, or other `limits`. Raises LimitsNotMet if no weights hold them."""
    if not is_shaped(design):
        return clusters
    keys = design.settings
    goal = GOALS[keys.cluster.synthesis]
    survey = pencil_survey(design, clusters.antenna, clusters.members)
    problem = survey.problem(goal, limits or keys.limits)
    names = [f"the beam at ({a:.4g}°, {b:.4g}°)" for a, b in np.degrees(design.beams).round(4)]
    return replace(clusters, weights=shape_pencils(problem, clusters.weights, names))
