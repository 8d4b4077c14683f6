"""`focalis pose`: the tilt and standoff to start a study from."""

import argparse
from dataclasses import asdict, astuple
from pathlib import Path

from ...studies.workflows.pose import PoseAdvice, suggest_pose
from ..one_result import print_result
from ..terminal import print_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the study file")
    parser.add_argument("--json", action="store_true", help="print it as JSON")


def _print_summary(_: str, advice: PoseAdvice) -> None:
    print("The array that intercepts every ray from the coverage:")
    rows = [("minimum height", *astuple(advice.smallest)), ("this study", *astuple(advice.given))]
    print_table(rows, header=("pose", *asdict(advice.given)))
    print("\nTo start from the pose of minimum height, put this under [array]:")
    print(f"  tilt_deg = {advice.smallest.tilt_deg:.1f}")
    print(f"  standoff_over_d = {advice.smallest.standoff_over_d:.4f}")


def main(args: argparse.Namespace) -> None:
    print_result(args, suggest_pose, _print_summary)
