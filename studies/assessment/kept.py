"""A design's weights and drive, kept in one of `[scenarios]`."""

from dataclasses import replace

from ..build.hardware import Hardware
from ..build.role import Role
from .beams import Assessment


def with_weights_kept(designed: Assessment, role: Role, hardware: Hardware) -> Assessment:
    """`designed` in `role`, whose `hardware` knows the elements' patterns round its frequency."""
    with role.naming():
        working = role.working(len(designed.antenna.sites))
    errors = working[designed.clusters.members] + 0j if role.failed else None
    if (there := designed.under(replace(role.change, channel_errors=errors))) is designed:
        return designed
    solution = replace(there.solution, uncapped=None)
    if role.change.ratio != 1:
        zones = replace(solution.zones, hardware=hardware.with_antenna(there.antenna))
        solution = replace(solution, zones=zones)
    return Assessment(solution, designed)
