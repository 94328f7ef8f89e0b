# The manual as a site, built by `make docs`. Paths in `nav` are those of the repository.
site_name: bayesorb
site_description: Bayesian trajectory and orbit determination
strict: true
exclude_docs: |
  builder/*.py
  __pycache__/
watch: [README.md, CONTRIBUTING.md, bayesorb]

nav:
  - Home: README.md
  - Tasks:
      - Reconstruct a launch: docs/launches.md
      - Predict a satellite: docs/satellites.md
      - Fit an asteroid: docs/minor-planets.md
      - Choose observers: docs/observers.md
      - Report the uncertainty:
          - Read the report: docs/report.md
          - See what an answer assumes: docs/assumptions.md
          - Check a fit with ArviZ: docs/arviz.md
      - Predict without hindsight: docs/space-weather.md
      - Fit with no force model: docs/splines.md
      - Work in Python: docs/python.md
      - Extend the model in NumPyro: docs/numpyro.md
      - Add a force or measurement: docs/extending.md
      - Contribute: CONTRIBUTING.md
  - Tutorials:
      - Your own data: docs/tutorial.md
      - docs/notebooks/first-fit.ipynb
      - docs/notebooks/observer-setups.ipynb
      - docs/notebooks/hierarchical-biases.ipynb
      - docs/two-observer-problem.md
  - Methods:
      - docs/model-error.md
      - docs/events.md
      - docs/sampler.md
      - docs/validation.md
      - docs/benchmarks.md
      - docs/architecture.md
      - docs/dependencies.md
  - Reference:
      - docs/commands.md
      - docs/model-file.md
      - docs/forces.md
      - docs/measurements.md
      - docs/conventions.md
      - Formats:
          - Overview: docs/formats.md
          - docs/formats/tables.md
          - docs/formats/tracking.md
          - docs/formats/orbits.md
          - docs/formats/exports.md
      - Python API:  # made by docs/builder/api.py
          - api/fitting.md
          - api/problems.md
          - api/priors.md
          - api/studies.md
          - api/extending.md
          - api/numpyro.md
          - api/conversions.md
          - api/initial.md
      - Shipped models:
          - Two observers: models/two_observer_ascent/README.md
          - One observer: models/one_observer_ascent/README.md
          - A short arc: models/short_arc_ascent/README.md
          - A constellation: models/constellation/README.md
          - models/injection/README.md
          - models/student_rocket/README.md
          - models/prometheus/README.md
          - models/apollo11/README.md
          - models/falcon9/README.md
          - models/lunar_descent/README.md
          - models/leo_from_orbit/README.md
          - models/geo_from_orbit/README.md
          - models/one_beacon/README.md
          - models/noss/README.md
          - models/lucky7/README.md
          - models/doppler/README.md
          - models/gps_optical/README.md
          - models/grace/README.md
          - models/grace_rinex/README.md
          - models/lageos2/README.md
          - models/w3b/README.md
          - models/minor_planet/README.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

# Nothing is fetched: no web fonts, and no `repo_url`, whose statistics the theme would ask for.
theme:
  name: material
  font: false
  icon: { logo: material/orbit }
  features: [navigation.tabs, navigation.footer, content.code.copy]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default }
    - { media: "(prefers-color-scheme: dark)", scheme: slate }
extra_css: [docs/builder/site.css]
extra:
  run_notebooks: !ENV [RUN_NOTEBOOKS, true]

markdown_extensions:
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search:
      separator: '[\s\-.,:=()\[\]"/]+'
  - offline
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/builder/fields.py]
            docstring_style: null
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            signature_crossrefs: true
            line_length: 80

hooks:
  - docs/builder/repository.py
  - docs/builder/api.py
  - docs/builder/notebooks.py
  - docs/builder/equations.py
  - docs/builder/offline_search.py
