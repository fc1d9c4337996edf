import job

from dpplib.curves.curve import PairCurves
from dpplib.curves.learned.regression_abc import SimulatedPair
from dpplib.curves.learned.sequential import learned_curve
from dpplib.curves.learned.training import TrainedDesigns
from dpplib.summaries.definitions import Observed

pairs, statistics = snakemake.params.pairs, job.read(snakemake.input.observed, Observed).statistics
trained = job.read_all(snakemake.input.networks, TrainedDesigns)
curves = [
    learned_curve(
        SimulatedPair(pair.design, pair.time, statistics[pair.rows]),
        [trained[file].networks[place] for file, place in places],
        pair.more_draws,
    )
    for pair, places in zip(pairs, snakemake.params.places, strict=True)
]
job.write(snakemake.output.curves, PairCurves([pair.name for pair in pairs], curves))
