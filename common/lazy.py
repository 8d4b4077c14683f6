"""A package whose names load on first use, so that a command starts quickly."""

import ast
from importlib import import_module
from pathlib import Path
from typing import Any


def offer_lazily(package: dict[str, Any]) -> None:
    """Offer each name that the package with these globals imports under `if TYPE_CHECKING`."""
    tree = ast.parse(Path(package["__file__"]).read_bytes())
    homes = {
        alias.name: "." * node.level + (node.module or "")
        for block in tree.body
        if isinstance(block, ast.If)
        for node in block.body
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }

    def load(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package['__name__']!r} has no attribute {name!r}")
        return getattr(import_module(homes[name], package["__name__"]), name)

    package.update(__all__=list(homes), __getattr__=load, __dir__=lambda: list(homes))
