"""`focalis design`: one design's figures of merit."""

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ...common.errors import WorkFailed
from ...studies.assessment.margins import Margin
from ...studies.build.cell_faults import CellFault
from ...studies.checks.memory import check_listing_memory
from ...studies.checks.verification import TOLERANCE, verify, verify_contour
from ...studies.contour_beam import ContourBeam
from ...studies.evaluation import evaluate
from ...studies.front import limit_margins
from ...studies.inputs.coverage import picked_lines, picked_outlines
from ...studies.own_figures.definition import built_in_work
from ...studies.performance import subject
from ...studies.scenario_figures import scenario_figures
from ...studies.selection import figures_of, reported_figures
from ...studies.study import Study, load_study
from ...studies.workflows.distortion import surface_report
from ..figures_text import print_figures, print_margins
from ..scenarios_text import print_scenarios
from ..surface_text import print_surface
from ..terminal import print_json, shown

CHOICE_TEXTS = {
    "strongest": 'Each beam has its strongest elements ([cluster] choice = "strongest").',
    "cell": 'Each beam has the best elements for its cell ([cluster] choice = "cell").',
    "limits": 'Each beam\'s elements were chosen under the limits ([cluster] choice = "auto").',
}
CELL_MARKS = {"stretched": " (stretched cells)", "points": " (at the peak)"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the study file")
    parser.add_argument("--json", action="store_true", help="print the full result as JSON")
    parser.add_argument(
        "--verify", action="store_true", help="solve again with the plain solver on a finer mesh"
    )


def _print_summary(study: Study, result: dict[str, Any], margins: list[Margin]) -> None:
    print(shown(study.name))
    of_scenarios = scenario_figures(study.settings).keys() - study.settings.figures
    figures = {n: f for n, f in figures_of(study.settings).items() if n not in of_scenarios}
    faults = [CellFault(**fault) for fault in result["cell_faults"]]
    marked = [name for name, f in figures.items() if f.of_cells and result.get(name) is not None]
    mark = "".join(CELL_MARKS[fault.kind] for fault in faults)
    described = {
        key: (figure.label + (mark if key in marked else ""), figure.unit)
        for key, figure in figures.items()
    }
    print_figures(described, result)
    if lacking := [name for name in study.settings.figures if result[name] is None]:
        print(f"No number for this design: {', '.join(lacking)}.")
    print_margins(margins)
    print_scenarios(study.settings, result)
    if study.settings.cluster.synthesis == "max-min" and (rule := result["cluster_choice"]):
        print(CHOICE_TEXTS[rule])
    for fault in faults:
        print(shown(f"Note: {fault.message(marked)}."))
    if (go := result["go"])["n_go"]:
        print(
            f"Geometrical optics estimates about {go['n_elements']:.0f} elements "
            f"(N_GO {go['n_go']:.0f}), τ {go['tau']:.3g} and ζ {go['zeta']:.2g}."
        )
    if (check := result.get("verification")) and "gain_min_dbi" in check:
        print(
            f"The plain solver gives contour_gain_min_dbi {check['gain_min_dbi']:.2f}, which "
            f"differs by {check['gain_difference_db']:.4f} dB."
        )
    elif check:
        print(
            f"The plain solver on a finer mesh gives eta_min {check['eta_min']:.4f}. No beam "
            f"differs by more than {check['eta_difference']:.1e} in η, or "
            f"{check['gain_difference_db']:.4f} dB."
        )


def main(args: argparse.Namespace) -> None:
    study = load_study(args.file)
    work = built_in_work(study.settings, reported_figures(study.settings))
    check_listing_memory(study.design, work, args.json, args.verify)
    performance = evaluate(study)
    result = performance.to_dict()
    margins = limit_margins(beams := subject(performance))
    contour = beams if isinstance(beams, ContourBeam) else None
    result["limits"] = list(map(asdict, margins))
    check = (verify_contour(contour) if contour else verify(performance)) if args.verify else None
    result["verification"] = asdict(check) if check else None
    surface = surface_report(performance)
    result["surface"] = surface.to_dict() if surface else None
    result["outlines"] = picked_outlines(study.settings, study.files)
    if args.json:
        print_json(result)
    else:
        _print_summary(study, result, margins)
        for line in picked_lines(study.settings, study.files):
            print(shown(line))
        if surface:
            print_surface(surface, performance.antenna.dish.is_shaped)
        if (
            surface
            and performance.antenna.dish.is_shaped
            and study.settings.limits.applies_to == "contour"
        ):
            print("This dish is shaped for its contour beam, which `focalis contour` shows.")
    if check and not check.agrees:
        by = f"{check.gain_difference_db:.2f} dB" if contour else f"more than {TOLERANCE} in η"
        raise WorkFailed(f"the two solvers differ by {by}: do not trust this result")
