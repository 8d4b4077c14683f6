"""The keys of `[physics]`: effects that physical optics alone leaves out."""

from pydantic import StrictBool

from ...common.sections import NotNegative, Section


class PhysicsKeys(Section):
    blockage: StrictBool = False
    blockage_margin_wl: NotNegative | None = None
    blockage_margin_m: NotNegative | None = None
    edge_diffraction: StrictBool = False
    direct_radiation: StrictBool = False
