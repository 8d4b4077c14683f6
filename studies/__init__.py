"""The public API of focalis. Names load on first use, so that a command starts quickly."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..kernels.errors import FocalisWarning as FocalisWarning
    from ..kernels.errors import InputError as InputError
    from ..kernels.errors import LimitsNotMet as LimitsNotMet
    from ..kernels.errors import WorkFailed as WorkFailed
    from .analysis.frames import beams_frame as beams_frame
    from .analysis.frames import elements_frame as elements_frame
    from .analysis.pose import suggest_pose as suggest_pose
    from .analysis.questions import best as best
    from .analysis.questions import importance as importance
    from .analysis.questions import knee as knee
    from .analysis.questions import pareto as pareto
    from .evaluation import eta_by_cluster_size as eta_by_cluster_size
    from .evaluation import evaluate as evaluate
    from .evaluation import synthesise_contour as synthesise_contour
    from .examples import init_example as init_example
    from .export import export_design as export_design
    from .export.shaping import shape_reflector as shape_reflector
    from .function import function_study as function_study
    from .hardware.budget import loss_budget as loss_budget
    from .hardware.distortion import surface_report as surface_report
    from .hardware.prediction import predict as predict
    from .inputs.inspection import inspect_file as inspect_file
    from .metrics.gain_maps import best_beam_map as best_beam_map
    from .metrics.gain_maps import gain_contours as gain_contours
    from .metrics.gain_maps import gain_map as gain_map
    from .metrics.performance import Performance as Performance
    from .metrics.verification import verify as verify
    from .runs.results import Results as Results
    from .runs.results import load_results as load_results
    from .runs.running import run as run
    from .runs.status import status as status
    from .study import Study as Study
    from .study import load_study as load_study

_HOMES = {
    "..kernels.errors": "InputError LimitsNotMet WorkFailed FocalisWarning",
    ".inputs.inspection": "inspect_file",
    ".metrics.performance": "Performance",
    ".metrics.verification": "verify",
    ".metrics.gain_maps": "gain_map best_beam_map gain_contours",
    ".study": "Study load_study",
    ".evaluation": "evaluate eta_by_cluster_size synthesise_contour",
    ".function": "function_study",
    ".examples": "init_example",
    ".analysis.pose": "suggest_pose",
    ".analysis.questions": "pareto best knee importance",
    ".analysis.frames": "beams_frame elements_frame",
    ".runs.running": "run",
    ".runs.status": "status",
    ".runs.results": "load_results Results",
    ".hardware.distortion": "surface_report",
    ".hardware.budget": "loss_budget",
    ".hardware.prediction": "predict",
    ".export": "export_design",
    ".export.shaping": "shape_reflector",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}

if not TYPE_CHECKING:
    __all__ = list(_HOME_OF)

    def __getattr__(name: str) -> object:
        if name not in _HOME_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_HOME_OF[name], __name__), name)

    def __dir__() -> list[str]:
        return __all__
