"""What a design and a contour beam have in common, as the user sees them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from ..common.summary import Summarised
from ..kernels.antenna import Antenna
from .assessment.beams import Assessment
from .assessment.margins import Margin, margins_of, missed_limits
from .assessment.power import Payload
from .build.design import Design
from .build.scenario import Scenario


@dataclass(frozen=True, eq=False)
class BandEdge:
    """`design` holds the built antenna at `ratio` times the centre's frequency."""

    ratio: float
    design: Design

    def to_dict(self) -> dict[str, float | None]:
        centre = self.design.settings.frequency_ghz
        return {"frequency_ratio": self.ratio, "frequency_ghz": centre and centre * self.ratio}


class Front(Summarised):
    """The figures of an assessment as attributes."""

    design: Design
    _assessment: Assessment

    @property
    def antenna(self) -> Antenna:
        """The antenna as built: only the elements that some beam uses."""
        return self._assessment.antenna

    @cached_property
    def payload(self) -> Payload:
        count = len(self.antenna.sites)
        return replace(self._assessment.payload, design=self.design, n_channels=count)

    def _under(self, scenario: Scenario, design: Design) -> Self:
        """The same beams in `scenario`, whose hardware `design` holds."""
        raise NotImplementedError

    @property
    def band_edges(self) -> list[tuple[BandEdge, Self]]:
        """The same hardware and weights at the low and the high edge; empty without `[band]`."""
        band, edges = self._assessment.service.band, []
        for edge in band and (band[0], band[-1]):
            there = self._assessment.under(edge).hardware
            design = replace(self.design, antenna=there.antenna, spacing=there.spacing)
            edges.append((BandEdge(edge.ratio, design), self._under(edge, design)))
        return edges

    def _edge_rows(self, names: Iterable[str]) -> list[dict[str, float | None]]:
        """These figures at each edge of the band, for JSON."""
        names = list(names)
        return [
            edge.to_dict() | {name: getattr(there, name) for name in names}
            for edge, there in self.band_edges
        ]


def assessment_of(result: Front) -> Assessment:
    return result._assessment


def limit_margins(result: Front) -> list[Margin]:
    """A margin for each limit that binds these beams, and whose figure applies."""
    return margins_of(result._assessment, result.design.brief)


def broken_limits(result: Front) -> list[str]:
    """A message for each limit that given weights pass. Designed weights pass none."""
    brief = result.design.brief
    missed = missed_limits(result._assessment, brief) if brief.given_weights else ()
    return [f"the given weights miss {statement}" for statement, _ in missed]
