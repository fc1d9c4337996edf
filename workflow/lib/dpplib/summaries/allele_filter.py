"""The filter on the rarer allele that a pair's SNPs went through."""

from typing import NamedTuple

import numpy as np


class AlleleFilter(NamedTuple):
    least_count: int = 1  # of the rarer allele, in both populations together
    least_frequency: float = 0.0  # among the gene copies that have a call

    def least_copies(self, called: np.ndarray | int) -> np.ndarray:
        """The fewest copies of the rarer allele with which a SNP was kept."""
        by_frequency = np.ceil(self.least_frequency * np.asarray(called) - 1e-9)
        return np.maximum(by_frequency, self.least_count).astype(int)

    def __str__(self) -> str:
        by_count = [f"{self.least_count} copies"] * (self.least_count > 1)
        by_frequency = [f"a frequency of {self.least_frequency:.3g}"] * (self.least_frequency > 0)
        return " and ".join(by_count + by_frequency)


NO_FILTER = AlleleFilter()
