"""Shared code of the commands that compute one result from a study file."""

import argparse
from collections.abc import Callable
from typing import Any

from ..studies.study import Study, load_study
from .terminal import print_json


def print_result(
    args: argparse.Namespace,
    compute: Callable[[Study], Any],
    print_summary: Callable[[str, Any], None],
) -> None:
    """Compute the result for `args.file`, and print its summary, or its JSON with `args.json`."""
    study = load_study(args.file)
    result = compute(study)
    if args.json:
        print_json(result.to_dict())
    else:
        print_summary(study.name, result)
