import job

from dpplib.sites.regions import Region

region = Region(int(snakemake.wildcards.file), int(snakemake.wildcards.region))
job.write(snakemake.output.counts, snakemake.params.command.count(region))
