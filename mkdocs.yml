# `mkdocs build --strict` writes the manual to site/. It needs the extra `docs`.
site_name: elasdsl
site_description: A language for Eurotransplant's liver allocation rules, and a simulator that runs them
copyright: A tool for research. It is not Eurotransplant's software, and not for clinical decisions.

nav:
  - README.md
  - Tutorial: tutorial.md
  - glossary.md
  - How-to guides:
      - how-to/add-points-for-a-group.md
      - how-to/change-an-exception.md
      - how-to/change-who-goes-first.md
      - how-to/combine-reforms.md
      - how-to/gallery.md
      - how-to/see-who-gains-and-who-loses.md
      - how-to/is-this-effect-robust.md
      - how-to/find-the-best-weights.md
      - how-to/use-my-own-registry.md
      - how-to/refit-the-models.md
      - how-to/run-a-large-study.md
      - how-to/set-up-an-editor.md
      - how-to/move-from-the-published-simulator.md
  - Reference:
      - reference/language.md
      - reference/facts.md
      - reference/checking.md
      - reference/diagnostics.md
      - reference/diff.md
      - reference/match.md
      - reference/simulating.md
      - reference/results.md
      - reference/comparing.md
      - reference/preview.md
      - reference/measures.md
      - reference/stress.md
      - reference/data.md
      - reference/imputation.md
      - reference/fitting.md
      - reference/python.md
  - Background:
      - background/model.md
      - background/rescue.md
      - background/synthetic-cohort.md
      - background/imputation-methods.md
      - background/verification.md
      - background/case-studies.md
      - performance.md
      - architecture.md

theme:
  name: material
  font: false  # web fonts would need a network
  palette: { primary: blue grey, accent: teal }
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
extra_css: [theme/manual.css]
extra:
  polyfills: [theme/iframe-worker.js]
plugins: [search, offline]
hooks: [docs/theme/hooks.py]
exclude_docs: |
  *.py
  __pycache__/
markdown_extensions:
  - toc: { permalink: true }
  - pymdownx.highlight
  - pymdownx.superfences
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
