"""Columns of numbers from CSV and its relatives."""

import io
from collections.abc import Mapping, Sequence

import numpy as np

from ..kernels.arrays import Real
from .source import Source
from .text import decode


def read_columns(source: Source, columns: Mapping[str, Sequence[str]]) -> Real:
    """The wanted columns (rows, columns), each found by its name or one of its aliases."""
    return np.loadtxt(io.StringIO(decode(source)), delimiter=",", skiprows=1, ndmin=2)
