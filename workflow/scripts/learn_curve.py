import job

from dpplib.infer.factorized.learning import learn_curve

learned = learn_curve(snakemake.params.design, snakemake.params.draws)
job.write(snakemake.output.networks, learned)
