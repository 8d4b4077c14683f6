"""`focalis pose`: the tilt and standoff to start a study from."""

import argparse
from dataclasses import asdict, astuple
from pathlib import Path

from ...studies.study import load_study
from ...studies.tracing import suggest_pose
from ..terminal import print_json, print_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the study file")
    parser.add_argument("--json", action="store_true", help="print it as JSON")


def main(args: argparse.Namespace) -> None:
    advice = suggest_pose(load_study(args.file))
    if args.json:
        print_json(advice.to_dict())
        return
    print("The array that catches every ray of the coverage:")
    rows = [("least tall", *astuple(advice.smallest)), ("this study", *astuple(advice.given))]
    print_table(rows, header=("pose", *asdict(advice.given)))
    print("\nTo start from the least tall one, put this under [array]:")
    print(f"  tilt_deg = {advice.smallest.tilt_deg:.1f}")
    print(f"  standoff_over_d = {advice.smallest.standoff_over_d:.4f}")
