"""Writers of the pattern formats that focalis only reads."""

import json
from collections.abc import Sequence

import numpy as np

from focalis.formats.patterns.common import (
    even_step,
    polar_degrees,
    real_columns,
    rows_text,
    volts_for,
)
from focalis.formats.patterns.components import PAIRS
from focalis.formats.patterns.cst import PAIRS as CST_PAIRS
from focalis.formats.patterns.cst import POWERS
from focalis.formats.patterns.csv_table import ANGLES
from focalis.formats.patterns.ffd import HFSS_POWER_W
from focalis.formats.patterns.ffe import COLUMNS
from focalis.formats.patterns.ffs import CST_POWER_W
from focalis.kernels.feeds.sampled import SampledField
from focalis.kernels.types import Complex, Real, decibels


def theta_fastest(field: SampledField) -> tuple[Real, Real, Complex]:
    """Every sample's θ and φ in degrees, and its components."""
    theta, phi = np.meshgrid(*polar_degrees(field))
    return theta.ravel(), phi.ravel(), field.values.swapaxes(0, 1).reshape(-1, 2)


def ffd_text(sets: Sequence[SampledField]) -> str:
    """Fields on one theta-phi grid, for 1 W. Only a single field may lack its frequency."""
    if any(field.values.shape != sets[0].values.shape for field in sets):
        raise ValueError("the fields of an .ffd file share one grid")
    parts = [
        f"{axis[0]:.10g} {axis[0] + even_step(axis) * (len(axis) - 1):.10g} {len(axis)}\n"
        for axis in polar_degrees(sets[0])
    ]
    labelled = len(sets) > 1 or sets[0].frequency_ghz
    parts += [f"Frequencies {len(sets)}\n"] if labelled else []
    for field in sets:
        parts += [f"Frequency {1e9 * (field.frequency_ghz or 0):.10e}\n"] if labelled else []
        volts = field.in_basis("theta-phi").values * volts_for(HFSS_POWER_W)
        parts.append(rows_text(real_columns(volts)))
    return "".join(parts)


def ffs_text(sets: Sequence[SampledField]) -> str:
    """Fields on theta-phi grids, each with its frequency. Only the stimulated power is known."""
    if not all(field.frequency_ghz for field in sets):
        raise ValueError("an .ffs file needs each field's frequency")
    parts = [
        "// CST Farfield Source File\n\n// Version:\n3.0\n\n// Data Type\nFarfield\n\n"
        f"// #Frequencies\n{len(sets)}\n\n// Position\n0 0 0\n\n// zAxis\n0 0 1\n\n"
        "// xAxis\n1 0 0\n\n// Radiated/Accepted/Stimulated Power , Frequency\n"
    ]
    parts += [f"-1\n-1\n{CST_POWER_W}\n{field.frequency_ghz:.9f}e9\n\n" for field in sets]
    for field in sets:
        theta, phi, values = theta_fastest(field.in_basis("theta-phi"))
        parts += [
            "\n// >> Total #phi samples, total #theta samples\n"
            f"{len(field.axes[1])} {len(field.axes[0])}\n\n"
            "// >> Phi, Theta, Re(E_Theta), Im(E_Theta), Re(E_Phi), Im(E_Phi):\n",
            rows_text(phi, theta, real_columns(values * volts_for(CST_POWER_W))),
        ]
    return "".join(parts)


def ffe_text(sets: Sequence[SampledField]) -> str:
    """Fields on theta-phi grids, each with its frequency, as directivity or else as gain."""
    parts = ["##File Type: Far field\n##File Format: 4\n##Source: focalis\n"]
    for field in sets:
        if not field.frequency_ghz:
            raise ValueError("an .ffe file needs each field's frequency")
        kind = "Directivity" if field.level == "directivity" else "Gain"
        names = (*COLUMNS, *(f"{kind}({part})" for part in ("Theta", "Phi", "Total")))
        theta, phi, values = theta_fastest(field.in_basis("theta-phi"))
        power = np.abs(values) ** 2
        parts += [
            f"\n#Frequency: {1e9 * field.frequency_ghz:.8E}\n#Coordinate System: Spherical\n"
            f"#No. of Theta Samples: {len(field.axes[0])}\n"
            f"#No. of Phi Samples: {len(field.axes[1])}\n"
            f"#Result Type: {kind}\n#No. of Header Lines: 1\n#",
            " ".join(f'"{name}"' for name in names) + "\n",
            rows_text(
                theta,
                phi,
                real_columns(values * volts_for(1)),
                decibels(power),
                decibels(power.sum(axis=1)),
            ),
        ]
    return "".join(parts)


def cst_text(field: SampledField) -> str:
    """A field on a theta-phi grid in its own basis, in dBi."""
    pair = next(pair for pair, basis in CST_PAIRS.items() if basis == field.basis)
    quantity = next((name for name, level in POWERS.items() if level == field.level), "grlz")
    theta, phi, values = theta_fastest(field)
    right, left = np.abs(theta_fastest(field.in_basis("circular"))[2]).T
    axial_ratio = np.minimum(2 * (decibels(right + left) - decibels(np.abs(right - left))), 40)
    header = f"Theta [deg.]  Phi   [deg.]  Abs({quantity.title()})[dBi   ]  "
    columns = [theta, phi, decibels(right**2 + left**2)]
    for part in (1, 0) if field.basis == "circular" else (0, 1):
        header += "Abs({0:5})[dBi   ]  Phase({0:5})[deg.]  ".format(pair[part].title())
        columns += [decibels(np.abs(values[:, part]) ** 2), np.angle(values[:, part], True) % 360]
    return f"{header}Ax.Ratio[dB    ]\n{'-' * 150}\n{rows_text(*columns, axial_ratio)}"


def pattern_csv_text(sets: Sequence[SampledField]) -> str:
    """Fields on theta-phi grids, in the first one's basis."""
    basis, labelled = sets[0].basis, all(field.frequency_ghz for field in sets)
    if len(sets) > 1 and not labelled:
        raise ValueError("several fields in one table need their frequencies")
    names = [*ANGLES, *(f"{name}_{part}" for name in PAIRS[basis] for part in ("re", "im"))]
    parts = [",".join(["frequency_ghz"] * labelled + names) + "\n"]
    for field in sets:
        theta, phi, values = theta_fastest(field.in_basis(basis))
        frequency = [np.full(len(theta), field.frequency_ghz)] * labelled
        rows = np.column_stack([*frequency, theta, phi, real_columns(values)])
        parts += [",".join(f"{value:.10g}" for value in row) + "\n" for row in rows]
    return "".join(parts)


def sph_text(coefficients: Complex, ghz: float = 12) -> str:
    """Hansen's coefficients (N, 2M + 1, 2), under the header that GRASP writes."""
    degrees, orders = len(coefficients), coefficients.shape[1] // 2
    parts = [
        f"Source: horn, Freq [GHz]: {ghz:14.9f}\nSWE\n   360    72 {degrees:5d} {orders:5d}\n"
        "Rotation angles (Theta, Phi, Chi)=(0.00000,   0.00000,   0.00000)\n"
        + "  0.0000 180.00 0.0000 359.99 0.00000\n" * 2
        + "SWEP_DUMMY_FILE_NAME\n" * 2
    ]
    for m in range(orders + 1):
        waves = coefficients[max(m, 1) - 1 :, sorted({orders - m, orders + m})]
        parts += [f"{m:6d} {np.sum(np.abs(waves) ** 2) / 2:.10E}\n", rows_text(real_columns(waves))]
    return "".join(parts)


def range_text(field: SampledField, labels=("P-pol", "X-pol"), titles="", unit="") -> str:
    """A block for each of the field's own components, as NSI writes them."""
    theta, phi, values = theta_fastest(field)
    return titles + "".join(
        f"\n   Theta(deg)  Phi(deg)    Amp{unit}      Phase   {label} Data starts on next line:\n"
        + rows_text(theta, phi, decibels(np.abs(part) ** 2), np.angle(part, deg=True))
        for label, part in zip(labels, values.T, strict=False)
    )


def metadata_text(suffix: str, sources) -> str:
    """PyAEDT's JSON or HFSS's XML, for sources of a file, a place and watts by hertz."""
    if suffix == "json":
        elements = {
            f"A[1,{n}]1:1": {"file_name": file, "location": list(map(str, at)), "incident_power": w}
            for n, (file, at, w) in enumerate(sources)
        }
        return json.dumps({"variation": "1", "element_pattern": elements}, indent=2)
    parts = ['<?xml version="1.0" encoding="UTF-8"?>\n<Antenna>\n<ElementPatterns>\n']
    for n, (file, at, watts) in enumerate(sources):
        powers = "".join(
            f'<Power Freq="{hertz / 1e9}GHz"><IncidentPower>{power}</IncidentPower></Power>\n'
            for hertz, power in watts.items()
        )
        parts.append(
            f'<Source name="A[1,{n}]">\n<Filename>{file}</Filename>\n<ReferenceLocation>'
            f"{','.join(map(str, at))}</ReferenceLocation>\n"
            f"<PowerInfo>{powers}</PowerInfo></Source>\n"
        )
    return "".join(parts) + "</ElementPatterns>\n</Antenna>\n"
