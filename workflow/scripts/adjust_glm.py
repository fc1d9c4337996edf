import job

from dpplib.posterior.rejection.adjustment import adjust_posterior
from dpplib.posterior.rejection.nearest import AcceptedDraws
from dpplib.posterior.rejection.sampling import Scales, distance_weights
from dpplib.summaries.definitions import Observed
from dpplib.summaries.features import define_features, feature_vectors

priors = snakemake.params.priors
accepted = job.read_all(snakemake.input.accepted, AcceptedDraws)
features = define_features(priors[0].source.model.layout, priors[0].choice)
observed = job.read(snakemake.input.observed, Observed).statistics
posterior = adjust_posterior(
    {prior.name: draws for prior, draws in zip(priors, accepted, strict=True)},
    observed=feature_vectors(features, observed[None])[0],
    weights=distance_weights(job.read_all(snakemake.input.scales, Scales)),
    ordered=not features.sorted,
    glm_grid=snakemake.params.glm_grid,
    dispersion_scale=snakemake.params.dispersion_scale,
    columns=[prior.source.model.parameter_columns for prior in priors],
)
job.write(snakemake.output.posterior, posterior)
