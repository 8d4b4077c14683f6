"""`focalis predict`: a built antenna's EIRP and G/T from measurements."""

import argparse
from pathlib import Path

import numpy as np

from ...studies.workflows.prediction import Prediction, predict
from ..one_result import print_result
from ..terminal import print_table, shown

ROWS = {
    "eirp_dbw": "EIRP, dBW",
    "edge_eirp_dbw": "EIRP at the cell's edge, dBW",
    "g_over_t_dbk": "G/T, dB/K",
    "edge_g_over_t_dbk": "G/T at the cell's edge, dB/K",
    "noise_correction_db": "Noise correction in G/T, dB",
    "scene_k": "Brightness temperature of the scene, K",
    "antenna_k": "Antenna temperature with spillover and loss, K",
    "system_k": "System noise temperature, K",
}
MAX_LISTED = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a study file with [measurement]")
    parser.add_argument("--json", action="store_true", help="print every beam as JSON")


def _print_summary(name: str, prediction: Prediction) -> None:
    count = len(prediction.alpha_deg)
    known = {key: values for key in ROWS if (values := getattr(prediction, key)) is not None}
    print(f"{shown(name)}: {count} beam{'s' * (count > 1)}")
    print_table(
        (
            (ROWS[key], *(f"{over(values):z.2f}" for over in (np.min, np.median, np.max)))
            for key, values in known.items()
        ),
        ("", "minimum", "median", "maximum"),
    )
    if 1 < count <= MAX_LISTED:
        levels = [key for key in ("eirp_dbw", "g_over_t_dbk") if key in known]
        columns = np.array([prediction.alpha_deg, prediction.beta_deg, *map(known.get, levels)])
        print()
        print_table(
            ((beam, *(f"{value:z.2f}" for value in row)) for beam, row in enumerate(columns.T)),
            ("Beam", "α, °", "β, °", *map(ROWS.__getitem__, levels)),
        )


def main(args: argparse.Namespace) -> None:
    print_result(args, predict, _print_summary)
