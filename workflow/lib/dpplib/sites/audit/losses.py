"""Check whether much of a file was left out, for a reason that the study did not ask for."""

from collections.abc import Iterator

from dpplib.formats.losses import Loss
from dpplib.sites.audit.doubt import Doubt
from dpplib.sites.audit.subjects import FileRead

_FEWEST_LOST = 20  # Fewer lost records or sites get no warning, whatever their share.
# The share of the SNPs that may fail a filter without a warning. SNPs are judged apart from other
# records, because even all of them are a small share of a VCF with all sites.
_MOST_FAILED_SNPS = 0.25

# For each kind of loss: the share above which it gets a warning, and the advice to give. Losses of
# single loci get their own warnings, which can name the locus.
_LARGE = {
    Loss.FAILED: (0.25, "Check that the filters treat constant sites and SNPs alike."),
    Loss.INDEL: (0.5, "Check that this is the right file, with its SNPs."),
    Loss.UNCALLED: (0.25, "Call the genotypes of all samples at all sites."),
    Loss.MERGED: (
        0.25,
        "If those are different SNPs, give each its own CHROM and POS. If the file has each record "
        "twice, nothing is lost.",
    ),
    Loss.OUTSIDE_MASK: (
        0.5,
        "A mask lists the regions that were surveyed, and not those to leave out.",
    ),
    Loss.NO_CALL: (
        0.5,
        "Check the populations of the samples, and that they were called together.",
    ),
}


def large_losses(file: FileRead) -> Iterator[Doubt]:
    failed = file.tally.data.account.failed_snps
    snps = failed + round(file.tally.overview.columns.listed_as_snps)
    has_lost_snps = not file.tally.locus and failed >= max(_FEWEST_LOST, _MOST_FAILED_SNPS * snps)
    if has_lost_snps:
        yield file.doubt(
            f"loses {failed:,} of its {snps:,} SNPs, which failed a filter. If constant sites were "
            "not filtered as hard, times come out too young. Check that those SNPs are errors."
        )
    for ledger in file.measured.ledgers:
        for loss, count in ledger.lost.items():
            least_share, advice = _LARGE.get(loss, (1, ""))
            is_large = count >= _FEWEST_LOST and count > least_share * ledger.found
            if is_large and not (loss == Loss.FAILED and has_lost_snps):
                yield file.doubt(
                    f"loses {count:,} of its {ledger.found:,} {ledger.unit} ({loss}). {advice}"
                )
