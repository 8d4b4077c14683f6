"""A surface's report, as `focalis design` prints it."""

from ..studies.workflows.distortion import SurfaceReport
from .terminal import print_table


def _mm(*lengths: float) -> str:
    return ", ".join(f"{1000 * length:z.3f}" for length in lengths)


def print_surface(report: SurfaceReport, is_shaped: bool = False) -> None:
    """Print a surface's errors and the gain that they cost. A shaped dish has no such loss."""
    errors = [("the study's paraboloid", _mm(report.rms_z_m), _mm(report.rms_half_path_m))]
    if fit := report.best_fit:
        errors.append(("the best fit", _mm(fit.rms_z_m), _mm(fit.rms_half_path_m)))
    print("Surface")
    print_table(errors, ("RMS error about", "along z, mm", "half-path, mm"))
    if fit:
        print(
            f"  The best fit has f = {_mm(fit.focal_length_m)} mm, its focus at "
            f"({_mm(*fit.focus_m)}) mm and its axis at ({fit.axis_deg[0]:z.3f}°, "
            f"{fit.axis_deg[1]:z.3f}°)."
        )
    if is_shaped:
        return
    cases = {
        "ideal reflector": report.ideal,
        "this surface, ideal reflector's excitations": report.ideal_weights,
        "this surface, re-synthesised": report.resynthesised,
    }
    print_table(
        ((name, f"{g.gain_mean_dbi:.2f}", f"{g.gain_min_dbi:.2f}") for name, g in cases.items()),
        ("Gain, dBi", "mean", "minimum"),
    )
    print(
        f"  New excitations recover {report.won_back_db:z.2f} of the {report.lost_db:z.2f} dB lost."
    )
