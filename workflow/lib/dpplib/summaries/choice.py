"""Which statistics rejection compares."""

from dataclasses import dataclass

from dpplib.model.layout import Layout


@dataclass(frozen=True)
class StatisticsChoice:
    statistics: tuple[str, ...]
    moments: int  # raw moments across a pair's loci; 0 keeps each alignment on its own
    sorted: bool

    def width(self, layout: Layout) -> int:
        """How many numbers stand for a data set."""
        units = len(layout.pairs) * self.moments or len(layout.alignments)
        return units * len(self.statistics)
