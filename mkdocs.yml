site_name: pymc-hdplpcm
site_description: Evolving communities in dynamic networks, for PyMC
strict: true

theme:
  name: material
  font: false  # the built manual makes no request
  features: [content.code.copy, navigation.sections]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      custom_templates: docs/.templates
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options:
              warn_missing_types: false
              warn_unknown_params: false  # a distribution takes its parameters in `dist`
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Overview: index.md
  - Using it:
      - reading-data.md
      - model.md
      - results.md
      - findings.md
      - plots.md
      - convergence.md
      - variational.md
      - large-runs.md
      - command.md
      - migrating.md
      - limits.md
  - Reference:
      - Building with PyMC: pymc.md
      - sampler.md
      - derivations.md
      - saved-format.md
      - benchmarks.md
      - architecture.md
      - api.md
