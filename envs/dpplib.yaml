# conda env create -f envs/dpplib.yaml, then `pip install --no-deps .` in that environment.
name: dpplib
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
