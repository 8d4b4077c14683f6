"""Arithmetic on named numbers, evaluated by simpleeval.

Every number is a float and nothing loops, so a formula's length bounds its time and memory.
"""

import ast
import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from simpleeval import SimpleEval

from ...common.errors import InputError, suggestion
from ...sweep.schema.choices import is_number

MAX_DEPTH = 100
CONSTANTS = {"pi": math.pi}
OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: math.pow,  # never complex, unlike **
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_OF_ONE = "sqrt exp log log2 log10 sin cos tan asin acos atan radians degrees"
_OF_MANY: dict[str, Callable[..., float]] = {"min": min, "max": max, "hypot": math.hypot}
FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in _OF_ONE.split()},
    **_OF_MANY,
    "abs": abs,
    "floor": lambda x: float(math.floor(x)),
    "ceil": lambda x: float(math.ceil(x)),
    "round": lambda x: float(math.floor(x + 0.5)),
}
HINTS = {ast.BitXor: "write a power as **", ast.Tuple: "write decimals with a point"}
ALLOWED = "use numbers, names, + - * / ** ( ) and functions such as sqrt"


@dataclass(frozen=True, eq=False)
class Formula:
    tree: ast.expr
    names: tuple[str, ...]
    """The numbers that it needs."""

    def __str__(self) -> str:
        """The same for two formulas that differ only in how they are typed."""
        return ast.unparse(self.tree)

    def __call__(self, values: Mapping[str, float]) -> float | None:
        """None where there is no finite, real result."""
        numbers = CONSTANTS | {name: float(value) for name, value in values.items()}
        try:
            result = SimpleEval(OPERATORS, FUNCTIONS, numbers).eval("", self.tree)
        except (ArithmeticError, ValueError):
            return None
        return result if math.isfinite(result) else None


def _operands(node: ast.expr, text: str) -> list[ast.expr]:
    """What an operation works on. Anything but arithmetic is refused."""
    if isinstance(node, ast.BinOp) and type(node.op) in OPERATORS:
        return [node.left, node.right]
    if isinstance(node, ast.UnaryOp) and type(node.op) in OPERATORS:
        return [node.operand]
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and not node.keywords:
        name = node.func.id
        if name not in FUNCTIONS:
            raise InputError(f"{name} is not a function; {suggestion(name, FUNCTIONS)}")
        if len(node.args) < 2 if name in _OF_MANY else len(node.args) != 1:
            count = "two or more numbers" if name in _OF_MANY else "one number"
            raise InputError(f"{name} takes {count}")
        return node.args
    kind: Any = type(getattr(node, "op", node))
    part = ast.get_source_segment(text, node)
    raise InputError(f"{part!r:.60} is not arithmetic: {HINTS.get(kind, ALLOWED)}")


def _names(node: ast.expr, text: str, depth: int = 0) -> list[str]:
    """The names in a tree. On the way its numbers become floats."""
    if depth > MAX_DEPTH:
        raise InputError(f"more than the limit of {MAX_DEPTH} operations in a row: split it")
    if isinstance(node, ast.Name):
        return [] if node.id in CONSTANTS else [node.id]
    if isinstance(node, ast.Constant) and is_number(node.value):
        node.value = float(str(node.value))  # through text, a vast integer is inf and no error
        if math.isinf(node.value):
            raise InputError("a number in the formula is too large")
        return []
    return [name for part in _operands(node, text) for name in _names(part, text, depth + 1)]


@lru_cache(maxsize=256)
def parse_formula(text: str) -> Formula:
    text = " ".join(text.split())
    if "#" in text:
        raise InputError("a formula holds no comment: put # after the closing quote")
    try:
        tree = ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        cause = getattr(error, "msg", "too deeply nested").partition(". ")[0]
        raise InputError(f"cannot read {text!r:.60} ({cause}): {ALLOWED}") from None
    return Formula(tree, tuple(dict.fromkeys(_names(tree, text))))
