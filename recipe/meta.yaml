# For Bioconda, which has Snakemake and cyvcf2: conda build recipe -c conda-forge -c bioconda
package:
  name: dpplib
  version: 0.4.0

source:
  path: ..

build:
  number: 0
  noarch: python
  script: python -m pip install . --no-deps --no-build-isolation
  entry_points:
    - dpplib = dpplib.cli.main:main

requirements:
  host:
    - python >=3.11
    - pip
    - hatchling >=1.26
  run:
    - python >=3.11
    - __unix
    - cyvcf2 >=0.33
    - demes >=0.2.3
    - fonttools >=4.53
    - jinja2 >=3.1
    - matplotlib-base >=3.9
    - msprime >=1.3.2
    - numba >=0.61
    - numpy >=2.0.1
    - openpyxl >=3.1
    - pandas >=2.2.2
    - psutil >=5.9
    - pyarrow >=17
    - pydantic >=2.11
    - python-newick >=1.9
    - pyyaml >=6
    - rich >=13
    - scipy >=1.13
    - snakemake-minimal >=9.27,<10
    - typer >=0.19
    - pygments

test:
  imports:
    - dpplib
  commands:
    - dpplib init example
    - dpplib check example

about:
  license: MIT
  license_file: LICENSE
  summary: Did pairs of populations split at the same time, and when?
