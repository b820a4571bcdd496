# `make docs` copies the Markdown into build/manual, laid out as in the checkout, and builds the site from there.
site_name: macroml
docs_dir: build/manual
site_dir: build/site
use_directory_urls: false  # so that the site opens from a folder, without a server
strict: true
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false
extra_css:
  - docs/site.css
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options: {show_source: false, show_root_heading: true, show_root_full_path: false, separate_signature: true}
markdown_extensions:
  - pymdownx.superfences
nav:
  - Start: README.md
  - docs/install.md
  - Guides:
      - docs/guides/own-data.md
      - docs/guides/score.md
      - docs/guides/nowcast.md
      - docs/guides/real-time.md
      - docs/guides/publish.md
      - docs/guides/replicate.md
  - Reference:
      - docs/keys.md
      - docs/spec.md
      - docs/models.md
      - docs/features.md
      - docs/commands.md
      - docs/data.md
      - docs/real-time.md
      - docs/rounds.md
      - docs/desk.md
      - docs/each.md
      - docs/forecast-files.md
      - docs/python.md
      - docs/functions.md
      - docs/extending.md
      - docs/results.md
      - docs/glossary.md
  - Evidence:
      - docs/accuracy.md
      - docs/methods.md
      - docs/performance.md
      - docs/replication.md
      - docs/references.md
  - CHANGELOG.md
  - CONTRIBUTING.md
