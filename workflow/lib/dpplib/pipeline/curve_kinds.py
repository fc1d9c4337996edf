"""Which pairs get their curves from the likelihood of their sites, and why."""

from dataclasses import replace

from dpplib.curves.likelihood.design import MOST_COPIES
from dpplib.curves.likelihood.linkage import FEWEST_LOCI
from dpplib.errors import InputError
from dpplib.runtime.fingerprint import digest
from dpplib.runtime.origins import as_data
from dpplib.sites.pair_data import PairData
from dpplib.study.study import Study
from dpplib.text.reading import abridge

ENOUGH_LOCI = 50  # docs/likelihood.md has the calibration

_FEW_LOCI = 20  # with fewer, intervals hold the truth under 93% of the time
_LONG_LOCUS = 50_000


def with_curve_kinds(study: Study, *, needs_sites: bool) -> Study:
    """Choose each pair's kind of curve. Only simulated data sets can do without observed sites."""
    chosen, refused = {}, {}
    for pair, name in enumerate(study.layout.pairs):
        need, obstacle = _need(study, pair), _obstacle(study, pair, needs_sites)
        if need and obstacle:
            raise InputError(f"{name}: {need} likelihood curves, but {obstacle}. Change either.")
        if need or (_prefers_likelihood(study, pair) and not obstacle):
            data = study.pair_data.get(name)
            chosen[name] = _digest_of(data) if data else ""
        elif _prefers_likelihood(study, pair):
            refused[name] = obstacle
    study = replace(study, likelihood_pairs=chosen)
    return replace(
        study,
        notes=(*study.notes, *_notes(study, refused)),
        warnings=(*study.warnings, *_warnings(study)),
    )


def _digest_of(data: PairData) -> str:
    """Hash what a stated history reads of the sites. Stored results are known by this hash."""
    sites = data.sites
    return digest(
        as_data((sites.locus, sites.copies, sites.sites, sites.first)), data.constant_sites
    )


def _need(study: Study, pair: int) -> str:
    """Say why the pair must have a likelihood curve, if anything leaves no choice."""
    settings, data = study.settings, study.pair_data.get(study.layout.pairs[pair])
    if study.layout.is_size_change[pair]:
        return "a size change needs"
    if data and not data.constant_sites:
        return "SNPs without `callable_sites` need"
    if data and data.only_counts:
        return "counts of patterns need"
    if study.layout.pairs[pair] in study.allele_filters:
        return "SNPs that were filtered on the rarer allele (`min_allele_count`) need"
    if settings.history == "averaged":
        return "`history: averaged` needs"
    return (
        "the study asks for"
        if settings.curves == "likelihood" and settings.method != "rejection"
        else ""
    )


def _prefers_likelihood(study: Study, pair: int) -> bool:
    settings = study.settings
    if settings.method == "rejection" or settings.curves in ("simulated", "gene_trees"):
        return False
    is_implied = settings.linkage == "none" or settings.states is not None
    return is_implied or len(study.layout.rows_of_pairs[pair]) >= ENOUGH_LOCI


def _obstacle(study: Study, pair: int, needs_sites: bool) -> str:
    settings, rows = study.settings, study.layout.alignments_of(pair)
    demographies = [model.demography_of(pair) for model in study.models.values()]
    obstacles = {
        "the method is rejection": settings.method == "rejection",
        f"curves is set to {settings.curves}": settings.curves in ("simulated", "gene_trees"),
        "a number of draws is given": settings.curves == "auto" and settings.pair_draws,
        "bottlenecks need simulation": any(demography.bottleneck for demography in demographies),
        "constraints need simulation": any(row.constraint for row in rows),
        "the sequences were not read": needs_sites and rows[0].pair not in study.pair_data,
        f"a population has over {MOST_COPIES} gene copies": any(
            max(row.n1, row.n2) > MOST_COPIES for row in rows
        ),
    }
    return next((text for text, applies in obstacles.items() if applies), "")


def named_pairs(study: Study, pairs: list[str]) -> str:
    return "all pairs" if len(pairs) == study.model.n_pairs > 1 else ", ".join(abridge(pairs, 6))


def named_by_reason(study: Study, reasons: dict[str, str]) -> dict[str, str]:
    """From each pair's reason, name the pairs that each reason applies to."""
    return {
        reason: named_pairs(study, [pair for pair, its in reasons.items() if its == reason])
        for reason in dict.fromkeys(reasons.values())
    }


def _notes(study: Study, refused: dict[str, str]) -> list[str]:
    notes = []
    if study.likelihood_pairs and study.settings.curves == "auto":
        notes.append(
            f"The curves of {named_pairs(study, list(study.likelihood_pairs))} come from the exact "
            f"likelihood of their sites, as they do by default from {ENOUGH_LOCI} loci on, and for "
            "data that simulations can't match. `curves` sets that."
        )
    for obstacle, pairs in named_by_reason(study, refused).items():
        notes.append(
            f"The curves of {pairs} are simulated, as {obstacle}. "
            "With many loci, the exact likelihood is much faster."
        )
    return notes


def _warnings(study: Study) -> list[str]:
    layout, warnings = study.layout, []
    loci = dict(zip(layout.pairs, map(len, layout.rows_of_pairs), strict=True))
    linked = study.likelihood_pairs if study.settings.linkage == "loci" else {}
    adjusted = [pair for pair in linked if pair not in study.assumed_linkage]
    if unadjusted := [pair for pair in adjusted if loci[pair] < FEWEST_LOCI]:
        warnings.append(
            f"With under {FEWEST_LOCI} loci, the sites of {named_pairs(study, unadjusted)} must be "
            "taken as unlinked. If they are linked, the intervals are too narrow: give the "
            "data with their loci, or for a few genes leave `curves` at `auto`."
        )
    if rough := [pair for pair in adjusted if FEWEST_LOCI <= loci[pair] < _FEW_LOCI]:
        warnings.append(
            f"With under {_FEW_LOCI} loci, the allowance for linkage is rough for "
            f"{named_pairs(study, rough)}. Check the intervals with `dpplib validate`."
        )
    rows = [row for pair in study.simulated_pairs for row in layout.alignments_of(pair)]
    if long := [row.pair for row in rows if row.length > _LONG_LOCUS and row.ploidy == 1]:
        warnings.append(
            f"A locus of {named_pairs(study, list(dict.fromkeys(long)))} has over {_LONG_LOCUS:,} "
            "sites, all taken to share one genealogy. If it joins many loci, set "
            "`curves: likelihood`."
        )
    return warnings
