# Snakemake reads this by itself. Jobs are limited by memory too, so --cores can safely be too high.
__use_yte__: true
__definitions__:
  - import psutil
cores: all
resources:
  - ?f"mem_mb={max(int(psutil.virtual_memory().total * 0.6e-6), 1000)}"
scheduler: greedy
# A file's name holds its settings and code, so an edit to a script's comment is no reason to rerun.
rerun-triggers: mtime
rerun-incomplete: true
show-failed-logs: true
# Snakemake polls once in each such timespan for every job that has finished.
max-jobs-per-timespan: 500/5s
