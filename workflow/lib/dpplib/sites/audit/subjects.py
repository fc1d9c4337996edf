"""What the checks look at: the data that one row of the study reads, or a whole pair."""

from functools import cached_property

import numpy as np

from dpplib.formats.matrix import contig_of
from dpplib.sites.audit.doubt import Doubt
from dpplib.sites.loci import Measured
from dpplib.sites.pair_data import PairData
from dpplib.summaries.definitions import STATISTICS


class FileRead:
    """A row of the study whose file was read. Arrays have a value for each of its loci."""

    def __init__(self, measured: Measured) -> None:
        assert measured.tally and measured.sites and measured.statistics is not None
        self.measured, self._statistics = measured, measured.statistics
        self.tally, self.sites, self.loci = measured.tally, measured.sites, measured.alignments
        self.row = self.tally.entry.row
        self.name = f"{self.tally.path.name} ({self.row.pair})"

    @cached_property
    def lengths(self) -> np.ndarray:
        return np.array([locus.length for locus in self.loci], float)

    @cached_property
    def contigs(self) -> list[str]:
        return [contig_of(locus.locus) for locus in self.loci]

    def statistic(self, name: str) -> np.ndarray:
        return self._statistics[:, STATISTICS.index(name)]

    def doubt(self, text: str, *, refuses: bool = False) -> Doubt:
        """Make a doubt about this file. A refusal also says where the study names the file."""
        place = f"{self.tally.entry.where}: {self.tally.path.name}" if refuses else self.name
        return Doubt(self.name, f"{place} {text}", refuses)


class PairRead:
    """A pair whose files were all read."""

    def __init__(self, name: str, files: list[FileRead], data: PairData) -> None:
        self.name, self.files, self.data = name, files, data
