"""How much of the dish the elements' patterns reach."""

import numpy as np

from ..antenna import Antenna
from ..feeds.tabulated import Tabulated
from ..geometry.probes import outermost
from .mesh import antenna_mesh


def unlit_share(antenna: Antenna) -> float:
    """The maximum of the aperture that any outermost element's table fails to reach."""
    tables = [p for p in antenna.patterns if isinstance(p, Tabulated)]
    narrowest = min(tables, key=lambda t: (t.grid == "theta-phi", t.reach), default=None)
    if narrowest is None or (narrowest.grid == "theta-phi" and narrowest.reach > 3.1):
        return 0.0
    mesh = antenna_mesh(antenna, 16).lit
    rays = mesh.points - antenna.pose.place(outermost(antenna.sites)[::3])[:, None]
    seen = rays @ antenna.pose.element_frame.T / np.linalg.norm(rays, axis=-1, keepdims=True)
    # What lies behind an element is dark for a model too.
    reached = narrowest.coverage(seen.reshape(-1, 3)).reshape(len(seen), -1)
    dark = (reached < 0.9) & (seen[..., 2] > 0)
    return float(np.max(dark @ mesh.weights) / mesh.weights.sum())
