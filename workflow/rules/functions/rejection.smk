# The inputs and params of the rules in ../rejection.smk.

from dataclasses import replace

from dpplib.pipeline.rejection import rejection_priors


@cache
def priors_of(analysis):
    """By label. The number of draws is no part of it, so more draws add shards."""
    priors = {}
    for prior in rejection_priors(analysis.study):
        settings, scripts = [prior.source, prior.choice], ["measure_scales", "simulate_prior"]
        if analysis.truths is None:  # then shards hold only what is near these data
            settings += [analysis.study.observed, prior.accept, prior.scale_draws]
            scripts = ["measure_scales", "screen_prior", "reject"]
        name = prior.name if len(analysis.study.models) > 1 else analysis.name
        priors[label(name, settings, scripts)] = analysis, prior
    return priors


def prior_with_analysis(wildcards):
    known = {}
    for analysis in contents_of(wildcards.folder).analyses:
        if analysis.method == "rejection":
            known |= priors_of(analysis)
    return labelled(known, wildcards.prior, wildcards)


def prior_of(wildcards):
    _, prior = prior_with_analysis(wildcards)
    return prior


def observed_for_prior(wildcards):
    analysis, _ = prior_with_analysis(wildcards)
    return observed_file(wildcards.folder, analysis)


def scale_files(folder, name, prior):
    pattern = rules.measure_scales.output.scales
    return shard_files(pattern, prior.scale_shards(), folder=folder, prior=name)


def scales_of_prior(wildcards):
    return scale_files(wildcards.folder, wildcards.prior, prior_of(wildcards))


def scales_of_analysis(wildcards):
    return [
        file
        for name, (_, prior) in priors_of(analysis_of(wildcards)).items()
        for file in scale_files(wildcards.folder, name, prior)
    ]


def nearest_files(wildcards, draws):
    shards = replace(prior_of(wildcards), draws=draws).screening_shards()
    pattern = rules.screen_prior.output.nearest
    return keeping_finished(pattern, shards, folder=wildcards.folder, prior=wildcards.prior)


def earlier_shards(wildcards):
    return nearest_files(wildcards, prior_of(wildcards).screened_before(int(wildcards.start)))


def screened_shards(wildcards):
    return nearest_files(wildcards, int(wildcards.draws))


def accepted_draws(wildcards):
    return [
        file_of(
            rules.reject.output.accepted, folder=wildcards.folder, prior=name, draws=prior.draws
        )
        for name, (_, prior) in priors_of(analysis_of(wildcards)).items()
    ]


def table_shards(wildcards):
    ((name, (_, prior)),) = priors_of(analysis_of(wildcards)).items()
    pattern = rules.simulate_prior.output.draws
    return keeping_finished(pattern, prior.table_shards(), folder=wildcards.folder, prior=name)


def scales_cost(wildcards):
    return costs.simulation_cost(prior_of(wildcards).source, len(draws_of(wildcards)))


def table_cost(wildcards):
    return costs.table_cost(prior_of(wildcards), draws_of(wildcards))


def screening_cost(wildcards):
    return costs.screening_cost(prior_of(wildcards), draws_of(wildcards))


def acceptance_cost(wildcards):
    return costs.acceptance_cost(prior_of(wildcards))


def adjustment_cost(wildcards):
    return costs.adjustment_cost(study_of(wildcards))
