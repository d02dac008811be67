site_name: stationary
site_description: Steady states, stability and tipping points of stochastic particle simulators
use_directory_urls: false
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            docstring_style: numpy
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.snippets: { check_paths: true }
  - pymdownx.superfences
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Start: [when.md, install.md, gallery.md]
  - Your model: [sde.md, simulators.md, timesteppers.md]
  - Using it: [results.md, statuses.md, continuation.md, passage.md, walkers.md, walkers-interacting.md, other-methods.md, clusters.md]
  - Background: [method.md, traders.md, accuracy.md, reproduction.md, performance.md]
  - Reference: [api.md, command-line.md, file-format.md, architecture.md]
