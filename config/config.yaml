# Override any of these with --config KEY=VALUE; workflow/schemas/config.schema.json describes them.
scale: paper
grouping: legacy  # what produced the published numbers; `stated` is the model of the paper's text
seed: 2014
results: results
# alignments: download
# study: path/to/study.yaml
