site_name: mveda
theme:
  name: readthedocs
  highlightjs: false
strict: true
validation:
  anchors: warn
  omitted_files: warn
nav:
  - Tasks:
      - index.md
      - install.md
      - spaces.md
      - costly.md
      - campaigns.md
      - results.md
      - checkpoints.md
      - own-eda.md
      - experiments.md
      - embedding.md
      - integrations.md
  - Reference:
      - methods.md
      - theory.md
      - benchmarks.md
      - speed.md
      - formats.md
      - api.md
  - Internals:
      - architecture.md
markdown_extensions:
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_source: false
            show_bases: false
            merge_init_into_class: true
            members_order: source
