"""HTML pages. Each loads on first use, since a run's report needs Dask, Zarr and Optuna."""

from typing import TYPE_CHECKING

from ...common.lazy import offer_lazily

if TYPE_CHECKING:
    from .run import write_report as write_report
    from .shaping import shaping_page as shaping_page

offer_lazily(globals())
