"""What a design achieves. Each figure is computed when it is first read."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..kernels import optics
from ..kernels.antenna import Antenna
from ..kernels.arrays import Real, decibels
from ..kernels.clusters import Clusters
from ..kernels.lattice import cell_area
from .design import Design
from .figures import FIGURES


@dataclass(frozen=True, eq=False, repr=False)
class Performance:
    design: Design
    clusters: Clusters

    @property
    def antenna(self) -> Antenna:
        """The antenna as built: only the elements that some beam uses."""
        return self.clusters.antenna

    @cached_property
    def eta(self) -> Real:
        return self.clusters.eta

    @property
    def eta_min(self) -> float:
        return float(self.eta.min())

    @property
    def eta_mean(self) -> float:
        return float(self.eta.mean())

    @property
    def eta_max(self) -> float:
        return float(self.eta.max())

    @property
    def gain_min_dbi(self) -> float:
        return float(decibels(self.clusters.gain.min()))

    @property
    def n_elements(self) -> int:
        return len(self.antenna.sites)

    @property
    def n_beams(self) -> int:
        return len(self.design.beams)

    @property
    def solid_angle_sr(self) -> float | None:
        return self.design.coverage.solid_angle if self.design.coverage else None

    @property
    def zeta(self) -> float | None:
        if self.solid_angle_sr is None:
            return None
        return optics.least_elements(self.antenna.dish, self.solid_angle_sr) / self.n_elements

    @property
    def array_area_wl2(self) -> float | None:
        return self.n_elements * cell_area(self.design.spacing) if self.design.spacing else None

    @property
    def tau(self) -> float | None:
        area = self.array_area_wl2
        return area / (np.pi * self.antenna.dish.radius**2) if area else None

    @property
    def clearance_margin_wl(self) -> float:
        return optics.clearance_margin(self.antenna.dish, self.antenna.sites)

    @property
    def go(self) -> optics.Sizing:
        return optics.size_array(self.antenna.dish, self.design.spacing, self.solid_angle_sr)

    def to_dict(self) -> dict[str, Any]:
        """What `focalis design --json` prints."""
        return {**{name: getattr(self, name) for name in FIGURES}, "go": asdict(self.go)}
