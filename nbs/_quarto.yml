project:
  type: website
  output-dir: _docs

format:
  html:
    theme: cosmo
    css: styles.css
    toc: true
    code-overflow: wrap
    html-math-method: mathml  # browsers draw it themselves, so the site works offline
    grid:
      body-width: 980px
      sidebar-width: 320px

execute:
  enabled: false

website:
  title: hawkes_est
  search: true
  sidebar:
    style: docked
    collapse-level: 1
    contents:
      - text: Quickstart
        href: index.ipynb
      - section: Guides
        contents: guides/*.ipynb
      - section: Reference
        contents: reference/*.qmd
      - section: Source, by layer
        contents:
          - section: Foundations
            contents: api/*.ipynb
          - auto: api/compiled
          - auto: api/data
          - auto: api/process
          - auto: api/io
          - auto: api/inference
          - auto: api/models
          - auto: api/storage
          - auto: api/evaluation
          - auto: api/datasets
          - auto: api/plots
