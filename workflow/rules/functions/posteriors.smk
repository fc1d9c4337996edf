# An analysis by its label, and the files of its posterior or of its simulated data sets.


@cache
def truths_label(truths):
    """Their number is no part of it, so more replicates add batches."""
    return label(truths.name, truths.models, ["simulate_data_sets"])


@cache
def analysis_label(analysis):
    study, simulated = analysis.study, analysis.truths is not None
    if analysis.method == "rejection":
        sources, script = priors_of(analysis), "reject_data_sets" if simulated else "adjust_glm"
    else:
        sources = designs_of(analysis) | batches_of(analysis) | likelihoods_of(analysis)
        script = "factorize_data_sets" if simulated else "combine_curves"
    data = truths_label(analysis.truths) if simulated else study.observed
    settings = [list(sources), data, study.models, study.settings, study.dispersion_scale]
    also = ["compute_data_set_curves"] if simulated and study.likelihood_pairs else []
    return label(analysis.name, settings, [script, *also])


def analysis_of(wildcards):
    known = {analysis_label(own): own for own in contents_of(wildcards.folder).analyses}
    return labelled(known, wildcards.analysis, wildcards)


def study_of(wildcards):
    return analysis_of(wildcards).study


def truths_of(wildcards):
    simulated = [own.truths for own in contents_of(wildcards.folder).analyses if own.truths]
    return labelled({truths_label(own): own for own in simulated}, wildcards.truths, wildcards)


def observed_file(folder, analysis):
    """Ancient, since its values are in the labels: reading the data again redoes no simulation."""
    if re.fullmatch(STUDY_FOLDERS, folder):
        return ancient(f"<work>/{folder}/observed.npz")
    return ancient(f"<work>/{folder}/observed/{analysis.name}.npz")


def observed_for_analysis(wildcards):
    return observed_file(wildcards.folder, analysis_of(wildcards))


def posterior_files(wildcards):
    """Of the folder's analyses of observed data, in their order."""
    by_method = {"rejection": rules.adjust_glm, "factorized": rules.combine_curves}
    return [
        file_of(
            by_method[analysis.method].output.posterior,
            folder=wildcards.folder,
            analysis=analysis_label(analysis),
        )
        for analysis in contents_of(wildcards.folder).analyses
        if analysis.truths is None
    ]


def main_posterior(wildcards):
    return posterior_files(wildcards)[0]


def data_sets_of_batch(wildcards):
    name = truths_label(analysis_of(wildcards).truths)
    pattern = rules.simulate_data_sets.output.data_sets
    return shard_files(pattern, [draws_of(wildcards)], folder=wildcards.folder, truths=name)[0]


def batch_files(wildcards):
    """By the name of each of the folder's analyses of simulated data."""
    by_method = {"rejection": rules.reject_data_sets, "factorized": rules.factorize_data_sets}
    return {
        analysis.name: keeping_finished(
            by_method[analysis.method].output.replicates,
            costs.batches(analysis),
            folder=wildcards.folder,
            analysis=analysis_label(analysis),
        )
        for analysis in contents_of(wildcards.folder).analyses
        if analysis.truths is not None
    }


def data_sets_cost(wildcards):
    return costs.data_sets_cost(truths_of(wildcards), draws_of(wildcards))


def batch_cost(wildcards):
    return costs.batch_cost(analysis_of(wildcards), draws_of(wildcards))


def replicates_cost(wildcards):
    return costs.replicates_cost(contents_of(wildcards.folder).analyses)
