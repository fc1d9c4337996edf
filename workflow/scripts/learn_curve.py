import job

from dpplib.curves.learned.training import learn_curve

learned = learn_curve(snakemake.params.design, snakemake.params.draws)
job.write(snakemake.output.networks, learned)
