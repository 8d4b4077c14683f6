"""The method "from measurements": a built antenna's EIRP and G/T from those of its channels.

    EIRP = |Σ √(P_i G_i) exp(jΦ_i) F_i|²  [15]        G/T = |Σ a_i exp(jΦ_i) √G_i F_i|² / T  [16]

F_i is the partial of channel i's pattern, scaled to 1 where its level was measured.
"""

import warnings
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...kernels.errors import FocalisWarning, InputError
from ...kernels.link.noise import EarthDisc, power_shares
from ...kernels.po.clusters import Clusters
from ...kernels.types import Complex, Index, Real, decibels, from_decibels
from ..evaluation import evaluate
from ..inputs.channels import Channels, measured_channels
from ..inputs.coverage import satellite_view
from ..metrics.pencil_beams import PencilBeams
from ..model.design import Design
from ..model.sampling import pencil_survey
from ..schema.hardware import MeasurementKeys
from ..study import Study

EARTH_RADIUS_M = 6_371_000
FROM_GEOSTATIONARY_DEG = 8.7
LEAST_AT_NORMAL = 0.01
DEAD_DB = -99


@dataclass(frozen=True, eq=False, repr=False)
class Prediction:
    """Arrays (b,) over the beams; None for those that the measurements do not give."""

    alpha_deg: Real
    beta_deg: Real
    eirp_dbw: Real | None = None
    edge_eirp_dbw: Real | None = None
    """The least over the beam's cell."""
    g_over_t_dbk: Real | None = None
    edge_g_over_t_dbk: Real | None = None
    noise_correction_db: Real | None = None
    """What the scene adds to G/T, against the chamber."""
    scene_k: Real | None = None
    """The brightness that the dish's own pattern sees."""
    antenna_k: Real | None = None
    """With the spillover, and the array's own loss at the chamber's temperature."""
    system_k: Real | None = None

    def to_dict(self) -> dict[str, Any]:
        """What `focalis predict --json` prints: each level's least, and every beam."""
        count = len(self.alpha_deg)
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        lists = [[None] * count if own is None else own.tolist() for own in columns.values()]
        least = {
            "eirp_min_dbw": self.eirp_dbw,
            "edge_eirp_dbw": self.edge_eirp_dbw,
            "g_over_t_min_dbk": self.g_over_t_dbk,
            "edge_g_over_t_dbk": self.edge_g_over_t_dbk,
        }
        return {
            "n_beams": count,
            **{name: None if own is None else float(own.min()) for name, own in least.items()},
            "beams": [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)],
        }


@dataclass(frozen=True, eq=False)
class _Setting:
    """How the beams are set: `clusters` with their phases, and each member's `rows` (b, n).

    `drive` (b, n) is each member's amplitude over that at which its EIRP was measured.
    """

    design: Design
    keys: MeasurementKeys
    channels: Channels
    clusters: Clusters
    rows: Index
    drive: Real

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
            if np.any(gains < LEAST_AT_NORMAL * peaks):
                raise InputError('a pattern has a null on its normal: use measured_at = "peak"')
        return gains[self.clusters.members % len(patterns)]

    def levels_db(self, amplitudes: Real) -> tuple[Real, Real]:
        """|Σ amplitude · exp(jΦ) F_i|² in each beam's direction, and its least over the cell."""
        size = np.linalg.norm(amplitudes, axis=1, keepdims=True)
        beams = PencilBeams(self.design, self.with_amplitudes(amplitudes / size))
        scale = decibels(size[:, 0] ** 2)
        return beams.beam_gain_dbi + scale, beams.beam_edge_gain_dbi + scale

    def with_amplitudes(self, amplitudes: Real) -> Clusters:
        phases = np.exp(1j * np.angle(self.clusters.weights))
        return replace(self.clusters, weights=amplitudes * phases)


def _phasors(channels: Channels, rows: Index) -> Complex | None:
    phases = channels.table.columns.get("phase_deg")
    return None if phases is None else np.exp(1j * np.radians(phases[rows]))


def _as_designed(study: Study, keys: MeasurementKeys, channels: Channels) -> _Setting:
    """The design's weights, with each beam's strongest channel at its measured level."""
    design, clusters = study.design, evaluate(study).clusters
    row_at = {tuple(site): row for row, site in enumerate(design.antenna.sites[channels.elements])}
    rows = np.array([row_at[tuple(site)] for site in clusters.antenna.sites])[clusters.members]
    if (phasors := _phasors(channels, rows)) is not None:
        clusters = replace(clusters, weights=clusters.weights * phasors)
    amplitudes = np.abs(clusters.weights)
    return _Setting(design, keys, channels, clusters, rows, amplitudes / amplitudes.max(1)[:, None])


def _as_measured(
    design: Design, keys: MeasurementKeys, channels: Channels, beams: Index
) -> _Setting:
    """The file's clusters. A short one is padded with its last member, switched off."""
    sizes = np.bincount(beams)[:, None]
    slots = np.arange(sizes.max())
    rows = beams.argsort(stable=True)[sizes.cumsum(axis=0) - sizes + np.minimum(slots, sizes - 1)]
    on = (slots < sizes).astype(float)
    used, members = np.unique(channels.elements[rows], return_inverse=True)
    antenna = design.antenna.subset(used)
    partials = pencil_survey(design, antenna, members).partials_at_aims().astype(complex)
    levels, phasors = channels.table.columns.get("amplitude_db"), _phasors(channels, rows)
    amplitudes = np.abs(partials) + 1e-30 if levels is None else from_decibels(levels[rows] / 2)
    weights = on * amplitudes * (np.exp(-1j * np.angle(partials)) if phasors is None else phasors)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    clusters = Clusters(antenna, design.beams, members, weights, partials)
    return _Setting(design, keys, channels, clusters, rows, on)


def _transmit(setting: _Setting) -> dict[str, Real]:
    powers = from_decibels(setting.column("eirp_dbw")) / setting.reference_gain
    eirp, edge = setting.levels_db(setting.drive * np.sqrt(powers))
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


def _receiver_noise(setting: _Setting, g_over_t: Real) -> Real:
    """Each member's own noise (b, n): as given, or what its pattern's gain leaves over."""
    keys, table = setting.keys, setting.channels.table
    if "receiver_noise_k" in table.columns:
        return setting.column("receiver_noise_k")
    if keys.receiver_noise_k:
        return np.full(setting.rows.shape, keys.receiver_noise_k)
    noise = setting.reference_gain / g_over_t - keys.chamber_k
    if noise.min() < 0:
        raise table.error(
            f"this G/T and the pattern's gain leave {noise.min() + keys.chamber_k:.0f} K, less "
            f"than the chamber's own {keys.chamber_k:g} K: check both, or give receiver_noise_k",
            setting.rows.flat[noise.argmin()],
        )
    return noise


def _receive(setting: _Setting) -> dict[str, Real]:
    keys, g_over_t = setting.keys, from_decibels(setting.column("g_over_t_dbk"))
    noise = _receiver_noise(setting, g_over_t)
    # A dead channel passes on no noise either, whatever its G/T implies.
    alive = np.where(setting.column("g_over_t_dbk") > DEAD_DB, 1, 1e-30)
    shares = alive * np.abs(setting.clusters.weights) ** 2
    shares /= shares.sum(axis=1, keepdims=True)
    amplitudes = np.sqrt(shares * g_over_t * (keys.chamber_k + noise) / setting.reference_gain)
    gain, edge_gain = setting.levels_db(amplitudes)
    earth, sky, spillover = power_shares(
        setting.with_amplitudes(amplitudes), _earth(setting.design, keys)
    )
    seen = earth * keys.earth_k + sky * keys.sky_k
    past_rim = keys.sky_k if keys.spillover_k is None else keys.spillover_k
    antenna = seen + spillover * past_rim + (1 - earth - sky - spillover) * keys.chamber_k
    receivers = np.sum(shares * noise, axis=1)
    system = decibels(receivers + antenna)
    return {
        "g_over_t_dbk": gain - system,
        "edge_g_over_t_dbk": edge_gain - system,
        "noise_correction_db": decibels(receivers + keys.chamber_k) - system,
        "scene_k": seen / np.maximum(earth + sky, 1e-300),
        "antenna_k": antenna,
        "system_k": receivers + antenna,
    }


def predict(study: Study, **values: float) -> Prediction:
    """Each beam's EIRP and G/T from `[measurement]`, with any parameters changed."""
    study = study.with_values(**values) if values else study
    keys, design = study.settings.measurement, study.design
    if keys is None:
        raise InputError(
            f'{study.file_name}: [measurement] is missing: add it, with channels = "channels.csv" '
            "for a table of each channel's eirp_dbw or g_over_t_dbk"
        )
    channels = measured_channels(keys, design.antenna.positions, len(design.beams), design.files)
    if channels.beams is None:
        setting = _as_designed(study, keys, channels)
    else:
        setting = _as_measured(design, keys, channels, channels.beams)
    received = _receive(setting) if "g_over_t_dbk" in channels.table.columns else {}
    sent = _transmit(setting) if "eirp_dbw" in channels.table.columns else {}
    alpha, beta = np.degrees(design.beams).T
    return Prediction(alpha, beta, **sent, **received)
