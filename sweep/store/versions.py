"""The version of the files that a run writes."""

from pathlib import Path

from ...common.errors import InputError

FORMAT_VERSION = 2
"""The format that a run writes. Format 1 had no checksums."""


def check_format(version: int, path: Path) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: written in format {version}, which is newer than format {FORMAT_VERSION}, "
            "the last that this version reads: upgrade focalis"
        )
