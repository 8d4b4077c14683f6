"""A sweep as a tidy frame, with a row for each design."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..outcomes import State
from .goals import Require, rule
from .questions import meets

if TYPE_CHECKING:
    import xarray as xr

SLAB_POINTS = 250_000
VERDICT_COLUMNS = ["feasible", "state", "reason"]

_STATE_NAMES = np.array([state.name.lower() for state in State], dtype=object)


def number_column(designs: pd.DataFrame | pd.Series) -> str:
    """The column that numbers these designs: a search's trials, or a sweep's points."""
    return "trial" if "trial" in designs else "point"


def row_name(row: pd.Series) -> str:
    """A design's name, such as "trial 12"."""
    return f"{number_column(row)} {row[number_column(row)]}"


def counts_as_integers(frame: pd.DataFrame, counts: Iterable[str]) -> pd.DataFrame:
    """The frame with nullable integers, so that a count reads 470 beside a design that has none."""
    return frame.astype({name: "Int64" for name in counts if name in frame})


def _slab_frame(slab: "xr.Dataset", require: Require, first: int) -> pd.DataFrame:
    status = slab["status"].to_numpy().ravel().astype(int)
    done = status == State.DONE
    axes = (slab[name].to_numpy() for name in slab["status"].dims)
    grids = np.meshgrid(
        *(a if a.dtype.kind in "biuf" else a.astype(object) for a in axes), indexing="ij"
    )
    keys = {name: grid.ravel() for name, grid in zip(slab["status"].dims, grids, strict=True)}
    figures = {
        name: np.where(done, array.to_numpy().ravel(), np.nan)
        for name, array in slab.data_vars.items()
        if name not in ("status", "reason")
    }
    frame = pd.DataFrame({"point": first + np.arange(len(status)), **keys, **figures})
    reason = np.full(len(status), "", dtype=object)
    if (refused := status > State.DONE).any():
        reason[refused] = slab["reason"].to_numpy().ravel()[refused]
    for name, bound in require.items():
        for side, limit in bound.items():
            unmet = done & ~meets(frame, {name: {side: limit}}).to_numpy()
            reason[unmet & (status == State.DONE)] = f"needs {rule(name, side, limit)}"
            status[unmet] = State.INFEASIBLE
    frame = frame.assign(feasible=status == State.DONE, state=_STATE_NAMES[status], reason=reason)
    return frame.set_index(frame["point"].rename(None))


def sweep_slabs(
    dataset: "xr.Dataset", require: Require, counts: Iterable[str] = (), first: int = 0
) -> Iterator[pd.DataFrame]:
    """The sweep's frame in pieces of bounded size. `point` counts through the grid in C order."""
    status = dataset["status"]
    if status.size <= SLAB_POINTS:
        yield counts_as_integers(_slab_frame(dataset, require, first), counts)
        return
    name, length = next((name, n) for name, n in status.sizes.items() if n > 1)
    each = status.size // length
    step = max(SLAB_POINTS // each, 1)
    for start in range(0, length, step):
        slab = dataset.isel({name: slice(start, start + step)})
        yield from sweep_slabs(slab, require, counts, first + start * each)
