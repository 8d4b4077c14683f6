"""The study keys of the payload: `[limits]`, `[link]`, `[reuse]` and `[band]`."""

from .keys import Number, Section


class LimitKeys(Section):
    sidelobe_db: Number | None = None


class LinkKeys(Section):
    eirp_dbw: Number | None = None


class ReuseKeys(Section):
    bands: int | None = None


class BandKeys(Section):
    fraction: Number | None = None
