site_name: mveda
theme:
  name: readthedocs
  highlightjs: false
strict: true
validation:
  anchors: warn
  omitted_files: warn
nav:
  - Start:
      - index.md
      - install.md
      - paper.md
  - Optimising:
      - spaces.md
      - campaigns.md
      - commands.md
      - costly.md
      - checkpoints.md
      - results.md
      - objectives.md
      - noise.md
      - embedding.md
      - integrations.md
  - Research:
      - experiments.md
      - own-eda.md
      - theory.md
  - Reference:
      - methods.md
      - benchmarks.md
      - speed.md
      - tables.md
      - formats.md
      - api.md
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
