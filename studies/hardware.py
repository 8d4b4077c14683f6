"""The study keys of built hardware: `[measurement]` and `[budget]`."""

from .keys import Section, Whole


class MeasurementKeys(Section):
    channels: str


class BudgetKeys(Section):
    seed: Whole = 0
