"""The default priors on the parameters of histories, and on faults in the data."""

from dpplib.model.distributions import beta, fixed, lognormal, uniform

# By the name that a study gives them. One with _1 and _2 below is drawn for each population.
PRIORS = {
    "size_change": lognormal(1, 1.3),  # today's size over that before the change
    "change_time": uniform(0.05, 0.95),
    "growth": lognormal(2.718, 2),  # today's size over that at the split
    "founder_drift": lognormal(0.1, 1.3),  # the event's duration over its theta
    "migration": lognormal(0.2, 1.2),  # 4 N m, into each population
    "most_migration": fixed(3),  # far above 1, a split is no split
    "flow_share": uniform(0.05, 0.95),  # of the time, for recent and early gene flow
    "unsampled_share": uniform(0.001, 0.5),  # of a population's genes
    "unsampled_age": lognormal(1, 0.8),  # how much older than the split, over the split's age
    "ancestor_change": lognormal(1, 0.7),  # its size at the split over that before the change
    "ancestor_change_time": lognormal(0.25, 1),  # before the split, over its theta at the split
}

# Gene flow in two phases is stated by how often a lineage moves, as that decides whether a split
# can be seen.
PRIORS_OF_TWO_PHASES = {
    "early_moves": lognormal(0.2, 1.5),  # of one lineage in that phase, from each population
    "late_moves": lognormal(0.03, 2),
    "most_moves": fixed(5),
    "late_share": beta(0.5, 1),  # of the time; a small one is a secondary contact
}

# Sizes in steps stand for all other courses at once, so each of their parts has a wider prior.
PRIORS_WITH_STEPS = {
    "last_change": lognormal(1, 1.3),  # today's size over that before the later of two changes
    "last_change_odds": lognormal(0.3, 1.2),  # the time since it, over that between the two
    "founder_drift": lognormal(0.02, 2),
    "ancestor_change": lognormal(1, 1),
    "ancestor_change_time": lognormal(0.25, 1.3),
}

# How calls go wrong. These are no part of a history, but are integrated out with it.
ARTEFACTS = {
    "miscalls": lognormal(1e-5, 1.5),  # the chance that a gene copy is read as another base
    "paralogs": lognormal(1e-5, 2),  # the share of sites at which merged loci differ
}
# Release 0.3 took every animal to show a paralog, and knew no noisy sites.
FURTHER_ARTEFACTS = {
    "paralog_reads": beta(3, 1),  # the chance that an animal has reads of both merged loci
    "noisy_sites": lognormal(1e-5, 2),  # the share at which several animals have one wrong base
}
# A change of size rests on the rare alleles, so it allows for those that a caller or filter lost.
LOST_SINGLETONS = {"lost_singletons": beta(0.5, 2)}  # their share
# Gene trees allow for another fault: the chance that a gene copy is from the other population.
MISLABELS = {"mislabels": fixed(0.002)}
MOST_ARTEFACTS = 0.02  # of the faults that are rare; the series for miscalls holds up to it
