"""The methods of an analysis, in paragraphs for a paper."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from dpplib.model.model import Model
from dpplib.report.descriptions import describe_layout
from dpplib.report.prior_sentences import family_sentences, prior_sentences
from dpplib.report.rates import rate_sentences
from dpplib.report.references import WORKS, reference_list
from dpplib.study.study import Study
from dpplib.text.words import count, listed, number

Paragraphs = dict[str, str]  # by their headings

_ALL = 1000  # names to list
_LEAST_WIDENING = 1.05  # any less would be written as 1.0 times


def methods(
    study: Study,
    truth: Model | None,
    provenance: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame],
) -> Paragraphs:
    """Describe a study's analysis or, with a `truth`, its validation."""
    settings = provenance["settings"]
    data = _simulated(study, truth, settings) if truth else _data(study, tables["pairs"])
    sentences = {
        "Data": data,
        "Model": _model(study, provenance),
        "Priors": _priors(study, provenance),
        "Priors on the histories": family_sentences(study.family) if study.averaged_pairs else [],
        "Mutation rate": rate_sentences(study),
        "Inference": _inference(study, provenance, tables),
    }
    return {heading: text for heading, of_one in sentences.items() if (text := " ".join(of_one))}


def as_markdown(paragraphs: Paragraphs) -> str:
    def literal(text: str) -> str:  # users' names stay text
        return re.sub(r"[\\`*\[\]<>&|#$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)

    parts = [f"## {heading}\n\n{literal(text)}\n" for heading, text in paragraphs.items()]
    works = [f"- {work}" for work in reference_list(paragraphs)]
    return "\n".join(["# Methods\n", *parts, "## References\n", *works, ""])


def _cite(*keys: str) -> str:
    return f"({'; '.join(WORKS[key].in_text for key in keys)})"


def _whose(study: Study, pairs: Mapping[str, Any] | list[str]) -> str:
    return "each pair" if len(pairs) == study.model.n_pairs else listed(pairs, _ALL)


def _span(values: pd.Series, form: str = "{:,.0f}") -> str:
    return " to ".join(dict.fromkeys(map(form.format, (values.min(), values.max()))))


def _data(study: Study, pairs: pd.DataFrame) -> Iterator[str]:
    changes = sum(study.layout.is_size_change)
    kinds = [count(len(pairs) - changes, "pair") + " of populations"] * (changes < len(pairs))
    kinds += [count(changes, "population") + " whose size changed"] * (changes > 0)
    loci = "one locus" if pairs["loci"].max() == 1 else f"{_span(pairs['loci'])} loci"
    yield f"We analysed {listed(kinds)}, each with {loci} and {_span(pairs['sites'])} sites."
    if (read := pairs.dropna(subset="missing_calls")).empty:
        yield "The data were given as a table of summary statistics."
        return
    animals = pd.concat([read["animals_1"], read["animals_2"]]).loc[lambda counts: counts > 0]
    yield (
        f"Each population had {_span(animals)} samples, {_span(read['variable_sites'])} sites "
        f"varied in a pair, and {_span(read['missing_calls'], '{:.0%}')} of the calls were missing."
    )
    needed = "both populations" if study.reading["missing"] == "by_site" else "all sequences"
    yield f"A site was used if {needed} had a call there."
    for source, rows in read.groupby("sites_from", sort=False):
        whose = _whose(study, list(rows["pair"]))
        if source == "SNPs alone":
            yield f"For {whose}, the likelihood was conditioned on each site being variable."
        elif "thinning" in source:
            yield (
                f"For {whose}, the number of sites surveyed was scaled by the share of SNPs that "
                "thinning left."
            )
        elif source != "counted in the data":
            yield f"For {whose}, the sites that were surveyed but had no SNP counted as constant."
    for kept in dict.fromkeys(study.allele_filters.values()):
        whose = _whose(study, [pair for pair, its in study.allele_filters.items() if its == kept])
        yield (
            f"For {whose}, the SNPs' rarer allele had at least {kept}, and the likelihood allowed "
            "for that filter."
        )
    for kind, names in study.excluded.items():
        yield f"We left out these {kind}: {listed(names, 20)}."


def _simulated(study: Study, truth: Model, settings: Mapping[str, Any]) -> Iterator[str]:
    yield f"We simulated {count(settings['replicates'], 'data set')} of {describe_layout(study)}."
    if truth != study.model:
        yield "They were drawn under other priors than those of their analysis, as follows."
        yield from prior_sentences(truth, study)


def _model(study: Study, provenance: Mapping[str, Any]) -> Iterator[str]:
    yield (
        f"We used dpplib {provenance['versions']['dpplib']}, with a model in which pairs may share "
        f"divergence events {_cite('oaks2014')}. In each pair, an ancestral population splits in "
        "two, and the genealogies of unlinked, neutral loci follow the coalescent."
    )
    if any(study.layout.is_size_change):
        yield f"A size change is one population whose size changed at once {_cite('oaks2020')}."
    if len(study.likelihood_pairs) < study.model.n_pairs:
        yield f"Sequences evolve under the HKY85 model {_cite('hasegawa1985')}."
    if study.averaged_pairs:
        yield (
            f"For {_whose(study, study.averaged_pairs)}, we averaged over "
            f"{len(study.family.members)} demographic histories. These allowed for miscalled "
            "bases, for paralogs, and for the lack of heterozygotes in each population's genotypes."
        )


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
        yield from _curves(study, settings, tables)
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


def _curves(
    study: Study, settings: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]
) -> Iterator[str]:
    if states := settings.get("likelihood_states"):
        yield (
            f"For {_whose(study, states)}, the likelihood of the time was the product of the exact "
            f"probabilities of the allele counts at each site {_cite('bryant2012', 'oaks2019')}, "
            "integrated over the priors of the other parameters. Mutation was symmetric among an "
            f"effective number of {_span(pd.Series(states), '{:.2g}')} alleles."
        )
        if study.model.has_locus_rates:
            yield "In that likelihood, the random rates of loci were taken at their mean."
        yield from _linkage(study, settings)
    if study.averaged_pairs:
        yield from _averaging(tables.get("pair_histories"))
    if study.gene_tree_pairs:
        yield (
            f"For {_whose(study, study.gene_tree_pairs)}, the likelihood of the time came from the "
            "sequences, by two Markov chains over the gene trees and population sizes "
            f"{_cite('felsenstein1981', 'rannala2003')}."
        )
    if learned := [study.layout.pairs[pair] for pair in study.simulated_pairs]:
        yield (
            f"For {_whose(study, learned)}, the likelihood of the time was estimated from summary "
            f"statistics, by mixture density networks that were trained on at least "
            f"{settings['pair_draws']:,} simulations of that pair's sampling."
        )


def _averaging(pair_histories: pd.DataFrame | None) -> Iterator[str]:
    yield (
        "Each history was sampled by sequential Monte Carlo, and its marginal likelihood was found "
        "by importance sampling, from at most five animals a population at each site. Sites that "
        "lacked a call which the rest of their locus had were left out if they were unduly "
        "variable. Where no history fitted, the log likelihood was divided by the lack of fit."
    )
    most = 1 if pair_histories is None else pair_histories["widened_for_misfit"].max()
    if most > _LEAST_WIDENING:
        yield f"That made the likelihood of a time up to {most:.1f} times as wide."


def _linkage(study: Study, settings: Mapping[str, Any]) -> Iterator[str]:
    if settings["linkage"] == "none":
        yield "Sites were taken as unlinked."
        return
    if len(study.assumed_linkage) < len(study.likelihood_pairs):
        yield (
            "This composite likelihood was tempered for the linkage of sites within loci "
            f"{_cite('godambe1960')}."
        )
    for pair, divisor in study.assumed_linkage.items():
        yield (
            f"As the spectrum of {pair} has no loci, its log likelihood was divided by "
            f"{divisor:.2g} for linkage."
        )
