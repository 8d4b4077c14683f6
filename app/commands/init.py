"""`focalis init`: an example study to start from."""

import argparse
from pathlib import Path

from ...studies.examples import examples, init_example
from ..terminal import print_table, shell_word


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("example", nargs="?", metavar="EXAMPLE", help="leave it out for the list")
    parser.add_argument(
        "folder", nargs="?", type=Path, metavar="DIR", help="default: a folder named as the example"
    )


def main(args: argparse.Namespace) -> None:
    if args.example is None:
        print("Write one of these with `focalis init EXAMPLE [DIR]`:")
        print_table(examples().items())
        return
    path = init_example(args.example, args.folder or args.example)
    study, out = shell_word(path), shell_word(path.parent / "results")
    print(f"Wrote {study} and its inputs. Next:")
    first = {
        "contour": f"contour {study}",
        "shaped": f"shape {study} --out {shell_word(path.parent / 'horn')}",
    }
    print(f"  focalis {first.get(args.example, f'design {study}')}")
    print(f"  focalis run {study} --out {out}")
