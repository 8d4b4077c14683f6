"""A starting value for the array's tilt and standoff, by ray tracing."""

import warnings
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ...common.errors import FocalisWarning
from ...common.progress import stage
from ...kernels import scan
from ...kernels.geometry.pose import Pose
from ...kernels.geometry.system import ReflectorSystem
from ...kernels.types import Real
from ..study import Study


@dataclass(frozen=True)
class TracedPose:
    """A pose in the study's keys, and the size of the array that intercepts every ray there."""

    tilt_deg: float
    standoff_over_d: float
    width_wl: float
    height_wl: float
    area_wl2: float


@dataclass(frozen=True)
class PoseAdvice:
    smallest: TracedPose
    given: TracedPose
    scan_circle_wl: scan.Circle

    def to_dict(self) -> dict[str, Any]:
        """What `focalis pose --json` prints."""
        return asdict(self)


def _traced(system: ReflectorSystem, pose: Pose, directions: Real) -> TracedPose:
    region = scan.lit_region(system, pose, directions)
    left, bottom, right, top = (0.0,) * 4 if region.is_empty else region.bounds
    tilt = float(np.degrees(pose.tilt))
    return TracedPose(
        tilt, float(pose.standoff / system.dish.diameter), right - left, top - bottom, region.area
    )


@stage("Tracing rays")
def _lowest_by_search(system: ReflectorSystem, directions: Real) -> Pose:
    """The lowest array's pose by Nelder-Mead, for two reflectors, which have no scan circle."""
    from scipy.optimize import minimize  # slow to import

    def pose(move: Real) -> Pose:
        return system.pose(system.aiming_tilt + move[0], move[1] * system.dish.diameter / 10)

    def height(move: Real) -> float:
        # The small price of a move decides where every pose is as low, as for one beam.
        price = 1e-3 * float(move @ move)
        return (_traced(system, pose(move), directions).height_wl or np.inf) + price

    start, bounds = {"initial_simplex": [[0, 0], [0.1, 0], [0, 0.1]]}, [(-0.7, 0.7), (-1, 1)]
    return pose(minimize(height, [0, 0], method="Nelder-Mead", bounds=bounds, options=start).x)


def suggest_pose(study: Study) -> PoseAdvice:
    """Find the tilt and standoff that give the array of minimum height, by ray tracing.

    Args:
        study: Its reflector and its coverage, or its listed beams, are used.

    Returns:
        That pose (`smallest`) and the study's own (`given`), each with the array's size in
        wavelengths, and the scan circle.
    """
    design = study.design
    dish, system = design.antenna.dish, design.antenna.system
    if dish.is_shaped:
        message = "this dish is shaped for the pose that it has: another pose needs another surface"
        warnings.warn(message, FocalisWarning, stacklevel=2)
    directions = design.coverage.vertices if design.coverage else design.beams
    if design.antenna.subreflector:
        best = _lowest_by_search(system, directions)
    else:
        best = scan.smallest_array(dish, directions[:, 1].min(), directions[:, 1].max())
    smallest, given = (_traced(system, pose, directions) for pose in (best, design.antenna.pose))
    return PoseAdvice(smallest, given, scan.scan_circle(dish))
