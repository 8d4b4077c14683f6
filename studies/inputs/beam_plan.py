"""`[coverage] beam_plan`: the file's beams as this study's antenna sees them."""

import numpy as np

from ...common.errors import InputError, TooLarge
from ...common.files import Files
from ...common.text import warn_of
from ...formats.beam_plan import PlanTable, read_plan
from ...formats.outlines.rings import MAX_ANGLE_DEG
from ...kernels.coverage.earth import View
from ...kernels.feeds.polarization import ORTHOGONAL, Polarization
from ...kernels.types import Index, Mask, Real
from ..schema.bounds import MAX_BEAMS
from ..schema.payload import ReuseKeys
from ..schema.settings import Settings


def with_plan_columns(settings: Settings, files: Files) -> Settings:
    """The settings, knowing which columns their plan has: some stand in for keys."""
    if (name := settings.coverage.beam_plan) is None:
        return settings
    try:
        keys = settings.coverage.with_plan_columns(read_plan(files.read(name)).columns)
    except InputError:
        # Building the design refuses it. A stored run must still open, with any figure it has.
        keys = settings.coverage.with_plan_columns(("band", "eirp_dbw"))
    return settings.model_copy(update={"coverage": keys})


def plan_table(name: str, files: Files) -> PlanTable:
    table = read_plan(files.read(name))
    if (count := len(table.lines)) > MAX_BEAMS:
        raise TooLarge(f"{name}: {count:,} beams, past the limit of {MAX_BEAMS:,}")
    warn_of(table.source, table.remarks.warnings)
    return table


def directions(table: PlanTable, view: View | None) -> Real:
    """The beams (b, 2) in (α, β)."""
    if not table.on_ground:
        return np.radians(table.centres_deg)
    if view is None:
        raise table.source.error(
            "latitudes and longitudes need a satellite to see them from: under [coverage], add "
            "satellite = { lon_deg = ... }"
        )
    beams = view.to_directions(table.centres_deg)
    faults = {
        "beyond the satellite's horizon": view.satellite.elevation_deg(table.centres_deg) < 0,
        f"more than {MAX_ANGLE_DEG:g}° from the antenna's axis": (
            np.degrees(np.abs(beams)).max(axis=1) > MAX_ANGLE_DEG
        ),
    }
    for fault, rows in faults.items():
        if rows.any():
            lon, lat = table.centres_deg[rows.argmax()]
            raise table.error(
                f"latitude {lat:g}°, longitude {lon:g}° is out of sight, {fault}: check the row "
                "and [coverage] satellite",
                rows.argmax(),
            )
    return beams


def colours(table: PlanTable, reuse: ReuseKeys | None) -> Index | None:
    given = table.columns.get("band")
    if given is not None and reuse and (unknown := given >= reuse.bands).any():
        raise table.error(
            f"band {given[unknown.argmax()]} is unknown: [reuse] has {reuse.bands}, counted from "
            "0. Change it, or drop [reuse], which a plan with bands does not need",
            unknown.argmax(),
        )
    return given


def orthogonal(table: PlanTable, first: Polarization, reuse: ReuseKeys | None) -> Mask | None:
    """Which beams have the polarisation that is orthogonal to the antenna's `first`."""
    if (given := table.columns.get("polarization")) is None:
        return None
    other = given == ORTHOGONAL[first]
    if (foreign := ~other & (given != first)).any():
        raise table.error(
            f"the polarization {given[foreign.argmax()]} is neither {first} nor "
            f"{ORTHOGONAL[first]}: change it, or [array] polarization",
            foreign.argmax(),
        )
    stated_one = reuse and "polarizations" in reuse.model_fields_set and reuse.polarizations == 1
    if stated_one and other.any():
        raise table.error(
            f"the polarization {ORTHOGONAL[first]} is not the array's {first}, but [reuse] has "
            "polarizations = 1: change one",
            other.argmax(),
        )
    return other


def eirps_dbw(table: PlanTable, link_dbw: float | None) -> Real | None:
    """The plan's EIRPs, with `[link]`'s for the beams that have none."""
    if (given := table.columns.get("eirp_dbw")) is None:
        return None
    missing = np.isnan(given)
    if link_dbw is None:
        if missing.any():
            message = "eirp_dbw is empty: fill it in, or add [link] eirp_dbw for such beams"
            raise table.error(message, missing.argmax())
        return given
    if not missing.any() and link_dbw not in given:
        message = "every beam has its own eirp_dbw, so no pencil beam uses that of [link]"
        warn_of(table.source, [message])
    return np.where(missing, link_dbw, given)
