"""The public API of focalis. Names load on first use, so that a command starts quickly."""

from typing import TYPE_CHECKING

from ..common.lazy import offer_lazily

if TYPE_CHECKING:
    from ..common.errors import FocalisWarning as FocalisWarning
    from ..common.errors import InputError as InputError
    from ..common.errors import LimitsNotMet as LimitsNotMet
    from ..common.errors import WorkFailed as WorkFailed
    from ..sweep.function.study import function_study as function_study
    from ..sweep.runs.results import Results as Results
    from ..sweep.runs.results import load_results as load_results
    from ..sweep.runs.running import run as run
    from ..sweep.runs.status import status as status
    from .checks.verification import verify as verify
    from .evaluation import eta_by_cluster_size as eta_by_cluster_size
    from .evaluation import evaluate as evaluate
    from .evaluation import synthesise_contour as synthesise_contour
    from .examples import init_example as init_example
    from .frames import beams_frame as beams_frame
    from .frames import best as best
    from .frames import elements_frame as elements_frame
    from .frames import importance as importance
    from .frames import knee as knee
    from .frames import pareto as pareto
    from .inputs.inspection import inspect_file as inspect_file
    from .performance import Performance as Performance
    from .study import Study as Study
    from .study import load_study as load_study
    from .workflows.budget import loss_budget as loss_budget
    from .workflows.distortion import surface_report as surface_report
    from .workflows.export import export_design as export_design
    from .workflows.export.shaping import shape_reflector as shape_reflector
    from .workflows.gain_maps import best_beam_map as best_beam_map
    from .workflows.gain_maps import gain_contours as gain_contours
    from .workflows.gain_maps import gain_map as gain_map
    from .workflows.pose import suggest_pose as suggest_pose
    from .workflows.prediction import predict as predict

offer_lazily(globals())
