"""Check that a file has its constant sites, and that they were filtered as its SNPs were.

Times and thetas are per site, so losing constant sites makes both too large.
"""

from collections.abc import Iterator

import numpy as np

from dpplib.formats import dart, spectra
from dpplib.formats.radseq import STACKS
from dpplib.formats.vcf.reader import FORMAT as VCF
from dpplib.sites.audit.doubt import Doubt
from dpplib.sites.audit.subjects import FileRead

ONLY_SNPS = "`constant_sites: removed`"  # `init --from` finds the refusal by this text.
_ABOUT_SNPS = (
    "If it holds only SNPs, give `callable_sites`, the number of sites surveyed, or for a VCF a "
    f"`mask`; or set {ONLY_SNPS}."
)
_LISTS_OF_SITES = (VCF, spectra.FORMAT)
_FEWEST_COLUMNS = 10  # A shorter file may have no constant site by chance, and is not refused.
_LEAST_CONSTANT = 0.1  # An alignment with a smaller share of constant columns gets a warning.
# Whole sequence seldom has a pi within populations of over 0.05, while SNPs alone have about 0.15.
# The limit lies between the two, and is applied only to files of at least 200 sites.
_MOST_DIVERSITY, _SITES_FOR_DIVERSITY = 0.07, 200
# The oldest mitochondrial pairs of Oaks (2014) have a lower pi between populations.
_MOST_DIVERGENCE = 0.25

# The next four thresholds were chosen on the data sets without faults that
# scripts/verification/sound_data.py simulates with seed 1.

# A file has holes if its runs of neighbouring sites are shorter than this on average. Even RADseq
# reads are far longer.
_SHORTEST_STRETCH = 10
# This many SNPs must lack a call, or be expected to, before a difference from the constant sites is
# taken as more than chance. A file with holes must also have more stretches than this.
_FEWEST_SITES_LACKING = 30
# SNPs and constant sites are compared only if one of the two lacks over this share of its calls.
_LEAST_MISSING = 0.01
# The ordinary range of a ratio: the share of calls missing at constant sites, over that at SNPs.
# Genotype callers give up on doubtful heterozygotes, so real RADseq data go down to about 0.04. The
# ratio can exceed 1 because a site with few calls is less often seen to vary.
_ORDINARY_RATIOS = 0.01, 2.5
_LOST_CONSTANT_SITES = (
    "constant sites were filtered harder than SNPs, as by QUAL, which makes times too old"
)
_SNPS_LACK_MORE = (
    f"Either {_LOST_CONSTANT_SITES}; or genotypes were filtered at SNPs alone, which makes them "
    "too young. Filter both kinds of site by depth alone."
)
_SNPS_LACK_FEWER = (
    "SNPs seem to have been filtered harder than constant sites, which makes times too young. "
    "Filter both alike."
)
_OF_STACKS = (
    "Stacks writes the consensus wherever it has not kept a SNP, so filters on SNPs make times too "
    "young. Run `populations` without -r, -p, -R and filters on alleles."
)


def too_few_constant_sites(file: FileRead) -> Iterator[Doubt]:
    """Report a file with too few constant sites, or too much diversity, to be whole sequence."""
    tally, overview = file.tally, file.tally.overview
    called, constant = overview.columns.called, overview.columns.constant
    if tally.has_surveyed_sites or called == 0:
        return
    if file.row.constant_sites == "removed":
        if not overview.may_lack_constant_sites:
            yield file.doubt(
                f"has {constant:,.0f} constant sites among {called:,.0f}, but they are ignored, as "
                "the study says that they were removed. Without them, times are far less certain."
            )
        return
    lists_sites = tally.data.format in _LISTS_OF_SITES
    fault = f"has only {constant:,.0f} constant sites among {called:,.0f}"
    if constant == 0:
        fault = "has no constant site, so it is not whole, aligned sequence"
    elif overview.lists_only_snps:
        fault = "seems to hold only SNPs: its records lie scattered, and all name an ALT allele"
    is_certain = constant == 0 or (lists_sites and overview.lacks_constant_sites)
    if tally.data.format == dart.FORMAT or (is_certain and called >= _FEWEST_COLUMNS):
        yield file.doubt(f"{fault}. {_ABOUT_SNPS}", refuses=True)
    elif constant / called < (0.5 if lists_sites else _LEAST_CONSTANT):
        yield file.doubt(f"{fault}. {_ABOUT_SNPS}")
    elif sign := _too_diverse(file):
        yield file.doubt(
            f"has {sign}, which whole sequence hardly ever has. It may be SNPs of which some vary "
            f"only in other samples. {_ABOUT_SNPS}"
        )


def _too_diverse(file: FileRead) -> str:
    """Describe a diversity or divergence too high for whole sequence, or return "".

    A locus at which a population has a single gene copy is left out of that population's pi.
    """
    if file.tally.misalignments or file.lengths.sum() < _SITES_FOR_DIVERSITY:
        return ""

    def mean(name: str, sites: np.ndarray) -> float:
        return float(np.average(np.nan_to_num(file.statistic(name)), weights=sites))

    are_several = np.array([(locus.n1, locus.n2) for locus in file.loci]).T > 1
    within = [
        mean(name, file.lengths * loci)
        for name, loci in zip(("pi_1", "pi_2"), are_several, strict=True)
        if loci.any()
    ]
    if min(within, default=0) > _MOST_DIVERSITY:
        return f"a pi of {min(within):.2f} or more within each population"
    if (between := mean("pi_between", file.lengths)) > _MOST_DIVERGENCE:
        return f"a pi of {between:.2f} between its populations"
    return ""


def called_unlike_snps(file: FileRead) -> Iterator[Doubt]:
    """Report signs that constant sites and SNPs were filtered or called differently."""
    tally, columns = file.tally, file.tally.overview.columns
    if not (tally.data.is_genomic and tally.holds_sequences) or tally.overview.lacks_constant_sites:
        return
    if columns.stretches > max(columns.called / _SHORTEST_STRETCH, _FEWEST_SITES_LACKING):
        yield file.doubt(
            f"has holes throughout: its {columns.called:,.0f} sites lie in "
            f"{columns.stretches:,.0f} stretches. Unless you chose single sites on purpose, "
            f"{_LOST_CONSTANT_SITES}. Filter both by depth alone, or give `callable_sites`."
        )
    elif found := _unlike_missing_calls(file):
        of_snps, of_constant = found
        cause = _SNPS_LACK_FEWER if of_snps < of_constant else _SNPS_LACK_MORE
        yield file.doubt(
            f"lacks {of_snps:.1%} of the calls at its SNPs, but {of_constant:.1%} at its constant "
            f"sites. {_OF_STACKS if tally.data.format == STACKS else cause}"
        )


def _unlike_missing_calls(file: FileRead) -> tuple[float, float] | None:
    """Return the shares of calls missing at SNPs and at constant sites, if they differ greatly.

    The shares are first taken among the samples that have each site's locus, and then among all
    samples.
    """
    sites, copies = file.sites, np.array([locus.n1 + locus.n2 for locus in file.loci])
    called, at_snps = sites.called.sum(axis=1), sites.sites * sites.is_variable
    at_constant = sites.sites - at_snps
    if not (at_snps.any() and at_constant.any()):
        return None
    for possible in (copies[sites.locus], copies.max()):
        missing = 1 - called / possible
        of_snps, of_constant = (np.average(missing, weights=at) for at in (at_snps, at_constant))
        # The number of SNPs that lack a call, or that would if they were called as the constant
        # sites are.
        lacking = at_snps.sum() * np.average(
            missing > 0, weights=at_snps if of_snps > of_constant else at_constant
        )
        is_enough = lacking >= _FEWEST_SITES_LACKING and max(of_snps, of_constant) > _LEAST_MISSING
        least, most = _ORDINARY_RATIOS
        if is_enough and not least * of_snps <= of_constant <= most * of_snps:
            return float(of_snps), float(of_constant)
    return None
