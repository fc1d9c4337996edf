site_name: dpplib
use_directory_urls: false

theme:
  name: material
  font: false

validation:
  omitted_files: warn
  anchors: warn

markdown_extensions:
  - toc: {permalink: true}
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [workflow/lib]
          options:
            extensions: [scripts/docstrings.py]
            filters: ["!^_"]
            show_source: false
            show_root_toc_entry: false
            heading_level: 3
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}

nav:
  - index.md
  - Get started:
      - quickstart.md
      - tutorial.md
      - genomic-tutorial.md
      - tree-tutorial.md
  - Set up your study:
      - recipes.md
      - data.md
      - study-files.md
      - priors.md
      - trees.md
      - size-changes.md
  - Run it:
      - outputs.md
      - python.md
      - snakemake.md
      - performance.md
  - Judge the result:
      - caveats.md
      - fit.md
      - accuracy.md
  - Understand the methods:
      - method.md
      - gene-trees.md
      - likelihood.md
      - histories.md
  - Compare with earlier work:
      - from-pymsbayes.md
      - from-ecoevolity.md
      - reproduction.md
      - changelog.md
  - glossary.md
