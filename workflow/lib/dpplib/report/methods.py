"""The methods of an analysis, in paragraphs for a paper."""

import re
from collections.abc import Collection, Iterator, Mapping
from itertools import chain
from typing import Any

import pandas as pd

from dpplib.curves.checks import LEVEL
from dpplib.curves.choice import METHODS, methods_of
from dpplib.curves.interface import HKY_SENTENCE
from dpplib.model.model import Model
from dpplib.report.descriptions import describe_layout
from dpplib.report.fit import CHECK_NAMES
from dpplib.report.prior_sentences import family_sentences, prior_sentences
from dpplib.report.rates import rate_sentences
from dpplib.report.tree_sentences import methods_of_trees
from dpplib.sites.ledger import FOUND, LEFT_OUT
from dpplib.sites.tally import ONLY_LOCUS
from dpplib.study.study import Study
from dpplib.text.references import WORKS, Work, cite, cited_in
from dpplib.text.words import count, listed, number, span

# Each paragraph of the methods is keyed by its heading.
Paragraphs = dict[str, str]

# A paper must list every name, so lists in the methods are as good as never cut short.
_ALL = 1000
# More loci of one ploidy than this are counted, and not named.
_MOST_LOCI = 5


def methods(
    study: Study,
    truth: Model | None,
    provenance: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame],
) -> Paragraphs:
    """Describe a study's analysis or, with a `truth`, its validation."""
    settings = provenance["settings"]
    data = _simulated(study, truth, settings) if truth else _data(study, tables)
    sentences = {
        "Data": data,
        "Model": _model(study, provenance),
        "Trees": methods_of_trees(study.model.forest, tables.get("abba_baba")),
        "Priors": _priors(study, provenance),
        "Priors on the histories": family_sentences(study),
        "Mutation rate": rate_sentences(study, tables.get("mutation_rate")),
        "Inference": _inference(study, provenance, tables),
        "Checks": [
            *_flagged_samples(tables.get("samples")),
            *_checks_of_fit(study, tables.get("fit")),
        ],
    }
    return {heading: text for heading, of_one in sentences.items() if (text := " ".join(of_one))}


def as_markdown(paragraphs: Paragraphs) -> str:
    def literal(text: str) -> str:  # users' names stay text
        return re.sub(r"[\\`*\[\]<>&|#$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)

    parts = [f"## {heading}\n\n{literal(text)}\n" for heading, text in paragraphs.items()]
    works = [f"- {work}" for work in reference_list(paragraphs)]
    return "\n".join(["# Methods\n", *parts, "## References\n", *works, ""])


def works_cited(paragraphs: Paragraphs) -> dict[str, Work]:
    known = WORKS | {key: work for one in METHODS.values() for key, work in one.works.items()}
    return cited_in(" ".join(paragraphs.values()), known)


def reference_list(paragraphs: Paragraphs) -> list[str]:
    return sorted(map(str, works_cited(paragraphs).values()))


def _cite(key: str) -> str:
    return cite(WORKS[key])


def _data(study: Study, tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    pairs, changes = tables["pairs"], sum(study.layout.is_size_change)
    kinds = []
    if changes < len(pairs):
        kinds.append(f"{count(len(pairs) - changes, 'pair')} of populations")
    if changes:
        kinds.append(f"{count(changes, 'population')} for a change of size")
    loci = "one locus" if pairs["loci"].max() == 1 else f"{span(pairs['loci'])} loci"
    each = "each with" if len(pairs) > 1 else "with"
    yield f"We analysed {listed(kinds)}, {each} {loci} and {span(pairs['sites'])} sites."
    if trees := study.model.forest.trees:
        splits = [split for of_taxon in trees.values() for split in of_taxon]
        yield (
            f"Of those pairs, {sum(len(split.pairs) for split in splits)} served to date the "
            f"{count(len(splits), 'split')} in {count(len(trees), 'tree')} of populations."
        )
    yield from _ploidies(study)
    if (read := pairs.dropna(subset="missing_calls")).empty:
        yield "The data were given as a table of summary statistics."
        return
    animals = pd.concat([read["animals_1"], read["animals_2"]]).loc[lambda counts: counts > 0]
    counted = " or ".join(read["counted"].unique()).replace("animals", "samples")
    if animals.max() == 1:
        counted = counted.replace("samples", "sample").replace("copies", "copy")
    yield (
        f"Each population had {span(animals)} {counted}. In each comparison, "
        f"{span(read['variable_sites'])} sites varied, and "
        f"{span(read['missing_calls'], '{:.0%}')} of the calls were missing."
    )
    yield from _genotypes(tables["data"])
    yield f"A site was used if {_needed_for_a_site(study)} had a call there."
    yield from _sites_surveyed(study, read)
    yield from _sites_left_out(tables["reading"])
    for kept in dict.fromkeys(study.allele_filters.values()):
        whose = study.whose([pair for pair, its in study.allele_filters.items() if its == kept])
        yield (
            f"For {whose}, the SNPs' rarer allele had at least {kept}, and the likelihood allowed "
            "for that filter."
        )
    for kind, names in study.excluded.items():
        yield f"We left out these {kind}: {listed(names, _ALL)}."


def _needed_for_a_site(study: Study) -> str:
    if study.reading["missing"] != "by_site":
        return "all sequences"
    if all(study.layout.is_size_change):
        return "any sample"
    return (
        "each population of its comparison"
        if any(study.layout.is_size_change)
        else "both populations"
    )


def _ploidies(study: Study) -> Iterator[str]:
    loci: dict[float, dict[str, None]] = {}
    for row in study.layout.alignments:
        name = f"the locus of {row.pair}" if row.locus == ONLY_LOCUS else row.locus
        loci.setdefault(row.ploidy, {})[name] = None
    if loci.keys() == {1}:
        yield "All loci had the ploidy of an autosome."
    elif len(loci) == 1:
        (ploidy,) = loci
        yield f"All loci had {ploidy:g} times the ploidy of an autosome."
    else:
        kinds = [f"{ploidy:g} for {_some_loci(names)}" for ploidy, names in sorted(loci.items())]
        yield f"The ploidy, relative to that of an autosome, was {'; '.join(kinds)}."


def _some_loci(names: Collection[str]) -> str:
    return listed(names) if len(names) <= _MOST_LOCI else f"{len(names):,} loci"


def _genotypes(data: pd.DataFrame) -> Iterator[str]:
    ways = {"diploid": "as unphased diploid genotypes", "haploid": "as one gene copy a sequence"}
    used = [way for kind, way in ways.items() if (data["genotypes"] == kind).any()]
    yield f"The data were read {', or '.join(used)}."


def _sites_surveyed(study: Study, pairs: pd.DataFrame) -> Iterator[str]:
    """Say what the user supplied, once for each kind of source."""
    sources = pairs["sites_from"]

    def whose(is_meant: pd.Series) -> str:
        return study.whose(list(pairs["pair"][is_meant]))

    if (only_snps := sources.str.contains("SNPs alone")).any():
        yield f"For {whose(only_snps)}, the likelihood was conditioned on each site being variable."
    stated = sources.str.extractall(r"callable_sites: ([\d,]*\d)")[0].str.replace(",", "")
    if len(stated):
        yield (
            f"For {whose(sources.str.contains('callable_sites: '))}, we supplied the number of "
            f"sites surveyed ({span(stated.astype(int))}), and those without a SNP counted as "
            "constant."
        )
    if (is_masked := sources.str.contains("from the mask")).any():
        yield (
            f"For {whose(is_masked)}, we supplied a mask of the regions surveyed, and its sites "
            "without a SNP counted as constant."
        )
    if (is_thinned := sources.str.contains("left by thinning")).any():
        yield (
            f"For {whose(is_thinned)}, the number of sites surveyed was scaled by the share of "
            "SNPs that thinning left."
        )


def _sites_left_out(reading: pd.DataFrame) -> Iterator[str]:
    totals = reading.groupby("what", sort=False)["count"].sum()
    for unit in ("records", "sites"):
        prefix = f"{unit} {LEFT_OUT}: "
        reasons = [
            f"{lost:,} ({what.removeprefix(prefix)})"
            for what, lost in totals.items()
            if what.startswith(prefix)
        ]
        if reasons:
            yield (
                f"Of {totals[f'{unit} {FOUND}']:,} {unit} in the files, summed over the "
                f"comparisons, we left out {listed(reasons, _ALL)}."
            )


def _simulated(study: Study, truth: Model, settings: Mapping[str, Any]) -> Iterator[str]:
    yield f"We simulated {count(settings['replicates'], 'data set')} of {describe_layout(study)}."
    if truth != study.model:
        yield "They were drawn under other priors than those of their analysis, as follows."
        yield from prior_sentences(truth, study)


def _model(study: Study, provenance: Mapping[str, Any]) -> Iterator[str]:
    yield (
        f"We used dpplib {provenance['versions']['dpplib']}, with a model in which events may be "
        f"shared {_cite('oaks2014')}. The genealogies of unlinked, neutral loci follow the "
        "coalescent."
    )
    if not all(study.layout.is_size_change):
        yield "In each pair, an ancestral population splits in two."
    if any(study.layout.is_size_change):
        yield f"A size change is an event in one population {_cite('oaks2020')}."
    if study.settings.method == "rejection":
        yield HKY_SENTENCE
    # The curve methods are listed from the most special to the most general, and what holds in
    # general must be said first.
    of_curves = (one.model_text(study) for one in reversed(methods_of(study)))
    yield from dict.fromkeys(chain.from_iterable(of_curves))


def _priors(study: Study, provenance: Mapping[str, Any]) -> Iterator[str]:
    main, *others = study.models
    yield from prior_sentences(study.model, study)
    if study.priors_from_data:
        yield "The scales of the priors on time and theta were taken from the data."
    for name in others:
        how = "averaged with" if name in provenance.get("averaged_priors", ()) else "run beside"
        yield f"A further prior, {name}, was {how} that one."
        usual = set(prior_sentences(study.models[main], study))
        yield from (one for one in prior_sentences(study.models[name], study) if one not in usual)


def _inference(
    study: Study, provenance: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]
) -> Iterator[str]:
    settings = provenance["settings"]
    if settings["method"] == "rejection":
        order = "sorted by their divergence" if settings["sorted"] else "in their own order"
        yield (
            f"Of {settings['draws']:,} draws from {'each' if len(study.models) > 1 else 'the'} "
            f"prior, we kept the {settings['accept']:,} nearest to the data in "
            f"{listed(settings['statistics'], _ALL)}, with the pairs {order}. We also applied a "
            f"GLM adjustment {_cite('leuenberger2010')}."
        )
    else:
        of_curves = (one.inference_text(study, tables) for one in methods_of(study))
        yield from dict.fromkeys(chain.from_iterable(of_curves))
        if settings.get("rates_shared"):
            yield "The likelihoods were conditioned on the mean rate of the loci that pairs share."
        if settings.get("r_hat"):
            yield (
                "The posterior of the events and their times was sampled with four Markov chains "
                f"(effective sample size {number(provenance['effective_draws'], 2)}, R-hat "
                f"{settings['r_hat']:.3f})."
            )
        elif provenance["command"] == "run":
            yield "The posterior was summed exactly over all ways of grouping the pairs."
    if settings["engine"] == "msprime":
        yield f"Data were simulated with msprime {_cite('baumdicker2022')}."
    yield f"The seed of the random numbers was {settings['seed']}."


def _flagged_samples(samples: pd.DataFrame | None) -> Iterator[str]:
    if samples is None or not samples["flagged"].any():
        return
    flagged = samples[samples["flagged"]]
    by_pair = [
        f"{listed(names, _ALL)} in {pair}"
        for pair, names in flagged.groupby("pair", sort=False)["sample"]
    ]
    yield f"These samples were flagged as doubtful, but not left out: {'; '.join(by_pair)}."


def _checks_of_fit(study: Study, fit: pd.DataFrame | None) -> Iterator[str]:
    if fit is None or fit.empty:
        return
    yield (
        "The data of each comparison were checked against its fitted model and the priors. To "
        f"fail, a check needed a P value below {LEVEL:g}."
    )
    failed = [
        f'"{CHECK_NAMES[check]}" for {study.whose(list(pairs))}'
        for check, pairs in fit[fit["flagged"]].groupby("check", sort=False)["pair"]
    ]
    yield f"These checks failed: {'; '.join(failed)}." if failed else "No check failed."
