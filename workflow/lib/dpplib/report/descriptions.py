"""A study's layout, data and priors in plain words."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from dpplib.curves.choice import families_of, pairs_with_open_history
from dpplib.model.demography import Demography
from dpplib.model.forest import as_newick
from dpplib.model.history_family import HistoryFamily
from dpplib.model.layout import Comparison
from dpplib.model.model import Model
from dpplib.model.partitions import expected_events
from dpplib.model.size_change_family import SizeChangeFamily
from dpplib.report.rates import rate_sentences
from dpplib.study.study import Study
from dpplib.study.tables import pairs_table
from dpplib.summaries.sites import NO_FILTER, AlleleFilter
from dpplib.text.reading import abridge
from dpplib.text.words import UNITS, count, listed, number

# `check` lists so many of a pair's files, and reading.tsv has them all.
_MOST_FILES = 12
_TYING = {
    "free": "",
    "descendants": ", the same for both descendants",
    "ancestor_1": "; the ancestor's equals that of population 1",
    "ancestor_2": "; the ancestor's equals that of population 2",
    "all": ", one for the ancestor and both descendants",
    "msbayes": " for the descendants' mean, split between them as in msBayes",
}
_EVENTS = {
    "uniform": "uniform over the ways of dividing the pairs by event size",
    "ushaped": "uniform over the number of events (the U-shaped prior of msBayes)",
}


def study_in_words(study: Study) -> list[str]:
    """State a study's data, priors and rates, as `dpplib check` prints them."""
    lines = [f"{study.name}: {describe_layout(study)}."]
    pairs = zip(pairs_table(study).itertuples(), study.layout.comparisons, strict=True)
    for taxon, splits in study.model.forest.trees.items():
        lines.append(f"  The tree of {taxon}: {as_newick(splits).strip()}")
    files: dict[str, list[str]] = {}
    for pair, file, ledgers in study.ledgers:
        files.setdefault(pair, []).append(f"{file}: {' '.join(one.in_words() for one in ledgers)}")
    for row, comparison in pairs:
        lines.append(f"  {row.pair}: {describe_pair(row, comparison)}")
        lines += [f"    {line}" for line in abridge(files.get(row.pair, []), _MOST_FILES, "files")]
    for name, model in study.models.items():
        lines.append("Priors:" if len(study.models) == 1 else f"Prior {name}:")
        lines += [f"  {line}" for line in describe_priors(model, study)]
    if study.priors_from_data:
        lines.append("  The scales of those priors came from the data.")
    lines += ["Rates:", *(f"  {sentence}" for sentence in rate_sentences(study))]
    return [*lines, f"Method: {study.settings.method}."]


def describe_layout(study: Study) -> str:
    layout = study.layout
    sizes = [row.n1 + row.n2 for row in layout.alignments]
    spread = f"{min(sizes)} to {max(sizes)}" if min(sizes) < max(sizes) else str(sizes[0])
    changes = sum(layout.is_size_change)
    kinds = {"pair": len(layout.pairs) - changes, "size change": changes}
    pairs = ", ".join(count(n, noun) for noun, n in kinds.items() if n)
    if trees := study.model.forest.trees:
        splits = count(len(study.model.forest) - changes, "split")
        pairs = f"{splits} (with trees for {count(len(trees), 'taxon', 'taxa')}), dated by {pairs}"
    loci = count(len(layout.loci), "locus", "loci")
    if len(sizes) == len(layout.loci):
        return f"{pairs} and {loci} of {spread} gene copies"
    return f"{pairs}, {loci} and {count(len(sizes), 'alignment')} of {spread} gene copies"


def describe_pair(row: Any, comparison: Comparison) -> str:
    """Describe a pair's data in one line, from its row of the table of pairs."""
    size = f"{count(row.loci, 'locus', 'loci')}, {count(row.sites, 'site')}"
    if math.isnan(row.missing_calls):
        return f"{size}."
    animals = f"a size change, {row.animals_1:.0f} {row.counted} ({row.population_1})"
    if comparison == Comparison.SPLIT:
        populations = f"{row.population_1}, {row.population_2}"
        animals = f"{row.animals_1:.0f} + {row.animals_2:.0f} {row.counted} ({populations})"
    filtered = AlleleFilter(int(row.min_allele_count), row.min_allele_frequency)
    filtering = f" Its SNPs have a rarer allele of at least {filtered}." * (filtered != NO_FILTER)
    return (
        f"{animals}, {size}, {row.variable_sites:,.0f} variable, "
        f"{row.missing_calls:.0%} of calls missing. Its sites are {row.sites_from}.{filtering}"
    )


def describe_events(model: Model) -> str:
    partition = model.partition
    events = _EVENTS.get(partition.kind, "")
    if partition.n_events:
        events = f"fixed at {count(partition.n_events, 'event')}"
    if partition.concentration:
        events = f"a Dirichlet process with concentration {partition.concentration}"
    if partition.discount:
        events = f"{events.replace('Dirichlet', 'Pitman-Yor')} and discount {partition.discount}"
    if partition.split_weight:
        events = f"uniform over set partitions, with a split weight {partition.split_weight}"
    if partition.kind != "fixed":
        events += f", which expects {number(expected_events(partition, len(model.forest)))} events"
    if partition.grouping == "legacy" and partition.kind in ("dirichlet", "uniform"):
        events += "; pairs are grouped as the original program did"
    return events


def describe_time(model: Model, study: Study) -> str:
    low, high = map(number, map(float, model.time.quantile([0.025, 0.975])))
    prior_unit = study.calibration.prior_unit if study.calibration else study.time_unit
    unit = UNITS[prior_unit]
    if prior_unit == "coalescent":
        unit += f" (each {number(model.substitutions_per_time)} substitutions per site)"
    if study.clock.is_uncertain(study.time_unit):
        unit += " at the median rate"
    prior = model.time.described(lambda value: number(value, 6))  # years run into millions
    return f"{prior} in {unit}, so 95% lie between {low} and {high}"


def own_priors(model: Model, study: Study) -> dict[str, list[str]]:
    """List the pairs and taxa that have priors of their own, by those priors in words."""
    described = {}
    for pair, of_pair in zip(model.layout.pairs, model.pair_demographies, strict=False):
        split = model.forest.splits[model.forest.split_of_pair[pair]]
        as_stated = replace(of_pair, rate=split.rate or of_pair.rate)
        in_4_n_mu = as_stated.with_thetas_times(study.clock.pace_of(pair))
        described[split.taxon] = describe_pair_priors(in_4_n_mu)
    by_priors: dict[str, list[str]] = {}
    for taxon, text in described.items():
        by_priors.setdefault(text, []).append(taxon)
    by_priors.pop(describe_pair_priors(model.demography), None)
    return by_priors


def describe_priors(model: Model, study: Study) -> list[str]:
    """Describe one of the study's models, or the one that its data sets are simulated under."""
    demography = model.demography
    pair_priors = [
        f"For {listed(pairs, len(pairs))}, theta: {text}."
        for text, pairs in own_priors(model, study).items()
    ]
    bottleneck = "none"
    if demography.bottleneck:
        whose = "one for both descendants" if demography.bottleneck_shared else "one for each"
        bottleneck = f"the proportion left is {demography.bottleneck}, {whose}"
    history = [f"Bottlenecks: {bottleneck}.", _describe_history(demography)]
    open_pairs = pairs_with_open_history(study)
    if demography.family:
        history = _describe_family(demography.family)
    elif open_pairs and any(model is own for own in study.models.values()):
        of_others = history if len(open_pairs) < model.n_pairs else []
        history = [*_describe_families(study), *(f"If not averaged: {one}" for one in of_others)]
    return [
        f"Events: {describe_events(model)}.",
        f"Times: {describe_time(model, study)}.",
        f"Theta (4 N mu per site): {describe_pair_priors(demography)}.",
        *pair_priors,
        *history,
        f"Recombination: {demography.recombination if demography.recombines else 'none'}.",
        f"Rates among loci: {'random' if model.has_locus_rates else 'as given'}.",
    ]


def describe_pair_priors(demography: Demography) -> str:
    text = f"{demography.theta}{_TYING[demography.tying]}"
    if demography.ancestral_theta:
        text += f"; {demography.ancestral_theta} for the ancestor"
    if demography.ancestral_ratio:
        text += f"; the ancestor's over its descendants' mean is {demography.ancestral_ratio}"
    if demography.rate:
        text += f"; a pair's relative mutation rate is {demography.rate}"
        if not (demography.rate.is_fixed or "mean" in str(demography.rate)):
            text += f", with mean {number(demography.rate.mean)}"
    return text


def _describe_families(study: Study) -> Iterator[str]:
    families = families_of(study)
    if any(study.layout.is_size_change) and study.size_change_family.changes:
        yield from _describe_size_changes(study.size_change_family)
    for family, pairs in families.items():
        whose = f"For {study.named(pairs)}: " if len(families) > 1 else ""
        yield from (whose + line for line in _describe_family(family))


def _describe_size_changes(family: SizeChangeFamily) -> Iterator[str]:
    changes = ", ".join(f"{name} {prior:.2g}" for name, prior in family.probabilities.items())
    priors = "; ".join(f"{name}, {prior}" for name, prior in family.priors_in_use.items())
    yield f"Changes of size, each with its probability: {changes}."
    yield f"Parameters of those changes and of the calls: {priors}."


def _describe_family(family: HistoryFamily) -> list[str]:
    sizes, gene_flow = (
        ", ".join(f"{name} {weight / sum(dict(weights).values()):.2g}" for name, weight in weights)
        for weights in (family.sizes, family.gene_flow)
    )
    priors = "; ".join(f"{name}, {prior}" for name, prior in family.priors_in_use.items())
    return [
        f"The courses of size since the split, and their prior probabilities: {sizes}.",
        f"Those of gene flow: {gene_flow}.",
        f"Parameters of those histories and of the calls: {priors}.",
    ]


def _describe_history(demography: Demography) -> str:
    if not demography.named_history:
        return f"Migration (4 N m): {demography.history_priors.get('migration', 'none')}."
    priors = (f"; {name}: {prior}" for name, prior in demography.named_priors)
    return f"History: {demography.named_history}{''.join(priors)}."
