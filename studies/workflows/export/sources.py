"""The files that no output may replace."""

from pathlib import Path

from ...study import Study


def source_paths(study: Study) -> frozenset[Path]:
    """The paths of the study file and its inputs."""
    names = [Path(study.file_name).name, *study.files.loaded]
    return frozenset((study.files.folder / Path(name).expanduser()).resolve() for name in names)
