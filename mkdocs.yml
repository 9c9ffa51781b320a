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
            filters:
              - "!^_"
              # The hooks between the layers, which users are not promised.
              - "!^(all_draws|announce|approximate|arguments|as_text|as_theta|at|at_defaults|average_notes|band|bridged_gaps|build|by_row|chosen_interval|coefficient_graph|coefficients|completed|core|covariates_used|criteria|data_details|deltas|derivatives|derive|draw_priors|effects|equations|estimand|expected_counts|expected_frequencies|featured|findings|fingerprint|floor|freeze|frequency_curve|from_state|gap|has_code|has_fitted_counts|has_informative_priors|headlines|history_index|in_flags|initial_values|interval_methods|is_fixed|is_identified|is_lower_bound|leader|likelihood_graph|log_allowance|log_density_graph|log_odds_unseen|log_prior|log_rates|make_interval|make_profile|methods|n_values|named|observable|of|option|overlapping|own_function|parameter_table|parts|passed_on|plotted|point|pointwise_loglik|pooled|posterior_class|posterior_mode|posterior_notes|precision_notes|prior_values|profiles|quantities|quantity_names|quick_fit|quiet_interval|ranked_by|records|relabelled|repeated|replicate|rivals|rough_coefficients|sampler|scores|seen|shared_by_strata|size|size_variables|sizes|slots|starting_points|statistics|study|table_name|tabulate|theta_of|title|to_state|to_store|unreported|unseen|values_of|warnings|with_slopes)$"
            heading_level: 3
            inherited_members: true
            merge_init_into_class: true
            show_bases: false
            show_root_heading: true
            show_source: false
nav:
  - Overview: index.md
  - The recommended estimate: recommended.md
  - Choosing a model: choosing.md
  - Data: data.md
  - Models:
      - The recommended models: recommended-models.md
      - Closed models: closed.md
      - Latent classes: latent-classes.md
      - Counts from one register: counts.md
      - Lagged rates: lagged-rates.md
      - Priors and posteriors: priors.md
      - PyMC and ArviZ: pymc.md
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
      - Populations of known size: known-populations.md
      - Validation and coverage: validation.md
      - Benchmarks: benchmarks.md
      - Architecture: architecture.md
