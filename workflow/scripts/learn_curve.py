import job

method, designs, draws = snakemake.params.method, snakemake.params.designs, snakemake.params.draws
job.write(snakemake.output.networks, [method.train(design, draws) for design in designs], [method])
