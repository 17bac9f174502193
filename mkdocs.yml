site_name: trophic-lattice
site_description: Food webs on landscapes
strict: true
use_directory_urls: false  # so that the built pages also open from a disk
exclude_docs: "*.py"
hooks: [docs/equations.py]
validation: { omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn }

theme:
  name: material
  font: false  # nothing is fetched from elsewhere
  palette: { primary: teal }
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
extra_css: [site.css]

markdown_extensions:
  - toc: { permalink: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: { generic: true, inline_syntax: [dollar], block_syntax: [dollar] }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            preload_modules: [models]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
            heading_level: 3
            docstring_section_style: list
            docstring_options: { warn_missing_types: false, returns_multiple_items: false }

nav:
  - index.md
  - Tutorials:
      - Your first run: tutorial.md
      - Gallery:
          - gallery/index.md
          - gallery/herd.md
          - gallery/road.md
          - gallery/reintroduction.md
          - gallery/range-shift.md
          - gallery/reserve.md
          - gallery/fragmentation.md
          - gallery/predator-removal.md
          - gallery/migration-kinds.md
          - gallery/calibration.md
          - gallery/own-process.md
  - Recipes:
      - webs.md
      - landscapes.md
      - fields.md
      - habitat.md
      - land-cover.md
      - journeys.md
      - barriers.md
      - flows.md
      - harvest.md
      - regions.md
      - sweeps.md
      - uncertainty.md
      - ensembles.md
      - batches.md
      - clusters.md
      - stepping.md
      - analyses.md
      - reports.md
      - qgis.md
  - The models:
      - rules.md
      - foraging-arena.md
      - bioenergetic.md
      - bioenergetic-options.md
      - consumer-resource.md
      - self-organized.md
      - dispersal.md
      - migration.md
      - studies.md
  - Reference:
      - glossary.md
      - scenario.md
      - python.md
      - api.md
      - files.md
      - limits.md
      - speed.md
      - development.md
