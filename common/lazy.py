"""A package whose names load on first use, so that a command starts quickly."""

import ast
from importlib import import_module
from pathlib import Path
from typing import Any


def offer_lazily(package: dict[str, Any], *inner: str) -> None:
    """Give the package with these globals each name that is imported under `if TYPE_CHECKING`, by
    itself or by its `inner` package."""
    folder, anchor = Path(package["__file__"]).parent, ".".join([package["__name__"], *inner])
    tree = ast.parse(folder.joinpath(*inner, "__init__.py").read_bytes())
    homes = {
        alias.name: "." * node.level + (node.module or "")
        for block in tree.body
        if isinstance(block, ast.If)
        for node in block.body
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }

    def load(name: str) -> object:
        if name in homes:
            return getattr(import_module(homes[name], anchor), name)
        if name.isidentifier() and (folder / name / "__init__.py").exists():
            return import_module(f".{name}", package["__name__"])
        raise AttributeError(f"module {package['__name__']!r} has no attribute {name!r}")

    package.update(__all__=list(homes), __getattr__=load, __dir__=lambda: [*package, *homes])
