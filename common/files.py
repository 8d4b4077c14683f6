"""The files that a study names."""

from dataclasses import dataclass, field
from pathlib import Path

from .source import Source, read_source


@dataclass(eq=False)
class Files:
    """Reads each file once and keeps it, so that a pickled study carries all of its inputs.

    `loaded` is keyed by the name as the study gives it, which is relative to `folder`.
    """

    folder: Path
    loaded: dict[str, Source] = field(default_factory=dict)

    def read(self, name: str) -> Source:
        if name not in self.loaded:
            self.loaded[name] = read_source(self.folder / Path(name).expanduser(), name)
            self.loaded |= {sibling.name: sibling for sibling in self.loaded[name].siblings}
        return self.loaded[name]
