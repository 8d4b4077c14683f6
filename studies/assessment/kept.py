"""A design's weights and drive, kept in one of `[scenarios]`."""

from dataclasses import replace

from ..build.hardware import Hardware
from ..build.role import Role
from ..build.service import Service
from .beams import Assessment


def with_weights_kept(
    designed: Assessment, role: Role, hardware: Hardware, service: Service
) -> Assessment:
    """`designed` in `role`, with the patterns of `hardware`, and `service`'s band and errors."""
    with role.naming():
        working = role.working(len(designed.antenna.sites))
    errors = working[designed.clusters.members] + 0j if role.failed else None
    solution = designed.under(replace(role.change, channel_errors=errors)).solution
    if role.change.ratio != 1 or service.tolerances.keys != designed.service.tolerances.keys:
        service = replace(designed.service, band=service.band, tolerances=service.tolerances)
        hardware = hardware.with_antenna(solution.antenna)
        solution = replace(
            solution, zones=replace(solution.zones, hardware=hardware, service=service)
        )
    # This state is a centre of its own: its band and its builds lie round it.
    return Assessment(solution, designed)
