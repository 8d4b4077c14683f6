"""A hash of a Python function that is the same in every process, and changes when it is edited.

It covers the code, and the values and other functions that the code names. Installed libraries
count by name only. So does focalis, whose modules may move. But stored runs stop resuming if a
study pickles differently, or if a public name changes its `__qualname__` unknown to `AS_RELEASED`.
"""

import hashlib
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

ATOMS = (type(None), bool, int, float, complex, str, bytes)

_WRAPPED = "evaluate export_design inspect_file load_study predict shaping_page status"
_WRAPPED += " surface_report verify write_report"
AS_RELEASED = {
    **{name: ((name,),) for name in _WRAPPED.split()},
    "FieldModel.far_field": ("field",),
    "FieldModel.far_partials": ("partials",),
    "Experiment.from_dict": (("Study.from_dict",), ("Study",)),
}
"""What stored fingerprints hold for our functions that had a decorator or another name."""


class Fingerprint(str):
    """What a study's tables hold for a Python function. Saved, it is only text, with no `call`."""

    __slots__ = ("call",)
    call: Callable[[Any], Any]


def _is_ours(function: Any) -> bool:
    return str(getattr(function, "__module__", "")).startswith("focalis.")


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


class _Hasher:
    def __init__(self, module: str) -> None:
        self.hash, self._users_package = hashlib.sha256(), module.partition(".")[0]
        self._seen: dict[int, Any] = {}

    def _is_library(self, module: str | None) -> bool:
        package = (module or "").partition(".")[0]
        if package in ("focalis", *sys.stdlib_module_names):
            return True
        folders = PurePath(getattr(sys.modules.get(package), "__file__", None) or "").parts
        return package != self._users_package and bool(
            {"site-packages", "dist-packages"} & {*folders}
        )

    def _named(self, space: Mapping[str, Any], names: list[str], depth: int = 3) -> Iterator[Any]:
        """What these names stand for, also as attributes of the user's own modules."""
        for value in (space[name] for name in names if name in space):
            if depth and isinstance(value, ModuleType) and not self._is_library(value.__name__):
                yield from self._named(vars(value), names, depth - 1)
            else:
                yield value

    def _function_parts(self, function: FunctionType) -> Iterator[Any]:
        yield function.__code__, function.__defaults__, function.__kwdefaults__
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # not yet assigned
                yield cell.cell_contents
        yield from self._named(function.__globals__, sorted(set(_names(function.__code__))))

    def _parts(self, value: Any) -> Iterable[Any]:
        if isinstance(value, CodeType):
            return value.co_code, value.co_consts, value.co_names
        if isinstance(value, ModuleType):
            return (value.__name__,)
        if isinstance(value, FunctionType | MethodType) and _is_ours(value):
            if value.__qualname__ in AS_RELEASED:
                return AS_RELEASED[value.__qualname__]
            if isinstance(value, FunctionType):
                return (value.__qualname__,)
        if isinstance(value, FunctionType) and not self._is_library(value.__module__):
            return self._function_parts(value)
        if isinstance(value, MethodType):
            return value.__func__, value.__self__
        if isinstance(value, property):
            return (value.fget,)
        if isinstance(value, type) and not self._is_library(value.__module__):
            members = [
                item for name, item in vars(value).items() if name[:2] != "__" or callable(item)
            ]
            return *members, *value.__bases__
        if hasattr(value, "__wrapped__"):
            return (value.__wrapped__,)
        if isinstance(value, type | FunctionType):
            return (value.__qualname__,)
        if isinstance(value, Mapping):
            return value.items()
        if isinstance(value, set | frozenset):
            return sorted(value, key=repr)
        if isinstance(value, list | tuple):
            return value
        # Any other object, such as an array, by the state that it would be pickled with.
        with suppress(Exception):
            return type(value), value.__reduce_ex__(4)
        return (type(value),)

    def add(self, value: Any) -> None:
        if isinstance(value, ATOMS):
            self.hash.update(value if isinstance(value, bytes) else ascii(value).encode())
        elif isinstance(value, tuple) or id(value) not in self._seen:
            self._seen[id(value)] = value  # kept alive, so that no other object gets its id
            for part in self._parts(value):
                self.add(part)
        self.hash.update(b";")


def fingerprint(function: Callable[[Any], Any], version: object = None) -> Fingerprint:
    """The function with its hash, or with the hash of `version` if that is given."""
    hasher = _Hasher(getattr(function, "__module__", None) or "")
    hasher.add(function if version is None else str(version))
    found = Fingerprint(f"sha256:{hasher.hash.hexdigest()[:16]}")
    found.call = function
    return found
