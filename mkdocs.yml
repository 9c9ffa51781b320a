site_name: bayescr
site_description: Population size from overlapping lists or repeated sightings
theme:
  name: readthedocs
  highlightjs: false
use_directory_urls: false
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            merge_init_into_class: true
            show_bases: false
            show_root_heading: true
            show_source: false
nav:
  - Overview: index.md
  - Choosing a model: choosing.md
  - Data: data.md
  - Models:
      - Closed models: closed.md
      - Latent classes: latent-classes.md
      - Lagged rates: lagged-rates.md
      - Priors and posteriors: priors.md
      - Diagnostics and warnings: diagnostics.md
  - Results:
      - Choosing among models: comparing.md
      - Checks: checks.md
      - Strata: strata.md
      - Plots and the report: plots.md
      - Stored results: storage.md
      - Command line: command-line.md
  - Coming from R:
      - Rcapture: from-rcapture.md
      - LCCR: from-lccr.md
      - rCLIFII: from-rclifii.md
  - Reference:
      - API: api.md
      - Validation and coverage: validation.md
      - Benchmarks: benchmarks.md
      - Architecture: architecture.md
