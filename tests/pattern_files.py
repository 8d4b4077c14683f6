"""Patterns in every format, for the tests of readers and elements."""

from dataclasses import dataclass, replace

import numpy as np
from pattern_writers import cst_text, ffd_text, ffe_text, ffs_text, pattern_csv_text

from focalis.common.source import Source
from focalis.formats.patterns.cut import cut_text
from focalis.formats.patterns.grd import grd_text
from focalis.kernels.feeds.grids import directions_at
from focalis.kernels.feeds.sampled import SampledField

BASES = ["theta-phi", "ludwig3", "circular"]
WRITERS = {
    "cut": cut_text,
    "grd": grd_text,
    "ffs": ffs_text,
    "ffd": ffd_text,
    "ffe": ffe_text,
    "txt": lambda sets: cst_text(sets[0]),
    "csv": pattern_csv_text,
}


@dataclass(frozen=True)
class Lopsided:
    """A smooth field with no symmetry, so that any swap, mirror or conjugate shows."""

    def field(self, directions):
        u, v, w = np.moveaxis(directions, -1, 0)
        parts = [1 + 0.3 * u + 0.2j * v, 0.1j + 0.25 * u * v - 0.15 * v]
        return np.stack(parts, axis=-1) * ((1 + w) ** 3 / 3)[..., None]


def sample(element, grid, first, second):
    """An element's field, sampled on a grid."""
    directions = directions_at(grid, first[:, None], second[None, :])
    return SampledField(grid, (first, second), element.field(directions))


def degrees(start, stop, step):
    return np.radians(np.arange(start, stop + step / 2, step))


def polar(element, theta=(0, 180, 5), phi=(0, 350, 10), ghz=12.0):
    field = sample(element, "theta-phi", degrees(*theta), degrees(*phi))
    return replace(field, frequency_ghz=ghz)


def source_of(text, name="file.txt"):
    return Source(name, text if isinstance(text, bytes) else text.encode())
