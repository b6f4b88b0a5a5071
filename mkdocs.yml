site_name: lindbayes
site_description: Lindley- and Gompertz-type lifetime distributions for PyMC
site_dir: build/site
use_directory_urls: false # so that the pages also open from the disk
exclude_docs: "images/*.py"
watch: [README.md, lindbayes, tools/website]

# index.md is the README. It, the API pages and the pages of linked notebooks and scripts are
# written during the build by tools/website.
nav:
  - Home: index.md
  - Learn:
      - tutorial.md
      - Survival analysis: guide-survival.md
      - Reliability: guide-reliability.md
      - Your PyMC model: guide-pymc.md
      - A new family: guide-new-family.md
      - From other libraries: other-libraries.md
  - Data:
      - input.md
      - nonparametric.md
  - Families:
      - catalogue.md
      - derived-families.md
      - distributions.md
  - Models:
      - estimation.md
      - bayes.md
      - priors.md
      - survival.md
      - competing-risks.md
      - pymc.md
      - bambi.md
  - Results:
      - contrasts.md
      - plots.md
      - new-family-tables.md
      - studies.md
      - storage.md
      - command-line.md
  - Evidence:
      - validation.md
      - performance.md
      - papers.md
  - Reference:
      - interface.md
      - architecture.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  custom_dir: tools/website/theme
  font: false # the site loads nothing from other hosts
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
extra_css: [site.css]

markdown_extensions:
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc: { permalink: true, toc_depth: 3 }

hooks: [tools/website/hooks.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options: { warn_unknown_params: false } # **kwargs are listed by name
            docstring_style: numpy
            docstring_section_style: list
            extensions: [tools/website/docstrings.py]
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
