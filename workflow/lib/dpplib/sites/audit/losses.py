"""Was much of a file left out, for a reason that the study did not ask for?"""

from collections.abc import Iterator

from dpplib.formats.losses import Loss
from dpplib.sites.audit.doubt import Doubt
from dpplib.sites.audit.subjects import FileRead

_FEWEST_LOST = 20

# For each loss: the share from which it is large, and its likely cause and remedy. Losses of single
# loci get their own warnings, which can name the locus.
_LARGE = {
    Loss.FAILED: (
        0.25,
        "Filters on variants remove SNPs and keep constant sites, which makes times too young. "
        "Check the filters, and count those sites out of any `callable_sites`.",
    ),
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
    for ledger in file.measured.ledgers:
        for loss, count in ledger.lost.items():
            least_share, advice = _LARGE.get(loss, (1, ""))
            if count >= _FEWEST_LOST and count > least_share * ledger.found:
                yield file.doubt(
                    f"loses {count:,} of its {ledger.found:,} {ledger.unit}: {loss}. {advice}"
                )
