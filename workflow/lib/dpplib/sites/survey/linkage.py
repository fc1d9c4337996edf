"""How linked the SNPs of a spectrum are taken to be, as it has no loci to measure that from."""

from collections.abc import Sequence

from dpplib.formats import spectra
from dpplib.sites.loci import Measured
from dpplib.sites.tally import Tally
from dpplib.text.reading import Reading

_USUAL_LOCUS = 200  # sites; longer than most RADseq loci
# For each SNP of a locus. Simulated loci of 1 to 150 SNPs mostly gave 0.02 to 0.09.
_DIVISOR_PER_SNP = 0.1


def assumed_linkage(reading: Reading, files: Sequence[tuple[Measured, Tally]]) -> float | None:
    """Find what to divide the log likelihood by; None where the pair has loci, or is unlinked."""
    snps = loci = 0.0
    for item, tally in files:
        row, is_spectrum = tally.entry.row, tally.data.format == spectra.FORMAT
        if tally.overview.animals or not (item.sites and (is_spectrum or row.n_loci)):
            return None
        of_file, size = item.sites.sites @ item.sites.is_variable, row.window or _USUAL_LOCUS
        if row.n_loci:
            count, basis = float(row.n_loci), "as `n_loci` says"
        elif row.constant_sites == "removed" and not tally.has_surveyed_sites:
            count, basis = of_file, "one for each SNP. `n_loci` sets that"
        else:
            count, basis = (
                item.sites.sites.sum() / size,
                f"of {size:,} sites each. `n_loci` sets that",
            )
        reading.note(
            "linkage of a spectrum",
            f"{tally.path.name} has no loci. Its {of_file:,.0f} SNPs are taken to lie on "
            f"{count:,.0f} unlinked ones, {basis}.",
        )
        snps, loci = snps + of_file, loci + count
    return 1.0 if snps == loci else float(1 + _DIVISOR_PER_SNP * snps / loci)
