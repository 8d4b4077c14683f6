"""The public API of focalis. Names load on first use, so that a command starts quickly."""

from importlib import import_module
from typing import Any

_HOMES = {
    "Study": ".study",
    "load_study": ".study",
    "evaluate": ".evaluation",
    "Performance": ".performance",
    "eta_by_cluster_size": ".evaluation",
    "verify": ".verification",
    "suggest_pose": ".tracing",
    "synthesise_contour": ".contour",
    "init_example": ".examples",
    "run": ".runs.running",
    "status": ".runs.standing",
    "load_results": ".results",
    "Results": ".results",
    "pareto": ".analysis",
    "best": ".analysis",
    "knee": ".analysis",
    "importance": ".analysis",
    "beams_frame": ".frames",
    "elements_frame": ".frames",
    "surface_report": ".hardware.distortion",
    "loss_budget": ".hardware.budget",
    "predict": ".hardware.prediction",
    "export_design": ".export",
    "gain_map": ".ground",
    "best_beam_map": ".ground",
    "gain_contours": ".ground",
    "inspect_file": ".inspection",
    "InputError": "..kernels.errors",
    "LimitsNotMet": "..kernels.errors",
    "WorkFailed": "..kernels.errors",
    "FocalisWarning": "..kernels.errors",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
