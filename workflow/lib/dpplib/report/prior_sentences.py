"""A study's priors as whole sentences, with their units."""

from collections.abc import Iterator

from dpplib.data.study.study import Study
from dpplib.model.history_family import ARTEFACTS, HistoryFamily
from dpplib.model.model import Model
from dpplib.report.histories import GENE_FLOW_NAMES, SIZE_NAMES
from dpplib.report.words import (
    describe_events,
    describe_pair_priors,
    describe_time,
    listed,
    own_priors,
)

_PARAMETERS = {
    "size_change": "the factor of a change of size",
    "change_time": "its time as a share of the time since the split",
    "growth": "the factor of steady growth",
    "founder_drift": "the drift of a founder event (its duration over its theta)",
    "migration": "gene flow into each population (4Nm)",
    "most_migration": "the most gene flow",
    "flow_share": "the share of the time that had gene flow",
    "unsampled_share": "the share of genes from an unsampled population",
    "unsampled_age": "that population's further age as a multiple of the split's",
    "ancestor_change": "the factor of a change in the ancestor's size",
    "ancestor_change_time": "its time before the split as a multiple of theta",
    "miscalls": "the chance of a miscalled base",
    "paralogs": "the share of sites with paralogs",
}


def prior_sentences(model: Model, study: Study) -> Iterator[str]:
    demography = model.demography
    if model.n_pairs > 1:
        yield (
            f"For the grouping of pairs into events, the prior was this: {describe_events(model)}."
        )
    yield f"The prior on each event's time was {describe_time(model, study)}."
    yield (
        "The prior on each population's theta (4N\u03bc per site) was "
        f"{describe_pair_priors(demography)}."
    )
    for pair, priors in own_priors(model, study).items():
        yield f"For {pair}, it was {priors}."
    if len(study.averaged_pairs) < model.n_pairs and not demography.family:
        if demography.named_history:
            priors = "".join(f", {name} was {prior}" for name, prior in demography.named_priors)
            yield f"The history was {demography.named_history}{priors}."
        elif migration := demography.history_priors.get("migration"):
            yield f"The prior on gene flow (4Nm) was {migration}."
        else:
            yield (
                "There was no gene flow after the split"
                + " of the other pairs" * bool(study.averaged_pairs)
                + "."
            )
    if demography.bottleneck:
        whose = "both descendants" if demography.bottleneck_shared else "each descendant"
        yield f"A bottleneck left a share {demography.bottleneck} of {whose}."
    if model.recombines:
        yield f"Recombination between neighbouring sites (4Nc) was {demography.recombination}."
    if model.has_locus_rates:
        yield "Mutation rates varied among loci at random."


def family_sentences(family: HistoryFamily) -> Iterator[str]:
    sizes, gene_flow = (
        listed(
            (
                f"{names[name]} ({weight / sum(dict(weights).values()):.2g})"
                for name, weight in weights
            ),
            10,
        )
        for names, weights in ((SIZE_NAMES, family.sizes), (GENE_FLOW_NAMES, family.gene_flow))
    )
    yield f"With their prior probabilities, these had {sizes}; and they had {gene_flow}."
    yield "The model allowed for miscalled bases, paralogs and a lack of heterozygotes."
    used = {name.removesuffix("_1") for name in family.parameter_priors} | set(ARTEFACTS)
    priors = (
        f"{_PARAMETERS.get(name, name)} was {prior}"
        for name, prior in family.priors
        if name in used
    )
    yield f"Under the prior, {'; '.join(priors)}."
