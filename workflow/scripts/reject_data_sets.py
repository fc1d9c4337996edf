import job

from dpplib.posterior.rejection.batch import reject_data_sets
from dpplib.posterior.rejection.sampling import Scales, distance_weights
from dpplib.posterior.rejection.table import PriorDraws
from dpplib.posterior.replicates import against_truth
from dpplib.simulate.simulator import DataSets
from dpplib.summaries.features import define_features, feature_vectors

prior, dispersion_scale = snakemake.params.prior, snakemake.params.dispersion_scale
data_sets = job.read(snakemake.input.data_sets, DataSets)
features = define_features(prior.source.model.layout, prior.choice)
estimates = reject_data_sets(
    feature_vectors(features, data_sets.statistics),
    lambda: (job.read(path, PriorDraws) for path in snakemake.input.table),
    n_draws=prior.draws,
    n_pairs=prior.source.model.n_pairs,
    weights=distance_weights(job.read_all(snakemake.input.scales, Scales)),
    accept=prior.accept,
    glm_grid=snakemake.params.glm_grid,
    dispersion_scale=dispersion_scale,
)
job.write(snakemake.output.replicates, against_truth(data_sets, estimates, dispersion_scale))
