"""A built antenna's EIRP and G/T from measurements of its channels.

    EIRP = |Σ √(P_i G_i) exp(jΦ_i) F_i|²        (Vilenko 2011, eq. 15)
    G/T = |Σ a_i exp(jΦ_i) √G_i F_i|² / T       (Vilenko 2011, eq. 16)

F_i is the secondary far field of channel i. Its element pattern is scaled to 1 in the direction
where its level was measured.
"""

import warnings
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from ...common.errors import FocalisWarning, InputError
from ...common.progress import stage
from ...common.summary import Summarised
from ...kernels.link.noise import EarthDisc, power_shares
from ...kernels.po.clusters import Clusters
from ...kernels.ports import Ports
from ...kernels.types import Complex, Index, Real, decibels, from_decibels
from ..assessment.beams import Assessment
from ..build.design import Design
from ..build.scenario import Scenario
from ..build.solution import Solution
from ..checks.memory import check_memory
from ..checks.memory_model import of_beams, of_prediction
from ..checks.payload import check_unshaped
from ..checks.problem_size import ProblemSize
from ..evaluation import main_beams
from ..front import assessment_of
from ..inputs.channels import Channels, measured_channels
from ..inputs.coverage import satellite_view
from ..schema.hardware import MeasurementKeys
from ..study import Study

EARTH_RADIUS_M = 6_371_000
FROM_GEOSTATIONARY_DEG = 8.7
MIN_GAIN_AT_NORMAL = 0.01
DEAD_DB = -99


@dataclass(frozen=True, eq=False, repr=False)
class Prediction(Summarised):
    """Arrays (b,) over the beams; None for those that the measurements do not give."""

    alpha_deg: Real
    beta_deg: Real
    eirp_dbw: Real | None = None
    edge_eirp_dbw: Real | None = None
    """The minimum over the beam's cell."""
    g_over_t_dbk: Real | None = None
    edge_g_over_t_dbk: Real | None = None
    noise_correction_db: Real | None = None
    """G/T with the Earth and sky in view, minus G/T in the test chamber."""
    scene_k: Real | None = None
    """The brightness temperature, averaged over the reflector's pattern."""
    antenna_k: Real | None = None
    """The antenna temperature, with spillover and the array's loss at the chamber temperature."""
    system_k: Real | None = None

    def _summary(self) -> tuple[str, dict[str, object]]:
        return "Prediction", self.to_dict() | {"beams": None}

    def to_dict(self) -> dict[str, Any]:
        """What `focalis predict --json` prints: the minimum of each level, and every beam."""
        count = len(self.alpha_deg)
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        lists = [[None] * count if part is None else part.tolist() for part in columns.values()]
        minima = {
            "eirp_min_dbw": self.eirp_dbw,
            "edge_eirp_dbw": self.edge_eirp_dbw,
            "g_over_t_min_dbk": self.g_over_t_dbk,
            "edge_g_over_t_dbk": self.edge_g_over_t_dbk,
        }
        return {
            "n_beams": count,
            **{name: None if db is None else float(db.min()) for name, db in minima.items()},
            "beams": [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)],
        }


@dataclass(frozen=True, eq=False)
class _Excitations:
    """The beams' excitations, with the row (b, n) of the channel table for each cluster element.

    `drive` (b, n) is each amplitude relative to the one at which the EIRP was measured.
    """

    design: Design
    keys: MeasurementKeys
    channels: Channels
    solution: Solution
    rows: Index
    drive: Real

    @property
    def clusters(self) -> Clusters:
        return self.solution.clusters

    def column(self, name: str) -> Real:
        return self.channels.table.columns[name][self.rows]

    @cached_property
    def reference_gain(self) -> Real:
        """Each member's gain (b, n) by its pattern, in the direction where it was measured."""
        patterns = self.clusters.antenna.patterns
        gains = np.array([pattern.peak_gain for pattern in patterns])
        if self.keys.measured_at == "normal":
            normal = np.array([[0.0, 0.0, 1.0]])
            peaks, gains = gains, np.array([np.sum(np.abs(p.field(normal)) ** 2) for p in patterns])
            if np.any(gains < MIN_GAIN_AT_NORMAL * peaks):
                raise InputError('a pattern has a null on its normal: use measured_at = "peak"')
        return gains[self.clusters.members % len(patterns)]

    def as_measured(self, amplitudes: Real) -> Solution:
        """The beams with these `amplitudes` (b, n), and the phases of their weights."""
        designed = np.abs(self.clusters.weights)
        errors = amplitudes / np.where(designed > 0, designed, np.inf)
        return self.solution.under(Scenario(channel_errors=errors + 0j))

    def levels_db(self, amplitudes: Real) -> tuple[Real, Real]:
        """|Σ amplitude · exp(jΦ) F_i|² in each beam's direction, and its minimum over the cell."""
        # At unit power, since single precision may not hold the true levels.
        beams = Assessment(self.as_measured(Ports.normalized(amplitudes).real))
        power_db = decibels(Ports.power(amplitudes))
        return beams.gain_dbi + power_db, beams.edge_gain_dbi + power_db


def _phasors(channels: Channels, rows: Index) -> Complex | None:
    phases = channels.table.columns.get("phase_deg")
    return None if phases is None else np.exp(1j * np.radians(phases[rows]))


def _as_designed(design: Design, keys: MeasurementKeys, channels: Channels) -> _Excitations:
    """The design's excitations, with each beam's strongest channel at its measured level."""
    solution = assessment_of(main_beams(design, stacklevel=6)).solution
    row_at = {tuple(site): row for row, site in enumerate(design.antenna.sites[channels.elements])}
    of_elements = np.array([row_at[tuple(site)] for site in solution.antenna.sites])
    rows, amplitudes = of_elements[solution.clusters.members], np.abs(solution.clusters.weights)
    solution = solution.under(Scenario(channel_errors=_phasors(channels, rows)))
    drive = amplitudes / amplitudes.max(axis=1, keepdims=True)
    return _Excitations(design, keys, channels, solution, rows, drive)


def _as_measured(
    design: Design, keys: MeasurementKeys, channels: Channels, beams: Index
) -> _Excitations:
    """The file's clusters. A short one is padded with its last member, switched off."""
    sizes = np.bincount(beams)[:, None]
    slots = np.arange(sizes.max())
    rows = beams.argsort(stable=True)[sizes.cumsum(axis=0) - sizes + np.minimum(slots, sizes - 1)]
    on = (slots < sizes).astype(float)
    used, members = np.unique(channels.elements[rows], return_inverse=True)
    hardware = design.hardware.with_antenna(design.antenna.subset(used))
    solution = Solution.weighted(hardware, design.service, members, on + 0j)
    partials = solution.clusters.partials.astype(complex)
    levels, phasors = channels.table.columns.get("amplitude_db"), _phasors(channels, rows)
    amplitudes = np.abs(partials) + 1e-30 if levels is None else from_decibels(levels[rows] / 2)
    weights = on * amplitudes * (np.exp(-1j * np.angle(partials)) if phasors is None else phasors)
    solution = solution.with_weights(Ports.normalized(weights))
    return _Excitations(design, keys, channels, solution, rows, on)


def _transmit(excitations: _Excitations) -> dict[str, Real]:
    powers = from_decibels(excitations.column("eirp_dbw")) / excitations.reference_gain
    eirp, edge = excitations.levels_db(excitations.drive * np.sqrt(powers))
    return {"eirp_dbw": eirp, "edge_eirp_dbw": edge}


def _earth(design: Design, keys: MeasurementKeys) -> EarthDisc:
    centre, radius = np.array([0.0, 0.0, 1.0]), np.radians(FROM_GEOSTATIONARY_DEG)
    if view := satellite_view(design.settings.coverage, design.files):
        distance = np.linalg.norm(view.satellite.position)
        centre = -view.axes @ view.satellite.position / distance
        radius = np.arcsin(min(EARTH_RADIUS_M / distance, 1))
    elif keys.earth_radius_deg is None:
        warnings.warn(
            "the Earth is taken to lie on the axis, as seen from the geostationary orbit: give "
            "[coverage] satellite, or [measurement] earth_radius_deg",
            FocalisWarning,
            stacklevel=4,
        )
    given = keys.earth_radius_deg
    return EarthDisc(centre, float(radius if given is None else np.radians(given)))


def _receiver_noise(excitations: _Excitations, g_over_t: Real) -> Real:
    """Each channel's receiver noise (b, n) in K: as given, or derived from its gain and G/T."""
    keys, table = excitations.keys, excitations.channels.table
    if "receiver_noise_k" in table.columns:
        return excitations.column("receiver_noise_k")
    if keys.receiver_noise_k:
        return np.full(excitations.rows.shape, keys.receiver_noise_k)
    noise = excitations.reference_gain / g_over_t - keys.chamber_k
    if noise.min() < 0:
        raise table.error(
            f"this G/T and the pattern's gain leave {noise.min() + keys.chamber_k:.0f} K, less "
            f"than the chamber's own {keys.chamber_k:g} K: check both, or give receiver_noise_k",
            excitations.rows.flat[noise.argmin()],
        )
    return noise


def _receive(excitations: _Excitations) -> dict[str, Any]:
    keys, g_over_t = excitations.keys, from_decibels(excitations.column("g_over_t_dbk"))
    noise = _receiver_noise(excitations, g_over_t)
    # A dead channel passes on no noise either, whatever its G/T implies.
    alive = np.where(excitations.column("g_over_t_dbk") > DEAD_DB, 1, 1e-30)
    shares = alive * np.abs(excitations.clusters.weights) ** 2
    shares /= shares.sum(axis=1, keepdims=True)
    amplitudes = np.sqrt(shares * g_over_t * (keys.chamber_k + noise) / excitations.reference_gain)
    built = excitations.as_measured(amplitudes).clusters
    earth, sky, spillover = power_shares(built, _earth(excitations.design, keys))
    seen = earth * keys.earth_k + sky * keys.sky_k
    past_rim = keys.sky_k if keys.spillover_k is None else keys.spillover_k
    antenna = seen + spillover * past_rim + (1 - earth - sky - spillover) * keys.chamber_k
    receivers = np.sum(shares * noise, axis=1)
    # The channels' gains are losses before the amplifiers, whose noise the weights alone set.
    ports, weights = Ports(noise_k=receivers + antenna), np.sqrt(shares)
    aimed, edge = (ports.g_over_t_dbk(gain, weights) for gain in excitations.levels_db(amplitudes))
    return {
        "g_over_t_dbk": aimed,
        "edge_g_over_t_dbk": edge,
        "noise_correction_db": decibels((receivers + keys.chamber_k) / (receivers + antenna)),
        "scene_k": seen / np.maximum(earth + sky, 1e-300),
        "antenna_k": antenna,
        "system_k": receivers + antenna,
    }


@stage("Predicting")
def predict(study: Study, **values: float) -> Prediction:
    """Predict each beam's EIRP and G/T from measurements of the array's channels.

    Args:
        study: A study with `[measurement]` and the array's positions.
        **values: Keys to change, as in `evaluate`.

    Returns:
        Arrays (beams,) in degrees, dBW, dB/K and K. Those that the measurements do not give are
        None.
    """
    study = study.with_values(**values) if values else study
    check_unshaped(study.settings, "a prediction")
    keys, design = study.settings.measurement, study.design
    if keys is None:
        raise InputError(
            f'{study.file_name}: [measurement] is missing: add it, with channels = "channels.csv" '
            "for a table of each channel's eirp_dbw or g_over_t_dbk"
        )
    channels = measured_channels(keys, design.antenna.positions, len(design.beams), design.files)
    # Measured clusters need no ranking, and may be far smaller than the design's.
    members = None if channels.beams is None else int(np.bincount(channels.beams).max())
    size, receives = ProblemSize(design, members), "g_over_t_dbk" in channels.table.columns
    check_memory(design, () if members else of_beams(size), of_prediction(size, receives))
    if channels.beams is None:
        excitations = _as_designed(design, keys, channels)
    else:
        excitations = _as_measured(design, keys, channels, channels.beams)
    received = _receive(excitations) if receives else {}
    sent = _transmit(excitations) if "eirp_dbw" in channels.table.columns else {}
    alpha, beta = np.degrees(design.beams).T
    return Prediction(alpha, beta, **sent, **received)
