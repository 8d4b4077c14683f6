"""A new table, key, rim, lattice or figure needs no change in another file."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
import pytest
import shapely

from focalis.common.sections import PREFIXED, Number, Section
from focalis.kernels import plain, tuned
from focalis.kernels.antenna import Antenna
from focalis.kernels.feeds.elements import Embedded
from focalis.kernels.geometry.dish import Dish
from focalis.kernels.geometry.lattice import HEXAGONAL, Lattice
from focalis.kernels.geometry.pose import Pose
from focalis.kernels.geometry.rim import EllipticalRim
from focalis.kernels.po.mesh import dish_mesh
from focalis.studies import InputError, Performance, evaluate
from focalis.studies.assessment.figure import Figure
from focalis.studies.evaluation import evaluate_design
from focalis.studies.schema.antenna import ArrayKeys
from focalis.studies.schema.parameters import parameters
from focalis.studies.schema.settings import Settings
from helpers import make_study

SQUARE, OBLONG = ((1.0, 0.0), (0.0, 1.0)), ((1.0, 0.0), (0.0, 1.4))
ONE_BEAM = {"outline": None, "beams_deg": [[1, 0]]}


def test_a_new_table_invalidates_the_fields_unless_it_says_otherwise():
    class Extended(Settings):
        shim: float = 0.0

    design, known, etas = make_study(coverage=ONE_BEAM).design, {}, []
    for shim in (0.0, 3.0):
        settings = Extended(**dict(design.settings), shim=shim)
        antenna = replace(design.antenna, pose=Pose(0.7, shim))
        etas.append(evaluate_design(replace(design, settings=settings, antenna=antenna), known).eta)
    assert abs(etas[0] - etas[1]) > 0.01


def test_a_new_key_never_takes_the_flat_name_of_another():
    class Unmarked(Section):
        tilt_deg: Number

    class Marked(Section):
        tilt_deg: Annotated[Number, PREFIXED]

    def schema(subreflector_keys):
        class Reordered(Section):
            subreflector: subreflector_keys
            array: ArrayKeys

        return Reordered

    with pytest.raises(TypeError, match="both tilt_deg"):
        parameters(schema(Unmarked))
    names = parameters(schema(Marked))
    assert names["tilt_deg"].path == ("array", "tilt_deg")
    assert names["subreflector_tilt_deg"].path == ("subreflector", "tilt_deg")


@pytest.mark.parametrize("width", [0.5, 2.0])
@pytest.mark.parametrize("solver", [plain, tuned])
def test_an_elliptical_rim_has_its_own_area_and_beam(width, solver):
    """A distant feed lights the aperture evenly, which gives an Airy pattern, squeezed along x."""
    from scipy.special import j1

    dish = Dish(40, 2000, -20, rim=EllipticalRim(width))
    area = np.pi * 20 * 20 * width
    assert dish_mesh(dish, 10).weights.sum() == pytest.approx(area) == dish.ideal_gain / 4 / np.pi
    antenna = Antenna(dish, Pose(0, 0), 1, (Embedded(1),), "x", np.zeros((1, 2)))
    alpha = np.linspace(1e-9, 0.2, 50)
    field = solver.field(antenna, np.ones(1), np.column_stack([alpha, 0 * alpha])).co
    x = 2 * np.pi * 20 * width * np.sin(alpha)
    peak = np.sqrt(Embedded(1).peak_gain) * area / 2000
    np.testing.assert_allclose(np.abs(field), peak * np.abs(2 * j1(x) / x), atol=2e-3 * peak)


def test_copies_of_an_antenna_keep_every_field():
    @dataclass(frozen=True, eq=False)
    class Marked(Antenna):
        mark: str = ""

    dish = Dish(40, 32, 8, rim=EllipticalRim(2))
    antenna = Marked(dish, Pose(0.7, 0), 1, (Embedded(1),), lattice_basis=SQUARE, mark="kept")
    copy = antenna.with_positions(np.eye(2)).subset(np.array([1])).scaled(1.1, antenna.patterns)
    assert (copy.mark, copy.lattice) == ("kept", Lattice(1.1, SQUARE))
    assert copy.dish.area == pytest.approx(1.21 * dish.area)


@pytest.mark.parametrize(("basis", "sides"), [(HEXAGONAL, 6), (SQUARE, 4), (OBLONG, 4)])
def test_a_lattices_cell_sites_and_reciprocal_agree(basis, sides):
    lattice = Lattice(0.8, basis)
    cell = shapely.Polygon(lattice.cell)
    assert (len(lattice.cell), cell.area) == (sides, pytest.approx(lattice.cell_area))
    sites, numbers = lattice.sites_in_box(-3, -2, 9, 4)
    assert np.all(np.diff(numbers) > 0)
    covered = shapely.union_all(
        shapely.buffer(shapely.polygons(sites[:, None] + lattice.cell), 1e-9)
    )
    assert covered.contains(shapely.box(-3, -2, 9, 4))
    np.testing.assert_allclose(
        lattice.reciprocal.vectors @ lattice.vectors.T, np.eye(2), atol=1e-12
    )


def test_a_figure_is_one_declaration():
    class Weighed(Performance):
        mass_kg = Figure("Mass", "kg", "min", lambda beams: 0.5 * len(beams.antenna.sites))

    design = evaluate(make_study(coverage=ONE_BEAM))
    assert Weighed(design.design, design.clusters).mass_kg == 8
    assert (Weighed.mass_kg.name, Weighed.mass_kg.unit) == ("mass_kg", "kg")


def test_the_study_adds_its_keys_to_a_kernels_error():
    with pytest.raises(InputError, match=r"array's face.*check tilt_deg"):
        evaluate(make_study(array={"tilt_deg": 170}))
