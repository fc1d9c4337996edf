# The inputs and params of the rules in ../fit.smk. They check the main prior.

from dpplib.pipeline.factorized import pairs_to_follow


def main_analysis(wildcards):
    return contents_of(wildcards.folder).analyses[0]


def simulated_pairs(wildcards):
    return [pair for batch in pairs_to_follow(main_analysis(wildcards).study) for pair in batch]


def fit_files(wildcards):
    analysis, folder = main_analysis(wildcards), wildcards.folder
    if analysis.method == "rejection":
        raise WorkflowError("Only the factorized method checks the fit. Set `method: factorized`.")
    files = expand(rules.check_sites.output.fit, folder=folder, pair=list(likelihoods_of(analysis)))
    if analysis.study.simulated_pairs:
        files += expand(rules.check_statistics.output.fit, folder=folder)
    return files


def optional_tables(wildcards):
    """Those of the study's that its answer speaks of."""
    tables = contents_of(wildcards.folder).tables
    return [table_file(wildcards.folder, name) for name in ("fit", "pulses") if name in tables]


def sites_check_cost(wildcards):
    pair = pair_of(wildcards)
    return costs.sites_check_cost(pair.study, pair.name)


def statistics_check_cost(wildcards):
    return costs.statistics_check_cost(simulated_pairs(wildcards))
