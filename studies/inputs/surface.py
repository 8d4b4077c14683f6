"""`[reflector] surface`: a measured or shaped dish."""

from ...kernels.dish import Dish
from ..keys import Section
from .files import Files


class SurfaceKeys(Section):
    file: str
    unit: str | None = None


def deformed(dish: Dish, keys: SurfaceKeys, frequency_ghz: float | None, files: Files) -> Dish:
    """`dish` with the file's surface."""
    raise NotImplementedError
