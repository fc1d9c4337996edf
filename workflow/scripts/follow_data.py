from itertools import islice

import job

from dpplib.curves.learned.regression_abc import SimulatedPair
from dpplib.curves.learned.sequential import FollowedPairs, follow_data
from dpplib.curves.learned.training import LearnedCurve
from dpplib.summaries.definitions import Observed

statistics = job.read(snakemake.input.observed, Observed).statistics
shards = iter(job.read_all(snakemake.input.networks, LearnedCurve))
followed = [
    follow_data(
        SimulatedPair(pair.design, pair.time, statistics[pair.rows]),
        list(islice(shards, len(pair.shards))),
        pair.more_draws,
    )
    for pair in snakemake.params.pairs
]
job.write(snakemake.output.followed, FollowedPairs(followed))
