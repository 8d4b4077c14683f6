"""One design: a study's keys as the kernels' types, in wavelengths and radians."""

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError, TooLarge, suggestion
from ...common.files import Files
from ...common.summary import Summarised
from ...kernels.antenna import Antenna, Effects
from ...kernels.coverage.beam_grid import BeamGrid, Shapes
from ...kernels.coverage.region import Coverage
from ...kernels.feeds.polarization import ORTHOGONAL
from ...kernels.geometry.dish import Dish
from ...kernels.geometry.lattice import HEXAGONAL
from ...kernels.geometry.pose import Pose
from ...kernels.geometry.system import ReflectorSystem
from ...kernels.optics import size_antenna
from ...kernels.types import Index, Mask, Real
from ..inputs.channels import largest_cluster
from ..inputs.coverage import service_area
from ..inputs.element import element_patterns
from ..inputs.pattern_files import listed_positions
from ..inputs.positions import element_positions
from ..inputs.rim import dish_rim
from ..inputs.surface import deformed
from ..schema.base import given_length, length_wl
from ..schema.bounds import MAX_DIAMETER_WL, MAX_ELEMENTS
from ..schema.settings import Settings
from .array_lattice import array_lattice
from .brief import Brief, build_brief
from .hardware import Hardware, build_hardware
from .plan import BeamPlan, build_plan, plan_of
from .reflectors import reflector_system, sized_subreflector
from .role import Role
from .service import Service, contour_service, pencil_service
from .shaping import Shaping, build_shaping


@dataclass(frozen=True, eq=False, repr=False)
class Design(Summarised):
    """Synthesis and assessment see only its `hardware`, `service`, `brief` and `shaping`."""

    settings: Settings
    files: Files
    antenna: Antenna
    spacing: float | None
    """The lattice's period; None for irregular positions with no `spacing_wl`."""
    service_area: Coverage | None
    """The outline as given."""
    coverage: Coverage | None
    """The outline widened by the pointing error."""
    beams: Real
    beam_spacing: float | None
    """None for listed beams."""
    cluster_size: int
    known_plan: BeamPlan | None = None
    role: Role = field(default_factory=Role)
    scenarios: dict[str, "Design"] = field(default_factory=dict)
    """The same hardware with the keys of each of `[scenarios]`."""

    @cached_property
    def plan(self) -> BeamPlan:
        """`known_plan`; or, if a caller has put other beams here, a plain plan of those."""
        if self.known_plan and np.array_equal(self.known_plan.beams, self.beams):
            return self.known_plan
        return plan_of(self.beams, self.beam_spacing, self.settings)

    @cached_property
    def hardware(self) -> Hardware:
        return build_hardware(self.settings, self.files, self.antenna, self.spacing)

    @cached_property
    def service(self) -> Service:
        """The pencil beams."""
        areas = self.service_area, self.coverage
        return pencil_service(self.settings, self.files, self.antenna.dish, self.plan, *areas)

    @cached_property
    def contour_service(self) -> Service:
        """The contour beam, which needs a `coverage`."""
        return contour_service(self.settings, self.antenna.dish, self.service)

    @property
    def main_service(self) -> Service:
        """The beams that `evaluate` designs. A dish that is shaped for a contour has no others."""
        return self.contour_service if self.settings.shapes_contour else self.service

    @cached_property
    def brief(self) -> Brief:
        parts = self.hardware, self.service, self.cluster_size
        return build_brief(self.settings, self.files, *parts)

    @cached_property
    def shaping(self) -> Shaping | None:
        keys, frequency = self.settings.shaping, self.settings.frequency_ghz
        return build_shaping(keys, frequency, self.antenna.dish, self.service) if keys else None

    def _summary(self) -> tuple[str, dict[str, object]]:
        return "Geometry of a design", {
            "diameter_wl": self.antenna.dish.diameter,
            "spacing_wl": self.spacing,
            "tilt_deg": float(np.degrees(self.antenna.pose.tilt)),
            "cluster_size": self.cluster_size,
            "n_beams": len(self.beams),
        }

    def in_scenario(self, name: str | None) -> "Design":
        """The design of one of `[scenarios]`; with no `name`, this one."""
        if name is not None and name not in self.scenarios:
            cure = suggestion(name, self.scenarios) if self.scenarios else "add [scenarios]"
            raise InputError(f"there is no scenario {name!r}; {cure}")
        return self if name is None else self.scenarios[name]

    def with_only(self, kept: Index) -> "Design":
        """The same design with only the beams `kept`."""
        plan = self.plan.subset(kept)
        return replace(self, beams=plan.beams, known_plan=plan)

    @property
    def grid(self) -> BeamGrid | None:
        """None for listed beams."""
        return self.plan.grid

    @property
    def pointing_error(self) -> float:
        return self.service.pointing_error

    @cached_property
    def cells(self) -> Shapes:
        """Each beam's cell (b,), as a shapely geometry in (α, β)."""
        return self.service.cells(self.antenna.dish)

    @property
    def beam_band(self) -> Index | None:
        """Each beam's band (b,), counted from 0; None without frequency reuse."""
        return self.plan.bands

    @property
    def orthogonal(self) -> Mask:
        """Which beams (b,) have the polarisation that is orthogonal to the antenna's."""
        return self.plan.orthogonal

    @property
    def beam_polarization(self) -> NDArray[np.str_]:
        first = self.antenna.polarization
        return np.where(self.orthogonal, ORTHOGONAL[first], first)

    @property
    def beam_eirp_dbw(self) -> Real | float | None:
        """The EIRP that each cell needs."""
        return self.service.supply.eirp_dbw


def _dish(settings: Settings, files: Files) -> Dish:
    keys, frequency = settings.reflector, settings.frequency_ghz
    diameter = length_wl(keys, "diameter", frequency)
    if diameter is None:
        raise InputError("[reflector] diameter_wl is missing: add it, or diameter_m")
    if diameter > MAX_DIAMETER_WL:
        raise TooLarge(
            f"[reflector] diameter_m makes {diameter:.4g} wavelengths, past the limit of "
            f"{MAX_DIAMETER_WL:,}: check it and frequency_ghz"
        )
    rim = dish_rim(keys, diameter, frequency, files)
    dish = Dish(diameter, keys.f_over_d * diameter, keys.clearance_over_d * diameter, rim=rim)
    return deformed(dish, keys.surface, frequency, files) if keys.surface else dish


def _pose(settings: Settings, system: ReflectorSystem) -> Pose:
    keys, dish = settings.array, system.dish
    tilt = system.aiming_tilt if keys.tilt_deg == "auto" else float(np.radians(keys.tilt_deg))
    shift, scale = given_length(keys, "shift", settings.frequency_ghz)
    x, y, z = (scale * part for part in shift or (0, 0, 0))
    about_x, about_y, about_z = np.radians(keys.turn_deg).tolist()
    if not settings.subreflector and keys.standoff_over_d >= settings.reflector.f_over_d:
        raise InputError(
            f"[array] standoff_over_d = {keys.standoff_over_d:g} puts the array behind the dish: "
            "keep it well under f_over_d"
        )
    pose = system.pose(tilt, keys.standoff_over_d * dish.diameter)
    return replace(pose, shift=(x, y, z), turn=(about_x, about_y, about_z))


def _positions(settings: Settings, files: Files) -> Real | None:
    given, scale = given_length(settings.array, "positions", settings.frequency_ghz)
    if given is None:
        return None
    unit = "wl" if settings.array.positions_m is None else "m"
    return scale * element_positions(given, unit, files)


def _cluster_size(settings: Settings, positions: Real | None, files: Files) -> int:
    if settings.cluster.weights:
        return largest_cluster(files.read(settings.cluster.weights))
    size = settings.cluster.size
    if positions is None:
        if size is None and settings.shapes_contour:
            raise InputError(
                "[cluster] size is missing: the full array is that of pencil beams with this many "
                "elements each, so add size = 7, or give [array] positions_wl"
            )
        if size is None:
            raise InputError("[cluster] size is missing: add the number of elements in a beam")
        return size
    if settings.shapes_contour:
        return len(positions)
    if size is not None and size > len(positions):
        raise InputError(
            f"[cluster] size is {size}, but the array has only {len(positions)} elements: lower it"
        )
    return size or min(len(positions), settings.cluster.max_elements or len(positions))


@lru_cache(maxsize=16)
def _widened(area: Coverage, pointing_error_deg: float) -> Coverage:
    return area.widened(float(np.radians(pointing_error_deg)))


def served_areas(settings: Settings, files: Files) -> tuple[Coverage | None, Coverage | None]:
    """The outline as given, and widened by the pointing error."""
    area = service_area(settings.coverage, files)
    return area, area and _widened(area, settings.coverage.pointing_error_deg)


def build_design(settings: Settings, files: Files) -> Design:
    """Read the inputs and check every size, without solving anything."""
    dish, positions = _dish(settings, files), _positions(settings, files)
    if positions is None:
        positions = listed_positions(settings.array.element, settings.frequency_ghz, files)
    lattice = array_lattice(settings, positions)
    spacing, basis = (lattice.spacing, lattice.basis) if lattice else (None, HEXAGONAL)
    area, coverage = served_areas(settings, files)
    keys, system = settings.array, reflector_system(settings, dish)
    patterns, polarization = element_patterns(
        keys.element,
        keys.polarization,
        spacing,
        positions,
        settings.frequency_ghz,
        files,
        system.reflections,
        basis,
    )
    antenna = Antenna(
        dish, _pose(settings, system), spacing or 1.0, patterns, polarization, positions, basis
    )
    plan = build_plan(settings, files, antenna, area, coverage)
    effects = Effects(settings.physics.edge_diffraction, settings.physics.direct_radiation)
    subreflector = sized_subreflector(settings, system, plan.beams)
    antenna = replace(antenna, subreflector=subreflector, effects=effects)
    # The shadows wait for the array, if it is still to be chosen.
    if positions is not None:
        antenna = build_hardware(settings, files, antenna, spacing).shaded(antenna, plan.beams)
    size = _cluster_size(settings, positions, files)
    if positions is not None:
        elements = float(len(positions))
    else:
        filled = size_antenna(antenna, spacing, coverage.solid_angle if coverage else None).n_go
        elements = min(filled or np.inf, len(plan.beams) * size)
    if elements > MAX_ELEMENTS:
        raise TooLarge(
            f"the array would have about {elements:,.0f} elements, past the limit of "
            f"{MAX_ELEMENTS:,}: widen spacing_wl, or shrink the dish or the coverage"
        )
    beams, apart = plan.beams, plan.grid.spacing if plan.grid else None
    return Design(settings, files, antenna, spacing, area, coverage, beams, apart, size, plan)
