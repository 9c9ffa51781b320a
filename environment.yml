# conda env create -f environment.yml, from the root of a checkout. Version bounds are in pyproject.toml.
name: bayescr
channels:
  - conda-forge
dependencies:
  - python=3.12
  - pip
  - pip:
      - --editable .[test,docs]
