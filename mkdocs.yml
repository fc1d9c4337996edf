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
  - pymdownx.superfences:
      custom_fences:
        - {name: mermaid, class: mermaid, format: !!python/name:pymdownx.superfences.fence_code_format }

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
  - Getting started:
      - quickstart.md
      - model.md
      - tutorial.md
      - genomic-tutorial.md
      - tree-tutorial.md
      - recipes.md
      - choosing.md
  - Before you trust a result:
      - priors.md
      - fit.md
      - caveats.md
  - Reference:
      - study-files.md
      - data.md
      - outputs.md
      - python.md
      - snakemake.md
      - clusters.md
      - glossary.md
      - changelog.md
  - Methods:
      - method.md
      - gene-trees.md
      - likelihood.md
      - histories.md
      - size-changes.md
      - trees.md
      - reproduction.md
      - grouping.md
      - performance.md
      - architecture.md
  - From other programs:
      - from-pymsbayes.md
      - from-ecoevolity.md
