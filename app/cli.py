"""The `focalis` command: picks the subcommand, and turns errors into exit codes."""

import argparse
import errno
import gc
import os
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

from .. import __version__
from ..common.errors import FocalisWarning, InputError, NotEnoughMemory, WorkFailed
from ..sweep.memory import is_out_of_memory
from .activity import activity_shown

COMMANDS = {
    "init": "write an example study with its inputs, or list the examples",
    "design": "evaluate the single design that a study file describes",
    "contour": "synthesise a contour beam on that design's array",
    "shape": "shape the reflector together with the array, and write the surface",
    "run": "run a study's sweep, search and report; run it again to resume",
    "status": "show the progress of a run",
    "report": "write a run's report.html",
    "dashboard": "serve a run's Optuna dashboard on loopback",
    "pick": "write one of a run's designs as a study file",
    "pose": "suggest the array's tilt and standoff by ray tracing",
    "budget": "estimate the losses from hardware tolerances, by Monte Carlo",
    "predict": "predict EIRP and G/T from measurements of the array's channels",
    "inspect": "show how a pattern, surface or outline file is read",
    "export": "write patterns, excitations, layouts and contours for other tools",
}
OUT_OF_MEMORY = (
    "out of memory: free some, use a larger machine, or make the study or its files smaller"
)


def _import_command(name: str) -> ModuleType:
    # Imports create no garbage. Collecting during them, and at exit, would cost 0.3 s.
    gc.disable()
    try:
        return import_module(f".commands.{name}", __package__)
    finally:
        gc.freeze()
        gc.enable()


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="focalis", description="Design reflector antennas fed by active phased arrays."
    )
    parser.add_argument(
        "--version", action="version", version=f"focalis {__version__}", help="print the version"
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        # Only the chosen command is imported: Dask and Optuna take seconds to load.
        if name == chosen:
            module = _import_command(name)
            module.add_arguments(command)
            command.set_defaults(main=module.main)
    return parser


def _show_warning(said: set[str], message: Warning | str, *_: Any, **__: Any) -> None:
    """Print each warning once, though a command may solve its design in several places."""
    if str(message) not in said:
        said.add(str(message))
        print(f"warning: {message}", file=sys.stderr)


def _fail(message: object, code: int) -> int:
    print(f"error: {message}", file=sys.stderr)
    return code


def _set_encodings() -> None:
    # Windows gives pipes and files a code page that has no η.
    utf8 = sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING")
    for stream in (sys.stdout, sys.stderr):
        # A legacy terminal cannot show η either; that is no reason to lose the result.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8" if utf8 else None, errors="replace")


def _is_closed_pipe(error: Exception) -> bool:
    if sys.platform == "win32" and isinstance(error, OSError) and error.errno == errno.EINVAL:
        return not (error.filename or error.winerror or sys.stdout.isatty())
    return isinstance(error, BrokenPipeError)


def main(argv: Sequence[str] | None = None) -> int:
    """Exit 0 on success, 2 for bad input, and 1 when work failed or limits cannot be met."""
    words = list(sys.argv[1:] if argv is None else argv)
    _set_encodings()
    try:
        args = _parser(words[0] if words else None).parse_args(words or ["--help"])
        with warnings.catch_warnings(), activity_shown():
            warnings.showwarning = partial(_show_warning, set())
            warnings.simplefilter("default", FocalisWarning)
            return int(args.main(args) or 0)
    except (InputError, NotEnoughMemory) as error:
        return _fail(error, 2)
    except WorkFailed as error:
        return _fail(error, 1)
    except KeyboardInterrupt:
        return _fail("interrupted", 130)
    except Exception as error:
        if _is_closed_pipe(error):
            # The reader, such as `head`, has gone. The final flush must not fail too.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        if is_out_of_memory(error):
            error.__traceback__ = None  # frees the work's arrays
            return _fail(OUT_OF_MEMORY, 1)
        if not isinstance(error, OSError):
            raise
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else error, 1)
