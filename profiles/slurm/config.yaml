# For snakemake-executor-plugin-slurm: `pip install '.[slurm]'`. Rules state their own threads,
# memory and run time. Copy this folder to name your site's account and partition.
executor: slurm
jobs: 100
local-cores: 1
latency-wait: 60  # seconds for a shared file system to show a result
retries: 2  # each with more memory and time
# default-resources:
#   slurm_account: my_account
#   slurm_partition: short
# Without SLURM's accounting database, also:
# slurm-status-command: squeue
