"""`focalis export`: patterns, excitations, layouts and contours for other tools."""

import argparse
from pathlib import Path
from typing import get_args

from ...common.errors import InputError
from ...kernels.feeds.sampled import Basis
from ...studies.study import load_study
from ...studies.workflows.export import LEVELS_DB, SUFFIXES, export_design
from ..terminal import print_json, print_table

OUTPUTS = {
    "pattern": "a beam's far field",
    "weights": "each element's complex excitation",
    "layout": "the elements' positions",
    "contours": "gain contours, on the ground or as a table of α and β",
    "beam_plan": "every beam's centre, radius, colour and EIRP",
}
EXAMPLE = "example: focalis export study.toml --beam contour --pattern a.grd --contours a.kml a.gxt"


def _flag(kind: str) -> str:
    return "--" + kind.replace("_", "-")


def _beam(word: str) -> int | str:
    return int(word) if word.isdecimal() else word


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXAMPLE
    parser.add_argument("file", type=Path, metavar="FILE", help="the study file")
    parser.add_argument("--json", action="store_true", help="list the written files as JSON")
    parser.add_argument("--scenario", metavar="NAME", help="export the beams of this scenario")

    files = parser.add_argument_group("what to write; each file's suffix sets its format")
    for kind, holds in OUTPUTS.items():
        files.add_argument(
            _flag(kind),
            type=Path,
            nargs="+",
            action="extend",
            default=[],
            metavar="OUT",
            help=f"{holds}: {', '.join(SUFFIXES[kind])}",
        )

    which = parser.add_argument_group(
        "which beam",
        "By default: the excitations of all beams, the contours of the best beam at each point, "
        "and the pattern of the beam nearest to the axis.",
    ).add_mutually_exclusive_group()
    which.add_argument(
        "--beam", type=_beam, help="a beam's number, from 0, its name, or the word contour"
    )
    which.add_argument(
        "--nearest",
        type=float,
        nargs=2,
        dest="beam",
        metavar=("ALPHA", "BETA"),
        help="the beam nearest to this direction, in degrees",
    )

    option = parser.add_argument_group("sampling").add_argument
    option(
        "--levels",
        type=float,
        nargs="+",
        default=LEVELS_DB,
        metavar="DB",
        help="contour levels: dB from the peak if negative, else dBi (default: -2 -4 -6 -10)",
    )
    option(
        "--basis", choices=get_args(Basis), help="default: ludwig3, or circular for a circular beam"
    )
    option("--margin-deg", type=float, metavar="DEG", help="how far past the beam; 180: all round")
    option("--points", type=int, metavar="N", help="samples along a cut, or a grid's side")
    option("--cuts", type=int, metavar="N", help="cuts, spread evenly from φ = 0 up to 180°")


def main(args: argparse.Namespace) -> None:
    if not any(getattr(args, kind) for kind in OUTPUTS):
        flags = ", ".join(map(_flag, OUTPUTS))
        raise InputError(f"nothing to export: name a file after one of {flags}\n{EXAMPLE}")
    names = (*OUTPUTS, "beam", "scenario", "levels", "basis", "margin_deg", "points", "cuts")
    written = export_design(load_study(args.file), **{name: getattr(args, name) for name in names})
    if args.json:
        print_json(
            {"files": [{"path": str(path), "holds": text} for path, text in written.items()]}
        )
    else:
        print("Wrote")
        print_table(written.items())
