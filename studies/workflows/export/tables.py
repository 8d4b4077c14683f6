"""An array's layout and excitations as CSV, in the columns that a study reads back."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ....common.csv_out import csv_text
from ....kernels.po.clusters import Clusters
from ....kernels.types import LIGHT_M_GHZ, Complex, Index, Real, decibels


def columns_csv(columns: Mapping[str, Any]) -> str:
    import pandas as pd

    return csv_text(pd.DataFrame(columns))


def layout_csv(sites: Real, frequency_ghz: float | None) -> str:
    x, y = sites.T
    columns = {"element": np.arange(len(x)), "x_wl": x, "y_wl": y}
    if frequency_ghz:
        columns |= {"x_m": x * LIGHT_M_GHZ / frequency_ghz, "y_m": y * LIGHT_M_GHZ / frequency_ghz}
    return columns_csv(columns)


def _weight_columns(sites: Real, members: Index, weights: Complex) -> dict[str, Any]:
    x, y = sites[members].T
    return {
        **{"element": members, "x_wl": x, "y_wl": y, "re": weights.real, "im": weights.imag},
        "amplitude_db": decibels(np.abs(weights) ** 2),
        "phase_deg": np.angle(weights, deg=True),
    }


def weights_csv(sites: Real, weights: Complex) -> str:
    """The weights of one beam that uses all elements, one element a row."""
    return columns_csv(_weight_columns(sites, np.arange(len(weights)), weights))


def cluster_weights_csv(clusters: Clusters, chosen: Index | None = None) -> str:
    """One row for each element of each of the beams `chosen`; by default of all."""
    chosen = np.arange(len(clusters.beams)) if chosen is None else chosen
    rows, places = np.nonzero(clusters.weights[chosen])
    beams = chosen[rows]
    alpha, beta = np.degrees(clusters.beams[beams]).T
    fed = clusters.antenna.sites, clusters.members[beams, places], clusters.weights[beams, places]
    return columns_csv(
        {"beam": beams, "alpha_deg": alpha, "beta_deg": beta} | _weight_columns(*fed)
    )
