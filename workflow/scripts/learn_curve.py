import job

from dpplib.curves.learned.training import TrainedDesigns, train_networks

networks = [train_networks(design, snakemake.params.draws) for design in snakemake.params.designs]
job.write(snakemake.output.networks, TrainedDesigns(networks))
