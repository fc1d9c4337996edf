# The environment of every rule, with the versions of requirements.txt. Snakemake copies this file
# alone, so it names no other. Jobs find dpplib itself on the search path that Snakemake hands them.
name: dpplib
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - cyvcf2==0.35.0
      - demes==0.2.3
      - fonttools==4.69.1
      - jinja2==3.1.6
      - matplotlib==3.11.2
      - msprime==1.4.4
      - newick==1.11.0
      - numba==0.68.1; sys_platform != 'darwin' or platform_machine != 'x86_64'
      - numba==0.62.1; sys_platform == 'darwin' and platform_machine == 'x86_64'
      - numpy==2.4.6; sys_platform != 'darwin' or platform_machine != 'x86_64'
      - numpy==2.3.5; sys_platform == 'darwin' and platform_machine == 'x86_64'
      - openpyxl==3.1.5
      - pandas==3.1.2
      - psutil==7.2.2
      - pyarrow==26.0.1
      - pydantic==2.14.4
      - pyyaml==6.0.5
      - rich==15.0.0
      - scipy==1.17.1
      - snakemake==9.27.2
      - typer==0.29.5
