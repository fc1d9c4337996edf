import job

from dpplib.experiments.methods import compare_methods
from dpplib.posterior.replicates import Replicates
from dpplib.runtime.arrays import concatenate

results = {
    analysis: concatenate(job.read_all(snakemake.input[analysis.name], Replicates))
    for analysis in snakemake.params.experiment.analyses
    if analysis.truths is not None
}
job.write_tables(compare_methods(results))
