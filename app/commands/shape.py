"""`focalis shape`: the reflector's surface and the excitations, designed together."""

import argparse
from pathlib import Path

from ...studies.front import limit_margins
from ...studies.study import load_study
from ...studies.workflows.export.shaped_files import PAGE, SFC, SURFACE
from ...studies.workflows.export.shaping import (
    ShapedReflector,
    check_shaping_folder,
    shape_reflector,
)
from ..figures_text import print_margins
from ..shaping_text import changes, notes, surface_facts
from ..terminal import print_json, print_table, shell_word, shown


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the study file")
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="where the shaped study is written"
    )
    parser.add_argument("--json", action="store_true", help="print the full result as JSON")


def _print_summary(result: ShapedReflector, written: Path) -> None:
    beams = "a contour beam" if result.goal == "contour" else "pencil beams"
    print(f"{shown(result.study.name)}: shaped for {beams}")
    rows = ([c.label, c.name, *c.texts(missing="-")] for c in changes(result))
    print_table(rows, ("", "", "Before", "After"))
    print_margins(limit_margins(result.after))
    print()
    print_table(surface_facts(result))
    print(*notes(result), sep="\n")
    print(f"\nWrote {shell_word(written)}, with {SURFACE} and {SFC}.")
    print(f"Open {shell_word(written.with_name(PAGE))} to see the surface and the gain.")


def main(args: argparse.Namespace) -> None:
    study = load_study(args.file)
    check_shaping_folder(study, args.out)
    result = shape_reflector(study)
    from ..report.shaping import shaping_page  # slow to import, so bad input fails before it

    written = result.save(args.out, shaping_page(result))
    if args.json:
        print_json(result.to_dict() | {"study": str(written)})
    else:
        _print_summary(result, written)
