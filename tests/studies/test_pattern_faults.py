"""Pattern files that could give a wrong design in silence."""

import re
import tomllib
import warnings
from dataclasses import dataclass, replace

import numpy as np
import pytest
from pattern_files import WRITERS, Lopsided, polar
from pattern_writers import metadata_text
from scipy.spatial.transform import Rotation

from focalis.kernels.feeds.elements import Embedded
from focalis.kernels.feeds.polarization import ludwig3_vectors
from focalis.kernels.feeds.tabulated import facing
from focalis.studies import InputError, Study, evaluate, inspect_file
from helpers import ROOT

FAULTS = ROOT / "tests" / "faults"
SINGLE = tomllib.loads((FAULTS / "feed-not-along-z" / "study.toml").read_text())


def study(folder, element, **array):
    """The study of one feed, and its warnings."""
    array = {"positions_wl": [[0, 0]], "element": element, **array}
    tables = SINGLE | {"array": {key: value for key, value in array.items() if value}}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = Study.from_dict(tables, folder)
    return found, "\n".join(str(warning.message) for warning in caught)


def eta(found):
    with warnings.catch_warnings(action="ignore"):
        return evaluate(found).eta_min


@pytest.mark.parametrize(
    "name",
    [
        "hfss-hand-columns-ignored/horn.csv",
        "hfss-report-forms-refused/hands.csv",
        "hfss-report-forms-refused/linear.csv",
        "hfss-report-forms-refused/wide.csv",
        "cst-gain-only-refused/horn.txt",
        "three-component-far-cut/horn.cut",
    ],
)
def test_one_horn_in_every_form(name):
    assert inspect_file(FAULTS / name)["peak_gain_dbi"] == pytest.approx(14.15, abs=0.002)
    assert eta(study(FAULTS, {"file": name})[0]) == pytest.approx(0.782, abs=0.002)


def test_a_right_handed_feed_makes_no_right_handed_beam():
    element = {"file": "hfss-hand-columns-ignored/horn.csv"}
    assert study(FAULTS, element)[0].design.antenna.polarization == "lhcp"
    with pytest.raises(InputError, match="polarised rhcp, so its beam is lhcp"):
        study(FAULTS, element, polarization="rhcp")


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("phase-column-without-unit/horn.csv", "'phase' has no unit: degrees .* radians"),
        ("planar-two-component-cut/planar.cut", "end at 50 .* a planar near field"),
        ("feed-not-along-z/horn.csv", r"θ = 90°, φ = 0°.* 30 dB weaker: boresight_deg = \[90, 0\]"),
        ("negative-radiated-share/cone.cut", "export it in finer steps"),
        ("unsupported-format-wrong-advice/range.txt", "co-polar block is taken as Ludwig-3 x"),
    ],
)
def test_both_inspect_and_a_design_say_what_is_in_doubt(name, said):
    assert re.search(said, "\n".join(inspect_file(FAULTS / name)["notes"]))
    assert re.search(said, study(FAULTS, {"file": name})[1])


def test_a_phase_in_radians():
    found, said = study(FAULTS, {"file": "phase-column-without-unit/labelled.csv"})
    assert (eta(found), "no unit" in said) == (pytest.approx(0.700, abs=0.001), False)


def test_the_radiated_share_is_positive():
    assert inspect_file(FAULTS / "negative-radiated-share/cone.cut")["radiated_share"] > 0


def test_spherical_waves_are_read():
    found = inspect_file(FAULTS / "unsupported-format-wrong-advice/feed.sph")
    assert found["directivity_dbi"] == pytest.approx(10 * np.log10(3), abs=1e-3)


def test_a_gain_along_x_is_turned_to_the_dish(tmp_path):
    """The file's cut at θ = 90° is the same horn's gain against the angle from its axis."""
    path = FAULTS / "feed-not-along-z" / "horn.csv"
    rows = [line.split(",") for line in path.read_text().splitlines()]
    cut = [f"{90 - int(t)},{gain}" for phi, t, gain in rows[1:] if phi == "0" and int(t) <= 90]
    (tmp_path / "axial.csv").write_text("\n".join(["theta_deg,gain_dbi", *cut]))
    found, said = study(path.parent, {"file": "horn.csv", "boresight_deg": [90, 0]})
    assert eta(found) == pytest.approx(eta(study(tmp_path, {"file": "axial.csv"})[0]), abs=0.01)
    assert "peak" not in said
    assert "peak" not in study(path.parent, {"file": "horn.csv", "boresight_deg": [0, 0]})[1]


@dataclass
class Tipped:
    """An element, turned as a rigid body."""

    element: object
    matrix: np.ndarray

    def field(self, directions):
        own = directions @ self.matrix
        vector = np.einsum("...i,...ij", self.element.field(own), ludwig3_vectors(own))
        return np.einsum("...ij,...j", ludwig3_vectors(directions), vector @ self.matrix.T)


@pytest.mark.parametrize("boresight", [(90, 0), (90, 270), (40, 125), (180, 90)])
def test_turning_carries_the_polarisation_and_the_phase_centre(boresight):
    theta, phi = np.radians(boresight)
    matrix = Rotation.from_rotvec(theta * np.array([-np.sin(phi), np.cos(phi), 0])).as_matrix()
    centre = np.array([0.5, -0.3, 1.2])
    # Ludwig-3 has no vectors at θ = 180° itself.
    given = polar(Tipped(Lopsided(), matrix), (0, 179.999, 179.999 / 36)).about(-matrix @ centre)
    field, reach = facing(given, theta, phi)
    wanted = Lopsided().field(field.directions)
    np.testing.assert_allclose(field.about(centre).values, wanted, atol=2e-3)
    assert reach == np.pi


def test_a_turned_hemisphere_is_said_to_have_gaps(tmp_path):
    (tmp_path / "a.cut").write_text(WRITERS["cut"]([polar(Lopsided(), (0, 90, 5))]))
    assert "gaps" in study(tmp_path, {"file": "a.cut", "boresight_deg": [40, 0]})[1]
    with pytest.raises(InputError, match="no samples in the direction"):
        study(tmp_path, {"file": "a.cut", "boresight_deg": [180, 0]})


@pytest.mark.parametrize("suffix", ["json", "xml"])
def test_pyaedts_metadata_gives_positions_power_and_ports(tmp_path, suffix):
    watts, sources = {11e9: 1.0, 12e9: 0.01}, []
    for port in "xy":
        field = polar(Embedded(0.8, polarization=port))
        (tmp_path / f"{port}.ffd").write_text(
            WRITERS["ffd"]([replace(field, values=field.values / 10)])
        )
        sources += [(f"{port}.ffd", (0.0, y, 0.0), watts) for y in (0.0, 0.02)]
    (path := tmp_path / f"array.{suffix}").write_text(metadata_text(suffix, sources))
    seen = inspect_file(path)
    assert (seen["n_elements"], seen["incident_power_w_range"]) == (2, [0.01, 1])

    found, said = study(tmp_path, {"file": path.name}, positions_wl=None)
    antenna = found.design.antenna
    np.testing.assert_allclose(antenna.sites, [[0, 0], [0, -0.02 / 0.0249827]], atol=1e-5)
    assert [p.peak_gain for p in antenna.patterns] == pytest.approx([field.power.max()] * 2)
    assert "2 ports: the first is used" in said
    assert "incident" not in said
    assert "y.ffd" in found.files.loaded
    found, said = study(tmp_path, {"file": path.name, "port": 2}, positions_wl=None)
    assert (found.design.antenna.polarization, "ports" in said) == ("y", False)
    with pytest.raises(InputError, match="metadata gives the incident power"):
        study(tmp_path, {"file": path.name, "incident_power_w": 1}, positions_wl=None)


def test_files_at_different_frequencies_are_said_to_be(tmp_path):
    for ghz in 12, 14:
        (tmp_path / f"{ghz}.cut").write_text(WRITERS["cut"]([polar(Embedded(0.8), ghz=ghz)]))
    element = {"file": ["12.cut", "14.cut"]}
    assert "are at 12, 14 GHz" in study(tmp_path, element, positions_wl=[[0, 0], [1, 0]])[1]
