"""The example studies. Each is a TOML file whose first line says what it shows."""

from pathlib import Path

from ...common.errors import InputError, suggestion
from ..study import load_study

HOME = Path(__file__).parent
NAMES = (
    "demo",
    "table2",
    "beat-table2",
    "contour",
    "shaped",
    "geo",
    "country",
    "gregorian",
    "ka-band",
    "l-band",
)
STUDY = "study.toml"


def _text(name: str) -> bytes:
    if name not in NAMES:
        raise InputError(f"{name} is not an example; {suggestion(name, NAMES)}")
    return (HOME / f"{name}.toml").read_bytes()


def examples() -> dict[str, str]:
    """Each example's name, and what it shows."""
    return {name: _text(name).decode().splitlines()[0].removeprefix("# ") for name in NAMES}


def init_example(name: str, folder: str | Path = ".") -> Path:
    """Write an example study and its input files.

    Args:
        name: One of the names that `focalis init` lists, such as "demo".
        folder: Where to write. It is created if needed.

    Returns:
        The path of the study file, `folder`/study.toml.

    Raises:
        InputError: The name is unknown, or a different file is in the way. Nothing is written.
    """
    folder, text = Path(folder), _text(name)
    inputs = load_study(HOME / f"{name}.toml").files.loaded
    files = {folder / file: source.data for file, source in inputs.items()} | {folder / STUDY: text}
    if blocker := next((p for p in (folder, *folder.parents) if p.is_file()), None):
        raise InputError(f"{blocker}: this is a file; name a folder for the example")
    present = [path for path in files if path.exists() or path.is_symlink()]
    for path in present:
        if not path.is_file() or path.read_bytes() != files[path]:
            raise InputError(f"{path} exists already: move it, or name another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for path, data in files.items():
        if path not in present:
            path.write_bytes(data)
    return folder / STUDY
