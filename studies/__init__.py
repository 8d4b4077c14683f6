"""The public API of focalis. Names load on first use, so that a command starts quickly."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..common.errors import FocalisWarning as FocalisWarning
    from ..common.errors import InputError as InputError
    from ..common.errors import LimitsNotMet as LimitsNotMet
    from ..common.errors import WorkFailed as WorkFailed
    from .analysis.frames import beams_frame as beams_frame
    from .analysis.frames import elements_frame as elements_frame
    from .analysis.questions import best as best
    from .analysis.questions import importance as importance
    from .analysis.questions import knee as knee
    from .analysis.questions import pareto as pareto
    from .assessment.gain_maps import best_beam_map as best_beam_map
    from .assessment.gain_maps import gain_contours as gain_contours
    from .assessment.gain_maps import gain_map as gain_map
    from .checks.verification import verify as verify
    from .evaluation import eta_by_cluster_size as eta_by_cluster_size
    from .evaluation import evaluate as evaluate
    from .evaluation import synthesise_contour as synthesise_contour
    from .examples import init_example as init_example
    from .function import function_study as function_study
    from .inputs.inspection import inspect_file as inspect_file
    from .performance import Performance as Performance
    from .runs.results import Results as Results
    from .runs.results import load_results as load_results
    from .runs.running import run as run
    from .runs.status import status as status
    from .study import Study as Study
    from .study import load_study as load_study
    from .workflows.budget import loss_budget as loss_budget
    from .workflows.distortion import surface_report as surface_report
    from .workflows.export import export_design as export_design
    from .workflows.export.shaping import shape_reflector as shape_reflector
    from .workflows.pose import suggest_pose as suggest_pose
    from .workflows.prediction import predict as predict

_HOMES = {
    "..common.errors": "InputError LimitsNotMet WorkFailed FocalisWarning",
    ".inputs.inspection": "inspect_file",
    ".performance": "Performance",
    ".checks.verification": "verify",
    ".assessment.gain_maps": "gain_map best_beam_map gain_contours",
    ".study": "Study load_study",
    ".evaluation": "evaluate eta_by_cluster_size synthesise_contour",
    ".function": "function_study",
    ".examples": "init_example",
    ".workflows.pose": "suggest_pose",
    ".analysis.questions": "pareto best knee importance",
    ".analysis.frames": "beams_frame elements_frame",
    ".runs.running": "run",
    ".runs.status": "status",
    ".runs.results": "load_results Results",
    ".workflows.distortion": "surface_report",
    ".workflows.budget": "loss_budget",
    ".workflows.prediction": "predict",
    ".workflows.export": "export_design",
    ".workflows.export.shaping": "shape_reflector",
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
