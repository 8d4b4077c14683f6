"""`focalis contour`: one beam over the whole coverage."""

import argparse
from functools import partial
from pathlib import Path

from ...studies.contour_beam import ContourBeam
from ...studies.evaluation import synthesise_contour
from ...studies.front import limit_margins
from ..figures_text import CONTOUR_LABELS, print_figures, print_margins
from ..one_result import print_result
from ..terminal import shown


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the study file")
    parser.add_argument("--json", action="store_true", help="print JSON, with the excitations")
    parser.add_argument("--scenario", metavar="NAME", help="give the beam of this scenario")


def _print_summary(name: str, beam: ContourBeam) -> None:
    result = beam.to_dict()
    print(f"{shown(name)}: contour beam")
    print_figures(CONTOUR_LABELS, result)
    print_margins(limit_margins(beam))
    plain = result["baseline"]
    across, along = plain["aperture_wl"]
    print(
        f"One elliptical beam, from a dish of {across:.3g} × {along:.3g} λ, would give "
        f"{plain['gain_min_dbi']:.1f} dBi at the edge (ν {plain['nu']:.2f})."
    )


def main(args: argparse.Namespace) -> None:
    print_result(args, partial(synthesise_contour, scenario=args.scenario), _print_summary)
