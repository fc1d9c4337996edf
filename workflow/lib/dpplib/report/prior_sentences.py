"""A study's priors as whole sentences, with their units."""

from collections.abc import Iterator

from dpplib.curves.choice import families_of, pairs_with_open_history
from dpplib.model.courses import GENE_FLOW, GENE_FLOW_NAMES, SIZE_NAMES
from dpplib.model.demography import LOCUS_RATE_SHAPE
from dpplib.model.distributions import Distribution
from dpplib.model.history_family import HistoryFamily
from dpplib.model.history_words import priors_in_words
from dpplib.model.model import Model
from dpplib.report.descriptions import (
    describe_events,
    describe_pair_priors,
    describe_time,
    own_priors,
)
from dpplib.study.study import Study
from dpplib.text.words import listed, number


def prior_sentences(model: Model, study: Study) -> Iterator[str]:
    demography = model.demography
    if len(model.forest) > 1:
        subjects = "splits" if model.forest.trees else "pairs"
        yield f"The prior on the grouping of {subjects} into events was {describe_events(model)}."
    yield f"The prior on each event's time was {describe_time(model, study)}."
    yield (
        "The prior on each population's theta (4N\u03bc per site) was "
        f"{describe_pair_priors(demography)}."
    )
    for priors, pairs in own_priors(model, study).items():
        yield f"For {listed(pairs, len(pairs))}, it was {priors}."
    open_pairs = pairs_with_open_history(study)
    stated_splits = [pair for pair in model.layout.pairs_that_split if pair not in open_pairs]
    if stated_splits and not demography.family:
        if demography.named_history:
            priors = "".join(f", {name} was {prior}" for name, prior in demography.named_priors)
            yield f"The history was {demography.named_history}{priors}."
        elif migration := demography.history_priors.get("migration"):
            yield f"The prior on gene flow (4Nm) was {migration}."
        else:
            whose = f" of {study.whose(stated_splits)}" if open_pairs else ""
            yield f"There was no gene flow after the split{whose}."
    if demography.bottleneck:
        whose = "both descendants" if demography.bottleneck_shared else "each descendant"
        yield f"A bottleneck left a share {demography.bottleneck} of {whose}."
    if model.recombines:
        yield f"Recombination between neighbouring sites (4Nc) was {demography.recombination}."
    loci: dict[Distribution, dict[str, None]] = {}
    pairs_with: dict[Distribution, dict[str, None]] = {}
    for row in model.layout.alignments:
        if row.rate_prior:
            loci.setdefault(row.rate_prior, {})[row.locus] = None
            pairs_with.setdefault(row.rate_prior, {})[row.pair] = None
    for prior, names in loci.items():
        yield (
            f"In {study.whose(list(pairs_with[prior]))}, the relative mutation rate of "
            f"{listed(names)} was {prior}, with mean {number(prior.mean)}."
        )
    if model.has_locus_rates:
        yield (
            "The relative mutation rates of loci had a gamma distribution with mean 1, whose shape "
            f"was {LOCUS_RATE_SHAPE}."
        )


def family_sentences(study: Study) -> Iterator[str]:
    families = families_of(study)
    for family, pairs in families.items():
        if len(families) > 1:
            yield f"The following priors were for {study.whose(pairs)}."
        yield from _sentences_of(family)


def _sentences_of(family: HistoryFamily) -> Iterator[str]:
    sizes, gene_flow = (
        listed(
            (
                names[name] + f" ({weight / sum(dict(weights).values()):.2g})" * (len(weights) > 1)
                for name, weight in weights
            ),
            10,
            "or",
        )
        for names, weights in ((SIZE_NAMES, family.sizes), (GENE_FLOW_NAMES, family.gene_flow))
    )
    yield f"Since the split, a pair had {sizes}."
    yield f"It also had {gene_flow}."
    if len(family.members) > 1:
        yield "The numbers in brackets are prior probabilities."
    thirds = [one for one in family.members if GENE_FLOW[one.gene_flow].from_unsampled]
    if thirds and len(family.sizes) > 1:
        yield f"With an unsampled population, it always had {SIZE_NAMES[thirds[0].sizes]}."
    yield from priors_in_words(family.priors_in_use)
