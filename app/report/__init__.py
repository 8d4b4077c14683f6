"""HTML pages. Each loads on first use, since a run's report needs Dask, Zarr and Optuna."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .run import write_report as write_report
    from .shaping import shaping_page as shaping_page
else:
    _HOMES = {"write_report": ".run", "shaping_page": ".shaping"}
    __all__ = ["shaping_page", "write_report"]

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_HOMES[name], __name__), name)
