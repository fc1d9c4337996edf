"""The parameters of histories and of faults in the calls, as a methods section names them."""

from collections.abc import Iterator, Mapping

from dpplib.model.distributions import Distribution

_PARAMETERS = {
    "size_change": "The factor of a change of size",
    "change_time": "Its age, as a share of the age of the split,",
    "last_change": "The factor of a later change of size",
    "last_change_odds": "The ratio of the age of the later change to the time between the changes",
    "growth": "The factor of steady growth",
    "founder_drift": "The drift of a founder event (its duration over its theta)",
    "migration": "Gene flow into each population (4Nm)",
    "most_migration": "Its upper limit",
    "flow_share": "The share of the time that recent or early gene flow lasted",
    "unsampled_share": "The share of genes from an unsampled population",
    "unsampled_age": "The further age of that population, as a multiple of the age of the split,",
    "ancestor_change": "The factor of a change in the ancestor's size",
    "ancestor_change_time": "Its time before the event, as a multiple of theta,",
    "early_moves": "The expected number of a lineage's moves in the earlier phase of gene flow",
    "late_moves": "The number of moves in the later phase",
    "most_moves": "The upper limit of those moves",
    "late_share": "The later phase's share of the time",
    "mislabels": "The chance that a gene copy was from the other population",
    "lost_singletons": "The share of singletons that were lost",
    "miscalls": "The chance of a miscalled base",
    "paralogs": "The share of sites with paralogs",
    "paralog_reads": "The chance that an animal had reads of both paralogs",
    "noisy_sites": "The share of sites at which several animals had one miscalled base",
}


def priors_in_words(priors: Mapping[str, Distribution]) -> Iterator[str]:
    for name, prior in priors.items():
        yield f"{_PARAMETERS.get(name, f'The parameter {name}')} was {prior}."
