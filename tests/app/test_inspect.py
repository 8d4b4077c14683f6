import json

import numpy as np
import pytest
from pattern_files import WRITERS, polar

from focalis.app.cli import main
from focalis.kernels.feeds.elements import Cosine
from helpers import focalis

BOWL = "".join(f"{x},{y},{(x * x + y * y) / 40}\n" for x in range(-3, 4) for y in range(-3, 4))


def test_a_pattern_is_reported_as_json(tmp_path):
    path = tmp_path / "horn.FFD"
    path.write_text(WRITERS["ffd"]([polar(Cosine(2, polarization="rhcp"))]))
    done = focalis("inspect", path, "--json")
    found = json.loads(done.stdout)
    assert (done.returncode, done.stderr) == (0, "")
    assert found["peak_gain_dbi"] == pytest.approx(10)
    assert found["directivity_dbi"] == pytest.approx(10, abs=0.01)
    assert (found["frequency_ghz"], found["beam_polarization"]) == (12, "lhcp")
    assert "1 W incident is assumed" in found["notes"][0]


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (WRITERS["cut"]([polar(Cosine(2), phi=(0, 0, 1))] * 2), "pattern"),
        ("Theta (deg);Gain (dBi)\n0;5\n10;4\n20;1\n", "pattern"),
        ("lat,lon\n0,0\n0,10\n10,5\n", "outline"),
        ('{"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [0, 1], [0, 0]]]}', "outline"),
        ("x,y,z\n" + BOWL, "surface"),
        (BOWL, "surface"),
        ("x,y,amplitude,phase\n0,0,1,0\n5,0,1,0\n", "positions"),
        ("x_mm,y_mm\n0,0\n5,0\n", "positions"),
        ("element,x_wl,y_wl,x_m,y_m\n0,0,0,0,0\n1,1,0,0.015,0\n", "positions"),
        ("Element;EIRP (dBm);Note\n0;40,5;new\n", "channels"),
        ("Source Name  File Name  X  Y  Z\na e1 0 0 0\n", "positions"),
    ],
    ids=lambda value: value[:12],
)
def test_a_file_is_told_by_its_content(tmp_path, capsys, text, kind):
    (path := tmp_path / "file.txt").write_text(text)
    assert main(["inspect", str(path)]) == 0
    assert capsys.readouterr().out.startswith(f"{path}: {kind}, ")


@pytest.mark.parametrize("data", [b"", b"Dear reader,\nhello.\n", np.arange(99).tobytes()], ids=len)
def test_another_file_exits_2_with_its_name(tmp_path, capsys, data):
    (path := tmp_path / "file.txt").write_bytes(data)
    assert main(["inspect", str(path), "--json"]) == 2
    printed = capsys.readouterr()
    assert not printed.out
    assert printed.err.startswith(f"error: {path}, line ")
