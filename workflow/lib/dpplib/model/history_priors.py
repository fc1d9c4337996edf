"""The default priors on the parameters of histories, and on faults in the data."""

from dpplib.model.distributions import beta, fixed, lognormal, uniform

# The keys are the names in a study file. Where a course in courses.py lists a name with _1 and _2,
# each population has its own draw from that prior.
PRIORS = {
    "size_change": lognormal(1, 1.3),  # today's size over that before the change
    "change_time": uniform(0.05, 0.95),
    "growth": lognormal(2.718, 2),  # today's size over that at the split
    "founder_drift": lognormal(0.1, 1.3),  # the founder event's duration over its theta
    "migration": lognormal(0.2, 1.2),  # 4 N m, into each population
    # This caps 4 N m, since far above 1 the two populations behave as one.
    "most_migration": fixed(3),
    # The share of the time since the split that has gene flow, if that is recent or early.
    "flow_share": uniform(0.05, 0.95),
    # This prior and the next were chosen on 20 simulated pairs with gene flow from an unsampled
    # population.
    "unsampled_share": uniform(0.001, 0.5),  # the share of genes from the third population
    # How long before the split the third population parted, over the age of the split.
    "unsampled_age": lognormal(1, 0.8),
    # The ancestor's size at the split over its size before the change.
    "ancestor_change": lognormal(1, 0.7),
    # How long before the split the ancestor changed, over its theta at the split.
    "ancestor_change_time": lognormal(0.25, 1),
}

# Gene flow in two phases is stated in moves: the expected number of times that one lineage migrates
# during the phase. That number decides whether a split can be seen in the data.
PRIORS_OF_TWO_PHASES = {
    # This prior and the next were chosen on the same 11 pairs as PRIORS_WITH_STEPS.
    "early_moves": lognormal(0.2, 1.5),  # drawn for each direction
    "late_moves": lognormal(0.03, 2),
    # A greater draw of moves counts as this many. The cap comes from the same trial as MISLABELS.
    "most_moves": fixed(5),
    # The late phase's share of the time since the split. A small share is a secondary contact. The
    # prior was chosen on the pairs that scripts/verification/few_genes.py simulates with seed 1.
    "late_share": beta(0.5, 1),
}

# The course "steps" stands in for all other courses of sizes at once, so its priors are wider. They
# were chosen on 11 pairs simulated under published histories of real species, from stdpopsim
# (Adrion et al. 2020). scripts/verification/real_species.py lists those pairs as SEEN.
PRIORS_WITH_STEPS = {
    "last_change": lognormal(1, 1.3),  # today's size over that before the later of two changes
    # The time since the later change, over the time between the two changes.
    "last_change_odds": lognormal(0.3, 1.2),
    "founder_drift": lognormal(0.02, 2),
    "ancestor_change": lognormal(1, 1),
    "ancestor_change_time": lognormal(0.25, 1.3),
}

# Faults in the genotype calls. They are no part of a history, but are integrated out with it.
ARTEFACTS = {
    "miscalls": lognormal(1e-5, 1.5),  # the chance that a gene copy is read as another base
    "paralogs": lognormal(1e-5, 2),  # the share of sites at which merged loci differ
}
# Only a family with "steps" or "two_phases", or that of a change of size, has these. Without them,
# every animal shows a paralog and no site is noisy.
FURTHER_ARTEFACTS = {
    "paralog_reads": beta(3, 1),  # the chance that an animal has reads of both merged loci
    # The share of sites at which several animals have the same wrong base.
    "noisy_sites": lognormal(1e-5, 2),
}
# The evidence for a change of size lies in rare alleles, so its model allows for a share of
# singletons that a caller or filter lost.
LOST_SINGLETONS = {"lost_singletons": beta(0.5, 2)}
# Gene trees allow for another fault: the chance that a gene copy is from the other population. The
# value comes from a trial on 12 simulated pairs with one gene each, among them a pair with a
# migrant and a pair with two swapped labels.
MISLABELS = {"mislabels": fixed(0.002)}
# The cap on `miscalls`, `paralogs` and `noisy_sites`. The series that approximates the effect of
# miscalls holds up to this value.
MOST_ARTEFACTS = 0.02
